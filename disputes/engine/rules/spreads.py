"""Executions that only an unduly wide spread brought about, or priced."""

from collections.abc import Sequence
from fractions import Fraction

from brokerage.market.events import OrderType, QuoteSide
from disputes.engine.inquiry import Inquiry, Question
from disputes.engine.quotes.flow import Flow
from disputes.engine.reckoning.requirements import Repriced, Requirement
from disputes.engine.rules.execution import Execution
from disputes.engine.rules.orders import Order, Trigger
from disputes.engine.verdict import Asked, Finding


def is_limited(inquiry: Inquiry, flow: Flow, moment_us: int) -> bool:
    return inquiry.rulebook.has("fixed_spread") or flow.instrument.at(moment_us).max_spread is not None


def rule_of(inquiry: Inquiry) -> str:
    """The terms' promise about the spread, if they make one."""
    return inquiry.rulebook.first_of("fixed_spread", "greatest_spread", "other_dispute")


def fair_trigger(
    inquiry: Inquiry, flow: Flow, order: Order, span: range, *, in_question_until_us: int = 0
) -> Trigger | None:
    """The first that is not owed to a spread over the greatest, nor, up to that moment, to any unduly wide one."""
    while trigger := order.trigger(flow, span):
        index, at_us = trigger.index, flow.time(trigger.index)
        is_promised = flow.greatest_spread(index) is not None and rule_of(inquiry) != "other_dispute"
        is_judged = is_promised or at_us <= in_question_until_us
        is_plain = order.name not in (OrderType.TRAILING_STOP, OrderType.STOP_LIMIT)
        if not (is_plain and is_judged and is_limited(inquiry, flow, at_us) and _is_by_spread(flow, order, trigger)):
            break
        span = range(index + 1, span.stop)
    return trigger


def first_fairly_triggered(
    inquiry: Inquiry, orders: Sequence[Order], flow: Flow, closed_us: int, until_us: int
) -> tuple[Order, Trigger] | None:
    """After a close that is to be undone. The spread that brought it about does not bring about the next."""
    span, in_question_us = flow.between(closed_us, until_us), closed_us + inquiry.request_limit_us
    found = ((each, fair_trigger(inquiry, flow, each, span, in_question_until_us=in_question_us)) for each in orders)
    return min(((order, each) for order, each in found if each), key=lambda each: each[1].index, default=None)


def reached_only_by_spread(inquiry: Inquiry, flow: Flow, order: Order, trigger: Trigger, until_us: int) -> bool:
    """Whether every quote that reached the level did so only through an unduly wide spread."""
    if not is_limited(inquiry, flow, flow.time(trigger.index)) or trigger.level is None:
        return False
    stop = flow.index_at(until_us) + 1
    index: int | None = trigger.index
    while index is not None and _is_by_spread(flow, order, Trigger(index, trigger.level)):
        index = flow.first_reach(order.watched, trigger.level, range(index + 1, stop), rising=order.rising)
    return index is None


def _is_by_spread(flow: Flow, order: Order, trigger: Trigger) -> bool:
    if trigger.level is None or not flow.is_unduly_wide(trigger.index):
        return False
    usual = flow.price_at_usual_spread(trigger.index, order.watched)
    return usual < trigger.level if order.rising else usual > trigger.level


def judge_widened(
    question: Question, wide: Sequence[tuple[Flow, int]], required: Sequence[Requirement], undo_rule: str
) -> Finding:
    """Over a greatest spread that is both stated and promised, it is as at an error quote. Else an officer judges."""
    question.cite(rule := rule_of(question.inquiry))
    if rule == "other_dispute" or any(flow.greatest_spread(index) is None for flow, index in wide):
        return question.open_point("spread_widened", asks=Asked.SPREAD_UNJUSTIFIED, requires=lambda: required)
    _record_spread(question, *wide[0])
    return question.breach("spread_over_greatest", undo_rule, requires=lambda: required)


def judge_market_price(question: Question, flow: Flow, execution: Execution, span: range) -> Finding | None:
    """The client asked for this deal, so it stands. But only a spread over the greatest may account for its price."""
    inquiry, side = question.inquiry, execution.side
    if flow.greatest_spread(span.stop - 1) is None:
        return None
    wide = {index for index in span if flow.is_unduly_wide(index)}
    narrowed = (
        flow.price_at_usual_spread(index, side.deals_at) if index in wide else flow.price(index, side.deals_at)
        for index in span
    )
    worst = max(points * side.sign for points in narrowed) if wide else None
    if worst is None or execution.price * 10**flow.instrument.digits * side.sign <= worst:
        return None
    _record_spread(question, flow, max(wide))
    required = [Repriced(execution, Fraction(worst * side.sign))]
    rule = rule_of(inquiry)
    return question.open_point("priced_over_greatest", rule, asks=Asked.SPREAD_UNJUSTIFIED, requires=lambda: required)


def _record_spread(question: Question, flow: Flow, index: int) -> None:
    spread = flow.price(index, QuoteSide.ASK) - flow.price(index, QuoteSide.BID)
    question.record(spread_points=spread, greatest_points=flow.greatest_spread(index))
