"""The price that a rightful execution should have had, and what follows if it had another."""

from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import groupby

from brokerage.market.events import Expiry, OrderType
from brokerage.market.zones import from_micros
from disputes.engine.inquiry import Inquiry, Question
from disputes.engine.quotes.book import BookOrder, walk
from disputes.engine.quotes.flow import Conditions, Flow, side_prices
from disputes.engine.reckoning.requirements import Repriced
from disputes.engine.replay.trades import Role
from disputes.engine.rulebook import PricePolicy
from disputes.engine.rules.execution import Execution
from disputes.engine.rules.orders import Order, Trigger, note_markups
from disputes.engine.verdict import Asked, Finding, Unsettled


@dataclass(frozen=True, kw_only=True)
class Allowed:
    """A range of prices, in points."""

    low: Fraction
    high: Fraction
    rules: tuple[str, ...]
    conditions: Conditions = Conditions.NORMAL
    # The time whose quotes must all be held before a price outside the range is a breach.
    rests_on: tuple[int, int] | None = None
    # On a book the fills are compared as one, by their whole value.
    as_a_whole: bool = False

    def nearest(self, points: Fraction) -> Fraction:
        return min(max(points, self.low), self.high)

    def due(self, flow: Flow, execution: Execution) -> Fraction:
        """The average price once each fill is moved to the nearest allowed one."""
        scale = 10**flow.instrument.digits
        if self.as_a_whole:
            return self.nearest(execution.price * scale)
        value = sum(self.nearest(Fraction(fill.price) * scale) * Fraction(fill.volume) for fill in execution.fills)
        return value / Fraction(execution.volume)

    def excess(self, flow: Flow, execution: Execution) -> Fraction:
        """Points by which the execution was worse for the client than allowed; negative if it was better."""
        return (execution.price * 10**flow.instrument.digits - self.due(flow, execution)) * execution.side.sign


def allowed_at_market(inquiry: Inquiry, flow: Flow, execution: Execution, since_us: int, *rules: str) -> Allowed:
    """The flow, or the book, from that moment to the execution."""
    flow.in_force(execution.last.earliest_us, execution.last.latest_us)
    span = flow.between(since_us, execution.last.latest_us)
    rests_on = (since_us, execution.last.earliest_us)
    if inquiry.rulebook.execution.order_book:
        entry = next((each for each in execution.trade.levels if each.role is Role.ENTRY), None)
        order = Order(execution.trade, entry) if entry and not execution.is_close else None
        return replace(_on_book(flow, execution, span.start, order), rests_on=rests_on)
    low, high = flow.price_range(execution.side.deals_at, span)
    return Allowed(low=Fraction(low), high=Fraction(high), rules=rules, rests_on=rests_on)


def allowed_for_order(inquiry: Inquiry, flow: Flow, execution: Execution, order: Order, trigger: Trigger) -> Allowed:
    if inquiry.rulebook.execution.order_book:
        flow.in_force(execution.last.earliest_us, execution.last.latest_us)
        rests_on = (flow.time(trigger.index), execution.last.earliest_us)
        return replace(_on_book(flow, execution, trigger.index, order), rests_on=rests_on)
    return allowed_by_dealer(inquiry, flow, order, trigger, (execution.last.earliest_us, execution.last.latest_us))


def policy_of(inquiry: Inquiry, order: Order) -> PricePolicy:
    terms = inquiry.rulebook.execution
    return terms.take_profit_price if order.family == "take_profit" else terms.order_price


