"""The fast way through a block of quote text. It never refuses: what is at all irregular is left to the slow way."""

from dataclasses import dataclass, replace
from datetime import UTC

import numpy as np
import pyarrow as pa
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from pyarrow import csv

from brokerage.formats.cells import DecimalMark
from brokerage.formats.clock import Clock
from brokerage.formats.points import Doubles
from brokerage.formats.quotes.layouts import Layout
from brokerage.formats.quotes.rows import SIDES, QuoteRows
from brokerage.formats.times import match_time
from brokerage.market.errors import InputError
from brokerage.market.quotes import Integers
from brokerage.market.zones import MICROSECOND, MINUTE_US, SECOND_US, to_micros

Characters = NDArray[np.uint8]
_WORDS = pa.dictionary(pa.int32(), pa.string())


class IrregularError(Exception):
    """The block needs reading row by row."""


@dataclass(frozen=True)
class Columns:
    unresolved: QuoteRows
    # The times are faces of the file's clock, and not yet instants.
    on_clock: bool

    def rows(self, lines: Integers, clock: Clock) -> QuoteRows:
        times = self.unresolved.times
        return replace(self.unresolved, lines=lines, times=clock.resolve_all(times, lines) if self.on_clock else times)


class ColumnParser:
    """Keeps no state between blocks, so several may be parsed at once."""

    def __init__(self, layout: Layout, clock: Clock, mark: DecimalMark | None) -> None:
        table = layout.table
        self.clock = clock
        self.time_columns, self.number_columns = layout.time_columns, layout.number_columns
        words = ["symbol", "side"] if layout.kind == "depth" else ["symbol"]
        types = dict.fromkeys(self.time_columns, pa.binary()) | dict.fromkeys(self.number_columns, pa.float64())
        types |= {name: _WORDS for name in words if name in table.positions}
        named = {position: name for name, position in table.positions.items()}
        self.names = [named.get(position, str(position)) for position in range(table.width)]
        self.parsing = csv.ParseOptions(delimiter=table.delimiter, ignore_empty_lines=False)
        self.converting = csv.ConvertOptions(
            column_types=types, include_columns=list(types), null_values=[""], decimal_point=mark or "."
        )

    def parse(self, block: bytes, line_count: int) -> Columns | None:
        reading = csv.ReadOptions(column_names=self.names, use_threads=False, block_size=len(block) + 1)
        try:
            table = csv.read_csv(pa.BufferReader(block), reading, self.parsing, self.converting)
            if table.num_rows != line_count:
                return None
            return self._columns(table.combine_chunks().to_batches()[0])
        except (pa.ArrowException, InputError, IrregularError):
            return None

    def _columns(self, batch: pa.RecordBatch) -> Columns:
        numbers = {name: _doubles(batch[name]) for name in self.number_columns}
        if "side" in batch.schema.names:
            words, codes = _words(batch["side"])
            if not all(word.lower() in SIDES for word in words):
                raise IrregularError
            numbers["is_ask"] = np.array([SIDES[word.lower()] for word in words])[codes]
        texts = batch[self.time_columns[0]]
        if len(self.time_columns) > 1:
            from pyarrow.compute import binary_join_element_wise

            texts = binary_join_element_wise(texts, batch[self.time_columns[1]], b" ")
        times, on_clock = parse_times(texts, self.clock)
        rows = QuoteRows(times, numbers)
        if "symbol" in batch.schema.names:
            words, codes = _words(batch["symbol"])
            rows = replace(rows, symbols=words, symbol_codes=codes)
        return Columns(rows, on_clock)


def parse_times(texts: pa.Array, clock: Clock) -> tuple[Integers, bool]:
    """Microseconds, and whether they are faces of the clock rather than instants."""
    offsets = np.frombuffer(texts.buffers()[1], np.int32, len(texts) + 1, 4 * texts.offset)
    widths = np.diff(offsets)
    if texts.null_count or not 8 <= widths.min() <= widths.max() <= 64:
        raise IrregularError
    characters = np.frombuffer(texts.buffers()[2], np.uint8)
    if widths.min() == widths.max():
        return _times_of_one_width(characters[offsets[0] : offsets[-1]].reshape(len(texts), -1), clock)
    times, on_clock = np.empty(len(texts), np.int64), set()
    for width in np.flatnonzero(np.bincount(widths)).tolist():
        rows = np.flatnonzero(widths == width)
        times[rows], faces = _times_of_one_width(sliding_window_view(characters, width)[offsets[rows]], clock)
        on_clock.add(faces)
    if len(on_clock) > 1:
        raise IrregularError
    return times, on_clock.pop()


