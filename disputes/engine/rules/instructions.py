"""Instructions that the server ignored or declined, and ones of which the log has no trace."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from functools import partial

from brokerage.market.events import Action, Event, EventKind, OrderType, Side
from brokerage.market.incidents import IncidentKind
from brokerage.market.zones import from_micros
from disputes.engine.inquiry import Inquiry, Question
from disputes.engine.replay.trades import Attempt, Fill, Level, Role, Trade
from disputes.engine.rules import missed, remedies
from disputes.engine.rules.declining import excuse
from disputes.engine.rules.orders import Order
from disputes.engine.rules.refusal import Refusal
from disputes.engine.verdict import Finding, Obstacle, Remedy, RemedyKind, Standing, Topic, Unsettled


def judge_instructions(inquiry: Inquiry, attempts: Sequence[Attempt]) -> Iterator[Finding]:
    """Of several failed attempts at one thing, only the latest is carried out."""
    chains: dict[tuple[Action | None, str], list[Finding]] = defaultdict(list)
    for attempt in sorted(attempts, key=lambda each: each.step):
        request = attempt.request
        trade = inquiry.history.trades.get(request.ticket or (attempt.answer.ticket if attempt.answer else ""))
        question = inquiry.question(Topic.INSTRUCTION, request, trade)
        chains[request.action, request.ticket or request.symbol] += question.ask(partial(_judge, attempt=attempt))
    for findings in chains.values():
        latest = next((each for each in reversed(findings) if each.standing is Standing.BREACH), None)
        for finding in findings:
            if finding.standing is Standing.BREACH and finding is not latest:
                yield replace(finding, set_aside="superseded")
            elif finding is latest and findings[-1].code == "too_many_requests":
                yield replace(finding, remedies=(), obstacle=Obstacle("many_requests"), clauses=findings[-1].clauses)
            else:
                yield finding


def _judge(question: Question, attempt: Attempt) -> Finding:
    inquiry, request, trade = question.inquiry, attempt.request, question.trade
    rulebook = inquiry.rulebook
    question.quote_lines(attempt.answer)
    question.record(action=request.action, reason=attempt.answer.reason if attempt.answer else None)
    if request.action is None:
        raise Unsettled("request_incomplete", moment_at=request.time)
    if attempt.answer and attempt.was_carried_out:
        question.record(answered_at=attempt.answer.time, reason=None)
        return question.proper("carried_out", f"done_{request.action}", "request_limit")

    refusal = Refusal(question, attempt, trade, request.symbol or (trade.symbol if trade else ""))
    if inquiry.during(IncidentKind.MAINTENANCE, request.earliest_us, request.latest_us, refusal.symbol):
        return during_maintenance(question)
    if attempt.answer is None:
        answer_by_us = request.earliest_us + inquiry.request_limit_us
        if answer_by_us > inquiry.decided_us:
            question.cite("request_limit")
            raise Unsettled("too_early", until_at=from_micros(answer_by_us))
    rule = f"carry_out_{refusal.subject}"
    try:
        if finding := excuse(refusal):
            return finding
        if attempt.answer is None:
            inquiry.record.instructions.require(request.earliest_us, request.earliest_us + inquiry.request_limit_us)
    except Unsettled:
        question.cite(rule)
        raise

    code = "declined_without_reason" if refusal.answer else "ignored"
    question.cite("decline_other" if refusal.answer else "request_limit")
    if later := _overridden(refusal):
        question.quote_lines(later)
        question.record(changed_at=later.time)
        return question.barred("not_the_latest_attempt", rule)
    if (
        rulebook.remedies.declined_instruction if refusal.answer else rulebook.remedies.ignored_instruction
    ) == "review":
        return question.judgement(code, *([] if refusal.answer and rulebook.has("decline_other") else [rule]))
    return question.breach(code, rule, remedy=lambda: _carry_out(refusal))


def during_maintenance(question: Question) -> Finding:
    if question.inquiry.rulebook.has("bar_maintenance"):
        return question.barred("during_maintenance", "bar_maintenance")
    return question.judgement("during_maintenance", "request_limit")


def _wanted(refusal: Refusal) -> dict[str, Decimal]:
    names = ("stop_loss", "take_profit", *(("price", "limit_price") if refusal.subject == "entry" else ()))
    return {name: value for name in names if (value := getattr(refusal.request, name)) is not None}


def _overridden(refusal: Refusal) -> Event | None:
    """A later instruction, carried out, that took this one's place."""
    inquiry, request = refusal.question.inquiry, refusal.request
    later = inquiry.history.events[refusal.attempt.step + 1 :]
    if request.action is Action.MODIFY and refusal.trade:
        changes = (each for each in later if each.kind is EventKind.MODIFY and each.ticket in refusal.trade.tickets)
        return next(
            (each for each in changes if all(getattr(each, name) is not None for name in _wanted(refusal))), None
        )
    if request.action not in (Action.OPEN, Action.PLACE):
        return None
    for event in later:
        trade = inquiry.history.trades.get(event.ticket)
        if (
            trade
            and event.time <= inquiry.complaint.lodged_at
            and (trade.symbol, trade.side) == (refusal.symbol, request.side)
        ):
            at_market = event.kind is EventKind.OPEN and trade.order_type is OrderType.MARKET and not event.continues
            placed_again = event.kind is EventKind.PLACE and event.order_type is request.order_type
            if at_market if refusal.subject == "open" else placed_again:
                return event
    return None


