"""What the terms give for an order that was triggered and not executed, or that the server removed."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction

from brokerage.market.events import Event, EventKind, Expiry, OrderType, Reason
from brokerage.market.zones import SECOND_US, from_micros, to_micros
from disputes.engine.inquiry import Inquiry, Question
from disputes.engine.quotes.book import BookOrder, walk
from disputes.engine.quotes.flow import Conditions, Flow
from disputes.engine.reckoning.requirements import Closed, Repriced
from disputes.engine.replay.trades import Role, Trade
from disputes.engine.rulebook import PricePolicy
from disputes.engine.rules import prices
from disputes.engine.rules.execution import Execution
from disputes.engine.rules.margin_checks import Wish, exceeds_account_limit, free_margin, held_error_quote
from disputes.engine.rules.orders import Order, Trigger, exits, expires_us, linked
from disputes.engine.rules.remedies import Due
from disputes.engine.rules.spreads import first_fairly_triggered
from disputes.engine.verdict import Asked, Finding, Unsettled


def due_price(question: Question, flow: Flow, order: Order, trigger: Trigger) -> Due:
    """What a prompt execution would have given: the level where the terms allow it, or else the triggering quote."""
    inquiry, moment_us = question.inquiry, flow.time(trigger.index)
    # A stop loss that a stop out overtook in the queue could have had any price of the flow until then.
    end, is_stop_loss = order.level.ended_by, order.level.role is Role.STOP_LOSS
    is_overtaken = end and end.reason is Reason.STOP_OUT and end.earliest_us - moment_us <= inquiry.request_limit_us
    executed = (end.earliest_us, end.latest_us) if end and is_stop_loss and is_overtaken else (moment_us, moment_us)
    if inquiry.rulebook.execution.order_book:
        lots = Fraction(order.trade.volume_at(moment_us) or 1)
        limit = None if order.limit is None else flow.instrument.points(order.limit)
        walked = walk(flow, trigger.index, BookOrder(side=order.side, open_lots=lots, limit=limit), lots)
        if walked.lots < lots:
            raise Unsettled(
                "book_too_thin", symbol=flow.instrument.symbol, volume_lots=order.trade.volume_at(moment_us)
            )
        span = range(trigger.index, flow.index_at(executed[1]) + 1)
        later = [Fraction(each) for each in flow.price_range(order.side.deals_at, span)] if len(span) > 1 else []
        quoted = [walked.value / lots, *(later if limit is None else [])]
        return Due(quoted[0], (min(quoted), max(quoted)))
    at_trigger = Fraction(flow.price(trigger.index, order.side.deals_at))
    if trigger.level is None:
        return Due(at_trigger)
    allowed = prices.allowed_by_dealer(inquiry, flow, order, trigger, (moment_us, moment_us))
    question.cite(*allowed.rules)
    policy = prices.policy_of(inquiry, order)
    is_gapped = policy is PricePolicy.LEVEL_OR_FLOW and allowed.conditions is not Conditions.NORMAL
    takes_level = not policy.is_at_market and allowed.low <= trigger.level <= allowed.high and not is_gapped
    slow = prices.allowed_by_dealer(inquiry, flow, order, trigger, executed)
    return Due(trigger.level if takes_level else at_trigger, (slow.low, slow.high))


def close_by_levels(
    question: Question, trade: Trade, levels: Mapping[Role, Decimal], since: Event, *, until_us: int
) -> tuple[int, Due] | None:
    """When, and at what price, those levels would have closed the position after that row."""
    flow = question.inquiry.market.flow(trade.symbol)
    if not (
        first := first_fairly_triggered(question.inquiry, exits(trade, levels, since), flow, since.latest_us, until_us)
    ):
        return None
    order, trigger = first
    return max(flow.time(trigger.index), since.latest_us), due_price(question, flow, order, trigger)


def judge_missed(question: Question, order: Order, triggered_us: int, due: Callable[[], Due]) -> Finding:
    inquiry, end = question.inquiry, order.level.ended_by
    question.at = question.since = from_micros(triggered_us)
    question.record(trigger_at=question.at)
    answer_by_us = triggered_us + inquiry.request_limit_us
    if end is None and answer_by_us > inquiry.decided_us:
        raise Unsettled("too_early", until_at=from_micros(answer_by_us))
    inquiry.record.instructions.require(
        order.level.set_by.earliest_us, min(answer_by_us, end.earliest_us if end else answer_by_us)
    )
    if order.level.role is Role.ENTRY:
        return judge_cancellation(question, order, triggered_us=triggered_us) or _missed_entry(
            question, order, triggered_us, due
        )
    return _missed_exit(question, order, triggered_us, due)


def _missed_exit(question: Question, order: Order, triggered_us: int, due: Callable[[], Due]) -> Finding:
    inquiry, trade, end = question.inquiry, order.trade, order.level.ended_by
    is_left_free = inquiry.rulebook.remedies.missed_exit == "review"
    if end and end.kind is EventKind.MODIFY:
        question.record(changed_at=end.time)
        if is_left_free:
            return question.open_point("missed", "missed_exit", asks=Asked.COMPANY_ACTS)
        return question.barred("changed_after_trigger", "missed_exit")
    if trade.voided:
        return question.note("missed")

    def required() -> list[Closed]:
        live_step = inquiry.history.step_of(order.level.live_from or order.level.set_by)
        return [Closed(trade=trade, due=due(), since_us=triggered_us, after_step=live_step, missed=order.level.role)]

    if trade.volume and is_left_free:
        return question.open_point("missed", "missed_exit", asks=Asked.COMPANY_ACTS, requires=required)
    if end and end.earliest_us - triggered_us <= inquiry.request_limit_us and not trade.volume:
        with suppress(Unsettled):
            if _closed_no_worse(question, order, triggered_us, due()):
                return question.proper("overtaken_in_queue", "slow_execution")
    return question.breach("missed", "missed_exit", requires=required)


def _closed_no_worse(question: Question, order: Order, triggered_us: int, due: Due) -> bool:
    closes = [
        each
        for each in order.trade.standing_closes
        if each.event.latest_us >= triggered_us and each.reason != order.level.role
    ]
    if not closes:
        return True
    closed, digits = (
        Execution(order.trade, tuple(closes), order.side),
        question.inquiry.market.instrument(order.trade.symbol).digits,
    )
    return (closed.price * 10**digits - due.nearest(closed, digits)) * order.side.sign <= 0


def _missed_entry(question: Question, order: Order, triggered_us: int, due: Callable[[], Due]) -> Finding:
    inquiry, trade, end = question.inquiry, order.trade, order.level.ended_by
    rulebook = inquiry.rulebook
    waited_us = end.earliest_us - triggered_us if end else None
    if end and waited_us is not None and waited_us < rulebook.execution.reasonable_wait_seconds * SECOND_US:
        rule = "queued_entry_stands" if end.kind is EventKind.MODIFY else "deleted_while_queued"
        if rulebook.has(rule) and end.reason in (None, Reason.CLIENT):
            question.record(changed_at=end.time)
            return question.barred("changed_while_queued", rule, "reasonable_wait")

    question.cite("missed_entry")
    deleted = trade.cancelled if trade.cancelled and trade.cancelled.reason in (None, Reason.CLIENT) else None
    if replacement := _replacement(question, trade, triggered_us) if deleted else None:
        question.quote_lines(deleted, replacement.first)
        question.record(other_ticket=replacement.trade.ticket)

    def required() -> list[Repriced]:
        moment = (triggered_us, triggered_us)
        return [Repriced(replacement, due().prompt, may_debit=inquiry.by_company, moment=moment)] if replacement else []

    if rulebook.remedies.missed_entry == "review":
        return question.open_point("missed", asks=Asked.COMPANY_ACTS, requires=required)
    if replacement:
        return question.breach("missed_and_replaced", requires=required)
    inquiry.record.instructions.require(triggered_us, max(triggered_us, min(inquiry.decided_us, _lodged_us(question))))
    return question.barred("missed_and_not_replaced")


def _lodged_us(question: Question) -> int:
    return to_micros(question.inquiry.complaint.lodged_at)


def _replacement(question: Question, missed: Trade, triggered_us: int) -> Execution | None:
    """The position of the same size, symbol and side that the client opened instead."""
    inquiry, ordered = question.inquiry, missed.placed and missed.placed.volume
    candidates = [
        Execution(trade, tuple(trade.opens), trade.side)
        for trade in inquiry.history.all_trades
        if trade.side
        and (trade.symbol, trade.side) == (missed.symbol, missed.side)
        and trade.order_type is OrderType.MARKET
        if trade.opens
        and trade.opens[0].event.latest_us >= triggered_us
        and sum(each.volume for each in trade.opens) == ordered
    ]
    named = set(inquiry.complaint.tickets)
    # One position replaces one order, and like orders that were deleted earlier come first.
    taken = sum(_was_missed_before(inquiry, each, missed, triggered_us) for each in inquiry.history.all_trades)
    candidates = sorted(candidates, key=lambda each: each.fills[0].step)[taken:]
    return min(candidates, key=lambda each: named.isdisjoint(each.trade.tickets), default=None)


def _was_missed_before(inquiry: Inquiry, other: Trade, missed: Trade, triggered_us: int) -> bool:
    deleted, step_of = other.cancelled, inquiry.history.step_of
    if not (deleted and missed.cancelled and other.placed and missed.placed) or other.opens or not other.levels:
        return False
    alike = (other.symbol, other.side, other.placed.volume) == (missed.symbol, missed.side, missed.placed.volume)
    if not alike or deleted.latest_us < triggered_us or step_of(deleted) >= step_of(missed.cancelled):
        return False
    flow = inquiry.market.flow(other.symbol)
    levels = (each for each in other.levels if each.ended_by is deleted)
    return any(
        Order(other, each).trigger(flow, flow.between(each.set_by.latest_us, deleted.earliest_us)) for each in levels
    )


def judge_cancellation(question: Question, order: Order, *, triggered_us: int | None) -> Finding | None:
    """A finding if the server, not the client, removed the order before its time."""
    inquiry, trade, end = question.inquiry, order.trade, order.level.ended_by
    rulebook = inquiry.rulebook
    if end is None or end.kind is not EventKind.CANCEL or end.reason in (None, Reason.CLIENT):
        return None
    lapses_us, other_leg = expires_us(inquiry, trade), linked(inquiry, trade)[0]
    if other_leg and other_leg.filled_before(inquiry.history.step_of(end)):
        return None if triggered_us else question.proper("cancelled_by_other_leg", "one_cancels_other")
    if (
        end.reason is Reason.EXPIRED
        and lapses_us is not None
        and (order.expiry in (Expiry.IOC, Expiry.FOK) or end.latest_us >= lapses_us)
    ):
        return None

    question.record(cancelled_at=end.time, reason=end.reason)
    flow = inquiry.market.flow(trade.symbol)
    if triggered_us is None and (
        prompt := order.trigger(flow, flow.between(order.level.set_by.latest_us, end.latest_us))
    ):
        triggered_us = max(flow.time(prompt.index), end.earliest_us)
    wish = Wish(trade.symbol, order.side, (trade.placed and trade.placed.volume) or Decimal(0))
    moment = (min(triggered_us or end.earliest_us, end.earliest_us), end.latest_us)
    moment = (max(moment[0], end.earliest_us - inquiry.request_limit_us), moment[1])
    if end.reason is Reason.NO_MONEY:
        question.cite("entry_margin")
        if held_error_quote(question, moment) and rulebook.has("bar_cancelled_error_quote"):
            return question.barred("cancelled_at_error_quote", "bar_cancelled_error_quote")
        # A dealer tests margin only at the trigger; a book may do so on arrival.
        was_due = triggered_us is not None or rulebook.execution.order_book
        if not was_due:
            flow.in_force(end.earliest_us, end.latest_us)
        elif free_margin(question, wish, inquiry.history.step_of(end), moment) < 0:
            queued_together = any(
                moment[0] <= fill.event.latest_us <= moment[1]
                for each in inquiry.history.all_trades
                if each.placed
                for fill in each.opens
            )
            return question.proper("cancelled_for_margin", *(["bar_queue_order"] if queued_together else []))
    elif triggered_us and rulebook.has("entry_over_limit") and exceeds_account_limit(inquiry, wish, moment[0]):
        return question.proper("over_account_limit", "entry_over_limit")
    elif (
        triggered_us
        and rulebook.has("cancel_abnormal")
        and flow.conditions(flow.in_force(triggered_us, triggered_us)) is not Conditions.NORMAL
    ):
        return question.proper("cancelled_in_abnormal_market", "cancel_abnormal")
    if triggered_us and end.reason is not Reason.NO_MONEY and end.earliest_us - triggered_us > inquiry.request_limit_us:
        return None
    if rulebook.has("bar_cancelled"):
        return question.barred("cancelled_by_mistake", "bar_cancelled")
    return question.judgement("cancelled_by_mistake", "missed_entry")
