"""Draws an account, its symbols, what its client wants and a market to suit.

A `day` is calm and `nights` span rollovers, both on a rich account. On a thin one the price goes against the client:
evenly in a `slide`, at once in a `crash`, and from a few dollars to below nothing in `zero`.
"""

from dataclasses import dataclass, replace
from datetime import date
from fractions import Fraction

from tests.simulation.market import MONDAYS
from tests.simulation.platform.books import Account, Books, Habits, Position
from tests.simulation.platform.catalogue import PRODUCTS, converters, random_change, random_specification
from tests.simulation.platform.market import SETTLED, Market, random_beats, random_ticks
from tests.simulation.platform.server import COMMENTS, Wish
from tests.simulation.platform.specification import MARGIN_MODES, Listing
from tests.simulation.reference import BUY, SELL
from tests.simulation.terms import DAY, Terms

# The last week before each protection began.
_EVES = {"esma": date(2018, 7, 23), "fca": date(2019, 7, 22), "asic": date(2021, 3, 22)}
_RICH = Fraction(10_000_000)


@dataclass(frozen=True, kw_only=True)
class Needs:
    """What a run must hold. The rest is drawn."""

    scenes: tuple = ("slide",)
    symbols: tuple = tuple(PRODUCTS)
    modes: tuple = MARGIN_MODES
    per_lot: bool = False
    rated: bool = False
    # With any, the client also holds the opposite side.
    shares: tuple = ()
    swap_mode: str | None = None
    commission: bool = False
    marked_up: bool = False
    rolls: bool = False
    fee: bool = False
    changes: tuple = ()
    protections: tuple = (None,)
    before_the_law: bool = False
    # The balance, in hundredths of the margin that the client's positions need.
    cover: tuple = (105, 160)
    one_position: bool = False
    stop_losses: tuple = (False, False, True)
    comments: tuple = ("", *COMMENTS)
    logs_results: bool = False
    # Sums are converted at the mid and rounded once, as a remedy is.
    exact: bool = False


@dataclass(frozen=True, kw_only=True)
class Scene:
    name: str
    terms: Terms
    account: Account
    habits: Habits
    market: Market
    beats: list
    rollovers: list
    wishes: list

    @property
    def is_thin(self):
        return self.account.balance != _RICH

    @property
    def symbol(self):
        """The one that the run is about."""
        return self.wishes[0].symbol


def random_scene(random, terms, needs):
    name, protection = random.choice(needs.scenes), random.choice(needs.protections)
    if protection:
        # Nothing says what a future's opening value is.
        needs = replace(needs, modes=tuple(each for each in needs.modes if each != "futures"))
    monday = _EVES[protection] if needs.before_the_law else random.choice(MONDAYS)
    beats, rollovers = random_beats(random, terms, name, monday)
    account = Account(
        currency=random.choice(("USD", "USD", "EUR")),
        leverage=random.choice((30, 100, 500)),
        balance=_RICH,
        stop_out_level=terms.stop_out_percent or random.choice((20, 50, 80)),
        protection=protection,
        conversion_fee=Fraction(random.choice((3, 5, 10)), 10) if needs.fee else None,
    )
    habits = _habits(random, needs)
    traded = _traded(random, name, protection, needs)
    listings = _listings(random, traded, account.currency, beats, rollovers, needs)
    wishes = list(_wishes(random, name, traded, listings[traded[0]], beats, needs))
    first_bid = {traded[0]: random.randint(20, 400)} if name == "zero" else {}

    def market(times, **course):
        raw = {
            symbol: random_ticks(
                random, symbol, listing, times, first_bid=first_bid.get(symbol), **course if symbol == traded[0] else {}
            )
            for symbol, listing in listings.items()
        }
        return Market(listings, raw, account.currency)

    course = {}
    if name in ("slide", "crash", "zero"):
        books = Books(terms, account, habits, market(beats[:1]), beats[0])
        balance, course = _thin(random, name, books, wishes, needs)
        account = replace(account, balance=balance)
    facts = {"beats": beats, "rollovers": rollovers, "wishes": wishes, "market": market(beats, **course)}
    return Scene(name=name, terms=terms, account=account, habits=habits, **facts)


def _habits(random, needs):
    rate = "mid" if needs.exact else random.choice(("mid", "worse"))
    return Habits(
        rate=rate,
        rounds_point_value=not needs.exact and random.random() < 0.3,
        # Only the log can say what was booked at another rate than the mid.
        logs_results=needs.logs_results or rate != "mid" or random.random() < 0.5,
        comment=random.choice(needs.comments),
    )


