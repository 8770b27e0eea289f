"""Where a mail goes by itself. A sender can be forged, so the most that a mail does alone is add a message."""

import re
from datetime import datetime

from disputes import blobs
from disputes.inbox import filing
from disputes.inbox.reading.automatic import Nature
from disputes.inbox.reading.message import Reading, is_same_address
from disputes.models import Complaint, IncomingMail
from disputes.personal_area import allowance
from disputes.workflow import mailing

State = IncomingMail.State
_REFERENCE = re.compile(r"(?<![A-Z0-9])TC[-‐‑–] ?(\d{4})[-‐‑–] ?([A-Z0-9]{7})(?![A-Z0-9])")
_MOST_ANSWERED = 50


def sort(mail: IncomingMail, reading: Reading, *, now: datetime) -> None:
    """Sets what becomes of the locked `mail`, which the caller saves."""
    cases = _cases_named(reading)
    mail.named_case = cases[0] if cases else None
    if reading.nature.is_report:
        mail.state, mail.remark = _sort_report(mail, reading, now)
    elif remark := _why_automatic(reading):
        mail.state, mail.remark = State.AUTOMATIC, remark
    elif remark := _why_not_joined(reading, cases):
        mail.state, mail.remark = State.WAITING, " ".join(filter(None, (remark, reading.flaw)))
    else:
        try:
            with allowance.writing(cases[0], filing.fitting(reading.files), now=now):
                filing.add_to_case(mail, cases[0], reading.files, actor=None, now=now)
        except allowance.Exceeded:
            mail.state, mail.remark = State.WAITING, "The client has sent more messages or files than the desk allows."


def _cases_named(reading: Reading) -> list[Complaint]:
    """By the nearest mail in its thread that belongs to a case, and by its subject."""
    references = [f"TC-{year}-{code}" for year, code in _REFERENCE.findall(reading.subject.upper())]
    in_subject = Complaint.objects.filter(reference__in=references[:_MOST_ANSWERED])
    answered = (_case_of(each, reading.sender) for each in reading.thread[:_MOST_ANSWERED])
    named = [next(filter(None, answered), None), *in_subject]
    return list(dict.fromkeys(filing.standing(each) for each in named if each))


def _case_of(message_id: str, sender: str) -> Complaint | None:
    if ours := mailing.sent_as(message_id):
        return ours.complaint
    theirs = IncomingMail.objects.filter(message_id=message_id, complaint__isnull=False).defer("text")
    cases = {each.complaint for each in theirs if is_same_address(sender, each.sender)}
    return cases.pop() if len(cases) == 1 else None


def _why_automatic(reading: Reading) -> str:
    if reading.nature is Nature.GENERATED and mailing.sent_as(reading.message_id):
        return "It is the desk’s own mail."
    answers_ours = reading.nature is Nature.GENERATED and any(map(mailing.sent_as, reading.thread[:1]))
    return "It is an automatic reply." if answers_ours or reading.nature is Nature.AUTOMATIC_REPLY else ""


def _why_not_joined(reading: Reading, cases: list[Complaint]) -> str:
    if reading.failed_checks:
        return _may_be_forged(reading)
    if not cases:
        return "It names no case."
    if len(cases) > 1:
        return f"It names more than one case: {', '.join(each.reference for each in cases)}."
    if not filing.is_from_client(reading.sender, cases[0]):
        return f"It names {cases[0]}, but does not come from that client’s address."
    if reading.nature is Nature.GENERATED:
        return f"It names {cases[0]}, but a program sent it."
    return f"It names {cases[0]}." if reading.flaw else ""


def _may_be_forged(reading: Reading) -> str:
    return f"It failed {' and '.join(reading.failed_checks)}, so its sender may be forged."


def _sort_report(mail: IncomingMail, reading: Reading, now: datetime) -> tuple[str, str]:
    if reading.nature is Nature.PROGRESS_REPORT:
        return State.AUTOMATIC, "It reports a delay or a delivery, and no failure."
    ours = mail.returned = next(filter(None, map(mailing.sent_as, reading.returned_ids)), None)
    if ours is None:
        return State.WAITING, "It looks like a bounce, but of no mail that the desk has on record."
    mail.named_case = ours.complaint
    about = f"It may be a bounce of {ours.key}."
    if reading.failed_checks:
        return State.WAITING, f"{about} {_may_be_forged(reading)}"
    if reading.nature is Nature.UNCLEAR_REPORT:
        return State.WAITING, f"{about} It does not say plainly that delivery failed."
    # A mail that is sent again keeps its id, so a late bounce may be about the address that it went to before.
    addresses = f"{blobs.read(mail.sha256)[:1_000_000].decode('utf-8', 'replace')} {reading.text}".lower()
    if ours.sent_to and not re.search(rf"(?<![\w.+-]){re.escape(ours.sent_to.lower())}(?!\.?[\w-])", addresses):
        return State.WAITING, f"{about} It does not name {ours.sent_to}, to which that last went."
    if not mailing.mark_bounced(ours, reading.diagnosis, actor=None, now=now):
        return State.WAITING, f"{about} That is not recorded as sent."
    mail.complaint = ours.complaint
    return State.BOUNCE, f"{ours.key} was not delivered."
