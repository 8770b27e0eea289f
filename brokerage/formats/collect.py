"""Whole readings gathered into the values that the engine takes."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from brokerage.formats.points import Series, join_in_order, rescale, select
from brokerage.formats.reading import QuoteBatch, Reading
from brokerage.market.errors import InputError
from brokerage.market.events import Event, Log, LogKind, UnreadLine
from brokerage.market.instruments import match_symbol
from brokerage.market.quotes import Bars, Depth, Integers, Quotes, Ticks
from brokerage.market.zones import MINUTE_US

# A longer silence is a break, which a later source may fill.
BREAK_US = 10 * MINUTE_US


def collect_log(reading: Reading) -> Log:
    if reading.kind not in tuple(LogKind):
        raise InputError(f"it holds {reading.kind}, not a log or a statement", file=reading.name)
    items = [item for item in reading.items if isinstance(item, Event | UnreadLine)]
    events = sorted((item for item in items if isinstance(item, Event)), key=lambda event: event.earliest_us)
    return Log(
        kind=LogKind(reading.kind),
        events=tuple(events),
        covers_from=reading.first_time,
        covers_until=reading.last_time,
        unread=tuple(item for item in items if isinstance(item, UnreadLine)),
        shows_money=reading.shows_money,
        name=reading.name,
    )


def collect_quotes(readings: Iterable[Reading], *, digits: int, symbol: str = "") -> Quotes:
    """One symbol's quotes. `symbol` picks it from files that hold several."""
    ticks, bars, depth = Ticks.empty(digits), None, None
    for reading in readings:
        parts = [rescale(batch, digits, file=reading.name).quotes for batch in _batches_of(reading, symbol)]
        new_ticks = [part for part in parts if isinstance(part, Ticks)]
        if new_books := [part for part in parts if isinstance(part, Depth)]:
            books = join_in_order(new_books)
            depth = _fill_breaks(depth, books)
            # A source that gives both has already put each book's top among its ticks.
            top, given = books.top_of_book(), np.concatenate([ticks.times[:0], *(part.times for part in new_ticks)])
            new_ticks.append(select(top, ~np.isin(top.times, given)))
        if new_ticks:
            ticks = _fill_breaks(ticks, join_in_order(new_ticks))
        if new_bars := [part for part in parts if isinstance(part, Bars)]:
            bars = _fill_between_bars(bars, join_in_order(new_bars))
    return Quotes(ticks, bars, depth)


def in_breaks(held: Integers, times: Integers) -> NDArray[np.bool_]:
    """Which `times` fall before, after or strictly within a break of the sorted times already `held`."""
    if not len(held):
        return np.ones(len(times), np.bool_)
    following = np.searchsorted(held, times).clip(max=len(held) - 1)
    before, after = held[(following - 1).clip(min=0)], held[following]
    return (times < held[0]) | (times > held[-1]) | ((after - before > BREAK_US) & (times < after))


def _batches_of(reading: Reading, symbol: str) -> list[QuoteBatch]:
    batches = [item for item in reading.items if isinstance(item, QuoteBatch)]
    if not batches and reading.kind not in ("ticks", "bars", "depth"):
        raise InputError(f"it holds no quotes: it was read as {reading.format}", file=reading.name)
    written = sorted({batch.symbol for batch in batches} - {""})
    if not symbol:
        if len(written) > 1:
            raise InputError(f"it holds several symbols ({', '.join(written)}): state which", file=reading.name)
        return batches
    wanted = [batch for batch in batches if not batch.symbol or match_symbol(batch.symbol, [symbol])]
    if batches and not wanted:
        raise InputError(f"it holds quotes of {', '.join(written)}, not of {symbol}", file=reading.name)
    return wanted


def _fill_breaks(held: Series | None, later: Series) -> Series:
    return later if held is None else join_in_order([held, select(later, in_breaks(held.times, later.times))])


def _fill_between_bars(held: Bars | None, later: Bars) -> Bars:
    if held is None:
        return later
    reach = np.concatenate([[np.iinfo(np.int64).min], np.maximum.accumulate(held.times + held.lengths)])
    overlaps = reach[np.searchsorted(held.times, later.times + later.lengths)] > later.times
    return join_in_order([held, select(later, in_breaks(held.times, later.times) & ~overlaps)])
