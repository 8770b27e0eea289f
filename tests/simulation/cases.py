"""Turns a finished simulation into the cases that the engine is given."""

from decimal import Decimal
from itertools import groupby

import numpy as np

from brokerage.market.accounts import Account, Holding, LeverageChange, Platform
from brokerage.market.events import Log, LogKind, OrderType, Side
from brokerage.market.incidents import Incident, IncidentKind
from brokerage.market.instruments import AssetClass, Instrument
from brokerage.market.quotes import SIZE_DIGITS, Bars, Depth, Quotes, Ticks
from disputes.engine.case import Case, Complaint, ComplaintKind, Party
from disputes.engine.files.rulebooks import built_in
from tests.simulation.account import Order
from tests.simulation.journal import decimal, price_of
from tests.simulation.market import CONTRACTS, moment
from tests.simulation.reference import BUY, SELL
from tests.simulation.terms import MINUTE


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
        leverage=server.first_leverage,
        leverage_changes=tuple(LeverageChange(at=moment(at), leverage=to) for at, to in server.leverage_changes),
        netting=settings.netting,
        snapshot_at=start if server.carried else None,
        holdings=tuple(_holding(*each) for each in server.carried),
        balance=Decimal(settings.balance),
        platform=Platform.MT5 if settings.mt5 else Platform.MT4 if terms.family == "2020" else None,
        stop_out_level=None if terms.stop_out_percent else Decimal(settings.stop_out_percent),
    )
    quotes = _bars if settings.bars_only else _quotes
    return Case(
        rulebook=built_in(terms.name),
        zone=terms.zone,
        decided_at=end,
        account=account,
        complaint=lodged,
        instruments={symbol: _instrument(symbol, server) for symbol in market.feeds},
        incidents=tuple(Incident(kind=IncidentKind.NEWS, start=moment(a), end=moment(b)) for a, b in market.news),
        logs=(Log(kind=LogKind.SERVER_LOG, events=tuple(server.journal.events), covers_from=start, covers_until=end),),
        quotes={symbol: quotes(feed.ticks, CONTRACTS[symbol].digits) for symbol, feed in market.feeds.items()},
    )


def _holding(held, accrued):
    is_order = isinstance(held, Order)
    return Holding(
        ticket=held.ticket,
        symbol=held.symbol,
        side=Side.BUY if held.side == BUY else Side.SELL,
        volume=decimal(held.lots),
        price=price_of(held.level if is_order else held.open_price, held.symbol),
        opened_at=moment(held.changed_at),
        order_type=OrderType(held.type) if is_order else None,
        stop_loss=held.stop_loss and price_of(held.stop_loss, held.symbol),
        take_profit=held.take_profit and price_of(held.take_profit, held.symbol),
        accrued=decimal(accrued),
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


def _bars(ticks, digits):
    minutes = [(start, [tick.bid for tick in run]) for start, run in groupby(ticks, lambda tick: tick.time // MINUTE)]
    rows = [(start * MINUTE, MINUTE, bids[0], max(bids), min(bids), bids[-1]) for start, bids in minutes]
    return Quotes(Ticks.empty(digits), bars=Bars(*map(integers, zip(*rows, strict=True)), digits))
