"""Reflects a simulated case: prices about a centre, bid for ask, and long for short."""

from dataclasses import replace
from decimal import Decimal

from brokerage.market.events import QuoteSide
from brokerage.market.quotes import Depth, Quotes, Ticks
from tests.simulation.market import CONTRACTS
from tests.simulation.reference import Tick, error_indices, is_large_move

# USDJPY is left out: it converts its own results, so its reflection has other sums.
MIRRORED = ("EURUSD", "XAUUSD", "EURGBP")
_PRICES = ("price", "limit_price", "stop_loss", "take_profit")


def reflected(points, symbol):
    return 2 * CONTRACTS[symbol].first_bid - points


def reflected_price(price, symbol):
    digits = CONTRACTS[symbol].digits
    return price and Decimal(reflected(price.scaleb(digits), symbol)).scaleb(-digits)


def mirrored_levels(value, symbol):
    """An event or a remedy, from the other side."""
    prices = {name: reflected_price(getattr(value, name), symbol) for name in _PRICES if getattr(value, name)}
    return replace(value, side=value.side and value.side.opposite, **prices)


def mirrored_case(case):
    (log,) = case.logs
    symbols = {each.ticket: each.symbol for each in (*case.account.holdings, *log.events) if each.symbol}
    other = {QuoteSide.BID: QuoteSide.ASK, QuoteSide.ASK: QuoteSide.BID, None: None}
    events = tuple(
        replace(mirrored_levels(event, event.symbol or symbols.get(event.ticket)), stop_side=other[event.stop_side])
        for event in log.events
    )
    return replace(
        case,
        account=replace(case.account, holdings=tuple(map(_holding, case.account.holdings))),
        logs=(replace(log, events=events),),
        quotes={symbol: _quotes(held, symbol) if symbol in MIRRORED else held for symbol, held in case.quotes.items()},
        instruments={
            symbol: replace(each, swap_long=each.swap_short, swap_short=each.swap_long)
            for symbol, each in case.instruments.items()
        },
    )


def _holding(held):
    prices = {name: reflected_price(getattr(held, name), held.symbol) for name in ("price", "stop_loss", "take_profit")}
    return replace(held, side=held.side.opposite, **prices)


def _quotes(held, symbol):
    ticks, depth = held.ticks, held.depth
    return Quotes(
        Ticks(ticks.times, reflected(ticks.asks, symbol), reflected(ticks.bids, symbol), ticks.digits),
        depth=depth
        and Depth(
            depth.times, ~depth.is_ask, reflected(depth.prices, symbol), depth.min_sizes, depth.max_sizes, depth.digits
        ),
    )


def hangs_on_the_price_level(server):
    """Whether a test of margin or of the 0.1% threshold was so close that the reflection may rightly differ."""
    drift = 0
    for symbol in server.market.traded:
        feed, centre = server.market.feeds[symbol], CONTRACTS[symbol].first_bid
        ticks = [Tick(each.time, reflected(each.ask, symbol), reflected(each.bid, symbol)) for each in feed.ticks]
        if error_indices(ticks, server.market.news) != feed.errors:
            return True
        valid = [tick for index, tick in enumerate(ticks) if index not in feed.errors]
        if any(
            is_large_move(valid[:index], valid[index]) != feed.is_large_move(tick)
            for index, tick in enumerate(feed.valid)
        ):
            return True
        deals = [each.price for each in server.executions if each.subject.symbol == symbol]
        drift = max([drift, *(2 * abs(price - centre) / centre for price in deals)])
    return any(abs(equity - needed) <= 2 * drift * needed for equity, needed in server.margin_tests)
