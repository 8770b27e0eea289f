"""Was an executed order live, was it triggered by a valid quote, and was its price right?"""

from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal

import numpy as np

from brokerage.market.events import EventKind, Expiry, OrderType, Reason
from brokerage.market.money import total
from brokerage.market.zones import SECOND_US, from_micros
from disputes.engine.inquiry import Inquiry, Question
from disputes.engine.quotes import bars
from disputes.engine.quotes.flow import Flow, reaches, side_prices
from disputes.engine.reckoning.requirements import undoing
from disputes.engine.replay.sources import SNAPSHOT
from disputes.engine.replay.trades import Fill, Level, Role
from disputes.engine.rules import on_bars, prices, spreads
from disputes.engine.rules.execution import Execution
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
from disputes.engine.verdict import Finding, Unsettled


def judge_order_fill(question: Question, execution: Execution) -> Finding:
    inquiry, trade, step = question.inquiry, execution.trade, execution.fills[0].step
    role = _role(execution)
    levels = [each for each in trade.levels if each.role is role and each.live_from]
    levels = [each for each in levels if each.live_from and inquiry.history.step_of(each.live_from) <= step]
    live = next((each for each in reversed(levels) if inquiry.history.was_live(each, step)), None)
    order = Order(trade, live or (levels[-1] if levels else Level(role=role, price=None, set_by=execution.first)))
    question.record(**order.figures())
    question.cite(*order.trigger_rules)
    question.quote_lines(order.level.set_by, None if live else order.level.ended_by)
    flow = inquiry.market.flow(trade.symbol)

    if not levels:
        # A snapshot shows what levels a position had by then.
        opened = trade.opens[0].event
        since_us = max(opened.earliest_us, inquiry.books.start_us if opened.file == SNAPSHOT else 0)
        if role is Role.ENTRY or not inquiry.record.money.covers(since_us, execution.moment[0]):
            raise Unsettled("level_unknown", ticket=trade.ticket)
        inquiry.record.instructions.require(since_us, execution.moment[0])
        return _undo(question, execution, "no_such_order")
    if live and not flow.is_known(*execution.moment) and bars.has_bar(flow, execution.moment[0]):
        return on_bars.judge_order_fill(question, execution, order)

    orders = [Order(trade, level) for level in levels]
    triggers = [(each, trigger) for each in orders for trigger in _triggers(inquiry, flow, execution, each)]
    if not triggers:
        return _never_triggered(question, flow, execution, order, is_live=live is not None)
    return _judge_triggered(question, flow, execution, triggers, live)


def _role(execution: Execution) -> Role:
    if not execution.is_close:
        return Role.ENTRY
    return Role.STOP_LOSS if execution.fills[0].reason is Reason.STOP_LOSS else Role.TAKE_PROFIT


def _undo(question: Question, execution: Execution, code: str, *, at_error_quote: bool = False) -> Finding:
    rule = _undo_rule(question.inquiry, execution, at_error_quote=at_error_quote)
    rules = [rule, "error_quote"] if at_error_quote else [rule]
    return question.breach(code, *rules, requires=lambda: [undoing(execution)])


def _undo_rule(inquiry: Inquiry, execution: Execution, *, at_error_quote: bool) -> str:
    rule = "undo_exit" if execution.is_close else "undo_entry"
    return inquiry.rulebook.first_of(f"{rule}_error_quote", rule) if at_error_quote else rule