def _carry_out(refusal: Refusal) -> Iterator[Remedy | None]:
    question, request, trade = refusal.question, refusal.request, refusal.trade
    if refusal.subject == "open" or request.action is Action.PLACE:
        yield _new_order(refusal)
    elif trade is None or trade.side is None:
        raise Unsettled("request_incomplete", moment_at=request.time)
    elif request.action is Action.CLOSE:
        yield from _close(refusal, trade)
    elif request.action is Action.MODIFY:
        yield from _modify(refusal, trade)
    elif fills := [each for each in trade.opens if each.step > refusal.attempt.step]:
        question.quote_lines(*(each.event for each in fills))
        yield from remedies.void(question, trade, fills)
    elif not trade.cancelled:
        question.settles = "position"
        yield Remedy(kind=RemedyKind.CANCEL)


def _quote_on_arrival(refusal: Refusal, side: Side) -> int:
    index = refusal.flow.in_force(refusal.request.earliest_us, refusal.request.latest_us)
    refusal.question.show(refusal.flow, index, "request")
    return refusal.flow.price(index, side.deals_at)


def _new_order(refusal: Refusal) -> Remedy:
    request, wish, at_market = refusal.request, refusal.wish, refusal.subject == "open"
    if not at_market and not (request.price and request.order_type):
        raise Unsettled("request_incomplete", moment_at=request.time)
    return Remedy(
        kind=RemedyKind.OPEN if at_market else RemedyKind.PLACE,
        original_ticket=request.ticket or f"{request.action} {wish.symbol}",
        price=refusal.flow.instrument.price(_quote_on_arrival(refusal, wish.side)) if at_market else request.price,
        symbol=wish.symbol,
        side=wish.side,
        type=None if at_market else request.order_type,
        volume=wish.volume,
        limit_price=request.limit_price,
        stop_loss=request.stop_loss or None,
        take_profit=request.take_profit or None,
        expires_at=request.expires_at,
    )


def _close(refusal: Refusal, trade: Trade) -> Iterator[Remedy | None]:
    side, request = (trade.side or Side.BUY).opposite, refusal.request
    wanted = request.volume or trade.volume_at(request.earliest_us - 1) or trade.volume
    closes = []
    for close in trade.standing_closes:
        if close.step > refusal.attempt.step and wanted > 0:
            closes.append(replace(close, volume=min(close.volume, wanted)))
            wanted -= closes[-1].volume
    due, lots = remedies.Due(Fraction(_quote_on_arrival(refusal, side))), min(wanted, trade.volume)
    yield from remedies.close_as_due(
        refusal.question, trade, side, due, since_us=request.earliest_us, closes=closes, lots=lots
    )


