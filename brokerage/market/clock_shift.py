"""Notices a log and quotes that were read in different time zones."""

from collections.abc import Iterable, Mapping
from itertools import islice

import numpy as np

from brokerage.market.events import Event, EventKind
from brokerage.market.quotes import Ticks
from brokerage.market.zones import HOUR_US, MINUTE_US, SECOND_US

_MOST_FILLS = 40
_LARGEST_SHIFT_HOURS = 14
_LOOK_BACK_US = 15 * SECOND_US
_STALEST_QUOTE_US = 10 * MINUTE_US


def find_clock_shift(events: Iterable[Event], ticks_by_symbol: Mapping[str, Ticks]) -> int | None:
    """The hours to add to the log's times, if its fills match the quotes then and not as they stand."""
    events = list(events)
    symbols = {event.ticket: event.symbol for event in events if event.symbol}
    candidates = (
        (event.earliest_us, event.latest_us, int(event.price.scaleb(ticks.digits)), ticks)
        for event in events
        if event.kind in (EventKind.OPEN, EventKind.CLOSE) and event.price and not event.continues
        if (ticks := ticks_by_symbol.get(event.symbol or symbols.get(event.ticket, ""))) is not None and len(ticks)
        if event.earliest_us - ticks.times[0] >= -HOUR_US * _LARGEST_SHIFT_HOURS
        if event.earliest_us - ticks.times[-1] <= HOUR_US * _LARGEST_SHIFT_HOURS
    )
    fills = list(islice(candidates, _MOST_FILLS))

    def matches(hours: int) -> list[bool]:
        shift = hours * HOUR_US
        tried = (_was_quoted(ticks, start + shift, end + shift, points) for start, end, points, ticks in fills)
        return [result for result in tried if result is not None]

    as_read = matches(0)
    if len(fills) < 2 or (as_read and 2 * sum(as_read) >= len(as_read)):
        return None
    best_hours, best_count = None, max(1, 2 * sum(as_read))
    for hours in sorted(range(-_LARGEST_SHIFT_HOURS, _LARGEST_SHIFT_HOURS + 1), key=abs):
        shifted = matches(hours)
        if sum(shifted) > best_count and 3 * sum(shifted) >= 2 * len(shifted):
            best_hours, best_count = hours, sum(shifted)
    return best_hours


def _was_quoted(ticks: Ticks, start_us: int, end_us: int, points: int) -> bool | None:
    """None where no quote is held for that moment."""
    first, stop = np.searchsorted(ticks.times, [start_us - _LOOK_BACK_US, end_us], side="right")
    if not stop or start_us - ticks.times[stop - 1] > _STALEST_QUOTE_US:
        return None
    bids, asks = ticks.bids[max(first - 1, 0) : stop], ticks.asks[max(first - 1, 0) : stop]
    slack = abs(int(asks[-1] - bids[-1])) // 2
    return bool(bids.min() - slack <= points <= asks.max() + slack)
