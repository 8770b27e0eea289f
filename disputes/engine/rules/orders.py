"""When an order is live, and which quote triggers it."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

import numpy as np

from brokerage.market.events import Event, Expiry, OrderType, QuoteSide, Side
from brokerage.market.zones import SECOND_US, to_micros
from disputes.engine.inquiry import Inquiry, Question
from disputes.engine.quotes.flow import Flow, reaches, side_prices
from disputes.engine.replay.trades import Level, Role, Trade
from disputes.engine.verdict import Unsettled


@dataclass(frozen=True)
class Trigger:
    index: int
    # The level that prices the order, in points. None for a market order.
    level: Fraction | None


@dataclass(frozen=True)
class Order:
    """One setting of a pending order, stop loss or take profit."""

    trade: Trade
    level: Level

    @property
    def name(self) -> str:
        return self.trade.order_type if self.level.role is Role.ENTRY else self.level.role

    @property
    def side(self) -> Side:
        """The side of the deal that it makes."""
        if self.trade.side is None:
            raise Unsettled("opening_missing", ticket=self.trade.ticket)
        return self.trade.side if self.level.role is Role.ENTRY else self.trade.side.opposite

    @property
    def is_stop(self) -> bool:
        return self.name not in (OrderType.MARKET, OrderType.LIMIT, Role.TAKE_PROFIT)

    @property
    def watched(self) -> QuoteSide:
        placed = self.trade.placed
        chosen = placed.stop_side if placed and self.level.role is Role.ENTRY and self.is_stop else None
        return chosen or self.side.deals_at

    @property
    def rising(self) -> bool:
        return self.is_stop == (self.side is Side.BUY)

    @property
    def limit(self) -> Decimal | None:
        """The worst price at which it may fill on a book."""
        if self.name is OrderType.STOP:
            return None
        return self.level.limit_price if self.is_stop else None if self.name is OrderType.MARKET else self.level.price

    @property
    def family(self) -> str:
        """What it is by the time that it fills."""
        if self.level.role is not Role.ENTRY or self.name is OrderType.MARKET:
            return self.name
        return "stop" if self.limit is None else "limit"

    @property
    def expiry(self) -> Expiry | None:
        return self.trade.placed.expiry if self.trade.placed and self.level.role is Role.ENTRY else None

    @property
    def trigger_rules(self) -> list[str]:
        if self.name is OrderType.MARKET:
            return []
        other_side = self.watched is not self.side.deals_at and self.name is not OrderType.TRAILING_STOP
        return [f"trigger_{self.name}_{self.side}{'_other_side' if other_side else ''}"]

    def figures(self) -> dict[str, str | Decimal | None]:
        name = f"{self.side}_{self.name}" if self.level.role is Role.ENTRY else self.name
        return {"order": name, "level_price": self.level.price, "watched": self.watched}

    def trigger(self, flow: Flow, span: range) -> Trigger | None:
        if not span:
            return None
        if self.name is OrderType.MARKET:
            return Trigger(span.start, None)
        first = self._trailed(flow, span) if self.name is OrderType.TRAILING_STOP else self._reached(flow, span)
        if first is None or not self.is_stop or self.limit is None:
            return first
        # It is a limit order only from the moment that its stop is reached.
        limit, rest = flow.instrument.points(self.limit), range(first.index, span.stop)
        index = flow.first_reach(self.side.deals_at, limit, rest, rising=self.side is Side.SELL)
        return None if index is None else Trigger(index, limit)

    def _reached(self, flow: Flow, span: range) -> Trigger | None:
        level = flow.instrument.points(self.level.price or Decimal(0))
        index = flow.first_reach(self.watched, level, span, rising=self.rising)
        return None if index is None else Trigger(index, level)

    def _trailed(self, flow: Flow, span: range) -> Trigger | None:
        trail = self.trade.placed and self.trade.placed.trail
        if not trail:
            raise Unsettled("level_unknown", ticket=self.trade.ticket)
        # Mirrored so that the stop always trails below.
        sign = -self.side.sign
        prices = side_prices(flow.valid, self.watched)[span.start : span.stop] * sign
        stops = np.maximum.accumulate(prices) - trail
        hits = prices <= stops
        at = int(hits.argmax())
        return Trigger(span.start + at, Fraction(int(stops[at]) * sign)) if hits.any() else None

    def error_trigger(self, flow: Flow, start_us: int, end_us: int) -> int | None:
        """The last error quote that would have triggered it, as a place among all the quotes held."""
        errors = flow.errors_between(start_us, end_us)
        if len(errors) and self.level.price is not None:
            prices = side_prices(flow.held.ticks, self.watched)[errors]
            errors = errors[reaches(prices, flow.instrument.points(self.level.price), rising=self.rising)]
        return int(errors[-1]) if len(errors) else None


def exits(trade: Trade, prices: Mapping[Role, Decimal], set_by: Event) -> list[Order]:
    """A stop loss and a take profit that the position should have had."""
    return [Order(trade, Level(role=role, price=price, set_by=set_by)) for role, price in prices.items() if price]


def expires_us(inquiry: Inquiry, trade: Trade) -> int | None:
    """When an unfilled order lapses: at its own expiry, its contract's, or its session's end if it is a day order."""
    placed = trade.placed
    if placed is None:
        return None
    instrument = inquiry.market.instrument(trade.symbol)
    ends = [to_micros(each) for each in (placed.expires_at, instrument.expires_at) if each]
    if placed.expiry in (Expiry.IOC, Expiry.FOK):
        ends.append(
            placed.latest_us + (inquiry.request_limit_us if _could_deal_on_arrival(inquiry, trade) else SECOND_US)
        )
    hours = instrument.at(placed.latest_us).hours if inquiry.rulebook.has("day_order") else None
    if hours and hours.closes_daily and (session := hours.session_at(placed.latest_us)):
        ends.append(session[1])
    return min(ends, default=None)


def expiry_rule(inquiry: Inquiry, trade: Trade) -> str:
    has_own_expiry = trade.placed is not None and (
        trade.placed.expires_at or trade.placed.expiry in (Expiry.IOC, Expiry.FOK)
    )
    return "expiry" if has_own_expiry else inquiry.rulebook.first_of("day_order", "expiry")


def _could_deal_on_arrival(inquiry: Inquiry, trade: Trade) -> bool:
    """An immediate order that could may be booked slowly. One that could not has lapsed."""
    flow, entry = (
        inquiry.market.flow(trade.symbol),
        next((each for each in trade.levels if each.role is Role.ENTRY), None),
    )
    if entry is None or not flow.is_known(entry.set_by.earliest_us, entry.set_by.latest_us):
        return True
    return (
        Order(trade, entry).trigger(flow, flow.between(entry.set_by.earliest_us, entry.set_by.latest_us + SECOND_US))
        is not None
    )


def linked(inquiry: Inquiry, trade: Trade) -> tuple[Trade | None, Trade | None]:
    """The order's other OCO leg and its If Done parent."""
    placed, trades = trade.placed, inquiry.history.trades
    if placed is None:
        return None, None
    for ticket in (placed.oco, placed.if_done):
        if ticket and (ticket not in trades or trades[ticket].placed is None):
            raise Unsettled("opening_missing", ticket=ticket)
    naming_it = (each for each in trades.values() if each.placed and each.placed.oco == trade.original_ticket)
    return trades.get(placed.oco) or next(naming_it, None), trades.get(placed.if_done)


