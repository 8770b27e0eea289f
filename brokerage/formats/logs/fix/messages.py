"""FIX messages, found in the lines of a log whatever stands before them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal

from brokerage.formats.cells import shown
from brokerage.market.errors import InputError

# The body's length and the checksum are not checked, as masking a log breaks them.
START = re.compile(r"(?<!\d)8=FIXT?\.\d\.\d(\x01|\^A|<SOH>|\\x01|\\u0001| ?[|;^␁] ?)(?=\d{1,2}=)")

_NUMBER = re.compile(r"-?(?:\d{1,15}(?:\.\d{0,20})?|\.\d{1,20})", re.ASCII)
# Passwords, and the raw data in which some venues send them.
_SECRET = re.compile(r"(?<!\d)(554|925|96|1402|1404)=[^\x01|]*")


@dataclass(frozen=True, slots=True)
class Message:
    line: int
    text: str
    # In the order written, which alone shows the repeating groups.
    fields: list[tuple[str, str]]
    # The first value of each tag.
    tags: dict[str, str]

    def __getitem__(self, tag: str) -> str:
        return self.tags.get(tag, "")

    @property
    def is_resend(self) -> bool:
        """PossDupFlag, under its old sequence number, or PossResend, under a new one. Either may yet be news."""
        return self.tags.get("43") == "Y" or self.tags.get("97") == "Y"


def messages_in(line: int, text: str) -> Iterator[Message]:
    starts = list(START.finditer(text))
    for start, end in zip(starts, [*(later.start() for later in starts[1:]), len(text)], strict=False):
        written = text[start.start() : end].rstrip('" \t,')
        pairs = (field.partition("=") for field in written.split(start[1].strip()))
        fields = [(tag.strip(), value.strip()) for tag, equals, value in pairs if equals]
        yield Message(line, written, fields, dict(reversed(fields)))


def number(text: str) -> Decimal | None:
    if not text:
        return None
    if not _NUMBER.fullmatch(text):
        raise InputError(f"{shown(text)} is not a number")
    return Decimal(text)


def printable(text: str) -> str:
    return _SECRET.sub(r"\1=***", text[:4000]).replace("\x01", "|")
