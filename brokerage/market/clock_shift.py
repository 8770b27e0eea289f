"""Notices a log and quotes that were read in different time zones."""

from collections.abc import Iterable, Mapping
from itertools import islice

import numpy as np

from brokerage.market.events import Event, EventKind, Reason
from brokerage.market.quotes import Bars, Quotes, Ticks
from brokerage.market.zones import HOUR_US, MINUTE_US, SECOND_US

_MOST_FILLS = 40
_LARGEST_SHIFT_HOURS = 14
_LOOK_BACK_US = 15 * SECOND_US
_STALEST_QUOTE_US = 10 * MINUTE_US
# Bars hold bids, so a purchase lies above them by the spread. This share of the price allows for it.
_WIDEST_SPREAD_DIVISOR = 2000


def clock_shift_of(events: Iterable[Event], quotes: Mapping[str, Quotes]) -> int | None:
    """`find_clock_shift`, on the ticks and bars of each symbol."""
    ticks = {symbol: held.ticks for symbol, held in quotes.items()}
    return find_clock_shift(events, ticks, {symbol: held.bars for symbol, held in quotes.items()})


def find_clock_shift(
    events: Iterable[Event],
    ticks_by_symbol: Mapping[str, Ticks],
    bars_by_symbol: Mapping[str, Bars | None] | None = None,
) -> int | None:
    """The hours to add to the log's times, if its fills match the quotes then and not as they stand."""
    events = list(events)
    symbols = {event.ticket: event.symbol for event in events if event.symbol}
    sides = {event.ticket: event.side for event in events if event.side and event.kind is not EventKind.CLOSE}
    reach_us = HOUR_US * _LARGEST_SHIFT_HOURS

    def held_near(event: Event) -> list[Ticks | Bars]:
        symbol = event.symbol or symbols.get(event.ticket, "")
        sources = (ticks_by_symbol.get(symbol), (bars_by_symbol or {}).get(symbol))
        around = [event.earliest_us - reach_us, event.earliest_us + reach_us + 1]
        return [each for each in sources if each and np.ptp(each.times.searchsorted(around))]

    candidates = (
        (event, held)
        for event in events
        if event.kind in (EventKind.OPEN, EventKind.CLOSE)
        and not event.continues
        and event.reason is not Reason.CLOSE_BY
        if event.price is not None and (held := held_near(event))
    )
    fills = list(islice(candidates, _MOST_FILLS))

    def fits(event: Event, held: Ticks | Bars, shift_us: int) -> bool | None:
        start_us, end_us = event.earliest_us + shift_us, event.latest_us + shift_us
        points = int((event.price or 0) * 10**held.digits)
        if isinstance(held, Ticks):
            return _was_quoted(held, start_us, end_us, points)
        side = sides.get(event.ticket)
        sells = side is not None and (side.sign < 0) == (event.kind is EventKind.OPEN)
        return _lies_in_bars(held, start_us, end_us, points, sells=sells)

    def matches(hours: int) -> list[bool]:
        tried = ((fits(event, each, hours * HOUR_US) for each in held) for event, held in fills)
        first_known = (next((result for result in results if result is not None), None) for results in tried)
        return [result for result in first_known if result is not None]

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


def _lies_in_bars(bars: Bars, start_us: int, end_us: int, points: int, *, sells: bool) -> bool | None:
    first, stop = np.searchsorted(bars.times, [start_us - _LOOK_BACK_US, end_us], side="right")
    if not stop or start_us >= bars.times[stop - 1] + bars.lengths[stop - 1]:
        return None
    rows = slice(max(first - 1, 0), stop)
    spread = 0 if sells else abs(points) // _WIDEST_SPREAD_DIVISOR
    return bool(bars.lows[rows].min() <= points <= bars.highs[rows].max() + spread)
