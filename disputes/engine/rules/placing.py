"""Were an order's levels far enough from the market, and from each other, when the server accepted them?"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import partial

from brokerage.market.events import Event, EventKind, OrderType, QuoteSide, Side
from brokerage.market.money import total
from brokerage.market.zones import SECOND_US
from disputes.engine.inquiry import Inquiry, Question
from disputes.engine.quotes import bars
from disputes.engine.quotes.flow import Flow
from disputes.engine.reckoning.requirements import Levels, NotClosed, NotOpened, Owed, Requirement
from disputes.engine.replay.trades import Level, Role, Trade
from disputes.engine.rules.execution import Execution
from disputes.engine.rules.orders import Order
from disputes.engine.verdict import Asked, Finding, Obstacle, Remedy, RemedyKind, Standing, Topic


@dataclass(frozen=True)
class Setting:
    """A level that must keep its distance: from the market, or (on a pending order) from the level `beside` it."""

    price: Decimal
    watched: QuoteSide
    above: bool
    beside: Decimal | None = None

    @classmethod
    def of(cls, role: Role, price: Decimal, side: Side, order_type: OrderType, beside: Decimal | None) -> "Setting":
        deal = side if role is Role.ENTRY else side.opposite
        is_stop = role is Role.STOP_LOSS or (role is Role.ENTRY and order_type is not OrderType.LIMIT)
        return cls(price, deal.deals_at, is_stop == (deal is Side.BUY), None if role is Role.ENTRY else beside)

    def distances(self, flow: Flow, span: range) -> tuple[int, int]:
        """The least and the greatest distance, in points, at any of those quotes."""
        instrument = flow.instrument
        origins = [instrument.points(self.beside)] if self.beside else flow.price_range(self.watched, span)
        gaps = [int((instrument.points(self.price) - origin) * (1 if self.above else -1)) for origin in origins]
        return min(gaps), max(gaps)

    def least_distance_on_bars(self, flow: Flow, start_us: int, end_us: int) -> int | None:
        """None where bars prove nothing: they do not say how high the ask stood."""
        if not bars.has_bar(flow, end_us) or (self.above and self.watched is QuoteSide.ASK):
            return None
        bars.require_no_ruling(flow, start_us, end_us)
        span, level = bars.touching(flow, start_us, end_us), flow.instrument.points(self.price)
        return int(level - span.high if self.above else span.low - level)


def judge_placing(inquiry: Inquiry, trade: Trade) -> Iterator[Finding]:
    if not inquiry.rulebook.has("stop_level"):
        return
    instrument = inquiry.market.instruments.get(trade.symbol)
    for level, event in _settings(inquiry, trade):
        question = inquiry.question(Topic.PLACING, event, trade)
        for finding in question.ask(partial(_judge, order=Order(trade, level), event=event)):
            # With no stop level there is nothing to say unless the order was on the wrong side of the market.
            if finding.standing is Standing.BREACH or (instrument and instrument.at(event.earliest_us).stop_level):
                yield finding


def _settings(inquiry: Inquiry, trade: Trade) -> Iterator[tuple[Level, Event]]:
    """Each level with the event that set it, and a pending order's own exits again whenever the order moves."""
    for level in trade.levels:
        event = level.set_by
        if event.kind is EventKind.PLACE and _is_unfilled_rest(inquiry, trade, event):
            continue
        carried_in = event.kind is EventKind.OPEN and (trade.order_type is not OrderType.MARKET or event.continues)
        restored = level.live_from is not None and level.live_from.kind is EventKind.REOPEN
        if not level.price or not inquiry.is_server_row(event) or level.known_only_at_close or carried_in or restored:
            continue
        yield level, event
        if level.role is Role.ENTRY and event.kind is EventKind.MODIFY:
            beside = inquiry.history.levels_set(trade, inquiry.history.step_of(event)).values()
            yield from ((kept, event) for kept in beside if kept.set_by is not event)


def _is_unfilled_rest(inquiry: Inquiry, trade: Trade, placed: Event) -> bool:
    """After a partial fill the server issues the rest as a new order, which is by nature at the market."""
    if any(each.answer is placed for each in trade.attempts):
        return False
    return any(
        other.placed is not None
        and (other.symbol, other.side, other.order_type) == (trade.symbol, trade.side, trade.order_type)
        and 0 <= placed.latest_us - other.opens[-1].event.earliest_us <= 2 * SECOND_US
        and total(each.volume for each in other.opens) < (other.placed.volume or 0)
        for other in inquiry.history.all_trades
        if other.opens and other is not trade
    )


