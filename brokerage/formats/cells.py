"""Numbers as people write them, read exactly. Times are in `times` (spelling) and `clock` (zone and order)."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from decimal import Decimal
from typing import Literal

from brokerage.market.errors import InputError

DecimalMark = Literal[".", ","]

_PLAIN = re.compile(r"[+-]?(?:\d{1,20}(?:\.\d{0,30})?|\.\d{1,30})(?:[eE][+-]?\d{1,2})?", re.ASCII)
_TIDY = str.maketrans({"\xa0": " ", "\u202f": " ", "\u2009": " ", "’": "'", "−": "-", "–": "-"})
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?:([ ',.])\d{3}(?:\1\d{3})*|(?:,\d\d)+,\d{3})")
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
# What a spreadsheet shows for a failed formula, in any language, or for a column that is too narrow.
_SPREADSHEET_ERROR = re.compile(r"#[¡¿]?[^\W\d_][\w/ ]{1,14}[!?]|#(?:N/[ABD]|NV|Н/Д|GETTING_DATA)|#{3,}|Err:\d{3}")
# Stands for a formula that was saved without its result.
NO_RESULT = "#UNCALCULATED!"


def parse_decimal(text: str, mark: DecimalMark | None = None) -> Decimal:
    """`mark` is the file's decimal mark. It is needed only for `1,234`, and to take `1.234` as a thousand."""
    if mark != "," and _PLAIN.fullmatch(text):
        return Decimal(text)
    spelled = text.translate(_TIDY).strip()
    if spelled.startswith("(") and spelled.endswith(")"):
        spelled = f"-{spelled[1:-1]}"
    elif spelled.endswith("-"):
        spelled = f"-{spelled[:-1]}"
    mark = _mark_shown(spelled) or mark
    if mark is None and _EITHER_WAY.fullmatch(spelled) and "," in spelled:
        raise InputError(
            f"{shown(text)} may have a decimal comma or a thousands separator: "
            f"write it as {spelled.replace(',', '.')} or {spelled.replace(',', '')}"
        )
    whole, point, fraction = spelled.partition(mark or ".")
    if _GROUPED.fullmatch(whole):
        whole = re.sub(r"[ ',.]", "", whole)
    if not _PLAIN.fullmatch(plain := f"{whole}.{fraction}" if point else whole):
        raise InputError(f"{shown(text)} is not a number" if spelled else "the number is missing")
    return Decimal(plain)


def parse_integer(text: str, mark: DecimalMark | None = None) -> int:
    if (number := parse_decimal(text, mark)) != int(number):
        raise InputError(f"{shown(text)} is not a whole number")
    return int(number)


def is_number(text: str) -> bool:
    try:
        parse_decimal(text, ".")
    except InputError:
        return False
    return True


def decimal_mark(cells: Iterable[str]) -> DecimalMark | None:
    """The mark that these cells show, or None if they show neither or both."""
    marks = {_mark_shown(cell.translate(_TIDY).strip()) for cell in cells if is_number(cell)} - {None}
    return marks.pop() if len(marks) == 1 else None


def require_no_error(text: str) -> None:
    if _SPREADSHEET_ERROR.fullmatch(text):
        raise InputError(f"{shown(text)} is a spreadsheet's error, not a value: mend the cell and save the file again")


def shown(text: str) -> str:
    """A cell as a message quotes it."""
    return repr(text if len(text) <= 60 else f"{text[:57]}...")


@contextmanager
def located(file: str, line: int | None, place: str = "") -> Iterator[None]:
    """Adds the file, line and place to a refusal that lacks them."""
    try:
        yield
    except InputError as error:
        raise InputError(
            error.cause, file=error.file or file, line=error.line or line, place=error.place or place
        ) from None


def _mark_shown(spelled: str) -> DecimalMark | None:
    dots, commas = spelled.count("."), spelled.count(",")
    if dots and commas:
        return "." if spelled.rfind(".") > spelled.rfind(",") else ","
    if not (dots or commas) or _EITHER_WAY.fullmatch(spelled):
        return None
    return "." if dots == 1 or commas > 1 else ","
