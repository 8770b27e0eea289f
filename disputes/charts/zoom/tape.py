"""One symbol's quotes as an account saw them, and what is drawn of any stretch of them."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from brokerage.market.quotes import Bars, Integers, Ticks, points_to_price
from disputes.charts.series import thinned
from disputes.engine.quotes.flow import Flow

# About one to every two pixels of a wide chart.
SLICES = 400
_NEVER = 2**62
_PIECE = 65_536


@dataclass(frozen=True, eq=False)
class Tape:
    ticks: Ticks
    bars: Bars | None
    # Places among the ticks: the error quotes, and the last tick before each break.
    errors: Integers
    before_breaks: Integers
    break_us: int

    @classmethod
    def of(cls, flow: Flow) -> "Tape":
        ticks = flow.held.ticks
        # In pieces, which spares a copy of a month's times.
        pieces = (np.diff(ticks.times[at : at + _PIECE + 1]) > flow.break_us for at in range(0, len(ticks) + 1, _PIECE))
        before_breaks = np.flatnonzero(np.concatenate(list(pieces)))
        return cls(ticks, flow.held.bars or None, flow.errors_between(-_NEVER, _NEVER), before_breaks, flow.break_us)

    def __len__(self) -> int:
        return len(self.ticks) + len(self.bars or ())

    def with_errors_only_at(self, moments_us: Iterable[int]) -> "Tape":
        """Keeps the runs of error quotes that hold one of those moments."""
        runs, times = np.cumsum(np.diff(self.errors, prepend=-2) > 1), self.ticks.times[self.errors]
        named = runs[np.isin(times, list(moments_us))]
        return replace(self, errors=self.errors[np.isin(runs, named)])

    def extent(self) -> tuple[int, int] | None:
        starts, ends = self._quoted()
        return (int(starts[0]), int(ends[-1])) if len(starts) else None

    def stretch(self, start_us: int, end_us: int, *, slices: int = SLICES) -> dict[str, Any]:
        """Prices are decimal strings. Every tick given is a real one, also where they are thinned."""
        times, slice_us = self.ticks.times, max((end_us - start_us) // slices, 1)
        first, stop = map(int, times.searchsorted([start_us, end_us + 1]))
        # A break narrower than a slice cannot be seen, and a sparse feed has thousands.
        breaks = self.before_breaks[times[self.before_breaks + 1] - times[self.before_breaks] > slice_us]
        places = self._kept(first, stop, breaks, slices)
        columns = (
            times[places].tolist(),
            self._prices(self.ticks.bids[places]),
            self._prices(self.ticks.asks[places]),
            np.isin(places, self.errors).tolist(),
            (np.isin(places, breaks) | (places == len(times) - 1)).tolist(),
        )
        starts, ends = self._quoted()
        blanks = np.clip([np.append(-_NEVER, ends), np.append(starts, _NEVER)], start_us, end_us).T
        return {
            "from": start_us,
            "until": end_us,
            "count": stop - first,
            # [time, bid, ask, is an error quote, the line ends here]
            "ticks": list(zip(*columns, strict=True)),
            # [from, until, low, high]
            "bars": self._bar_rows(start_us, end_us, slice_us),
            "blanks": blanks[blanks[:, 1] - blanks[:, 0] > slice_us].tolist(),
        }

    def _kept(self, first: int, stop: int, breaks: Integers, slices: int) -> Integers:
        """With the tick on either side, so that the line runs from edge to edge."""
        columns = (self.ticks.times, self.ticks.bids, self.ticks.asks)
        errors = self.errors[(self.errors >= first) & (self.errors < stop)]
        # Error quotes are thinned apart, or a greater move beside one would hide it.
        errors = errors[thinned(*(each[errors] for each in columns), slices=slices)]
        extremes = np.array(thinned(*(each[first:stop] for each in columns), slices=slices), np.int64) + first
        kept = np.unique(np.concatenate([extremes, errors, errors + 1, breaks, breaks + 1, [first - 1, stop]]))
        return kept[(kept >= max(first - 1, 0)) & (kept <= min(stop, len(self.ticks) - 1))]

    def _runs(self) -> tuple[Integers, Integers]:
        """When each unbroken run of ticks starts and ends."""
        times = self.ticks.times
        return np.append(times[:1], times[self.before_breaks + 1]), np.append(times[self.before_breaks], times[-1:])

    def _quoted(self) -> tuple[Integers, Integers]:
        """The same for ticks and bars together."""
        starts, ends = self._runs()
        if not self.bars:
            return starts, ends
        starts, ends = np.append(starts, self.bars.times), np.append(ends, self.bars.times + self.bars.lengths)
        order = starts.argsort(kind="stable")
        starts, ends = starts[order], np.maximum.accumulate(ends[order])
        apart = starts[1:] - ends[:-1] > self.break_us
        return starts[np.append(True, apart)], ends[np.append(apart, True)]

    def _bar_rows(self, start_us: int, end_us: int, slice_us: int) -> list[tuple[Any, ...]]:
        """Only where ticks are missing. Those that start in one slice are merged."""
        if not self.bars:
            return []
        starts, ends = self.bars.times, self.bars.times + self.bars.lengths
        rows = np.flatnonzero((ends > start_us) & (starts <= end_us))
        rows = rows[~self._is_ticked(starts[rows].clip(min=start_us), ends[rows].clip(max=end_us))]
        if not len(rows):
            return []
        firsts = np.unique(starts[rows] // slice_us, return_index=True)[1]
        columns = (
            starts[rows][firsts].tolist(),
            np.maximum.reduceat(ends[rows], firsts).tolist(),
            self._prices(np.minimum.reduceat(self.bars.lows[rows], firsts)),
            self._prices(np.maximum.reduceat(self.bars.highs[rows], firsts)),
        )
        return list(zip(*columns, strict=True))

    def _is_ticked(self, starts: Integers, ends: Integers) -> NDArray[np.bool_]:
        run_starts, run_ends = self._runs()
        return np.append(-_NEVER, run_ends)[run_starts.searchsorted(starts, side="right")] >= ends

    def _prices(self, points: Integers) -> list[str]:
        return [format(points_to_price(each, self.ticks.digits), "f") for each in points.tolist()]
