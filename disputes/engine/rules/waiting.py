"""Orders that were not executed: should they have been?"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from functools import partial

from brokerage.market.events import Event, EventKind, Expiry, OrderType, Reason
from brokerage.market.zones import SECOND_US, from_micros, to_micros
from disputes.engine.inquiry import Inquiry, Question
from disputes.engine.quotes import bars
from disputes.engine.quotes.book import walk
from disputes.engine.quotes.flow import Flow
from disputes.engine.replay.trades import Level, Role, Trade
from disputes.engine.rules import missed, on_bars, prices, spreads
from disputes.engine.rules.orders import (
    Order,
    Trigger,
    expires_us,
    expiry_rule,
    linked,
    live_since_us,
    live_volume,
    note_markups,
)
from disputes.engine.rules.remedies import Due
from disputes.engine.verdict import Finding, Topic, Unsettled

_PLAIN_ORDERS = (OrderType.LIMIT, OrderType.STOP, Role.STOP_LOSS, Role.TAKE_PROFIT)


@dataclass(frozen=True)
class Wait:
    """The time for which an order certainly stood unexecuted."""

    order: Order
    start_us: int
    end_us: int


def judge_waiting(inquiry: Inquiry, trade: Trade) -> Iterator[Finding]:
    for level in trade.levels:
        if level.live_from and not level.known_only_at_close and not _was_executed(inquiry, trade, level):
            question = inquiry.question(Topic.WAITING, level.live_from.time, trade)
            question.since, question.until = (
                question.at,
                level.ended_by.time if level.ended_by else inquiry.case.decided_at,
            )
            question.quote_lines(level.set_by, level.ended_by)
            question.claim(level.ended_by if level.ended_by and level.ended_by.kind is EventKind.CANCEL else None)
            yield from _judge_each_miss(question, Order(trade, level))


def _judge_each_miss(question: Question, order: Order) -> Iterator[Finding]:
    """A miss that is too old to decide does not hide a later one of the same order."""
    inquiry, again = question.inquiry, question.fork()
    findings = question.ask(partial(_judge, order=order))
    was_missed = findings and findings[0].figures.get("trigger_at")
    if was_missed and inquiry.calendar.is_late(inquiry.complaint, findings[0].at):
        since_us = _fell_back_us(inquiry, order, findings[0].at)
        later = again.ask(partial(_judge, order=order, not_before_us=since_us)) if since_us else []
        if later and later[0].figures.get("trigger_at"):
            findings = [replace(findings[0], until=findings[0].at), *later]
    yield from findings


def _fell_back_us(inquiry: Inquiry, order: Order, missed_at: datetime) -> int | None:
    """The first moment that may still be complained of at which the price was short of the level again."""
    if order.name not in _PLAIN_ORDERS or order.level.price is None:
        return None
    day = missed_at.astimezone(inquiry.case.zone).replace(hour=0, minute=0, second=0, microsecond=0)
    while inquiry.calendar.is_late(inquiry.complaint, day):
        day += timedelta(days=1)
    flow = inquiry.market.flow(order.trade.symbol)
    short = flow.instrument.points(order.level.price) + Fraction(-1 if order.rising else 1, 2)
    index = flow.first_reach(
        order.watched, short, flow.between(to_micros(day), inquiry.decided_us), rising=not order.rising
    )
    return None if index is None else max(flow.time(index), to_micros(day))


def _was_executed(inquiry: Inquiry, trade: Trade, level: Level) -> bool:
    end = level.ended_by
    if level.role is not Role.ENTRY:
        return end is not None and end.kind is EventKind.CLOSE and end.reason == level.role
    # Off a book, what is left after a partial fill becomes a new order.
    partly = (
        bool(trade.opens)
        and not inquiry.rulebook.execution.order_book
        and (end is None or end.kind is EventKind.CANCEL)
    )
    return partly or (end is not None and end.kind is EventKind.OPEN)


def _judge(question: Question, order: Order, not_before_us: int = 0) -> Finding | None:
    inquiry, trade = question.inquiry, order.trade
    question.record(**order.figures())
    question.cite(*order.trigger_rules)
    if trade.contradictions:
        raise Unsettled("log_contradictory", ticket=trade.ticket, moment_at=trade.contradictions[0].time)
    flow = inquiry.market.flow(trade.symbol)
    on_book = inquiry.rulebook.execution.order_book
    if on_book and order.level.role is Role.ENTRY and (order.limit is not None or not order.is_stop):
        question.cite(prices.book_rule(order.side, limited=order.limit is not None, expiry=order.expiry))
    if (wait := _wait(inquiry, order)) is None:
        return question.proper("parent_unfilled", "if_done")
    wait = replace(wait, start_us=max(wait.start_us, not_before_us))
    if order.expiry in (Expiry.IOC, Expiry.FOK):
        return _judge_immediate(question, flow, order)

    span = flow.between(wait.start_us, wait.end_us) if wait.start_us <= wait.end_us else range(0)
    trigger = spreads.fair_trigger(inquiry, flow, order, span)
    if trigger and on_book and order.level.role is Role.ENTRY:
        trigger = _first_fillable(inquiry, flow, wait, trigger)
    elif trigger and on_book and (own := [each for each in trade.closes if each.reason == order.level.role]):
        # Its own part fills used up the books until then.
        newer = range(flow.index_at(own[-1].event.latest_us) + 1, flow.index_at(wait.end_us) + 1)
        trigger = trigger if order.limit is None else order.trigger(flow, newer)
    if trigger:
        triggered_us = max(flow.time(trigger.index), min(wait.start_us, wait.end_us))
        if _other_exit_came_first(flow, order, triggered_us):
            return None
        question.show(flow, trigger.index, "trigger")
        note_markups(question, flow, trigger.index)
        question.claim(*trade.events(EventKind.TRIGGER))
        question.record(trigger_price=flow.instrument.price(flow.price(trigger.index, order.watched)))
        return missed.judge_missed(
            question, order, triggered_us, partial(missed.due_price, question, flow, order, trigger)
        )
    return _judge_untriggered(question, flow, wait)


def _wait(inquiry: Inquiry, order: Order) -> Wait | None:
    trade, end = order.trade, order.level.ended_by
    if (since := live_since_us(inquiry, order)) is None:
        return None
    ends = [inquiry.decided_us]
    if contract_ends := inquiry.market.instrument(trade.symbol).expires_at:
        ends.append(to_micros(contract_ends))
    if end:
        ends.append(_ended_us(inquiry, trade, end) - 1)
    if order.level.role is Role.ENTRY:
        ends += filter(None, [expires_us(inquiry, trade)])
        if (other_leg := linked(inquiry, trade)[0]) and other_leg.opens and other_leg.current(Role.ENTRY) is None:
            ends.append(other_leg.opens[-1].event.earliest_us - 1)
    return Wait(order, since[1], min(ends))


def _ended_us(inquiry: Inquiry, trade: Trade, end: Event) -> int:
    """An instruction that ended it was ahead in the queue from when it arrived."""
    if request := next((each.request for each in trade.attempts if each.answer is end), None):
        return request.earliest_us
    at_market = end.kind is EventKind.CLOSE and end.reason in (None, Reason.CLIENT, Reason.CLOSE_BY)
    return end.earliest_us - (inquiry.rulebook.execution.assumed_request_us if at_market else 0)


def _other_exit_came_first(flow: Flow, order: Order, triggered_us: int) -> bool:
    """A position whose stop loss is queued waits for that, wherever the price goes meanwhile; and the reverse."""
    for level in order.trade.levels:
        is_other = Role.ENTRY not in (level.role, order.level.role) and level.role is not order.level.role
        if not (is_other and level.live_from and level.ended_by is order.level.ended_by):
            continue
        if Order(order.trade, level).trigger(flow, flow.between(level.live_from.latest_us, triggered_us - 1)):
            return True
    return False


def _fillable(inquiry: Inquiry, flow: Flow, order: Order, index: int, step: int) -> Fraction:
    lots = Fraction(live_volume(inquiry, order.trade, step)[0] or 0)
    return walk(flow, index, prices.book_order(flow, order, lots), lots).lots if lots else lots


def _first_fillable(inquiry: Inquiry, flow: Flow, wait: Wait, trigger: Trigger) -> Trigger | None:
    """The first book, newer than the last fill's, on which the rest of the order could have dealt."""
    order, opens = wait.order, wait.order.trade.opens
    step = inquiry.history.step_of(order.level.ended_by) if order.level.ended_by else len(inquiry.history.events)
    stop = flow.index_at(wait.end_us) + 1
    index: int | None = max(trigger.index, flow.index_at(opens[-1].event.latest_us) + 1 if opens else 0)
    if not live_volume(inquiry, order.trade, step)[0]:
        return None
    while index is not None and index < stop:
        if _fillable(inquiry, flow, order, index, step):
            return Trigger(index, trigger.level)
        index += 1
        if order.limit is not None:
            limit = flow.instrument.points(order.limit)
            index = flow.first_reach(order.side.deals_at, limit, range(index, stop), rising=order.side.sign < 0)
    return None


