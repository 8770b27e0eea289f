"""Quotes as arrays of whole points, in time order. Times are microseconds since 1970, UTC."""

from dataclasses import dataclass
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

Integers = NDArray[np.int64]
# Depth sizes are whole hundred-millionths of a lot.
SIZE_DIGITS = 8


def points_to_price(points: int, digits: int) -> Decimal:
    return Decimal(int(points)).scaleb(-digits)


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
