"""From the rows of any quote file to checked batches of whole points."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime

import numpy as np
from babel.numbers import is_currency
from numpy.typing import NDArray

from brokerage.formats.clock import Clock
from brokerage.formats.limits import PRICE_DIGITS
from brokerage.formats.points import Doubles, to_points
from brokerage.formats.quotes.periods import bar_lengths, infer_period
from brokerage.formats.reading import Item, QuoteBatch, Reading, ReadOptions
from brokerage.formats.times import FIRST_YEAR, LAST_YEAR
from brokerage.market.errors import InputError
from brokerage.market.events import UnreadLine
from brokerage.market.instruments import match_symbol
from brokerage.market.quotes import SIZE_DIGITS, Bars, Depth, Integers, Ticks, blank_quotes
from brokerage.market.zones import from_micros, to_micros

PRICE_COLUMNS = {"ticks": ("bid", "ask"), "bars": ("open", "high", "low", "close"), "depth": ("price",)}
SIZE_COLUMNS = ("min_size", "max_size")
# As the `is_ask` column holds them. A buyer's order in the book is a bid.
SIDES = {"bid": 0.0, "buy": 0.0, "b": 0.0, "ask": 1.0, "offer": 1.0, "sell": 1.0, "a": 1.0}
_PAIR = re.compile(r"[A-Z]{3}/?([A-Z]{3})", re.IGNORECASE)


@dataclass(frozen=True)
class QuoteRows:
    """A run of rows in the file's order. An empty cell is NaN, and `is_ask` is a column of 0 and 1."""

    times: Integers
    numbers: dict[str, Doubles]
    lines: Integers | None = None
    # The symbols as written, and each row's index among them.
    symbols: tuple[str, ...] = ()
    symbol_codes: NDArray[np.integer] | None = None

    def __len__(self) -> int:
        return len(self.times)

    def select(self, rows: NDArray | slice) -> "QuoteRows":
        numbers = {name: column[rows] for name, column in self.numbers.items()}
        return QuoteRows(self.times[rows], numbers, None if self.lines is None else self.lines[rows])

    def followed_by(self, later: "QuoteRows") -> "QuoteRows":
        numbers = {name: np.concatenate([column, later.numbers[name]]) for name, column in self.numbers.items()}
        lines = None if self.lines is None or later.lines is None else np.concatenate([self.lines, later.lines])
        return QuoteRows(np.concatenate([self.times, later.times]), numbers, lines)

    def by_symbol(self) -> Iterator[tuple[str, "QuoteRows"]]:
        if len(self.symbols) <= 1:
            yield (self.symbols[0] if self.symbols else ""), self
        else:
            for code, symbol in enumerate(self.symbols):
                yield symbol, self.select(np.flatnonzero(self.symbol_codes == code))


