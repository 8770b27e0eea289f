"""The tests on quotes, one tick at a time and with no thought for speed."""

from dataclasses import dataclass
from datetime import datetime
from fractions import Fraction
from statistics import median

from tests.simulation.terms import MINUTE, NEW_YORK, SECOND

BUY, SELL = 1, -1


@dataclass(frozen=True, slots=True)
class Tick:
    time: int
    bid: int
    ask: int
    # Levels of (price, least lots, most lots), best first. Without them the book has one level of any size.
    bids: tuple = ()
    asks: tuple = ()

    @property
    def mid(self):
        return Fraction(self.bid + self.ask, 2)

    def price(self, side):
        return self.ask if side == BUY else self.bid


def is_gap(previous, tick):
    return tick.bid > previous.ask or tick.ask < previous.bid


def five_minutes_before(earlier, time):
    recent = []
    for tick in reversed(earlier):
        if tick.time < time - 5 * MINUTE:
            break
        recent.append(tick)
    return recent or earlier[-1:]


def is_large_move(earlier, tick):
    """`earlier` are the valid quotes before `tick`."""
    if not earlier or not is_gap(earlier[-1], tick):
        return False
    move = abs(tick.mid - earlier[-1].mid)
    if move * 1000 < earlier[-1].mid:
        return False
    return move >= 4 * median(Fraction(each.ask - each.bid) for each in five_minutes_before(earlier, tick.time))


def error_indices(ticks, news=()):
    """`news` are pairs of times, both included."""
    valid, errors, index = [], set(), 0
    while index < len(ticks):
        back = _spike_end(ticks, index, valid, news)
        if back is None:
            valid.append(ticks[index])
            index += 1
        else:
            errors.update(range(index, back))
            index = back
    return errors


def _spike_end(ticks, start, valid, news):
    first = ticks[start]
    if not is_large_move(valid, first) or any(since <= first.time <= until for since, until in news):
        return None
    origin = valid[-1].mid
    third = abs(first.mid - origin) / 3
    mids = [tick.mid for tick in five_minutes_before(valid, first.time)]
    if max(mids) - min(mids) > third:
        return None
    for index in range(start + 1, len(ticks)):
        tick = ticks[index]
        if tick.time > first.time + 60 * SECOND:
            break
        previous = ticks[index - 1]
        if is_gap(previous, tick) and abs(tick.mid - origin) <= third < abs(previous.mid - origin):
            return index
    return None


def first_trigger(ticks, side, level, *, rising):
    """`side` is that of the deal, so BUY watches the ask."""
    for index, tick in enumerate(ticks):
        if tick.price(side) >= level if rising else tick.price(side) <= level:
            return index
    return None


def best_quote(ticks, side):
    best = ticks[0].price(side)
    for tick in ticks:
        best = min(best, tick.ask) if side == BUY else max(best, tick.bid)
    return best


def is_trading_time(time):
    local = datetime.fromtimestamp(time // SECOND, NEW_YORK)
    return not (4, 17) <= (local.weekday(), local.hour) < (6, 17)


def is_break(previous, tick):
    """A silence of over ten minutes within trading hours. Both times must be whole minutes."""
    silent = 0
    for time in range(previous.time, tick.time, MINUTE):
        silent = silent + 1 if is_trading_time(time) else 0
        if silent > 10:
            return True
    return False


def walk(tick, side, lots, *, limit=None, order_lots=None):
    """The (lots, price) that a book gives, best level first."""
    fills, left = [], lots
    for price, least, most in (tick.asks if side == BUY else tick.bids) or [(tick.price(side), 0, lots)]:
        within_limit = limit is None or side * (limit - price) >= 0
        if left and within_limit and least <= (order_lots or lots):
            fills.append((min(left, most), price))
            left -= min(left, most)
    return fills
