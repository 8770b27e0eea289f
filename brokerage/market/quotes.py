"""Quotes as arrays of whole points, in time order. Times are microseconds since 1970, UTC."""

from dataclasses import dataclass
from decimal import Decimal
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

Integers = NDArray[np.int64]
# Depth sizes are whole hundred-millionths of a lot.
SIZE_DIGITS = 8
_MOST_RUNS = 1000
# A side of 0 is a price if the spread that it makes is at most this many times those around it.
_WIDEST_SPREADS_AT_ZERO = 3


def points_to_price(points: int, digits: int) -> Decimal:
    return Decimal(int(points)).scaleb(-digits)


def blank_quotes(bids: NDArray, asks: NDArray) -> NDArray[np.bool_]:
    """Which of a run of quotes have a 0 that stands for "no quote", and not for a market at zero."""
    blank: NDArray[np.bool_] = (bids == 0) | (asks == 0)
    if not blank.any():
        return blank
    rows, whole = np.flatnonzero(blank), np.flatnonzero(~blank & ~np.isnan(bids + asks))
    if not len(whole):
        return blank
    following = whole.searchsorted(rows)
    before, after = whole[(following - 1).clip(min=0)], whole[following.clip(max=len(whole) - 1)]
    usual = np.maximum(np.abs(asks[before] - bids[before]), np.abs(asks[after] - bids[after]))
    spreads = asks[rows] - bids[rows]
    one_side = (spreads > 0) & (spreads <= _WIDEST_SPREADS_AT_ZERO * usual)
    both_sides = (spreads == 0) & ((bids[before] < 0) != (bids[after] < 0))
    blank[rows[one_side | both_sides]] = False
    return blank


@dataclass(frozen=True, eq=False)
class Ticks:
    times: Integers
    bids: Integers
    asks: Integers
    digits: int

    def __len__(self) -> int:
        return len(self.times)

    @classmethod
    def empty(cls, digits: int) -> "Ticks":
        nothing = np.empty(0, np.int64)
        return cls(nothing, nothing, nothing, digits)

    def without(self, places: Integers) -> "Ticks":
        if not len(places):
            return self
        columns = (self.times, self.bids, self.asks)
        if len(places) > _MOST_RUNS:
            times, bids, asks = (np.delete(each, places) for each in columns)
        else:
            # Copying a few whole runs is twice as quick as picking by a mask.
            runs = [slice(after + 1, before) for after, before in pairwise([-1, *places.tolist(), len(self)])]
            times, bids, asks = (np.concatenate([each[run] for run in runs]) for each in columns)
        return Ticks(times, bids, asks, self.digits)

    def without_repeats(self) -> "Ticks":
        """A tick listed again with the same time and prices is no new quote."""
        again = np.flatnonzero(self.times[1:] == self.times[:-1]) + 1
        return self.without(
            again[(self.bids[again] == self.bids[again - 1]) & (self.asks[again] == self.asks[again - 1])]
        )


@dataclass(frozen=True, eq=False)
class Bars:
    """Bid bars. Each runs from its time for its length."""

    times: Integers
    lengths: Integers
    opens: Integers
    highs: Integers
    lows: Integers
    closes: Integers
    digits: int

    def __len__(self) -> int:
        return len(self.times)


@dataclass(frozen=True, eq=False)
class Depth:
    """One row per level; the rows of one time are the whole book. A `max_sizes` of 0 sets no limit."""

    times: Integers
    is_ask: NDArray[np.bool_]
    prices: Integers
    min_sizes: Integers
    max_sizes: Integers
    digits: int

    def __len__(self) -> int:
        return len(self.times)

    def top_of_book(self) -> Ticks:
        """The best bid and ask of each book that has both."""
        if not len(self):
            return Ticks.empty(self.digits)
        starts = np.flatnonzero(np.diff(self.times, prepend=self.times[0] - 1))
        limits = np.iinfo(np.int64)
        bids = np.maximum.reduceat(np.where(self.is_ask, limits.min, self.prices), starts)
        asks = np.minimum.reduceat(np.where(self.is_ask, self.prices, limits.max), starts)
        both = (bids != limits.min) & (asks != limits.max)
        return Ticks(self.times[starts][both], bids[both], asks[both], self.digits)


@dataclass(frozen=True, eq=False)
class Quotes:
    """All that is held for one symbol. Where there is depth, `ticks` includes its top of book."""

    ticks: Ticks
    bars: Bars | None = None
    depth: Depth | None = None
