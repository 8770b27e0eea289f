"""The heading of an MT4 statement or of a confirmation: labelled values, known by their shape and place."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from functools import cache
from itertools import takewhile

from babel.dates import get_month_names

from brokerage.formats.clock import Clock
from brokerage.formats.logs.markup import MarkupRow, is_html
from brokerage.formats.logs.statements.report_rows import is_header, leading_rows
from brokerage.formats.logs.statements.values import TIME
from brokerage.formats.source import Source
from brokerage.market.errors import InputError

_LOGIN = re.compile(r"[^:：\d]+[:：] ?(\d{1,20})")
_NAMED_LOGIN = re.compile(r"(?:a/c|account|login)(?: no\.?| number| id)? ?: ?(\d{1,20})", re.IGNORECASE)
_TITLE = re.compile(r"<title>([^<]{0,200})", re.IGNORECASE)
_TITLE_LOGIN = re.compile(r"[^\d]{0,40}[:：] *(\d{1,20})|\s*(\d{1,20}) ?[:：]")
_CURRENCY = re.compile(r"[^:：]+[:：] ?([A-Z]{3,4})")
_LEVERAGE = re.compile(r"[^:：]+[:：] ?1 ?: ?(\d{1,10})")
_PRINTED = re.compile(r"(\d{4}) (\w+) (\d\d?), (\d\d?:\d\d)")
_LANGUAGES = ("en", "ru", "uk", "es", "pt", "de", "fr", "it", "nl", "pl", "cs", "tr", "id", "zh", "ja", "ko")


@dataclass(frozen=True, kw_only=True)
class Heading:
    login: str
    currency: str
    leverage: int
    # The time of printing, spelled so that a clock reads it.
    printed: str
    # The page's own title, and the lines that stand alone above the tables.
    title: str

    def printed_at(self, clock: Clock) -> datetime | None:
        with suppress(InputError):
            return clock.read_aside(self.printed).time
        return None


def read_heading(source: Source) -> Heading:
    rows = [_labelled(row.cells) for row in takewhile(_is_above_tables, leading_rows(source))]
    title = match[1] if is_html(source) and (match := _TITLE.search(source.head)) else ""
    # The login begins the row that has the currency or the time, and the client's name comes next.
    cells = next((cells for cells in reversed(rows) if _values(cells, _CURRENCY) or _times(cells[1:])), [])
    logins = _values(cells[:1], _LOGIN) + [login for row in rows for login in _values(row, _NAMED_LOGIN)]
    if in_title := _TITLE_LOGIN.match(title):
        logins.append(in_title[1] or in_title[2])
    # A name may look like a currency.
    labelled = [cell for row in rows for cell in row if cell.lower().startswith("currency")]
    beside = next((row[2:] for row in reversed(rows) if _values(row[2:], _CURRENCY)), [])
    return Heading(
        login=next(iter(logins), ""),
        currency=next(iter(_values([*labelled, *reversed(beside)], _CURRENCY)), ""),
        leverage=int(next((value for row in reversed(rows) for value in _values(row, _LEVERAGE)), 0)),
        printed=next((time for row in reversed(rows) for time in _times(row)), ""),
        title=" ".join([title, *(row[0] for row in rows if len(row) == 1)]),
    )


def _is_above_tables(row: MarkupRow) -> bool:
    is_record = sum(map(bool, row.cells)) >= 4 and any(map(TIME.match, row.cells[:2]))
    return not (is_record or is_header(row))


def _labelled(cells: list[str]) -> list[str]:
    """A label and its value may have a cell each."""
    joined: list[str] = []
    for cell in filter(None, cells):
        if joined and joined[-1].endswith((":", "：")) and not (re.search(r"\D[:：]", cell) or _times([cell])):
            joined[-1] += f" {cell}"
        else:
            joined.append(cell)
    return joined


def _values(cells: Iterable[str], shape: re.Pattern[str]) -> list[str]:
    return [match[1] for cell in cells if (match := shape.fullmatch(cell))]


def _times(cells: Iterable[str]) -> list[str]:
    times = []
    for cell in cells:
        if match := _PRINTED.fullmatch(cell):
            times.append(f"{match[1]}-{_month_number(match[2].casefold())}-{match[3]} {match[4]}")
        elif TIME.match(cell):
            times.append(cell)
    return times


@cache
def _month_number(name: str) -> int:
    for language in _LANGUAGES:
        for context in ("format", "stand-alone"):
            for width in ("wide", "abbreviated"):
                for number, known in get_month_names(width, context, language).items():
                    if known.casefold() == name:
                        return number
    return 0
