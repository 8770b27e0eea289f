"""Tells what a person wrote from what a machine sent: automatic replies, and reports on delivery."""

import re
from email.message import Message
from enum import Enum, auto

from disputes.inbox.reading import decoding


class Nature(Enum):
    WRITTEN = auto()
    # By a program, but not as a reply. It may be a web form that carries a complaint.
    GENERATED = auto()
    AUTOMATIC_REPLY = auto()
    BOUNCE = auto()
    # Of a delay, or of delivery.
    PROGRESS_REPORT = auto()
    UNCLEAR_REPORT = auto()

    @property
    def is_report(self) -> bool:
        return self in (Nature.BOUNCE, Nature.PROGRESS_REPORT, Nature.UNCLEAR_REPORT)


def _any_of(pattern: str) -> re.Pattern[str]:
    return re.compile(pattern, re.IGNORECASE | re.MULTILINE)


_MAIL_SERVER = _any_of(r"^(mailer[-_.]?daemon|mail[-_.]?daemon|postmaster|microsoftexchange\w*)(@|$)")
_AWAY = _any_of(
    r"^\[?(auto(matic|mated)?[- ]?(reply|response)|out of (the )?office( auto-?reply| reply)?|auto"
    r"|respuesta autom[aá]tica|fuera de la oficina|r[ée]ponse automatique|absente?( du bureau)?"
    r"|automatische antwort|abwesenheitsnotiz|risposta automatica|resposta autom[aá]tica|automatisch antwoord"
    r"|автоответ|автоматический ответ|自动[回答]复|自動[回応][覆答]) ?([:：\]]|\(?re:|$)"
)
_DELAYED = _any_of(
    r"\bdelay(ed)?\b|warning only|only a warning|not yet been delivered|still (being retried|undelivered|trying)"
    r"|will (be )?retr(y|ied)|will (continue|keep) (to )?(try|attempt)|attempts will continue|not need to resend"
    r"|retrasad[oa]|retard[ée]|verzögert"
)
_GIVEN_UP = _any_of(r"permanent (fatal )?(error|failure)|failed permanently|given up|giving up|not going to try again")
_FAILED = _any_of(
    r"undeliver|(not|n.t) (be )?delivered|unable to deliver|able to deliver|delivery (has )?fail|failure notice"
    r"|\(failure\)|returned mail|returned to sender|user unknown|unknown user|no such (user|mailbox)|address not found"
    r"|mailbox (is )?(full|unavailable)|\b5[0-5]\d[ -]#?5\.\d\.\d|no se (ha podido|pudo|puede) entregar|non remis"
    r"|unzustellbar|non recapitabile|не доставлено|退信"
)
_RETURNED_COPY = _any_of(r"^[> ]*(return-path|received|message-id|dkim-signature|from|subject):")
_RETURNED_ID = _any_of(r"^[> \t]*(?:x-original-|original-)?message-id:\s{0,20}<([^<>\s]{1,250})>")
_LONGEST_NOTICE = 5000


def nature_of(message: Message, sender: str, text: str) -> Nature:
    def value(name: str) -> str:
        return decoding.header(message, name).lower()

    subject, submitted = value("subject"), re.split(r"[;( ]", value("auto-submitted"))[0]
    is_from_server = bool(_MAIL_SERVER.match(sender or value("from"))) or "x-failed-recipients" in message
    is_report = message.get_content_type() == "multipart/report"
    if (is_report or is_from_server) and (actions := {each.lower() for each in _status(message, r"action:\s*(\w+)")}):
        return Nature.BOUNCE if "failed" in actions else Nature.PROGRESS_REPORT
    if is_report and "disposition-notification" in value("content-type"):
        return Nature.AUTOMATIC_REPLY
    is_away = bool(_AWAY.match(subject))
    is_returned = value("return-path") == "<>" and _FAILED.search(subject) and not is_away
    if is_from_server or is_report or is_returned:
        notice = f"{subject}\n{_notice(text)}"
        if _GIVEN_UP.search(notice) or ("x-failed-recipients" in message and not _DELAYED.search(subject)):
            return Nature.BOUNCE
        if _DELAYED.search(notice):
            return Nature.UNCLEAR_REPORT if _FAILED.search(subject) else Nature.PROGRESS_REPORT
        return Nature.BOUNCE if _FAILED.search(notice) else Nature.UNCLEAR_REPORT
    is_marked = any(value(name) not in ("", "no") for name in ("x-autoreply", "x-autorespond"))
    if is_away or is_marked or submitted == "auto-replied" or value("precedence") == "auto_reply":
        return Nature.AUTOMATIC_REPLY
    if submitted not in ("", "no") or value("precedence") in ("bulk", "junk", "list") or value("return-path") == "<>":
        return Nature.GENERATED
    return Nature.WRITTEN


def returned_ids(message: Message) -> list[str]:
    """The returned mail's own id, and never those of the mails before it in its thread."""
    for part in message.walk():
        if part.get_content_maintype() in ("text", "message") and (found := _RETURNED_ID.findall(_start_of(part))):
            return found[:1]
    return []


def diagnosis(message: Message, text: str) -> str:
    said = _status(message, r"diagnostic-code:(?:\s*smtp;)?(.+(?:\n[ \t].+)*)")
    said = said or re.findall(r"\b5[0-5]\d[ -].+", _notice(text)) or [_notice(text)]
    return " ".join(said[0].split())[:300]


def _notice(text: str) -> str:
    """What the server wrote, before its copy of our mail."""
    return _RETURNED_COPY.split(text[:_LONGEST_NOTICE])[0]


def _status(message: Message, field: str) -> list[str]:
    parts = (each for each in message.walk() if each.get_content_subtype().endswith("delivery-status"))
    return [found for each in parts for found in _any_of(f"^{field}").findall(_start_of(each))]


def _start_of(part: Message) -> str:
    return decoding.decode(decoding.content_of(part)[:100_000], part.get_content_charset())