def _traded(random, scene, protection, needs):
    if scene == "zero":
        return ["WTI"]
    offered = [each for each in needs.symbols if set(PRODUCTS[each].modes) & set(needs.modes)]
    # The FCA bans crypto.
    main = random.choice([each for each in offered if (each, protection) != ("BTCUSD", "fca")])
    alone = needs.one_position or main == "XAUUSD" or random.random() < 0.6
    return [main] if alone else [main, "XAUUSD"]


def _listings(random, traded, currency, beats, rollovers, needs):
    listings = {symbol: Listing(first=random_specification(random, symbol, needs)) for symbol in traded}
    main, changes = listings[traded[0]], []
    # On a beat, so that a mark-up changes with a quote.
    times = sorted(random.sample(beats[SETTLED : len(beats) * 2 // 3], len(needs.changes)))
    for when, topic in zip(times, random.sample(needs.changes, len(times)), strict=True):
        changes.append((when, random_change(random, traded[0], main.at(when), topic)))
        main = replace(main, changes=tuple(changes))
    if needs.rolls:
        gap = random.choice((-1, 1)) * random.randint(20, 300)
        main = replace(main, rolls=((random.choice(rollovers)[0], gap),))
    listings[traded[0]] = replace(main, known_from=random.choice((None, beats[0] - DAY)))
    used = {name for each in listings.values() for name in (each.first.quote, each.first.swap_currency) if name}
    return listings | {each: Listing(first=PRODUCTS[each].bare) for each in converters(traded, used | {currency})}


def _wishes(random, scene, traded, listing, beats, needs):
    main, spread = traded[0], PRODUCTS[traded[0]].spread
    side = BUY if scene == "zero" else random.choice((BUY, SELL))
    lots, rich = Fraction(random.randint(40, 300), 100), scene in ("day", "nights")

    def wish(symbol, side, lots, opens):
        leaves = rich or random.random() < 0.2
        closes = beats[random.randrange(max(opens + 1, len(beats) // 2), len(beats) - 2)] if leaves else None
        guarded = scene != "nights" and random.choice(needs.stop_losses)
        distance = PRODUCTS[symbol].spread * random.randint(3, 6 if rich else 150) if guarded else None
        return Wish(symbol=symbol, side=side, lots=lots, opens_at=beats[opens], closes_at=closes, distance=distance)

    yield wish(main, side, lots, 1)
    if needs.one_position:
        return
    if needs.shares or random.random() < 0.3:
        yield wish(main, -side, Fraction(int(lots * random.randint(30, 70)), 100), 2)
    if random.random() < 0.4:
        yield wish(main, side, Fraction(random.randint(5, 40), 100), 3)
    for symbol in traded[1:]:
        yield wish(symbol, random.choice((BUY, SELL)), Fraction(random.randint(1, 9), 100), 4)
    # A price below zero gives a margin only where that is so much a lot.
    if rich or (scene == "zero" and listing.first.margin_per_lot):
        for opens in random.sample(range(SETTLED, len(beats) - 10), 2):
            yield wish(main, random.choice((BUY, SELL)), Fraction(random.randint(5, 200 if rich else 20), 100), opens)
    if "stop level" in needs.changes and scene == "day":
        for beat in random.sample(beats[SETTLED:-10], 4):
            yield Wish(symbol=main, side=side, lots=lots, opens_at=beat, distance=15 * spread, pending=True)


def _thin(random, scene, books, wishes, needs):
    """A balance near what the first positions need, and a course of the price that takes more than all of it."""
    held = [
        Position(symbol=w.symbol, side=w.side, lots=w.lots, price=books.quote(w.symbol).ask, opened_at=books.now)
        for w in wishes
    ]
    stages = [held[: count + 1] for count in range(len(held))]
    needed = max(max(books.margin(each), books.margin_due(each) if books.is_protected else 0) for each in stages)
    costs = -sum(books.floating(replace(each, side=BUY)) + books.commission(each) for each in held)
    main = held[0]
    point = abs(sum(each.side * books.worth(each, 1) for each in held if each.symbol == main.symbol))
    balance = needed * random.randint(*needs.cover) / 100 + costs
    if scene == "zero":
        balance += point * main.price * random.randint(100, 200) / 100
    slide = -main.side * balance / max(point, books.worth(main, 1) / 10) * random.randint(120, 170) / 100
    if scene != "zero":
        slide = max(slide, -main.price * Fraction(4, 5))
    return Fraction(round(balance)), {"slide": slide, "jump_at": random.randint(30, 90) if scene == "crash" else None}
