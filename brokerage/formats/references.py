"""Tables of clients, accounts, instruments, holidays and incidents, as records whose cells have one spelling.

Numbers are plain (`100000.5`), times are ISO in UTC, dates are ISO, `netting` is `true` or `false`, a weekday is its
number from Monday as 0, currencies are in capitals and choices in `snake_case`. An empty cell stays empty.
"""

import re
from collections.abc import Iterator
from datetime import time
from decimal import Decimal

from brokerage.formats import reference_columns as columns
from brokerage.formats.cells import DecimalMark, located, parse_decimal, parse_integer, shown
from brokerage.formats.clock import Clock
from brokerage.formats.reading import Reading, ReadOptions, Record
from brokerage.formats.source import Source
from brokerage.formats.tables import Table, column_key, find_table
from brokerage.market.calendars import WEEKDAYS
from brokerage.market.errors import InputError
from brokerage.market.zones import utc_text

_YES_OR_NO = dict.fromkeys(("true", "yes", "y", "1", "x", "netting"), "true") | dict.fromkeys(
    ("false", "no", "n", "0", "hedging"), "false"
)
# As a spreadsheet shows it: 1001.0 or 1,001.
_LOGIN_AS_NUMBER = re.compile(r"([1-9]\d{0,2}(?:[\s,.']\d{3})+|\d+)(?:[.,]00?)?")
# A table with these is a report of trades or prices, whatever else it has.
_TRADE_COLUMNS = {"ticket", "deal", "order", "price", "openprice", "profit", "amount", "bid", "open", "close", "event"}
_BESIDE_HOLIDAYS = {"", "country", "market", "region", "weekday", "type", "year"}


def recognises(source: Source) -> bool:
    return _find(source) is not None


def read(source: Source, options: ReadOptions) -> Reading:
    if (found := _find(source)) is None:
        raise InputError("it is not a table of clients, accounts, instruments, holidays or incidents", file=source.name)
    kind, table = found
    clock = Clock(source, options, header_zone=table.zone)
    zone = clock.zone if columns.TIMES & table.positions.keys() else None
    reading = Reading(name=source.name, format=f"{kind}_table", kind=kind, items=iter(()), zone=zone)
    reading.items = _records(table, clock, reading)
    if unknown := table.unknown_columns:
        reading.doubts.append(f"These columns are not known, and were not read: {', '.join(unknown[:20])}.")
    return reading


def _find(source: Source) -> tuple[str, Table] | None:
    for candidate in columns.TABLES:
        if table := find_table(source, candidate.columns, candidate.accepts):
            others = {column_key(name) for name in table.unknown_columns}
            if not (others - _BESIDE_HOLIDAYS if candidate.kind == "holidays" else others & _TRADE_COLUMNS):
                return candidate.kind, table
    return None


def _records(table: Table, clock: Clock, reading: Reading) -> Iterator[Record]:
    mark = table.decimal_mark(columns.DECIMALS)
    passed_over = []
    for row in table.rows():
        if table.width > 2 and reading.kind != "holidays" and sum(map(bool, row.cells.values())) < 2:
            passed_over.append(str(row.line))
            continue
        cells = {}
        for name, text in row.cells.items():
            with located(table.source.name, row.line, name):
                cells[name] = text and _spelled(name, text, clock, mark)
        if full_name := " ".join(filter(None, (cells.pop("first_name", ""), cells.pop("last_name", "")))):
            cells["name"] = cells.get("name") or full_name
        yield Record(row.line, cells)
    reading.doubts += clock.doubts
    if passed_over:
        lines = ", ".join(passed_over[:20])
        reading.doubts.append(f"Rows with fewer than two known cells were not read: see line {lines}.")


def _spelled(name: str, text: str, clock: Clock, mark: DecimalMark | None) -> str:
    if name in columns.DECIMALS:
        return f"{_decimal(name, text, mark):f}"
    if name in columns.INTEGERS:
        return str(parse_integer(re.sub(r"^1\s*:|:\s*1$", "", text) if name == "leverage" else text, mark))
    if name in columns.TIMES:
        written = clock.parse(text)
        # An end is included, so one that is only a date means all of that day.
        whole_day = name == "end" and not written.has_clock
        return utc_text(clock.read_aside(f"{written.wall.date()} {time.max}" if whole_day else text).time)
    if name == "date":
        return clock.parse(text).wall.date().isoformat()
    if name in columns.CHOICES:
        return re.sub(r"[\s-]+", "_", text.lower())
    if name in columns.CURRENCIES:
        return text.upper()
    if name == "netting":
        if text.lower() not in _YES_OR_NO:
            raise InputError(f"{shown(text)} is neither yes nor no")
        return _YES_OR_NO[text.lower()]
    if name == "triple_swap_day":
        return str(_weekday(text))
    if name == "login" and (match := _LOGIN_AS_NUMBER.fullmatch(text)):
        return re.sub(r"\D", "", match[1])
    if name == "login" and re.fullmatch(r"\d[.,]\d+E\+\d+", text):
        raise InputError(f"a spreadsheet has shortened the login to {text}: save that column as text")
    return text.replace("\xa0", " ")


def _decimal(name: str, text: str, mark: DecimalMark | None) -> Decimal:
    number = parse_decimal(text.removesuffix("%") if name in ("stop_out_level", "hedged_margin") else text, mark)
    if name == "hedged_margin" and text.endswith("%"):
        return number / 100
    # A lot of 100.000 may be a hundred ounces or a hundred thousand euros.
    if name == "contract_size" and mark is None and re.fullmatch(r"[1-9]\d{0,2}\.000", text):
        raise InputError(f"{shown(text)} may be {text[:-4]} or {text[:-4]}000: write it without the point")
    return number


def _weekday(text: str) -> int:
    for number, name in enumerate(WEEKDAYS):
        if len(text) >= 3 and name.startswith(text.lower()):
            return number
    # Numbers are refused: MetaTrader counts the days from Sunday, and others from Monday.
    raise InputError(f"{shown(text)} is not a weekday: write its name, like Wednesday")
