"""Ticks, bars and depth in delimited text, in every layout that `layouts` knows."""

import re
import tempfile
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TYPE_CHECKING

import numpy as np

from brokerage.formats.cells import parse_decimal, shown
from brokerage.formats.clock import Clock
from brokerage.formats.quotes.layouts import Layout, find_layout, time_text
from brokerage.formats.quotes.rows import SIDES, Batcher, QuoteRows
from brokerage.formats.reading import Item, Reading, ReadOptions
from brokerage.formats.source import Source, count_lines, split_block
from brokerage.formats.tables import Row, split_cells
from brokerage.formats.times import is_time
from brokerage.market.errors import InputError
from brokerage.market.events import UnreadLine
from brokerage.market.zones import to_micros

if TYPE_CHECKING:
    from brokerage.formats.quotes.columns import Columns

# Below this, loading the column parser takes longer than reading row by row.
COLUMNS_FROM_BYTES = 100_000
_BLOCKS_AHEAD = 2
_ROWS_THAT_SHOW_A_HABIT = 20
_ASK_BARS = re.compile(r"(?<![a-z])ask(?![a-z])", re.IGNORECASE)

# The numbers of some lines, and their text.
Block = tuple[range, bytes]


def recognises(source: Source) -> bool:
    return find_layout(source) is not None


def read(source: Source, options: ReadOptions) -> Reading:
    if (layout := find_layout(source)) is None:
        raise InputError("it is not a table of quotes", file=source.name)
    return _QuoteText(layout, options).reading


