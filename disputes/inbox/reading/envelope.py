"""What must be known of a mail to store it. It needs no parser, so no mail is too malformed for it."""

import hashlib
import re
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime

# Written by the sender. Servers on the way add others, which differ between two deliveries of one mail.
_SENDERS_HEADERS = (b"from", b"date", b"subject", b"message-id", b"in-reply-to")
_MAILBOX_SEPARATOR = re.compile(rb"\n\r?\nFrom \S+ +\w{3} \w{3} [ \d]\d \d\d:\d\d[^\n]*\n[\w-]+:")


def fingerprint(raw: bytes) -> str:
    """The same for one mail by any route, and different for two mails that share a Message-ID."""
    headers, body = _split(raw)
    own = [each for each in headers if each[0] in _SENDERS_HEADERS]
    # With neither, only the servers' headers tell today's "Yes" from yesterday's.
    is_dated = any(name in (b"date", b"message-id") for name, _ in own)
    head = b"\n".join(b":".join(each) for each in sorted(own if is_dated else headers))
    return hashlib.sha256(head + b"\n\n" + body.replace(b"\n>From ", b"\nFrom ").strip()).hexdigest()


def stamped_at(raw: bytes) -> datetime | None:
    """The time in the first Received header, which the last server wrote. Any below it may be the sender's work."""
    stamp = next((value for name, value in _split(raw)[0] if name == b"received"), b"")
    stamp = re.sub(rb"\([^()]*\)", b"", stamp)
    try:
        moment = parsedate_to_datetime(stamp.rpartition(b";")[2].decode("ascii", "replace"))
        return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)
    except (ValueError, OverflowError):
        return None


def holds_several(raw: bytes) -> bool:
    """A whole folder, exported as one mbox file."""
    return raw.startswith(b"From ") and bool(_MAILBOX_SEPARATOR.search(raw))


def bare(raw: bytes) -> bytes:
    """Without what an editor or a mail server's pipe puts before the headers."""
    raw = raw.removeprefix(b"\xef\xbb\xbf").lstrip(b"\r\n")
    return raw.partition(b"\n")[2] if re.match(rb"From [^:\s]", raw) else raw


def _split(raw: bytes) -> tuple[list[tuple[bytes, bytes]], bytes]:
    head, _, body = bare(raw).replace(b"\r\n", b"\n").partition(b"\n\n")
    lines = re.split(rb"\n(?![ \t])", head)
    count = next((place for place, line in enumerate(lines) if not re.match(rb"[!-9;-~]+ ?:", line)), len(lines))
    fields = (line.partition(b":") for line in lines[:count])
    headers = [(name.strip().lower(), b" ".join(value.split())) for name, _, value in fields]
    return headers, b"\n".join([*lines[count:], body])
