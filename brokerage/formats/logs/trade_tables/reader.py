"""Reads a table of trades by the layout that fits its header."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

from brokerage.formats.cells import DecimalMark, decimal_mark, shown
from brokerage.formats.clock import Clock
from brokerage.formats.logs.statements.booking import statement_reading
from brokerage.formats.logs.statements.values import Values
from brokerage.formats.logs.trade_tables import totals
from brokerage.formats.logs.trade_tables.caveats import Caveat
from brokerage.formats.logs.trade_tables.deals import events_of_deals, read_deal
from brokerage.formats.logs.trade_tables.headers import Header, find_header
from brokerage.formats.logs.trade_tables.layouts import NUMBERS, Layout, shape_of, shipped_layouts
from brokerage.formats.logs.trade_tables.positions import position_events, read_position
from brokerage.formats.logs.trade_tables.rows import Row, bare_number
from brokerage.formats.logs.trade_tables.sections import Section, split_sections
from brokerage.formats.logs.trade_tables.words import Words
from brokerage.formats.reading import Reading, ReadOptions
from brokerage.formats.source import Source
from brokerage.market.errors import InputError
from brokerage.market.events import Event, EventKind, Reason, UnreadLine

Record = TypeVar("Record")

# This many times that all fall on the minute have lost their seconds to a spreadsheet.
_TIMES_ON_THE_MINUTE = 10
_SAMPLE_ROWS = 1000
_NOT_WHOLE = (
    "It may leave out payments and other positions, so it proves only its own rows. A dispute that needs the balance, "
    "the margin or the absence of a deal goes to an officer."
)


@dataclass(frozen=True)
class TradeTables:
    """With no mappings it reads the layouts that are shipped."""

    mappings: tuple[Layout, ...] = ()

    def recognises(self, source: Source) -> bool:
        return find_header(source, self.mappings or shipped_layouts()) is not None

    def read(self, source: Source, options: ReadOptions) -> Reading:
        if (found := find_header(source, self.mappings or shipped_layouts())) is None:
            raise InputError("it has not the header of a table of trades", file=source.name)
        start, header = found
        layout = header.layout
        family = [layout] if self.mappings else [each for each in shipped_layouts() if each.name == layout.name]
        sections = split_sections(source, start, header, family)
        values = Values(source.name, _clock(source, options, sections), _decimal_mark(sections, start.delimiter))
        return statement_reading(values, layout.name, _Table(header, sections, values, options).events)


class _Table:
    def __init__(self, header: Header, sections: list[Section], values: Values, options: ReadOptions) -> None:
        self._header, self._sections, self._values, self._options = header, sections, values, options
        self._layout = header.layout
        named = self._layout.login_in_name and re.search(self._layout.login_in_name, values.file, re.IGNORECASE)
        self._login_in_name = named[1] if named else ""
        self._login = options.login or self._login_in_name

    def events(self, reading: Reading) -> list[Event]:
        rows, printed = self._rows()
        if shape_of(self._header.positions) == "deals":
            events = events_of_deals(self._records(rows, read_deal), self._values, reading)
        else:
            events = position_events(self._records(rows, read_position), self._values, reading)
        closes = [event for event in events if event.kind is EventKind.CLOSE]
        reading.figures["stop_outs"] = sum(close.reason is Reason.STOP_OUT for close in closes)
        if currency := self._currency():
            reading.figures["currency"] = currency
        reading.doubts += self._header_doubts()
        for total, summed in printed:
            reading.doubts += totals.total_doubts(total, summed)
        reading.doubts += [*totals.balance_doubts(rows), *self._keep_caveats(rows)]
        if unexplained := sum(close.reason is None for close in closes):
            reading.doubts.append(f"It does not say why {unexplained:,} of its {len(closes):,} closes happened.")
        # An export for one symbol or position has no payments, and looks just like a whole one.
        has_payments = any(event.kind is EventKind.BALANCE for event in events)
        reading.shows_money = self._layout.lists_all_bookings and has_payments and not self._values.unread
        if not reading.shows_money:
            reading.doubts.append(_NOT_WHOLE)
        if events:
            # Within its period, a row is known for the twin of one in another statement.
            reading.first_time, reading.last_time = events[0].time, events[-1].time
        return events

    def _rows(self) -> tuple[list[Row], list[tuple[Row, list[Row]]]]:
        """The rows to be read, and each printed total with the rows that it sums."""
        rows: list[Row] = []
        printed = []
        for section in self._sections:
            if (header := section.header) is None:
                for line in section.lines:
                    text = f"{line.text[:2000]} (it stands in a table of a kind that is not read)"
                    place = {"login": self._login, "file": self._values.file}
                    self._values.unread.append(UnreadLine(time=None, text=text, line=line.number, **place))
                continue
            words, first = Words(header.layout.words), 0 if header.layout.is_summary else len(rows)
            for line in section.lines:
                row = Row(line, header, words, self._values, self._options.contract_sizes, self._login)
                if totals.is_total(row):
                    printed.append((row, rows[first:]))
                else:
                    rows.append(row)
        return rows, printed

    def _records(self, rows: Sequence[Row], read: Callable[[Row], Record]) -> dict[Row, Record]:
        records, refusals = {}, []
        # Some sites let the owner give an account a name in place of its number.
        names = {row["login"] for row in rows}
        is_nickname = bool(self._login) and len(names) == 1 and not any(map(str.isdigit, "".join(names)))
        for row, before in zip(rows, [None, *rows], strict=False):
            try:
                if not is_nickname:
                    row.login = row.identifier("login") or row.login
                _require_whole(row, before if row is rows[-1] else None)
                records[row] = read(row)
            except InputError as error:
                row.give_up(error)
                row.caveats.clear()
                refusals.append((error.cause, row.line.number))
        if refusals and not records:
            cause, line = refusals[0]
            raise InputError(f"no row can be read as {self._layout.title}: {cause}", file=self._values.file, line=line)
        return records

    def _keep_caveats(self, rows: Sequence[Row]) -> Iterator[str]:
        times = {moment.time for row in rows for moment in row.times}
        is_telling = self._layout.whole_minutes or len(times) >= _TIMES_ON_THE_MINUTE
        lacks_seconds = is_telling and not any(time.second or time.microsecond for time in times)
        counts = Counter[Caveat]()
        for row in rows:
            if lacks_seconds and row.times:
                row.note(Caveat.NO_SECONDS)
            if row.caveats:
                row.keep("; ".join(row.caveats))
                counts.update(row.caveats.keys())
        for caveat, count in counts.items():
            yield f"In {count:,} of its rows {caveat}. A dispute about one of them goes to an officer."

    def _currency(self) -> str:
        named = {each for section in self._sections if section.header for each in section.header.currencies}
        if len(named) > 1:
            cause = f"its sums are in {' and '.join(sorted(named))}: map only the columns in the account's currency"
            raise InputError(cause, file=self._values.file)
        return next(iter(named), "")

    def _header_doubts(self) -> Iterator[str]:
        header, layout, stated = self._header, self._layout, self._options.login
        if layout.is_exact:
            yield f"It was read with {layout.title}."
        if header.is_by_order:
            yield f"Its headings are not all known. Its columns were read by their order, as {layout.title}."
        absent = [name for name in ("commission", "swap") if name not in header.positions]
        if absent and "net_profit" not in header.positions and "profit" in header.positions:
            yield f"It shows no {' or '.join(absent)}, so its results may leave them out."
        if self._login_in_name and not stated:
            yield f"The login {self._login_in_name} was taken from the file's name. If that is wrong, state --login."
        elif self._login_in_name not in ("", stated):
            yield f"The file's name has the login {self._login_in_name}, but it was read as {shown(stated)}, as stated."


def _require_whole(row: Row, before_last: Row | None) -> None:
    """`before_last` is given for the file's last row, where a download may have broken off within a number."""
    cells, width = row.line.cells, len(row.header.cells)
    if any(cells[width:]):
        raise InputError(f"the row has {len(cells)} cells where the table has {width}")
    is_read_to_its_end = len(cells) - 1 <= max(row.header.positions.values())
    if before_last and is_read_to_its_end and len(cells) < width <= len(before_last.line.cells):
        raise InputError("the row is cut short")


def _clock(source: Source, options: ReadOptions, sections: Sequence[Section]) -> Clock:
    headers = [section.header for section in sections if section.header]
    zones, layout = {str(zone): zone for header in headers for zone in header.zones}, headers[0].layout
    if len(zones) > 1:
        raise InputError(f"its headings name several zones: {', '.join(sorted(zones))}", file=source.name)
    if layout.counts_on_server_clock:
        options = replace(options, zone=options.zone or options.platform_zone)
    return Clock(source, options, header_zone=next(iter(zones.values()), None), format_date_order=layout.date_order)


def _decimal_mark(sections: Sequence[Section], delimiter: str) -> DecimalMark | None:
    cells = [
        bare_number(line.cells[place])
        for section in sections
        for name, place in (section.header.positions.items() if section.header else ())
        for line in section.lines[:_SAMPLE_ROWS]
        if name in NUMBERS and place < len(line.cells)
    ]
    # Spreadsheets part cells with semicolons where the comma is the decimal mark.
    has_only_commas = any("," in cell for cell in cells) and not any("." in cell for cell in cells)
    return decimal_mark(cells) or ("," if has_only_commas and delimiter == ";" else None)