def _judge_immediate(question: Question, flow: Flow, order: Order) -> Finding:
    """An order that may not rest: did every book of its moment hold more than it got?"""
    inquiry, trade, placed = question.inquiry, order.trade, order.level.set_by
    end_us = (order.level.ended_by or placed).latest_us
    flow.in_force(placed.earliest_us, placed.latest_us)
    span = flow.between(placed.earliest_us, end_us)
    question.show(flow, span.start, "in_force")
    available = min(_fillable(inquiry, flow, order, index, inquiry.history.step_of(placed)) for index in span)
    filled, ordered = trade.filled_before(len(inquiry.history.events)), placed.volume or Decimal(0)
    question.record(
        volume_lots=ordered, filled_lots=filled, available_lots=Decimal(available.numerator) / available.denominator
    )
    if available <= filled or (order.expiry is Expiry.FOK and available < ordered):
        return question.proper("book_could_not_fill", "expiry")
    return missed.judge_missed(
        question, order, placed.earliest_us, lambda: Due(Fraction(flow.price(span.start, order.side.deals_at)))
    )


def _judge_untriggered(question: Question, flow: Flow, wait: Wait) -> Finding:
    inquiry, order = question.inquiry, wait.order
    end_us = max(wait.start_us, wait.end_us)
    claimed_us = min(max(inquiry.claimed_us, wait.start_us), end_us)
    if flow.hole(claimed_us, claimed_us) and bars.has_bar(flow, claimed_us):
        return _judge_on_bars(question, flow, wait, claimed_us)
    if finding := missed.judge_cancellation(question, order, triggered_us=None):
        return finding
    flow.require(max(wait.start_us, claimed_us - inquiry.request_limit_us), claimed_us)
    inquiry.record.instructions.require(min(order.level.set_by.earliest_us, claimed_us), claimed_us)
    if order.level.price is not None and (error := order.error_trigger(flow, wait.start_us, end_us)) is not None:
        question.show_error(flow, error)
        question.claim(*order.trade.events(EventKind.TRIGGER))
        return question.barred("reached_only_by_error_quote", f"bar_{_group(order)}_error_quote")
    if span := flow.between(wait.start_us, end_us):
        nearest = flow.extreme(order.watched, span, highest=order.rising)
        question.show(flow, nearest, "nearest")
        note_markups(question, flow, nearest)
        question.record(nearest_price=flow.instrument.price(flow.price(nearest, order.watched)))
    if hole := flow.hole(wait.start_us, end_us):
        question.record(unquoted_at=from_micros(hole[0]))
    trigger = order.trigger(flow, span)
    if trigger and not spreads.fair_trigger(inquiry, flow, order, span):
        question.claim(*order.trade.events(EventKind.TRIGGER))
        return question.proper("reached_only_by_spread", spreads.rule_of(inquiry))
    if inquiry.rulebook.execution.order_book and trigger:
        return question.proper("rest_could_not_fill")
    lapsed_us = expires_us(inquiry, order.trade) if order.level.role is Role.ENTRY else None
    if lapsed_us is not None and lapsed_us <= wait.end_us + SECOND_US:
        question.record(expired_at=from_micros(lapsed_us))
        question.cite(expiry_rule(inquiry, order.trade))
    return question.proper("not_reached" if order.name in _PLAIN_ORDERS else "not_triggered")


