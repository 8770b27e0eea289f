"""Turns a finished simulation into the cases that the engine is given."""

from decimal import Decimal

import numpy as np

from brokerage.market.accounts import Account, Platform
from brokerage.market.events import Log, LogKind
from brokerage.market.incidents import Incident, IncidentKind
from brokerage.market.instruments import AssetClass, Instrument
from brokerage.market.quotes import SIZE_DIGITS, Depth, Quotes, Ticks
from disputes.engine.case import Case, Complaint, ComplaintKind, Party
from disputes.engine.files.rulebooks import built_in
from tests.simulation.journal import decimal
from tests.simulation.market import CONTRACTS, moment
from tests.simulation.reference import BUY, SELL


def integers(values):
    return np.array(list(values), dtype=np.int64)


def tick_arrays(ticks, digits):
    return Ticks(*(integers(getattr(tick, name) for tick in ticks) for name in ("time", "bid", "ask")), digits)


def complaint(server, kind, tickets, occurred_at, *, by_company=False):
    return Complaint(
        kind=ComplaintKind(kind),
        tickets=tuple(tickets),
        occurred_at=occurred_at,
        lodged_at=moment(server.market.end),
        initiated_by=Party.COMPANY if by_company else Party.CLIENT,
    )


def case_of(server, lodged):
    market, settings, terms = server.market, server.settings, server.terms
    start, end = moment(market.stretches[0][0]), moment(market.end)
    account = Account(
        login="7001",
        currency="USD",
        leverage=settings.leverage,
        balance=Decimal(settings.balance),
        platform=Platform.MT5 if settings.mt5 else Platform.MT4 if terms.family == "2020" else None,
        stop_out_level=None if terms.stop_out_percent else Decimal(settings.stop_out_percent),
    )
    return Case(
        rulebook=built_in(terms.name),
        zone=terms.zone,
        decided_at=end,
        account=account,
        complaint=lodged,
        instruments={symbol: _instrument(symbol, server) for symbol in market.feeds},
        incidents=tuple(Incident(kind=IncidentKind.NEWS, start=moment(a), end=moment(b)) for a, b in market.news),
        logs=(Log(kind=LogKind.SERVER_LOG, events=tuple(server.journal.events), covers_from=start, covers_until=end),),
        quotes={symbol: _quotes(feed.ticks, CONTRACTS[symbol].digits) for symbol, feed in market.feeds.items()},
    )


def _instrument(symbol, server):
    contract, settings = CONTRACTS[symbol], server.settings
    return Instrument(
        symbol=symbol,
        base=contract.base,
        quote=contract.quote,
        digits=contract.digits,
        contract_size=Decimal(contract.size),
        asset_class=AssetClass.of_base(contract.base),
        stop_level=settings.stop_level,
        hedged_margin=decimal(settings.hedged_margin),
        swap_long=decimal(settings.swap_points[BUY]),
        swap_short=decimal(settings.swap_points[SELL]),
        triple_swap_day=None if server.terms.family == "grand" else settings.triple_day,
        commission=Decimal(settings.commission) or None,
    )


def _quotes(ticks, digits):
    rows = [
        (tick.time, is_ask, price, int(least * 10**SIZE_DIGITS), int(most * 10**SIZE_DIGITS))
        for tick in ticks
        for is_ask, levels in enumerate((tick.bids, tick.asks))
        for price, least, most in levels
    ]
    if not rows:
        return Quotes(tick_arrays(ticks, digits))
    times, is_ask, *rest = map(integers, zip(*rows, strict=True))
    return Quotes(tick_arrays(ticks, digits), depth=Depth(times, is_ask.astype(bool), *rest, digits))