def conditions_of(flow: Flow, order: Order, trigger: Trigger) -> Conditions:
    """Those of the triggering quote, or of one gap that passed over both a pending order and this exit of it."""
    conditions, trade = flow.conditions(trigger.index), order.trade
    entry = next((each for each in reversed(trade.levels) if each.role is Role.ENTRY), None)
    if conditions is not Conditions.NORMAL or order.level.role is Role.ENTRY or not (entry and trade.opens):
        return conditions
    opened = trade.opens[0].event
    if trade.order_type is OrderType.MARKET or order.level.set_by.time > opened.time or not entry.price:
        return conditions
    entered = Order(trade, entry).trigger(flow, flow.between(entry.set_by.earliest_us, opened.latest_us))
    if not entered or not flow.is_gap(entered.index) or trigger.index > flow.index_at(opened.latest_us) + 1:
        return conditions
    if not order.trigger(flow, range(entered.index, entered.index + 1)):
        return conditions
    at_entry = flow.conditions(entered.index)
    return Conditions.ABNORMAL if at_entry is Conditions.NORMAL else at_entry


def allowed_by_dealer(
    inquiry: Inquiry, flow: Flow, order: Order, trigger: Trigger, executed: tuple[int, int]
) -> Allowed:
    policy, conditions = policy_of(inquiry, order), conditions_of(flow, order, trigger)
    triggered_us, level = flow.time(trigger.index), trigger.level
    flow_applies = policy in (PricePolicy.FLOW, PricePolicy.LEVEL_OR_FLOW) or (
        policy is PricePolicy.LEVEL and conditions is not Conditions.NORMAL
    )
    level_applies = not policy.is_at_market and (policy is not PricePolicy.LEVEL or not flow_applies)

    last, rests_on = None, None
    if flow_applies:
        last, rests_on = max(flow.index_at(executed[1]), trigger.index), (triggered_us, max(executed[0], triggered_us))
    elif policy is PricePolicy.NEXT_QUOTE:
        last = min(trigger.index + 1, len(flow.valid) - 1)
        rests_on = (triggered_us, max(flow.time(last), executed[0] if last == trigger.index else 0))
    elif policy is PricePolicy.LEVEL_OR_GAP_QUOTE and flow.is_gap(trigger.index):
        last = trigger.index

    prices = [level] if level_applies and level is not None else []
    if last is not None or not prices:
        span = range(trigger.index, (last or trigger.index) + 1)
        prices += map(Fraction, flow.price_range(order.side.deals_at, span))

    rules = [f"price_{order.family}"] if level_applies or policy is not PricePolicy.LEVEL else []
    if conditions is not Conditions.NORMAL:
        rules.append(f"price_{conditions}")
    if flow.is_gap(trigger.index):
        rules.append("price_gap")
    return Allowed(low=min(prices), high=max(prices), rules=tuple(rules), conditions=conditions, rests_on=rests_on)


def book_rule(side: str, *, limited: bool, expiry: Expiry | None) -> str:
    return f"book_{'limit' if limited else 'market'}_{side}{'_fok' if expiry is Expiry.FOK else ''}"


def book_order(flow: Flow, order: Order, open_lots: Fraction) -> BookOrder:
    least = order.trade.placed.min_volume if order.trade.placed and order.level.role is Role.ENTRY else None
    limit = None if order.limit is None else flow.instrument.points(order.limit)
    return BookOrder(side=order.side, open_lots=open_lots, least_lots=Fraction(least or 0), limit=limit)