class _QuoteText:
    """Reads each block by columns where it is regular, and otherwise row by row, to the same result."""

    def __init__(self, layout: Layout, options: ReadOptions) -> None:
        self.layout, self.table, self.source, self.options = layout, layout.table, layout.table.source, options
        self.time_columns, self.number_columns = layout.time_columns, layout.number_columns
        self.clock = Clock(
            self.source,
            options,
            header_zone=self.table.zone,
            format_zone=layout.zone,
            format_date_order=layout.date_order,
            times_repeat=layout.kind != "bars",
        )
        self.mark = self.table.decimal_mark(self.number_columns, three_decimals=(options.digits or 0) >= 3)
        self.reading = Reading(
            name=self.source.name, format=layout.format, kind=layout.kind, items=self._items(), zone=self.clock.zone
        )

    def _items(self) -> Iterator[Item]:
        batcher = Batcher(self.reading, self.options, self.clock, carries_sides=self.layout.format == "mt5_ticks")
        yield from batcher.batches(self._runs())
        if self.layout.kind == "bars" and _ASK_BARS.search(self.source.name):
            self.reading.doubts.append("The file's name suggests ask prices, and bars are always taken as bids.")

    def _runs(self) -> Iterator[QuoteRows | UnreadLine]:
        blocks = self._blocks()
        if self.clock.runs_backwards(self._first_times()):
            blocks = _backwards(blocks)
        for (lines, block), columns in self._with_columns(blocks):
            if columns is None:
                yield from self._by_rows(lines, block)
            else:
                yield columns.rows(np.arange(lines.start, lines.stop, lines.step, dtype=np.int64), self.clock)

    def _first_times(self) -> list[str]:
        return [time_text(row, self.time_columns) for row in self.table.sample]

    def _blocks(self) -> Iterator[Block]:
        for first, block in self.source.blocks():
            if (above := self.table.header_line + 1 - first) > 0:
                first, block = first + above, b"".join(block.split(b"\n", above)[above:])
            if block:
                lines = range(first, first + count_lines(block))
                if not block.endswith((b"\n", b"\r")):
                    self._check_last_line(lines[-1], block.rpartition(b"\n")[2].decode())
                yield lines, block

    def _check_last_line(self, line: int, text: str) -> None:
        """A last line without its ending is common, but not one whose price has fewer decimals than all others."""
        cells = split_cells(text, self.table.delimiter)
        for name in self.number_columns:
            if self.table.positions[name] != len(cells) - 1 or not cells[-1]:
                continue
            others = [_decimals(row.cells[name]) for row in self.table.sample if row.line != line]
            if len(others) > 1 and _decimals(cells[-1]) < min(others):
                if len(others) >= _ROWS_THAT_SHOW_A_HABIT:
                    cause = f"the file seems cut short at {shown(cells[-1])}: complete or remove its last line"
                    raise InputError(cause, file=self.source.name, line=line)
                self.reading.doubts.append(f"The file may be cut short: line {line} ends in {shown(cells[-1])}.")

    def _with_columns(self, blocks: Iterator[Block]) -> Iterator[tuple[Block, "Columns | None"]]:
        if self.source.size < COLUMNS_FROM_BYTES or self.table.repeated:
            yield from ((block, None) for block in blocks)
            return

        from brokerage.formats.quotes.columns import ColumnParser

        parser = ColumnParser(self.layout, self.clock, self.mark)
        ahead: deque[tuple[Block, Future[Columns | None]]] = deque()
        with ThreadPoolExecutor(_BLOCKS_AHEAD) as pool:
            for lines, data in blocks:
                ahead.append(((lines, data), pool.submit(parser.parse, data, len(lines))))
                if len(ahead) > _BLOCKS_AHEAD:
                    block, parsing = ahead.popleft()
                    yield block, parsing.result()
            yield from ((block, parsing.result()) for block, parsing in ahead)

    def _by_rows(self, lines: range, block: bytes) -> Iterator[QuoteRows | UnreadLine]:
        names = [*self.number_columns, *(["is_ask"] if self.layout.kind == "depth" else [])]
        times, kept_lines, codes = [], [], []
        numbers: list[list[float]] = []
        symbols: dict[str, int] = {}
        for line, text in zip(lines, split_block(block), strict=True):
            cells = split_cells(text, self.table.delimiter)
            if _is_remark(cells):
                yield UnreadLine(time=None, text=text, file=self.source.name, line=line)
            elif row := self.table.row(line, cells):
                try:
                    times.append(to_micros(self.clock.read(time_text(row, self.time_columns)).time))
                    numbers.append(self._numbers(row))
                except InputError as error:
                    raise InputError(error.cause, file=self.source.name, line=line, place=error.place) from None
                kept_lines.append(line)
                codes.append(symbols.setdefault(row.cells.get("symbol", ""), len(symbols)))
        if times:
            columns = dict(zip(names, np.array(numbers).T.copy(), strict=True))
            yield QuoteRows(
                np.array(times, np.int64), columns, np.array(kept_lines, np.int64), tuple(symbols), np.array(codes)
            )

    def _numbers(self, row: Row) -> list[float]:
        numbers = []
        for name in self.number_columns:
            try:
                numbers.append(float(parse_decimal(row.cells[name], self.mark)) if row.cells[name] else np.nan)
            except InputError as error:
                raise InputError(error.cause, place=name) from None
        if self.layout.kind == "depth":
            if (side := SIDES.get(row.cells["side"].lower())) is None:
                raise InputError(f"the side must be bid or ask, not {shown(row.cells['side'])}")
            numbers.append(side)
        return numbers


def _decimals(price: str) -> int:
    return len(match[1]) if (match := re.search(r"[.,](\d*)$", price)) else 0


def _is_remark(cells: list[str]) -> bool:
    """A comment or a footer: it begins with a word, and holds no time."""
    first = cells[0]
    if not first or first[0].isdigit():
        return False
    is_worded = first.startswith(("# ", "//")) or first.lower().startswith("total") or sum(map(bool, cells)) == 1
    return is_worded and not any(is_time(cell) for cell in cells)


def _backwards(blocks: Iterator[Block]) -> Iterator[Block]:
    """The lines from last to first, by way of a temporary file."""
    with tempfile.TemporaryFile() as spool:
        places = [(lines, spool.tell(), spool.write(block)) for lines, block in blocks]
        for lines, start, size in reversed(places):
            spool.seek(start)
            yield lines[::-1], b"\n".join(spool.read(size).removesuffix(b"\n").split(b"\n")[::-1]) + b"\n"
