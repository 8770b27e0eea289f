"""A raw mail, read into who sent it, what it answers, its text and its files."""

import mimetypes
import re
from collections.abc import Iterator
from dataclasses import dataclass
from email import errors, message_from_bytes
from email.message import Message
from email.policy import Compat32
from email.utils import getaddresses
from typing import NamedTuple, cast

from disputes.inbox.reading import automatic, decoding, envelope, html_text
from disputes.inbox.reading.automatic import Nature

# Of a larger mail only the start is read, and none of its files.
LARGEST_MB = 64
_START_BYTES = 2 * 2**20
_MESSAGE_ID = re.compile(r"<([!-;=?-~]{1,250})>")
_FAILED_CHECK = re.compile(r"(?:^|[;\s])(spf|dkim|dmarc)(?:/\d)? ?= ?(?:soft|hard)?fail\b", re.IGNORECASE)
_SIGNATURES = ("application/pkcs7-signature", "application/x-pkcs7-signature", "application/pgp-signature")
_SEALED = ("application/pkcs7-mime", "application/x-pkcs7-mime", "multipart/encrypted")
_DAMAGE = (
    errors.StartBoundaryNotFoundDefect,
    errors.CloseBoundaryNotFoundDefect,
    errors.NoBoundaryInMultipartDefect,
    errors.MissingHeaderBodySeparatorDefect,
    errors.InvalidBase64LengthDefect,
)
_LONGEST_PARAMETERS, _MOST_PARAMETERS = 4000, 40


class _Bounded(Compat32):
    """The parser's time grows with the square of a header's parameters, so that one small mail could take minutes."""

    def header_source_parse(self, sourcelines: list[str]) -> tuple[str, str]:
        name, value = super().header_source_parse(sourcelines)
        if name.lower().startswith("content-"):
            value = ";".join(value[:_LONGEST_PARAMETERS].replace("\x00", "").split(";")[:_MOST_PARAMETERS])
        return name, value


class File(NamedTuple):
    name: str
    content: bytes


@dataclass(frozen=True, kw_only=True)
class Reading:
    # Empty unless the mail names exactly one.
    sender: str
    sender_name: str
    subject: str
    message_id: str
    # The ids of the mails that it answers, the nearest first.
    thread: list[str]
    text: str
    # Those attached on purpose come before pictures in the text.
    files: list[File]
    nature: Nature
    # Of SPF, DKIM and DMARC.
    failed_checks: list[str]
    # Why some of it may be missing, as a sentence.
    flaw: str
    # For a report on delivery: the ids of the mail that it is about, and what the server said.
    returned_ids: list[str]
    diagnosis: str


def read(raw: bytes) -> Reading:
    is_too_large = len(raw) > LARGEST_MB * 2**20
    message = message_from_bytes(envelope.bare(raw[:_START_BYTES] if is_too_large else raw), policy=_Bounded())
    texts, attached = _contents(message)
    text, (name, sender) = "\n\n".join(texts).strip(), _sender(message)
    replied_to = _ids(message, "in-reply-to")
    nature = automatic.nature_of(message, sender, text)
    return Reading(
        sender=sender,
        sender_name=name,
        subject=decoding.header(message, "subject"),
        message_id=next(iter(_ids(message, "message-id")), ""),
        thread=list(dict.fromkeys([*replied_to, *reversed(_ids(message, "references"))])),
        text=text,
        files=[] if is_too_large else _files(attached),
        nature=nature,
        failed_checks=_failed_checks(message),
        flaw=f"It is over {LARGEST_MB} MB, so only its start was read." if is_too_large else _flaw(message),
        returned_ids=(automatic.returned_ids(message) or replied_to) if nature.is_report else [],
        diagnosis=automatic.diagnosis(message, text) if nature.is_report else "",
    )


def is_same_address(one: str, other: str) -> bool:
    """In any letter case. Both ways, as the Kelvin sign is a k in lower case alone."""
    return bool(one) and (one.lower(), one.upper()) == (other.lower(), other.upper())


def _sender(message: Message) -> tuple[str, str]:
    # Words are decoded last, so that a name cannot pass for an address.
    values = decoding.raw_headers(message, "from")
    named = [each for each in getaddresses(values) if re.fullmatch(r"[^\s@]{1,64}@[^\s@]{1,189}", each[1])]
    if len({address.lower() for _, address in named}) != 1:
        return decoding.in_words(", ".join(values)), ""
    name, address = named[-1]
    return decoding.in_words(name), address