def live_volume(inquiry: Inquiry, trade: Trade, step: int) -> tuple[Decimal | None, str]:
    """How much of an order may still fill before that step, and the rule that limits it."""
    ordered = trade.placed.volume if trade.placed else None
    other_leg, parent = linked(inquiry, trade)
    limits = [(ordered, "order_quantity")] if ordered else []
    if other_leg and other_leg.placed and (taken := other_leg.filled_before(step)):
        finished = taken >= (other_leg.placed.volume or taken)
        limits.append((Decimal(0) if finished or not ordered else ordered - taken, "one_cancels_other"))
    if parent:
        limits.append((parent.filled_before(step), "if_done"))
    if not limits:
        return None, "order_quantity"
    most, rule = min(limits, key=lambda each: each[0])
    return max(most - trade.filled_before(step), Decimal(0)), rule


def live_since_us(inquiry: Inquiry, order: Order) -> tuple[int, int] | None:
    """The earliest and latest instant at which it may have become live. None if it never did."""
    start = order.level.live_from
    if start and order.level.role is Role.ENTRY and (parent := linked(inquiry, order.trade)[1]):
        start = max(start, parent.opens[0].event, key=lambda each: each.time) if parent.opens else None
    return (start.earliest_us, start.latest_us) if start else None


def note_markups(question: Question, flow: Flow, index: int) -> None:
    """Those that the quote includes, which a client's chart from elsewhere does not."""
    settings = flow.instrument.at(flow.time(index))
    if settings.bid_markup or settings.ask_markup:
        below, above = (flow.instrument.price(each or 0) for each in (settings.bid_markup, settings.ask_markup))
        question.record(bid_markup_price=below, ask_markup_price=above)