def _judge_on_bars(question: Question, flow: Flow, wait: Wait, claimed_us: int) -> Finding:
    order, level = wait.order, on_bars.plain_level(flow, wait.order)
    bars.require_no_ruling(flow, wait.start_us, wait.end_us)
    whole = bars.within(flow, wait.start_us, wait.end_us)
    if (row := bars.first_sound_proof(flow, whole, order.watched, level, rising=order.rising)) is not None:

        def due() -> Due:
            if not on_bars.level_is_allowed(question.inquiry, flow, order, row):
                raise Unsettled("bars_only", symbol=flow.instrument.symbol)
            question.cite(f"price_{order.family}")
            return Due(level)

        question.record(
            trigger_price=flow.instrument.price(int((whole.bars.highs if order.rising else whole.bars.lows)[row]))
        )
        return missed.judge_missed(question, order, int(whole.bars.times[row]), due)
    life = bars.touching(flow, wait.start_us, max(wait.end_us, claimed_us))
    if not life.rules_out(order.watched, level, rising=order.rising):
        raise Unsettled("bars_only", symbol=flow.instrument.symbol)
    question.inquiry.record.instructions.require(order.level.set_by.earliest_us, claimed_us)
    if finding := missed.judge_cancellation(question, order, triggered_us=None):
        return finding
    if not bars.is_unbroken(flow, wait.start_us, max(wait.end_us, claimed_us)):
        question.record(unquoted_at=question.at)
    question.record(nearest_price=flow.instrument.price(life.high if order.rising else life.low))
    return question.proper("not_reached")


def _group(order: Order) -> str:
    return "entry" if order.level.role is Role.ENTRY else "exit"