def require_possible_times(counts: Integers, worth_us: int, *, file: str) -> Integers:
    """A binary file's counts since 1970, in microseconds."""
    first, last = (to_micros(datetime(year, 1, 1, tzinfo=UTC)) // worth_us for year in (FIRST_YEAR, LAST_YEAR))
    if ((counts < first) | (counts >= last)).any():
        raise InputError(f"it is damaged: a time lies outside the years {FIRST_YEAR} to {LAST_YEAR}", file=file)
    return counts * worth_us


@dataclass
class _Series:
    """What one symbol's next batch needs to know of those before it."""

    digits: int = 0
    period_us: int | None = None
    latest_us: int | None = None
    last_prices: dict[str, float] = field(default_factory=dict)
    open_book: QuoteRows | None = None


def _carried(series: _Series, rows: QuoteRows, name: str, given: NDArray[np.bool_]) -> Doubles:
    """A side's price before the rows, and then at each of them."""
    latest = np.maximum.accumulate(np.where(np.append(True, given), np.arange(len(rows) + 1), 0))
    return np.concatenate([[series.last_prices.get(name, np.nan)], rows.numbers[name]])[latest]


@dataclass
class Batcher:
    """Fills in the reading's period and doubts as it goes."""

    reading: Reading
    options: ReadOptions
    clock: Clock
    # An empty side, or a 0 that is no price, is unchanged since the row before.
    carries_sides: bool = False
    period_us: int | None = None
    least_digits: int = 0
    _series: dict[str, _Series] = field(default_factory=dict)
    _written_symbols: set[str] = field(default_factory=set)
    _left_out: set[str] = field(default_factory=set)

    def batches(self, runs: Iterable[QuoteRows | UnreadLine]) -> Iterator[Item]:
        for run in runs:
            if isinstance(run, UnreadLine):
                yield run
                continue
            self._written_symbols.update(run.symbols)
            for written, rows in run.by_symbol():
                if (symbol := self._symbol_for(written)) is not None and len(rows):
                    yield from self._take(symbol, self._series.setdefault(symbol, _Series(self.least_digits)), rows)
        for symbol, series in self._series.items():
            if series.open_book:
                yield self._batch(symbol, series, series.open_book)
        self.reading.doubts += self.clock.doubts
        if self._left_out:
            others = ", ".join(sorted(self._left_out)[:10])
            if not self._series:
                raise InputError(f"it holds quotes of {others}, not of {self.options.symbol}", file=self.reading.name)
            self._doubt(f"Only {self.options.symbol} was read. The rows of {others} were left out.")

    def _symbol_for(self, written: str) -> str | None:
        stated = self.options.symbol
        if not (stated and written):
            return stated or written.replace("/", "")
        if match_symbol(written, [stated]) or match_symbol(stated, [written]):
            return stated
        if len(self._written_symbols) > 1 or ((pair := _PAIR.match(written)) and is_currency(pair[1].upper())):
            self._left_out.add(written)
            return None
        self._doubt(f"The file names its symbol {written}, and was read as {stated}, as stated.")
        return stated

    def _take(self, symbol: str, series: _Series, rows: QuoteRows) -> Iterator[QuoteBatch]:
        if self.carries_sides:
            rows = self._carry_sides(series, rows)
        if self.reading.kind == "depth":
            # The last book may go on in the next run, and a batch holds only whole books.
            rows = series.open_book.followed_by(rows) if series.open_book else rows
            last = rows.times == rows.times[-1]
            rows, series.open_book = rows.select(~last), rows.select(last)
        if len(rows):
            yield self._batch(symbol, series, rows)

    def _carry_sides(self, series: _Series, rows: QuoteRows) -> QuoteRows:
        given = {name: ~np.isnan(column) & (column != 0) for name, column in rows.numbers.items()}
        if any((column == 0).any() for column in rows.numbers.values()):
            as_written = (_carried(series, rows, name, ~np.isnan(rows.numbers[name])) for name in ("bid", "ask"))
            # In whole numbers, so that float noise does not tip a comparison of spreads.
            priced = ~blank_quotes(*(np.rint(column * 10.0**PRICE_DIGITS) for column in as_written))[1:]
            given = {name: given[name] | (priced & (column == 0)) for name, column in rows.numbers.items()}
        numbers = {}
        for name in rows.numbers:
            numbers[name] = _carried(series, rows, name, given[name])[1:]
            series.last_prices[name] = numbers[name][-1]
        quoted = (given["bid"] | given["ask"]) & ~np.isnan(numbers["bid"] + numbers["ask"])
        if quoted.all():
            return replace(rows, numbers=numbers)
        self._doubt("Rows that only report a trade, or come before both bid and ask are known, were left out.")
        return replace(rows, numbers=numbers).select(quoted)

    def _batch(self, symbol: str, series: _Series, rows: QuoteRows) -> QuoteBatch:
        reading, names = self.reading, PRICE_COLUMNS[self.reading.kind]
        for name in names:
            self._refuse(np.isnan(rows.numbers[name]), rows, f"the {name} is missing")
        rows = self._in_order(series, rows)
        prices, digits = to_points(
            [rows.numbers[name] for name in names],
            self.options.digits,
            at_least=series.digits,
            file=reading.name,
            lines=rows.lines,
        )
        series.digits = digits
        first, last = from_micros(rows.times[0]), from_micros(rows.times[-1])
        reading.first_time = min(first, reading.first_time or first)
        reading.last_time = max(last, reading.last_time or last)
        if reading.kind == "ticks":
            return QuoteBatch(symbol, Ticks(rows.times, prices[0], prices[1], digits), rows.lines)
        if reading.kind == "bars":
            return QuoteBatch(symbol, self._bars(series, rows, prices, digits), rows.lines)
        least, most = (self._sizes(rows, name) for name in SIZE_COLUMNS)
        self._refuse((most > 0) & (least > most), rows, "min_size is above max_size")
        depth = Depth(rows.times, rows.numbers["is_ask"] == 1, prices[0], least, most, digits)
        return QuoteBatch(symbol, depth, rows.lines)

    def _in_order(self, series: _Series, rows: QuoteRows) -> QuoteRows:
        shuffled = bool((rows.times[1:] < rows.times[:-1]).any())
        if shuffled:
            rows = rows.select(np.argsort(rows.times, kind="stable"))
        if shuffled or (series.latest_us is not None and rows.times[0] < series.latest_us):
            self._doubt("Some rows are out of time order, and were sorted. A wrong time zone can cause this.")
        series.latest_us = int(rows.times[-1])
        return rows

    def _bars(self, series: _Series, rows: QuoteRows, prices: list[Integers], digits: int) -> Bars:
        opens, highs, lows, closes = prices
        self._refuse(highs < lows, rows, "the bar's high is below its low: the columns must be open, high, low, close")
        if ((np.maximum(opens, closes) > highs) | (np.minimum(opens, closes) < lows)).any():
            self._doubt("Some bars open or close outside their own high and low.")
        period = self.period_us or infer_period(rows.times, series.period_us)
        if period is None:
            self._doubt("A single bar does not show its period. It was taken as one minute.")
        series.period_us = period
        return Bars(rows.times, bar_lengths(rows.times, period), opens, highs, lows, closes, digits)

    def _sizes(self, rows: QuoteRows, name: str) -> Integers:
        lots = rows.numbers.get(name, np.zeros(len(rows)))
        self._refuse((lots < 0) | (lots > 1e9), rows, f"{name} must be from 0 to a billion lots")
        return np.rint(np.nan_to_num(lots) * 10**SIZE_DIGITS).astype(np.int64)

    def _refuse(self, wrong: NDArray[np.bool_], rows: QuoteRows, cause: str) -> None:
        if wrong.any():
            row = int(wrong.argmax())
            if rows.lines is None:
                raise InputError(cause, file=self.reading.name, place=f"at {from_micros(rows.times[row])}")
            raise InputError(cause, file=self.reading.name, line=int(rows.lines[row]))

    def _doubt(self, sentence: str) -> None:
        if sentence not in self.reading.doubts:
            self.reading.doubts.append(sentence)