def judge_liveness(question: Question, execution: Execution) -> Finding | None:
    """A breach if any fill came when the order had lapsed, was used up, or was not yet live."""
    inquiry, trade = question.inquiry, execution.trade
    lapses_us = expires_us(inquiry, trade)
    excess: list[Fill] = []
    rule = ""
    for fill in execution.fills:
        available, limited_by = live_volume(inquiry, trade, fill.step)
        if (
            lapses_us is not None
            and fill.event.earliest_us > lapses_us
            and not _queued_by(inquiry, execution, lapses_us)
        ):
            available, limited_by = Decimal(0), "expiry"
            question.record(expired_at=from_micros(lapses_us))
        elif available and inquiry.rulebook.execution.order_book and _is_under_minimum(execution, fill, available):
            available, limited_by = Decimal(0), "order_quantity"
        if available is not None and fill.volume > available:
            excess.append(fill.part(fill.volume - available))
            rule = rule or limited_by
    placed = trade.placed
    if not excess and placed and placed.expiry is Expiry.FOK and execution.volume < (placed.volume or 0):
        excess, rule = list(execution.fills), "fill_or_kill"
    if not excess or placed is None:
        return None
    inquiry.record.bookings.require(placed.earliest_us, excess[-1].event.earliest_us)
    for other in filter(None, linked(inquiry, trade)):
        question.quote_lines(other.placed, *(fill.event for fill in other.opens))
    question.at = excess[0].event.time
    question.record(excess_lots=sum((fill.volume for fill in excess), Decimal(0)))
    question.quote_lines(placed)
    question.cite(expiry_rule(inquiry, trade) if rule == "expiry" else rule)
    return _undo(question, replace(execution, fills=tuple(excess)), f"not_live_{rule}")


def _is_under_minimum(execution: Execution, fill: Fill, available: Decimal) -> bool:
    """The fills of one second count together, and the last of an order may be whatever is left."""
    least = execution.trade.placed.min_volume if execution.trade.placed else None
    together = (
        each.volume for each in execution.fills if abs(each.event.earliest_us - fill.event.earliest_us) <= SECOND_US
    )
    return least is not None and total(together) < min(least, available)


def _queued_by(inquiry: Inquiry, execution: Execution, moment_us: int) -> bool:
    """A dealer may take time over an order that was triggered before it lapsed. A book may not."""
    if inquiry.rulebook.execution.order_book:
        return False
    flow = inquiry.market.flow(execution.trade.symbol)
    for level in execution.trade.levels:
        if level.role is Role.ENTRY and level.live_from:
            until_us = min(moment_us, level.ended_by.latest_us) if level.ended_by else moment_us
            if Order(execution.trade, level).trigger(flow, flow.between(level.live_from.earliest_us, until_us)):
                return True
    return False


def _triggers(inquiry: Inquiry, flow: Flow, execution: Execution, order: Order) -> Iterator[Trigger]:
    """Each quote that may have been the trigger, given that log times can stand for whole seconds."""
    level, end_us = order.level, execution.first.latest_us
    if level.known_only_at_close or not inquiry.is_server_row(level.set_by):
        yield from _recent_triggers(flow, order, max(end_us - inquiry.request_limit_us, _opened_us(execution)), end_us)
        # A snapshot shows that the level stood from then on.
        if level.set_by.file != SNAPSHOT:
            return
    if not (since := live_since_us(inquiry, order)):
        return
    ended = level.ended_by
    if ended and inquiry.history.step_of(ended) < execution.fills[0].step:
        # Once an order is queued, terms may let the dealer execute it in spite of a later change.
        if ended.kind not in (EventKind.MODIFY, EventKind.CANCEL) or not inquiry.rulebook.has(_queued_rule(order)):
            return
        if execution.first.earliest_us - ended.latest_us > inquiry.request_limit_us:
            # Nothing stays queued for so long: the change was honoured.
            return
        end_us = ended.latest_us
    found = (order.trigger(flow, flow.between(start_us, end_us)) for start_us in dict.fromkeys(since))
    yield from dict.fromkeys(filter(None, found))


def _queued_rule(order: Order) -> str:
    return "queued_entry_stands" if order.level.role is Role.ENTRY else "queued_exit_stands"


def _opened_us(execution: Execution) -> int:
    trade = execution.trade
    return (trade.opens[0].event if execution.is_close or not trade.placed else trade.placed).earliest_us


