"""Cuts long series down to what a chart can show."""

from itertools import pairwise
from typing import Any

import numpy as np

from brokerage.market.quotes import Integers
from disputes.engine.quotes import bars
from disputes.engine.quotes.flow import Flow

_SLICES = 70
_MOST_BARS = 150


def thinned(times: Integers, *columns: Integers, slices: int = _SLICES) -> list[int]:
    """The places to keep: the first, and in each slice of time the last and every column's highest and lowest."""
    if len(times) <= 4 * slices:
        return list(range(len(times)))
    edges = [*times.searchsorted(np.linspace(times[0], times[-1], slices, endpoint=False).astype(np.int64)), len(times)]
    kept = {0}
    for start, stop in pairwise(map(int, edges)):
        if start < stop:
            kept.add(stop - 1)
            for column in columns:
                kept |= {start + int(column[start:stop].argmin()), start + int(column[start:stop].argmax())}
    return sorted(kept)


def millis(moment_us: int, start_us: int) -> int:
    return max(int(moment_us) - start_us, 0) // 1000


def tick_runs(flow: Flow, start_us: int, end_us: int) -> list[list[list[Any]]]:
    """Runs of [milliseconds from the start, bid, ask], parted at each silence. Error quotes are among them."""
    ticks, times = flow.held.ticks, flow.held.ticks.times
    first, stop = map(int, times.searchsorted([start_us, end_us], side="right"))

    def lasts_until_next(index: int) -> bool:
        return 0 <= index < len(times) - 1 and times[index + 1] - times[index] <= flow.break_us

    first -= lasts_until_next(first - 1)
    silences = (np.flatnonzero(np.diff(times[first:stop]) > flow.break_us) + first + 1).tolist()
    runs = []
    for begin, end in pairwise([first, *silences, stop]):
        slices = max(_SLICES // (len(silences) + 1), 1)
        places = thinned(times[begin:end], ticks.bids[begin:end], ticks.asks[begin:end], slices=slices)
        run = [
            [millis(times[at], start_us), _price(flow, ticks.bids[at]), _price(flow, ticks.asks[at])]
            for at in (begin + place for place in places)
        ]
        if run and end == stop and lasts_until_next(stop - 1):
            run.append([millis(end_us, start_us), *run[-1][1:]])
        runs += [run] if run else []
    return runs


def bar_rows(flow: Flow, start_us: int, end_us: int) -> list[list[Any]]:
    """[from, until, low, high], with neighbours merged where there are too many."""
    span = bars.touching(flow, start_us, end_us)
    held, count = span.bars, span.rows.stop - span.rows.start
    size = max(-(-count // _MOST_BARS), 1)
    rows = []
    for first in range(span.rows.start, span.rows.stop, size):
        part = bars.BarSpan(held, slice(first, min(first + size, span.rows.stop)))
        until_us = min(held.times[part.rows.stop - 1] + held.lengths[part.rows.stop - 1], end_us)
        prices = _price(flow, part.low), _price(flow, part.high)
        rows.append([millis(held.times[first], start_us), millis(until_us, start_us), *prices])
    return rows


def _price(flow: Flow, points: int) -> str:
    return format(flow.instrument.price(int(points)), "f")