def _ids(message: Message, name: str) -> list[str]:
    value = "".join(decoding.header(message, name).split())
    return _MESSAGE_ID.findall(value if "<" in value else f"<{value}>")


def _failed_checks(message: Message) -> list[str]:
    """From every such header: a sender who adds one of his own cannot hide the server's."""
    results = [re.sub(r"\([^()]*\)", " ", each) for each in decoding.raw_headers(message, "authentication-results")]
    results += [f"spf={each}" for each in decoding.raw_headers(message, "received-spf")]
    return sorted({check.upper() for each in results for check in _FAILED_CHECK.findall(each)})


def _flaw(message: Message) -> str:
    if message.get_content_type() in _SEALED:
        return "It is encrypted or sealed, so its text could not be read."
    if any(isinstance(defect, _DAMAGE) for part in _parts(message) for defect in part.defects):
        return "It is malformed or cut short, so some of it may be missing."
    return ""


def _children(part: Message) -> list[Message]:
    has_children = part.is_multipart() and part.get_content_maintype() == "multipart"
    return cast(list[Message], part.get_payload()) if has_children else []


def _parts(part: Message) -> Iterator[Message]:
    """Not those of a mail that is attached."""
    yield part
    for child in _children(part):
        yield from _parts(child)


def _contents(part: Message) -> tuple[list[str], list[Message]]:
    """Its texts, and its parts that are files."""
    if children := [_contents(each) for each in _children(part)]:
        versions = [texts for texts, _ in children if texts]
        if part.get_content_subtype() == "alternative" and versions:
            versions = [_fullest(versions)]
        return [text for texts in versions for text in texts], [file for _, files in children for file in files]
    kind = part.get_content_type()
    is_text = kind in ("text/plain", "text/html") or kind.startswith("multipart/")
    if not is_text or part.get_content_disposition() == "attachment" or _file_name(part):
        return [], [] if kind in _SIGNATURES else [part]
    text = _text(part)
    return [text] if text.strip() else [], []


def _fullest(versions: list[list[str]]) -> list[str]:
    """The first, which is the plainest, unless it is a stub like "This mail needs HTML"."""
    first, last = (set(re.findall(r"\w+", " ".join(each).lower())) for each in (versions[0], versions[-1]))
    return versions[0] if len(first & last) * 2 >= len(first) or len(first) > 30 else versions[-1]


def _text(part: Message) -> str:
    content, charset = decoding.content_of(part), part.get_content_charset()
    if part.get_content_type() == "text/html":
        declared = re.search(rb"charset=[\"']?([\w-]+)", content[:2000], re.IGNORECASE)
        html = decoding.decode(content, charset or (declared[1].decode() if declared else None))
        return decoding.showable(html_text.text_of(html))
    text = decoding.decode(content, charset)
    if str(part.get_param("format")).lower() == "flowed":
        return _unwrapped(text, drops_space=str(part.get_param("delsp")).lower() == "yes")
    return text


def _unwrapped(text: str, *, drops_space: bool) -> str:
    """In flowed text, a line that ends with a space goes on in the next, if that is quoted as deeply."""
    pieces: list[str] = []
    open_marks = None
    for line in text.split("\n"):
        marks = line[: len(line) - len(line.lstrip(">"))]
        words = line[len(marks) :].removeprefix(" ")
        if marks != open_marks:
            pieces.append(f"\n{marks} " if marks else "\n")
        open_marks = marks if words.endswith(" ") and words != "-- " else None
        pieces.append(words[:-1] if drops_space and open_marks is not None else words)
    return "".join(pieces)


def _file_name(part: Message) -> str:
    # The parser loses bytes that are not ASCII, so it is given the headers as text.
    decoded = Message()
    for name in ("content-disposition", "content-type"):
        for value in decoding.raw_headers(part, name)[:1]:
            decoded[name] = value
    return decoding.in_words(decoded.get_filename() or "")


def _files(parts: list[Message]) -> list[File]:
    parts = sorted(parts, key=lambda part: "content-id" in part and part.get_content_disposition() != "attachment")
    return [
        File(
            _file_name(part) or f"attachment-{number}{mimetypes.guess_extension(part.get_content_type()) or ''}",
            decoding.content_of(part),
        )
        for number, part in enumerate(parts, 1)
    ]
