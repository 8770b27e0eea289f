"""Cases that make no sense: any events in any order, with anything optional left out."""

from dataclasses import fields, replace
from datetime import UTC, datetime, timedelta
from decimal import Decimal

from brokerage.market.accounts import Account, Holding, Platform
from brokerage.market.events import Action, Event, EventKind, Expiry, Log, LogKind, OrderType, QuoteSide, Reason, Side
from brokerage.market.incidents import Incident, IncidentKind
from brokerage.market.instruments import Instrument
from brokerage.market.quotes import SIZE_DIGITS, Bars, Depth, Quotes, Ticks
from disputes.engine.case import Case, Complaint, ComplaintKind, Party
from disputes.engine.files.rulebooks import built_in
from disputes.engine.rulebook import Channel
from tests.simulation.cases import integers, tick_arrays
from tests.simulation.market import micros
from tests.simulation.reference import Tick
from tests.simulation.terms import MINUTE, SECOND, TERMS

# Each is followed by a rollover within the hour, and the last by a weekend.
STARTS = [datetime(2024, 3, day, hour, 40, tzinfo=UTC) for day, hour in ((5, 21), (6, 22), (8, 21))]
TICKETS = ("1", "1", "2", "3")
SYMBOLS = ("EURUSD", "EURUSD", "EURUSD", "EURGBP", "UNKNOWN")
_OPTIONAL = {each.name: each.default for each in fields(Event) if each.name not in ("time", "kind")}


def nonsense_case(random, rulebook):
    start = random.choice(STARTS)

    def when():
        seconds = random.choice((0, 60, 300, 301, 1185, 1200, random.randrange(2400)))
        return start + timedelta(seconds=seconds)

    def maybe(value, chance=0.5):
        return value if random.random() < chance else None

    logs = [_log(random, when, start) for _ in range(random.choice((0, 1, 1, 1, 1, 2)))]
    times = [event.time for log in logs for event in log.events]
    decided_at = start + timedelta(minutes=random.choice((10, 41, 41, 41, 20_000)))
    holding = Holding(
        ticket=random.choice(TICKETS),
        symbol=random.choice(SYMBOLS),
        side=random.choice(list(Side)),
        volume=Decimal(1),
        price=_price(random),
        opened_at=start - timedelta(hours=1),
        order_type=maybe(random.choice(list(OrderType))),
        stop_loss=maybe(_price(random)),
    )
    snapshot_at = maybe(when(), 0.15)
    account = Account(
        login="7001",
        currency=random.choice(("USD", "USD", "USD", "EUR", "JPY")),
        leverage=random.choice((1, 100, 500)),
        balance=maybe(Decimal(random.choice((-50, 0, 300, 100_000))), 0.8),
        platform=maybe(random.choice(list(Platform))),
        netting=random.random() < 0.25,
        stop_out_level=maybe(Decimal(random.choice((0, 50)))),
        snapshot_at=snapshot_at,
        holdings=(holding,) if snapshot_at else (),
    )
    complaint = Complaint(
        kind=random.choice(list(ComplaintKind)),
        tickets=tuple(random.sample(("1", "2", "3", "404"), random.choice((0, 1, 1, 2, 3)))),
        occurred_at=random.choice([when(), *times]),
        lodged_at=decided_at,
        initiated_by=random.choice((Party.CLIENT, Party.CLIENT, Party.COMPANY)),
        channel=maybe(random.choice(list(Channel)), 0.1) or Channel.PERSONAL_AREA,
        missing_fields=("name",) * (random.random() < 0.05),
        waived=random.random() < 0.3,
    )
    instruments = {
        symbol: Instrument(
            symbol=symbol,
            base=symbol[:3],
            quote=symbol[3:],
            digits=5,
            contract_size=Decimal(100_000),
            stop_level=random.choice((0, 30)),
            hedged_margin=Decimal(random.choice((0, 1))),
            swap_long=maybe(Decimal("-6.5")),
            swap_short=maybe(Decimal("1.2")),
            commission=maybe(Decimal(7), 0.2),
        )
        for symbol in ("EURUSD", "EURGBP")
    }
    periods = [sorted((when(), when())) for _ in range(random.choice((0, 0, 1, 2)))]
    return Case(
        rulebook=built_in(rulebook),
        zone=TERMS[rulebook].zone,
        decided_at=decided_at,
        account=account,
        complaint=complaint,
        instruments=instruments,
        incidents=tuple(Incident(kind=random.choice(list(IncidentKind)), start=a, end=b) for a, b in periods),
        logs=tuple(logs),
        quotes={symbol: _quotes(random, micros(start)) for symbol in instruments if random.random() < 0.9},
    )


