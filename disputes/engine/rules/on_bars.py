"""Judges on bars where no ticks are held. They settle what their range proves, and nothing else."""

from fractions import Fraction

from brokerage.market.events import OrderType, QuoteSide
from brokerage.market.quotes import Bars
from brokerage.market.zones import SECOND_US, from_micros
from disputes.engine.case import ComplaintKind
from disputes.engine.inquiry import Inquiry, Question
from disputes.engine.quotes import bars
from disputes.engine.quotes.flow import Flow
from disputes.engine.reckoning.requirements import undoing
from disputes.engine.rulebook import PricePolicy
from disputes.engine.rules import prices
from disputes.engine.rules.execution import Execution
from disputes.engine.rules.orders import Order
from disputes.engine.verdict import Finding, Unsettled


def judge_market_fill(question: Question, execution: Execution) -> Finding:
    flow = question.inquiry.market.flow(execution.trade.symbol)
    start_us = execution.requested_us(question.inquiry)
    bars.require_no_ruling(flow, start_us, execution.last.latest_us)
    if execution.side.deals_at is QuoteSide.ASK:
        raise _only_bars(flow)
    return _within_range(
        question, flow, execution, bars.touching(flow, start_us, execution.last.latest_us), "within_bars"
    )


def judge_order_fill(question: Question, execution: Execution, order: Order) -> Finding:
    inquiry, (start_us, end_us) = question.inquiry, execution.moment
    flow = inquiry.market.flow(execution.trade.symbol)
    level = plain_level(flow, order)
    dated = order.level.live_from and inquiry.is_server_row(order.level.set_by) and not order.level.known_only_at_close
    began = order.level.live_from if dated else execution.trade.placed or execution.trade.opens[0].event
    since_us = began.earliest_us if began else start_us
    bars.require_no_ruling(flow, since_us, end_us)

    holding = bars.touching(flow, start_us, end_us)
    before = bars.within(flow, since_us, start_us)
    proof = bars.first_sound_proof(flow, before, order.watched, level, rising=order.rising) if dated else None
    if proof is None and (proof := holding.first_proof(order.watched, level, rising=order.rising)) is not None:
        _require_no_spike(flow, holding)
        if holding.bars.lengths[proof] > flow.limits.longest_bar_seconds * SECOND_US:
            raise _only_bars(flow)
    if proof is None:
        life = bars.touching(flow, since_us, end_us)
        if not (bars.is_unbroken(flow, since_us, end_us) and life.rules_out(order.watched, level, rising=order.rising)):
            raise _only_bars(flow)
        if dated:
            inquiry.record.instructions.require(since_us, start_us)
        question.record(nearest_price=flow.instrument.price(life.high if order.rising else life.low))
        rule = "undo_exit" if execution.is_close else "undo_entry"
        return question.breach("never_triggered", rule, requires=lambda: [undoing(execution)])

    span = bars.touching(flow, int(holding.bars.times[proof]), end_us)
    policy, on_book = prices.policy_of(inquiry, order), inquiry.rulebook.execution.order_book
    _record_range(question, flow, span)
    question.cite(*([] if on_book else [f"price_{order.family}"]))
    excess = (execution.price * 10**flow.instrument.digits - level) * execution.side.sign
    level_allowed = level_is_allowed(inquiry, flow, order, proof)
    if excess <= 0 and (order.is_stop or level_allowed) and not (excess and inquiry.by_company):
        return question.proper("triggered_on_bars")
    if level_allowed and policy is PricePolicy.LEVEL:
        return prices.judge_price(
            question, flow, execution, prices.Allowed(low=level, high=level, rules=()), order.family
        )
    return _within_range(question, flow, execution, span, "triggered_on_bars")


def plain_level(flow: Flow, order: Order) -> Fraction:
    if order.level.price is None or order.name in (OrderType.STOP_LIMIT, OrderType.TRAILING_STOP):
        raise _only_bars(flow)
    return flow.instrument.points(order.level.price)


def level_is_allowed(inquiry: Inquiry, flow: Flow, order: Order, row: int) -> bool:
    """Whether the order's own level is a right price for a trigger anywhere in that bar."""
    policy = prices.policy_of(inquiry, order)
    if inquiry.rulebook.execution.order_book or policy.is_at_market or flow.held.bars is None:
        return False
    return policy is not PricePolicy.LEVEL or _was_calm(flow, flow.held.bars, row)


def _was_calm(flow: Flow, held: Bars, row: int) -> bool:
    """Whether a bar, with the one before it, is too narrow to hide a large move, a break or an opening."""
    start_us, end_us = int(held.times[row]), int(held.times[row] + held.lengths[row])
    if row == 0 or start_us - held.times[row - 1] - held.lengths[row - 1] > flow.break_us:
        return False
    before = int(held.closes[row - 1])
    width = max(int(held.highs[row]), before) - min(int(held.lows[row]), before)
    return width * 100 < before * flow.limits.large_move_percent and not flow.in_incident(start_us, end_us - 1)


def _within_range(question: Question, flow: Flow, execution: Execution, span: bars.BarSpan, code: str) -> Finding:
    """A price within the range shows no breach. It cannot answer a complaint about the price itself."""
    _record_range(question, flow, span)
    dealt = execution.price * 10**flow.instrument.digits
    if not span.low <= dealt <= span.high or question.inquiry.complaint.kind is ComplaintKind.WRONG_PRICE:
        raise _only_bars(flow)
    _require_no_spike(flow, bars.touching(flow, *execution.moment))
    return question.proper(code)


def _require_no_spike(flow: Flow, span: bars.BarSpan) -> None:
    for row in range(span.rows.start, span.rows.stop):
        if bars.may_hide_spike(flow, row):
            raise Unsettled(
                "bar_may_hide_spike", symbol=flow.instrument.symbol, bar_at=from_micros(span.bars.times[row])
            )


def _record_range(question: Question, flow: Flow, span: bars.BarSpan) -> None:
    price = flow.instrument.price
    start = from_micros(span.bars.times[span.rows.start])
    question.record(bar_at=start, low_price=price(span.low), high_price=price(span.high))


def _only_bars(flow: Flow) -> Unsettled:
    return Unsettled("bars_only", symbol=flow.instrument.symbol)