def _modify(refusal: Refusal, trade: Trade) -> Iterator[Remedy | None]:
    request, wanted = refusal.request, _wanted(refusal)
    if not wanted:
        raise Unsettled("request_incomplete", moment_at=request.time)
    filled_since = refusal.subject == "entry" and bool(trade.opens)
    if filled_since and wanted.get("price", _entry_price(trade)) != _entry_price(trade):
        raise Unsettled("order_executed_since", moment_at=trade.opens[0].event.time)
    if trade.volume or trade.current(Role.ENTRY):
        yield Remedy(
            kind=RemedyKind.MODIFY,
            ticket=trade.ticket,
            price=None if filled_since else wanted.get("price"),
            limit_price=None if filled_since else wanted.get("limit_price"),
            stop_loss=wanted.get("stop_loss"),
            take_profit=wanted.get("take_profit"),
        )
    elif closes := [each for each in trade.standing_closes if each.step > refusal.attempt.step]:
        yield from _as_if_modified(refusal, trade, closes)


def _entry_price(trade: Trade) -> Decimal | None:
    return next((each.price for each in reversed(trade.levels) if each.role is Role.ENTRY), None)


def _as_if_modified(refusal: Refusal, trade: Trade, closes: list[Fill]) -> Iterator[Remedy | None]:
    """The difference, where the levels asked for would have closed a position that has since closed otherwise."""
    question, request, flow, wanted = refusal.question, refusal.request, refusal.flow, _wanted(refusal)
    last = closes[-1]
    old = {each.role: each.price for each in trade.levels if question.inquiry.history.was_live(each, last.step)}
    levels = {role: wanted.get(role, old.get(role)) for role in (Role.STOP_LOSS, Role.TAKE_PROFIT)}
    changed = {role for role, price in levels.items() if (price or None) != old.get(role)}
    closed_by_old_level = last.reason in changed
    start_us = max(request.latest_us, trade.opens[0].event.latest_us)
    end_us = question.inquiry.decided_us if closed_by_old_level else last.event.latest_us
    orders = [Order(trade, Level(role=role, price=price, set_by=request)) for role, price in levels.items() if price]
    triggers = [(found, order) for order in orders if (found := order.trigger(flow, flow.between(start_us, end_us)))]
    if not triggers:
        if closed_by_old_level:
            raise Unsettled("order_executed_since", moment_at=last.event.time)
        flow.require(start_us, last.event.earliest_us)
        return
    trigger, order = min(triggers, key=lambda each: each[0].index)
    if order.level.role in changed or closed_by_old_level:
        flow.require(start_us, max(start_us, flow.time(trigger.index)))
        question.show(flow, trigger.index, "trigger")
        due, since_us = missed.due_price(question, flow, order, trigger), flow.time(trigger.index)
        yield from remedies.close_as_due(
            question, trade, order.side, due, since_us=since_us, closes=closes, lots=Decimal(0)
        )


def judge_absence(question: Question) -> Finding:
    """The client says that an instruction was given then, and the log has none."""
    inquiry, trade = question.inquiry, question.trade
    symbol = trade.symbol if trade else ""
    if inquiry.during(IncidentKind.MAINTENANCE, inquiry.claimed_us, inquiry.claimed_us, symbol):
        return during_maintenance(question)
    question.cite("no_trace")
    inquiry.record.instructions.require(inquiry.claimed_us, inquiry.claimed_us)
    if trade is None:
        subjects = ("deal", "entry")
    else:
        subjects = ("deal", "exit") if trade.opens and trade.opens[0].event.time <= question.at else ("entry", "cancel")
    return question.barred("no_trace_of_instruction", *(f"bar_{each}_no_trace" for each in subjects))
