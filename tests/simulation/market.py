"""Seeded random quotes: calm stretches, gaps, spikes, news, wide spreads, breaks, nights and weekends."""

from bisect import bisect_right
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time, timedelta
from fractions import Fraction

from tests.simulation.reference import Tick, error_indices, is_gap, is_large_move
from tests.simulation.terms import MILLISECOND, MINUTE, NEW_YORK, SECOND

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
# Winter, a week when only New York has changed its clocks, and summer.
MONDAYS = (date(2024, 1, 15), date(2024, 3, 18), date(2024, 7, 8))


def micros(moment):
    return (moment - EPOCH) // timedelta(microseconds=1)


def moment(microseconds):
    return EPOCH + timedelta(microseconds=microseconds)


@dataclass(frozen=True)
class Contract:
    base: str
    quote: str
    digits: int
    size: int
    first_bid: int
    spread: int


CONTRACTS = {
    "EURUSD": Contract("EUR", "USD", 5, 100_000, 110_000, 10),
    "XAUUSD": Contract("XAU", "USD", 2, 100, 210_000, 30),
    "USDJPY": Contract("USD", "JPY", 3, 100_000, 150_000, 14),
    "EURGBP": Contract("EUR", "GBP", 5, 100_000, 86_000, 12),
    # Never traded: it converts the results of EURGBP.
    "GBPUSD": Contract("GBP", "USD", 5, 100_000, 127_000, 12),
}
TRADED = ("EURUSD", "XAUUSD", "USDJPY", "EURGBP")


class Feed:
    def __init__(self, ticks, news):
        self.ticks = ticks
        self.errors = error_indices(ticks, news)
        self.valid = [tick for index, tick in enumerate(ticks) if index not in self.errors]
        self.times = [tick.time for tick in self.valid]

    def index_at(self, when):
        return bisect_right(self.times, when) - 1

    def at(self, when):
        return self.valid[self.index_at(when)]

    def flow(self, since, until):
        """From the quote in force at one moment to that in force at another."""
        return self.valid[self.index_at(since) : self.index_at(until) + 1]

    def after(self, tick):
        return self.valid[min(self.index_at(tick.time) + 1, len(self.valid) - 1)]

    def before(self, tick):
        return self.valid[max(self.index_at(tick.time) - 1, 0)]

    def is_gap(self, tick):
        return is_gap(self.before(tick), tick)

    def is_large_move(self, tick):
        return is_large_move(self.valid[: self.index_at(tick.time)], tick)


@dataclass
class Market:
    scene: str
    traded: list
    # The one or two stretches in which there are quotes.
    stretches: list
    news: list
    # Pairs of a time and the weekday whose rollover it is.
    rollovers: list
    has_wide_spreads: bool = False
    feeds: dict = field(default_factory=dict)

    @property
    def end(self):
        return self.stretches[-1][1]

    def in_news(self, when):
        return any(since <= when <= until for since, until in self.news)

    def is_quoting(self, symbol, when):
        return any(since <= self.feeds[symbol].at(when).time and when < until for since, until in self.stretches)

    def is_abnormal(self, symbol, tick):
        """Also true of an opening gap."""
        feed = self.feeds[symbol]
        resumes = tick.time - feed.before(tick).time > 10 * MINUTE
        return (
            self.in_news(tick.time)
            or feed.is_large_move(tick)
            or (resumes and (self.scene == "break" or feed.is_gap(tick)))
        )

    def dollars(self, symbol, points, lots, when, rate="mid"):
        """What so many points on so many lots are worth, unrounded."""
        contract = CONTRACTS[symbol]
        value = points * lots * Fraction(contract.size, 10**contract.digits)
        if contract.quote == "USD":
            return value
        if rate == "worse":
            return min(self.dollars(symbol, points, lots, when, side) for side in ("bid", "ask"))
        if contract.quote == "JPY":
            return value * 1000 / getattr(self.feeds["USDJPY"].at(when), rate)
        return value * getattr(self.feeds["GBPUSD"].at(when), rate) / 100_000


