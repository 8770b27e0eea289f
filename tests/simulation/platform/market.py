"""Seeded quotes for each scene, as the feed sends them and as the account's group sees them.

Every symbol ticks on the same beats, 20 s or more apart, so that a log's whole second stands for one quote.
"""

from datetime import UTC, datetime, time, timedelta
from fractions import Fraction

from tests.simulation.market import Feed, micros
from tests.simulation.platform.catalogue import ALL_WEEK, PRODUCTS
from tests.simulation.reference import Tick, is_trading_time
from tests.simulation.terms import MINUTE, NEW_YORK, SECOND

_CURRENCIES = ("USD", "EUR", "GBP", "JPY", "AUD")
# The client has opened what it wants by this beat, and no slide starts before it.
SETTLED = 8


class Market:
    def __init__(self, listings, raw, currency):
        self.listings, self.raw, self.currency = listings, raw, currency
        self.feeds = {
            symbol: Feed([_marked_up(each, listings[symbol]) for each in raw[symbol]], ()) for symbol in listings
        }
        self._routes = self._find_routes()

    def _find_routes(self):
        """From each currency to the account's: pairs of a symbol and whether its price multiplies."""
        routes = {self.currency: []}
        pairs = {symbol: each.first for symbol, each in self.listings.items() if each.first.base in _CURRENCIES}
        for _ in range(2):
            for symbol, pair in pairs.items():
                for near, far in ((pair.quote, pair.base), (pair.base, pair.quote)):
                    if near in routes and far not in routes:
                        routes[far] = [(symbol, far == pair.base), *routes[near]]
        return routes

    def convert(self, amount, currency, when, rate="mid"):
        """The rate `worse` is MetaTrader's: a gain at the bid and a loss at the ask."""
        for symbol, multiplies in self._routes[currency]:
            tick, pair = self.feeds[symbol].at(when), self.listings[symbol].first
            prices = map(pair.price, (tick.mid,) if rate == "mid" else (tick.bid, tick.ask))
            amount = min(amount * price if multiplies else amount / price for price in prices)
        return amount

    def is_open(self, symbol, when):
        return _is_open(self.listings[symbol], when)


def _is_open(listing, when):
    return listing.first.sessions == ALL_WEEK or is_trading_time(when)


def _marked_up(tick, listing):
    settings = listing.at(tick.time)
    return Tick(tick.time, tick.bid - settings.bid_markup, tick.ask + settings.ask_markup)


def random_beats(random, terms, scene, monday):
    """The times of the quotes, and the rollovers among them as pairs of a time and a weekday."""
    if scene != "nights":
        beats = [micros(datetime.combine(monday + timedelta(random.randrange(4)), time(10), UTC))]
        for _ in range(120):
            beats.append(beats[-1] + random.randint(20, 60) * SECOND)
        return beats, []
    first = monday + timedelta(random.randrange(5))
    nights = random.randint(3, 4) if first.weekday() == 4 else min(random.randint(1, 3), 4 - first.weekday())
    days = [first + timedelta(each) for each in range(nights + 1)]
    rollovers = [(_rollover(terms, day), day.weekday()) for day in days[:-1]]
    now, end = (micros(datetime.combine(day, time(hour), UTC)) for day, hour in ((first, 17), (days[-1], 3)))
    beats = [when - 30 * SECOND for when, _ in rollovers]
    while now < end:
        if all(abs(now - when) > MINUTE for when, _ in rollovers):
            beats.append(now)
        now += random.randint(300, 480) * SECOND
    return sorted(beats), rollovers


def _rollover(terms, day):
    clock, zone = (time(17), NEW_YORK) if terms.has_book else (time(23, 59, 45), terms.zone)
    return micros(datetime.combine(day, clock, zone))


def random_ticks(random, symbol, listing, beats, *, first_bid=None, slide=0, jump_at=None):
    """The price wanders, and moves by `slide` points: evenly, or all at the beat `jump_at`."""
    product, ticks = PRODUCTS[symbol], []
    wander = product.first_bid if first_bid is None else first_bid
    for number, now in enumerate(beats):
        wander += random.randint(-product.spread, product.spread) // 2 + random.randint(0, 1) * (number % 2)
        done = number >= jump_at if jump_at else Fraction(max(number - SETTLED, 0), len(beats))
        bid = wander + round(slide * done) + sum(gap for at, gap in listing.rolls if at < now)
        if _is_open(listing, now):
            ticks.append(Tick(now, bid, bid + product.spread + random.randint(0, product.spread // 3)))
    return ticks