def _on_book(flow: Flow, execution: Execution, first: int, order: Order | None) -> Allowed:
    """The least and the most that the volume was worth on the books from the trigger to each fill."""
    placed = None if execution.is_close else execution.trade.placed
    lots = Fraction(execution.volume)
    ordered = max(Fraction((placed and placed.volume) or 0), lots)
    wanted = book_order(flow, order, ordered) if order else BookOrder(side=execution.side, open_lots=ordered)

    def values(request: BookOrder, volume: Fraction, span: range) -> list[Fraction]:
        if flow.held.depth is None:
            prices = side_prices(flow.valid, request.side.deals_at)[span.start : span.stop]
            places = [span.start + int(prices.argmin()), span.start + int(prices.argmax())] if span else []
        else:
            places = list(span)
        walks = (walk(flow, index, request, volume, cap_at_limit=True) for index in places)
        return [each.value for each in walks if each.lots == volume]

    totals = values(wanted, lots, range(first, flow.index_at(execution.first.latest_us) + 1))
    # An order that rests on the book is filled a part at a time, each on quotes newer than the last part's.
    low = high = Fraction(0)
    start, rest, whole = first, wanted, True
    for index, fills in groupby(execution.fills, key=lambda fill: flow.index_at(fill.event.latest_us)):
        volume = Fraction(sum(fill.volume for fill in fills))
        parts = values(rest, volume, range(min(start, index), index + 1))
        whole = whole and bool(parts)
        low, high = low + min(parts, default=0), high + max(parts, default=0)
        start, rest = index + 1, replace(rest, open_lots=rest.open_lots - volume)
    totals += [low, high] if whole else []
    if not totals:
        raise Unsettled("book_too_thin", symbol=flow.instrument.symbol, volume_lots=execution.volume)
    rule = book_rule(execution.side, limited=wanted.limit is not None, expiry=order.expiry if order else None)
    return Allowed(low=min(totals) / lots, high=max(totals) / lots, rules=(rule,), as_a_whole=True)


def error_quote_used(flow: Flow, execution: Execution, allowed: Allowed, since_us: int) -> int | None:
    """An error quote that explains the price better than the allowed ones do."""
    if not (excess := abs(allowed.excess(flow, execution))):
        return None
    dealt = execution.price * 10**flow.instrument.digits
    errors = flow.errors_between(since_us, execution.last.latest_us).tolist()
    prices = side_prices(flow.held.ticks, execution.side.deals_at)
    nearest = min(errors, key=lambda place: abs(int(prices[place]) - dealt), default=None)
    return nearest if nearest is not None and abs(int(prices[nearest]) - dealt) < excess else None


def judge_price(question: Question, flow: Flow, execution: Execution, allowed: Allowed, family: str) -> Finding:
    """`family` is the kind of deal, such as market_open or stop_loss: the terms treat their errors apart."""
    inquiry, rulebook = question.inquiry, question.inquiry.rulebook
    question.cite(*allowed.rules)
    question.record(
        low_price=flow.instrument.price(allowed.low),
        high_price=flow.instrument.price(allowed.high),
        conditions=allowed.conditions,
    )
    excess, due = allowed.excess(flow, execution), allowed.due(flow, execution)
    if not excess:
        return question.proper("price_allowed")
    if allowed.rests_on:
        flow.require(*allowed.rests_on)
    question.record(due_price=flow.instrument.price(due))

    def rule(direction: str) -> str:
        # Only terms that promise the level in a normal market have other clauses for an abnormal one.
        apart = allowed.conditions is not Conditions.NORMAL and rulebook.execution.order_price is PricePolicy.LEVEL
        return rulebook.first_of(f"{direction}_{family}{'_abnormal' if apart else ''}", f"{direction}_price")

    if excess < 0:
        if not (inquiry.may_debit and rulebook.has(rule("better"))):
            return question.proper("price_better")
        return question.breach(
            "price_better", rule("better"), requires=lambda: [Repriced(execution, due, may_debit=True)]
        )
    required = [Repriced(execution, due)]
    if rulebook.remedies.worse_price == "review":
        return question.open_point(
            "hedge_record_needed", rule("worse"), asks=Asked.NO_HEDGE_RECORD, requires=lambda: required
        )
    return question.breach("price_worse", rule("worse"), requires=lambda: required)


def note_trigger(question: Question, flow: Flow, execution: Execution, index: int, order: Order | None = None) -> None:
    question.show(flow, index, "trigger")
    note_markups(question, flow, index)
    question.since = min(from_micros(flow.time(index)), question.at)
    question.record(trigger_at=from_micros(flow.time(index)))
    if order:
        question.record(trigger_price=flow.instrument.price(flow.price(index, order.watched)))
    if (last := flow.index_at(execution.last.latest_us)) > index:
        question.show(flow, last, "in_force")