def _times_of_one_width(texts: Characters, clock: Clock) -> tuple[Integers, bool]:
    """Only minutes, seconds and fractions are worked out here. Each change in the rest goes to the one true parser."""
    places = _places(_text(texts[0]), clock)
    within_hour = np.zeros(len(texts), np.int64)
    for position, (worth, most) in places.items():
        digits = texts[:, position] - np.uint8(ord("0"))
        if digits.max() > most:
            raise IrregularError
        within_hour += digits * np.int64(worth)

    starts = _changes(texts, ignoring=list(places))
    hours, on_clock = [], set()
    for row in starts:
        wall = clock.parse(text := _text(texts[row])).wall
        offset = wall.tzinfo and wall.tzinfo.utcoffset(None)
        if _places(text, clock) != places or (wall.tzinfo and offset is None):
            raise IrregularError
        on_clock.add(offset is None)
        hours.append(to_micros(wall.replace(tzinfo=UTC)) - within_hour[row] - (offset // MICROSECOND if offset else 0))
    if len(on_clock) > 1:
        raise IrregularError
    return np.repeat(np.array(hours, np.int64), np.diff(starts, append=len(texts))) + within_hour, on_clock.pop()


def _places(text: str, clock: Clock) -> dict[int, tuple[int, int]]:
    """For each digit below the hour: its worth in microseconds, and the most that it can be."""
    places: dict[int, tuple[int, int]] = {}
    bare = text.strip()
    start = text.find(bare)
    if match := match_time(bare):
        for name, worth in (("minute", MINUTE_US), ("second", SECOND_US)):
            if len(match[name] or "") == 2:
                places |= {start + match.start(name): (10 * worth, 5), start + match.start(name) + 1: (worth, 9)}
        fraction = range(*match.span("fraction"))
    elif clock.parse(bare).is_unix:
        places = {start + 6 + place: (10 ** (9 - place), 9) for place in range(4)}
        fraction = range(10 + (not bare.isdigit()), len(bare))
    else:
        raise IrregularError
    return places | {start + position: (10**5 // 10**place, 9) for place, position in enumerate(fraction)}


def _changes(texts: Characters, *, ignoring: list[int]) -> Integers:
    """The rows that differ from the one before, compared eight characters at a time."""
    count, width = texts.shape
    mask = np.full(width, 0xFF, np.uint8)
    mask[ignoring] = 0
    changed = np.zeros(count, np.bool_)
    changed[0] = True
    for start in {*range(0, width - 7, 8), width - 8}:
        words = np.ndarray(count, np.uint64, texts.data, start, (width,)) & mask[start : start + 8].view(np.uint64)
        changed[1:] |= words[1:] != words[:-1]
    return np.flatnonzero(changed)


def _text(characters: Characters) -> str:
    if not (text := characters.tobytes()).isascii():
        raise IrregularError
    return text.decode()


def _doubles(column: pa.Array) -> Doubles:
    validity, data = column.buffers()
    values = np.frombuffer(data, np.float64, len(column))
    given = np.unpackbits(np.frombuffer(validity, np.uint8), count=len(column), bitorder="little") if validity else 1
    if not np.isfinite(np.where(given, values, 0) if column.null_count else values).all():
        raise IrregularError
    return np.where(given, values, np.nan) if column.null_count else values


def _words(column: pa.DictionaryArray) -> tuple[tuple[str, ...], NDArray[np.int32]]:
    words = tuple(word.strip() for word in column.dictionary.to_pylist())
    if len(set(words)) < len(words) or any('"' in word for word in words):
        raise IrregularError
    return words, np.frombuffer(column.indices.buffers()[1], np.int32, len(column))
