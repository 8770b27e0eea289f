"""A made-up market, and a broker that executes on it fairly or with one kind of bias."""

from datetime import UTC, datetime
from decimal import Decimal

import numpy as np

from brokerage.market.events import Action, Event, EventKind, Reason, Side
from brokerage.market.instruments import Instrument
from brokerage.market.quotes import Quotes, Ticks
from brokerage.market.zones import from_micros, to_micros
from disputes.engine.files.rulebooks import built_in
from disputes.engine.quotes.flow import Flow
from disputes.engine.replay.history import History
from disputes.oversight import fills

EURUSD = Instrument(symbol="EURUSD", base="EUR", quote="USD", digits=5, contract_size=Decimal(100_000))
START = datetime(2024, 3, 5, 8, tzinfo=UTC)
_TICK_US, _TICKS_A_TRADE = 200_000, 100


def generate(seed, bias=None, *, trades=300):
    """Clients chase the price and use stops, so even the fair broker's fills slip against them most of the time.

    It fills at the quote in force, give or take a point now and then, honours some requests' own price, and declines
    a request when the price has run far either way.
    """
    random = np.random.default_rng(seed)
    count = (trades + 1) * _TICKS_A_TRADE
    times = to_micros(START) + _TICK_US * np.arange(count)
    bids = 110_000 + np.cumsum(random.integers(-3, 4, count))
    events = []

    def log(index, kind, points=None, **fields):
        price = None if points is None else EURUSD.price(int(points))
        events.append(Event(time=from_micros(times[index]), kind=kind, price=price, **fields))

    for number in range(trades):
        asked, ticket = number * _TICKS_A_TRADE + 1, str(1000 + number)
        answered = asked + int(random.integers(1, 5))
        rose = bids[answered] > bids[asked]
        side = Side.BUY if rose == (random.random() < 0.7) else Side.SELL
        quotes = bids + (10 if side is Side.BUY else 0)
        move = (quotes[asked] - quotes[answered]) * side.sign
        deal = {"symbol": "EURUSD", "side": side, "volume": Decimal(1)}
        log(asked, EventKind.REQUEST, quotes[asked], action=Action.OPEN, **deal)
        if (abs(move) > 4 and random.random() < 0.3) or (bias == "last_look" and move > 1 and random.random() < 0.6):
            log(answered, EventKind.REJECT, action=Action.OPEN, reason=Reason.REQUOTE)
            continue
        keeps_price = random.random() < (0.8 if bias == "keeps_improvement" and move > 0 else 0.2)
        price = quotes[asked] if keeps_price else quotes[answered] + random.choice([-1, 0, 1], p=[0.05, 0.9, 0.05])
        price += side.sign * 4 * (bias == "marks_up" and random.random() < 0.3)
        exits = (bids + (0 if side is Side.BUY else 10))[answered : asked + _TICKS_A_TRADE - 5]
        level = exits[0] - 8 * side.sign
        log(answered, EventKind.OPEN, price, ticket=ticket, stop_loss=EURUSD.price(int(level)), **deal)
        if len(reached := np.flatnonzero((exits - level) * side.sign <= 0)):
            price = exits[reached[0]] - side.sign * 4 * (bias == "slips_stops" and random.random() < 0.3)
            log(answered + reached[0], EventKind.CLOSE, price, ticket=ticket, reason=Reason.STOP_LOSS)
        else:
            log(answered + len(exits) - 1, EventKind.CLOSE, exits[-1], ticket=ticket, reason=Reason.CLIENT)
    return Ticks(times, bids, bids + 10, 5), events


def measured(ticks, events):
    terms = built_in("alpari-2020")
    flow = Flow(EURUSD, Quotes(ticks), (), terms.quotes)
    history = History(events, netting=False, request_limit_us=terms.execution.request_limit_us)
    return [each for deal in fills.deals_of(history, terms) if (each := fills.measure(deal, flow))]


def import_into(scene, ticks, events):
    prices = (
        (from_micros(at), *(EURUSD.price(int(each)) for each in pair))
        for at, *pair in zip(ticks.times, ticks.bids, ticks.asks, strict=True)
    )
    scene.import_quotes(
        "time,bid,ask\n" + "\n".join(f"{at:%Y-%m-%d %H:%M:%S.%f},{bid},{ask}" for at, bid, ask in prices)
    )
    names = ("kind", "action", "ticket", "symbol", "side", "volume", "price", "stop_loss", "reason")
    rows = (
        ",".join([f"{each.time:%Y-%m-%d %H:%M:%S.%f}", *(str(getattr(each, name) or "") for name in names)])
        for each in events
    )
    header = "time,event,action,ticket,symbol,side,volume,price,stop_loss,reason"
    scene.import_log("\n".join(rows), header=header, covers_from=f"{START:%Y-%m-%d}")
