"""Tables of clients, accounts, instruments, holidays and incidents, as records whose cells have one spelling.

Numbers are plain (`100000.5`), times are ISO in UTC, dates are ISO, `netting` is `true` or `false`, a weekday is its
number from Monday as 0, currencies are in capitals and choices in `snake_case`. An empty cell stays empty.
`swap_days` is like `1 1 3 1 1 0 0`, and `rolls` and `splits` like `2020-04-20T20:59:45+00:00=3.00;...`.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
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

_YES_OR_NO = dict.fromkeys(("true", "yes", "y", "1", "x"), "true") | dict.fromkeys(("false", "no", "n", "0"), "false")
_FLAGS = {"netting": _YES_OR_NO | {"netting": "true", "hedging": "false"}, "mistake": _YES_OR_NO}
_SHARES = ("hedged_margin", "margin_rate")
_PERCENTAGES = ("stop_out_level", "conversion_fee")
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
    zone = clock.zone if (columns.TIMES | columns.DATED_NUMBERS) & table.positions.keys() else None
    reading = Reading(name=source.name, format=f"{kind}_table", kind=kind, items=iter(()), zone=zone)
    reading.items = _records(replace(table, drops_totals=True), clock, reading)
    if unknown := table.unknown_columns:
        reading.doubts.append(f"These columns are not known, and were not read: {', '.join(unknown[:20])}.")
    return reading


def _find(source: Source) -> tuple[str, Table] | None:
    for candidate in columns.TABLES:
        if table := find_table(source, candidate.columns, candidate.accepts):
            others = {column_key(name) for name in table.unknown_columns}
            if candidate.kind == "instruments" and _lists_people(table):
                continue
            if not (others - _BESIDE_HOLIDAYS if candidate.kind == "holidays" else others & _TRADE_COLUMNS):
                return candidate.kind, table
    return None


def _lists_people(table: Table) -> bool:
    """`Name` and `Leverage` head a table of accounts too."""
    if columns.INSTRUMENT_MARKS & table.positions.keys():
        return False
    return column_key(table.header[table.positions["symbol"]]) == "name" and any(
        other.kind in ("accounts", "clients") and find_table(table.source, other.columns, other.accepts)
        for other in columns.TABLES
    )


def _records(table: Table, clock: Clock, reading: Reading) -> Iterator[Record]:
    mark = table.decimal_mark(columns.DECIMALS)
    passed_over, is_empty = [], True
    rate_at = table.positions.get("margin_rate")
    rate_in_percent = rate_at is not None and re.search(r"%|per ?cent", table.header[rate_at].lower())
    for row in table.rows():
        if table.width > 2 and reading.kind != "holidays" and sum(map(bool, row.cells.values())) < 2:
            passed_over.append(str(row.line))
            continue
        if rate_in_percent and (rate := row.cells["margin_rate"]):
            row.cells["margin_rate"] = f"{rate.removesuffix('%')}%"
        cells = {}
        for name, text in row.cells.items():
            with located(table.source.name, row.line, name):
                cells[name] = text and _spelled(name, text, clock, mark)
        if full_name := " ".join(filter(None, (cells.pop("first_name", ""), cells.pop("last_name", "")))):
            cells["name"] = cells.get("name") or full_name
        is_empty = False
        yield Record(row.line, cells)
    if is_empty:
        cause = f"it has the header of a table of {reading.kind}, but no row that can be read"
        raise InputError(cause, file=table.source.name, line=table.header_line)
    reading.doubts += clock.doubts
    if passed_over:
        lines = ", ".join(passed_over[:20])
        reading.doubts.append(f"Rows with fewer than two known cells were not read: see line {lines}.")


def _spelled(name: str, text: str, clock: Clock, mark: DecimalMark | None) -> str:
    if name == "hedged_margin" and column_key(text) in ("largerleg", "largestleg"):
        return "larger_leg"
    if name in columns.LISTED:
        return _listed(name, text)
    if name in columns.DATED_NUMBERS:
        return ";".join(_dated_number(item, clock, mark) for item in re.split(r"[;|\n]", text) if item.strip())
    if name == "swap_days":
        return _swap_days(text)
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
    if name in _FLAGS:
        if text.lower() not in _FLAGS[name]:
            raise InputError(f"{shown(text)} is neither yes nor no")
        return _FLAGS[name][text.lower()]
    if name == "triple_swap_day":
        return str(_weekday(text))
    if name == "login" and (match := _LOGIN_AS_NUMBER.fullmatch(text)):
        return re.sub(r"\D", "", match[1])
    if name == "login" and re.fullmatch(r"\d[.,]\d+E\+\d+", text):
        raise InputError(f"a spreadsheet has shortened the login to {text}: save that column as text")
    return text.replace("\xa0", " ")


def _decimal(name: str, text: str, mark: DecimalMark | None) -> Decimal:
    number = parse_decimal(text.removesuffix("%") if name in (*_SHARES, *_PERCENTAGES) else text, mark)
    if name in _SHARES and text.endswith("%"):
        return number / 100
    # A lot of 100.000 may be a hundred ounces or a hundred thousand euros.
    if name == "contract_size" and mark is None and re.fullmatch(r"[1-9]\d{0,2}\.000", text):
        raise InputError(f"{shown(text)} may be {text[:-4]} or {text[:-4]}000: write it without the point")
    return number


def _listed(name: str, text: str) -> str:
    # A spreadsheet writes 2 as 2.0, and MQL5 writes `cfd` as SYMBOL_CALC_MODE_CFD.
    key = re.sub(r"^symbol_(?:calc|swap)_mode_|(?<=\d)[.,]0+$|(?<=[a-z])[\s_-]+", "", text.lower())
    for value, others in columns.LISTED[name].items():
        if key in (re.sub("[ _]", "", spelling) for spelling in (value, *others)):
            return value
    numbers = ", or MT5's CalcMode from 0 to 5" if name == "margin_mode" else ""
    raise InputError(f"{shown(text)} is not known: write one of {', '.join(columns.LISTED[name])}{numbers}")


def _dated_number(item: str, clock: Clock, mark: DecimalMark | None) -> str:
    if item.count("=") != 1:
        raise InputError(
            f"{shown(item.strip())} is not a time and a number: write them like 2020-04-20 23:59:45=3.00, "
            "with a semicolon before the next"
        )
    when, number = map(str.strip, item.split("="))
    return f"{clock.read_aside(when).time.isoformat()}={parse_decimal(number, mark):f}"


def _swap_days(text: str) -> str:
    # Commas part the days, unless something else does and they are decimal commas.
    for between in (r",?[\s;|/]+", r"[\s,]+"):
        days = re.split(between, text.strip("[]() "))
        if len(days) == len(WEEKDAYS) and all(re.fullmatch(r"\d{1,2}(?:[.,]\d{1,2})?", day) for day in days):
            return " ".join(f"{parse_decimal(day).normalize():f}" for day in days)
    raise InputError(f"{shown(text)} is not seven multipliers from Monday: write them like 1 1 3 1 1 0 0")


def _weekday(text: str) -> int:
    for number, name in enumerate(WEEKDAYS):
        if len(text) >= 3 and name.startswith(text.lower()):
            return number
    # Numbers are refused: MetaTrader counts the days from Sunday, and others from Monday.
    raise InputError(f"{shown(text)} is not a weekday: write its name, like Wednesday")