def _judge(question: Question, order: Order, event: Event) -> Finding | None:
    inquiry, trade, level = question.inquiry, order.trade, order.level
    if trade.side is None or level.price is None or order.name is OrderType.MARKET:
        return None
    step = inquiry.history.step_of(event)
    entry = inquiry.history.levels_set(trade, step).get(Role.ENTRY)
    entry = entry if entry and trade.order_type is not OrderType.MARKET and not trade.filled_before(step + 1) else None
    beside = (entry.limit_price or entry.price) if entry else None
    setting = Setting.of(level.role, level.price, trade.side, trade.order_type, beside)
    rule = "stop_level_if_done" if setting.beside else "stop_level"
    question.cite(inquiry.rulebook.first_of(f"{rule}_{trade.order_type}", rule) if entry else rule)
    question.record(**order.figures())
    flow = inquiry.market.flow(trade.symbol)

    request = next((each.request for each in trade.attempts if each.answer is event), None)
    assumed_us = inquiry.rulebook.execution.assumed_request_us if event.kind is EventKind.OPEN else 0
    start_us = request.earliest_us if request else event.earliest_us - assumed_us
    question.quote_lines(request)
    stop_level = min(each.stop_level for each in flow.instrument.during(start_us, event.latest_us))
    if entry and flow.is_before_opening(start_us) and flow.is_before_opening(event.latest_us):
        question.rules = ["trading_hours"]
        return question.breach("placed_before_opening", "misplaced_entry", requires=lambda: _remove_entry(order))

    if not setting.beside and not flow.is_known(event.earliest_us, event.latest_us):
        least = setting.least_distance_on_bars(flow, start_us, event.latest_us)
        if least is not None and least >= stop_level:
            question.record(least_points=least, stop_level_points=stop_level)
            return question.proper("outside_stop_level")
    span = range(0)
    if not setting.beside:
        flow.in_force(event.earliest_us, event.latest_us)
        span = flow.between(start_us, event.latest_us)
        question.show(flow, span.stop - 1, "in_force")
    distance = setting.distances(flow, span)[1]
    question.record(distance_points=distance, stop_level_points=stop_level)
    if distance >= stop_level:
        return question.proper("outside_stop_level")
    if not setting.beside:
        flow.require(start_us, event.earliest_us)
    if entry:
        return question.breach(
            "inside_stop_level",
            "misplaced_entry",
            requires=lambda: _remove_entry(order if level.set_by is event else Order(trade, entry)),
        )
    end = level.ended_by
    if end is None or end.kind is not EventKind.CLOSE or end.reason != level.role:
        return question.breach("inside_stop_level", "misplaced_exit", requires=lambda: _undo_exit(trade, level))
    fired = tuple(each for each in trade.closes if each.step > step and each.reason == level.role)
    finding = question.finding(Standing.BREACH, "inside_stop_level", "misplaced_exit")
    return replace(
        finding,
        obstacle=Obstacle("misplaced_level_executed", {"moment_at": end.time}),
        question=Asked.UNDO_EXECUTION,
        required=(_restored(trade, level), NotClosed(Execution(trade, fired, order.side))),
    )


def _remove_entry(order: Order) -> Iterator[Requirement]:
    trade, end = order.trade, order.level.ended_by
    if end is not None and end.kind is EventKind.MODIFY:
        return
    if trade.opens:
        yield NotOpened(Execution(trade, tuple(trade.opens), order.side))
    elif not trade.cancelled:
        yield Owed(remedy=Remedy(kind=RemedyKind.CANCEL), trade=trade, part="order")


def _restored(trade: Trade, level: Level) -> Levels:
    prices = {level.role: level.previous or Decimal(0)}
    return Levels(trade=trade, prices=prices, since_us=level.set_by.earliest_us - 1)


def _undo_exit(trade: Trade, level: Level) -> Iterator[Requirement]:
    if level.ended_by is None:
        yield (restored := _restored(trade, level))
        stop_loss, take_profit = (restored.prices.get(role) for role in (Role.STOP_LOSS, Role.TAKE_PROFIT))
        remedy = Remedy(kind=RemedyKind.MODIFY, ticket=trade.ticket, stop_loss=stop_loss, take_profit=take_profit)
        yield Owed(remedy=remedy, trade=trade, part="levels")