def random_market(random, terms, *, scene, symbols=TRADED, spikes=0.002, wide_spreads=False):
    monday = random.choice(MONDAYS)
    day = monday + timedelta(days=4 if scene == "weekend" else random.randrange(4))
    stretches = _stretches(random, terms, scene, day)
    start, end = stretches[0][0], stretches[-1][1]
    news_start = random.randrange(start, stretches[0][1], SECOND)
    news = [(news_start, news_start + random.randint(1, 4) * MINUTE)] if random.random() < 0.3 else []
    nights = [(_rollover(terms, monday + timedelta(days=weekday)), weekday) for weekday in range(5)]
    traded = random.sample(symbols, random.randint(1, 2))
    rollovers = [night for night in nights if start < night[0] < end]
    market = Market(scene, traded, stretches, news, rollovers, wide_spreads)
    with_depth = terms.has_book and random.random() < 0.6
    for symbol in traded + ["GBPUSD"] * ("EURGBP" in traded):
        ticks = list(_ticks(random, CONTRACTS[symbol], market, spikes))
        market.feeds[symbol] = Feed([_deepen(random, tick) for tick in ticks] if with_depth else ticks, news)
    return market


def _rollover(terms, day):
    if terms.has_book:
        return micros(datetime.combine(day, time(17), NEW_YORK))
    return micros(datetime.combine(day, time(23, 59, 45), terms.zone))


def _stretches(random, terms, scene, day):
    before, after = random.randint(10, 20) * MINUTE, random.randint(8, 20) * MINUTE
    if scene == "weekend":
        closes, opens = (micros(datetime.combine(day + timedelta(days), time(17), NEW_YORK)) for days in (0, 2))
        return [(closes - before, closes), (opens, opens + after)]
    middle = _rollover(terms, day) if scene == "night" else micros(datetime.combine(day, time(12), UTC))
    if scene == "break":
        return [(middle - before, middle), (middle + 12 * MINUTE, middle + 12 * MINUTE + after)]
    return [(middle - before, middle + after)]


def _ticks(random, contract, market, spikes):
    bid, usual = contract.first_bid, contract.spread
    step, drift = max(2, round(usual * random.choice((0.2, 0.4, 0.6)))), random.choice((-1, 0, 0, 1))
    varies = random.random() < 0.6

    def jump():
        return random.choice((-1, 1)) * random.randint(bid // 1500, bid // 150)

    for number, (now, until) in enumerate(market.stretches):
        if number:
            now += random.randrange(0, 20 * SECOND, MILLISECOND)
            bid += random.choice((0, jump(), jump() // 4))
        while now < until:
            wild = market.in_news(now)
            spread = usual + random.randint(-usual // 3, usual) * varies + wild * random.randint(0, 5 * usual)
            wider = random.randint(2, 5) * usual if market.has_wide_spreads and random.random() < 0.01 else 0
            yield Tick(now, bid - wider, bid + spread + wider)
            if random.random() < (0.03 if wild else spikes):
                away = 2 * jump()
                for _ in range(random.randint(1, 3)):
                    now += random.randrange(MILLISECOND, 3 * SECOND, MILLISECOND)
                    if now < until:
                        yield Tick(now, bid + away, bid + away + spread)
            elif random.random() < 0.004:
                bid += jump() // random.choice((1, 3, 8))
            bid += drift + random.randint(-step, step) * (5 if wild else 1)
            now += random.randrange(MILLISECOND, random.choice((1, 6, 20)) * SECOND, MILLISECOND)
    yield Tick(market.end, bid, bid + usual)


def _deepen(random, tick):
    def levels(best, direction):
        second = best + direction * random.randint(1, 5)
        least = 1 if random.random() < 0.1 else 0
        return (
            (best, least, Fraction(random.randint(2, 6), 2)),
            (second, 0, Fraction(random.randint(1, 4), 2)),
            (second + direction * random.randint(1, 8), 0, 100),
        )

    return Tick(tick.time, tick.bid, tick.ask, levels(tick.bid, -1), levels(tick.ask, 1))