def damaged(random, case):
    """The same case with rows of its log lost, repeated, moved, or robbed of a cell."""
    (log,), events = case.logs, []
    for event in log.events:
        name, luck = random.choice(list(_OPTIONAL)), random.random()
        moved = replace(event, time=random.choice(log.events).time)
        robbed = replace(event, **{name: _OPTIONAL[name]})
        events += [] if luck < 0.06 else [event, event] if luck < 0.1 else [moved] if luck < 0.2 else [robbed]
    account = replace(case.account, netting=random.random() < 0.3)
    return replace(
        case, account=account, logs=(replace(log, events=tuple(sorted(events, key=lambda each: each.time))),)
    )


def _price(random):
    return Decimal(110_000 + random.choice((0, 10, -40, 40, -500, 500))).scaleb(-5)


def _log(random, when, start):
    fullness = random.choice((0.5, 0.9, 1))
    events = sorted((_event(random, when, fullness) for _ in range(random.randrange(14))), key=lambda each: each.time)
    covers = random.choice(((start, start + timedelta(days=30)),) * 4 + ((None, None), tuple(sorted((when(), when())))))
    return Log(
        kind=random.choice((LogKind.SERVER_LOG,) * 5 + tuple(LogKind)),
        events=tuple(events),
        covers_from=covers[0],
        covers_until=covers[1],
        shows_money=random.random() < 0.8,
    )


def _event(random, when, fullness):
    usual = {
        "ticket": random.choice(TICKETS),
        "action": random.choice(list(Action)),
        "symbol": random.choice(SYMBOLS),
        "side": random.choice(list(Side)),
        "order_type": random.choice(list(OrderType)),
        "volume": Decimal(random.choice(("0", "0.5", "1", "1", "1", "3"))),
        "price": _price(random) * (random.random() > 0.03),
        "reason": random.choice((*Reason, Reason.STOP_LOSS, Reason.TAKE_PROFIT, Reason.STOP_OUT, Reason.STOP_OUT)),
    }
    rare = {
        "limit_price": _price(random),
        "stop_loss": _price(random) * (random.random() > 0.2),
        "take_profit": _price(random),
        "expiry": random.choice(list(Expiry)),
        "expires_at": when(),
        "min_volume": Decimal(1),
        "stop_side": random.choice(list(QuoteSide)),
        "trail": random.choice((0, 20)),
        "oco": random.choice(TICKETS),
        "if_done": random.choice(TICKETS),
        "continues": random.choice(("", "", *TICKETS)),
        "amount": Decimal(random.randint(-100, 100)),
        "commission": Decimal(-7),
        "swap": Decimal(-3),
    }
    cells = {name: value for name, value in usual.items() if random.random() < fullness}
    cells |= {name: value for name, value in rare.items() if random.random() < 0.25}
    kind = random.choice((*EventKind, *[EventKind.OPEN, EventKind.CLOSE] * 3, EventKind.PLACE, EventKind.REQUEST))
    return Event(time=when(), kind=kind, whole_second=random.random() < 0.5, **cells)


def _quotes(random, start):
    shape = random.choice(("ticks", "ticks", "ticks", "depth", "bars", "both", "none"))
    seconds = sorted(random.sample(range(-300, 2500, 20), random.choice((1, 3, 60, 60))))
    times = integers(start + each * SECOND for each in seconds)
    bids = integers(110_000 + random.choice((0, 0, 0, 0, 0, 0, 5, -5, 45, -45, -500)) for _ in times)
    ticks = tick_arrays(
        [Tick(t, b, b + random.choice((10, 10, 10, 0, -3, 80))) for t, b in zip(times, bids, strict=True)], 5
    )
    minutes = integers(start + each * MINUTE for each in range(-5, random.choice((3, 45))))
    flat = minutes * 0 + 110_000
    bars = Bars(minutes, minutes * 0 + MINUTE, flat, flat + 45, flat - random.choice((0, 45, 500)), flat, 5)
    if shape == "depth":
        sizes = integers(random.choice((0, 1, 2)) * 10**SIZE_DIGITS for _ in range(2 * len(times)))
        is_ask = integers([0, 1] * len(times)).astype(bool)
        depth = Depth(times.repeat(2), is_ask, bids.repeat(2) + 10 * is_ask, sizes // 2, sizes, 5)
        return Quotes(depth.top_of_book(), depth=depth)
    return Quotes(ticks if shape in ("ticks", "both") else Ticks.empty(5), bars if shape in ("bars", "both") else None)