def _recent_triggers(flow: Flow, order: Order, start_us: int, end_us: int) -> Iterator[Trigger]:
    """A level known only at its execution may have been set at any time, so each late crossing may be the trigger."""
    span = flow.between(start_us, end_us)
    if first := order.trigger(flow, span):
        yield first
        if first.level is not None and order.name is not OrderType.STOP_LIMIT:
            hits = reaches(
                side_prices(flow.valid, order.watched)[first.index : span.stop], first.level, rising=order.rising
            )
            yield from (
                Trigger(first.index + 1 + at, first.level) for at in np.flatnonzero(hits[1:] & ~hits[:-1]).tolist()
            )


def _never_triggered(question: Question, flow: Flow, execution: Execution, order: Order, *, is_live: bool) -> Finding:
    inquiry, level, (start_us, end_us) = question.inquiry, order.level, execution.moment
    dated = inquiry.is_server_row(level.set_by) and not level.known_only_at_close
    since = live_since_us(inquiry, order) if dated else None
    since_us = since[1] if since else _opened_us(execution)
    if level.set_by.file == SNAPSHOT and inquiry.record.instructions.covers(level.set_by.latest_us + 1, start_us):
        # It may have been in the queue as the snapshot was taken, but for no longer than a request may wait.
        since_us = max(since_us, min(level.set_by.earliest_us, start_us - inquiry.request_limit_us))
    if dated:
        inquiry.record.instructions.require(min(level.set_by.earliest_us, start_us), start_us)
    if not is_live:
        flow.require(since_us, (level.ended_by or execution.first).earliest_us)
        return _undo(question, execution, "no_such_order")

    flow.in_force(start_us, end_us)
    error = order.error_trigger(flow, max(since_us - 1, start_us - inquiry.request_limit_us), end_us)
    if error is None:
        flow.require(min(since_us, start_us), start_us)
        if not dated and order.trigger(flow, flow.between(since_us, end_us)):
            raise Unsettled("level_unknown", ticket=execution.trade.ticket)
        error = order.error_trigger(flow, since_us, end_us)
    if span := flow.between(since_us, end_us):
        nearest = flow.extreme(order.watched, span, highest=order.rising)
        question.show(flow, nearest, "nearest")
        note_markups(question, flow, nearest)
        question.record(nearest_price=flow.instrument.price(flow.price(nearest, order.watched)))
    if error is None:
        return _undo(question, execution, "never_triggered")
    question.show_error(flow, error)
    return _undo(question, execution, "triggered_by_error_quote", at_error_quote=True)


def _judge_triggered(
    question: Question, flow: Flow, execution: Execution, triggers: list[tuple[Order, Trigger]], live: Level | None
) -> Finding:
    inquiry = question.inquiry
    options = [
        (order, trigger, prices.allowed_for_order(inquiry, flow, execution, order, trigger))
        for order, trigger in triggers
    ]
    order, trigger, allowed = min(
        options, key=lambda each: (abs(each[2].excess(flow, execution)), each[0].level is not live)
    )
    question.record(**order.figures())
    if trigger.level is not None and order.level.price is None:
        question.record(level_price=flow.instrument.price(trigger.level))
    prices.note_trigger(question, flow, execution, trigger.index, order)
    if order.level is not live:
        question.cite(_queued_rule(order))
        question.quote_lines(order.level.set_by, order.level.ended_by)

    if (error := prices.error_quote_used(flow, execution, allowed, flow.time(trigger.index))) is not None:
        question.show_error(flow, error)
        return _undo(question, execution, "filled_at_error_quote", at_error_quote=True)
    if allowed.rests_on:
        flow.in_force(execution.last.earliest_us, execution.last.latest_us)
    if spreads.reached_only_by_spread(inquiry, flow, order, trigger, execution.first.latest_us):
        question.record(usual_spread_price=flow.instrument.price(flow.usual_spread(trigger.index)))
        rule = _undo_rule(inquiry, execution, at_error_quote=True)
        return spreads.judge_widened(question, [(flow, trigger.index)], [undoing(execution)], rule)
    finding = prices.judge_price(question, flow, execution, allowed, order.family)
    was_slow = execution.moment[0] - flow.time(trigger.index) > inquiry.rulebook.execution.assumed_request_us
    if was_slow and finding.code == "price_allowed":
        return question.proper(finding.code, "slow_execution")
    return finding
