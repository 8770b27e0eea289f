"""Runs every rule over the whole life of each ticket that a complaint names."""

from collections.abc import Iterator

from brokerage.market.events import Action, EventKind
from brokerage.market.zones import SECOND_US
from disputes.engine.case import ComplaintKind
from disputes.engine.inquiry import Inquiry
from disputes.engine.replay.trades import Attempt, Trade
from disputes.engine.rules import charges, executions, instructions, placing, swaps, waiting, whole_case
from disputes.engine.verdict import Finding, Topic

_EXECUTIONS = (Topic.OPENING, Topic.CLOSING, Topic.STOP_OUT)
# What each kind of complaint is most likely about. The first topic stands for it where the log has none of them.
TOPICS = {
    ComplaintKind.EXECUTED_WRONGLY: (*_EXECUTIONS, Topic.PLACING),
    ComplaintKind.WRONG_PRICE: _EXECUTIONS,
    ComplaintKind.NOT_EXECUTED: (Topic.WAITING, Topic.INSTRUCTION),
    ComplaintKind.INSTRUCTION: (Topic.INSTRUCTION,),
    ComplaintKind.STOP_OUT: (Topic.STOP_OUT, Topic.CLOSING),
    ComplaintKind.SWAP: (Topic.SWAP,),
    ComplaintKind.CHARGE: (Topic.CHARGE, Topic.SWAP),
}


def subjects(inquiry: Inquiry) -> tuple[list[Trade], list[Attempt]]:
    """The trades and instructions to examine. With no ticket, they are found by the time complained of."""
    history, complaint = inquiry.history, inquiry.complaint
    trades = [history.trades[ticket] for ticket in complaint.tickets if ticket in history.trades]
    loose: list[Attempt] = []
    if not complaint.tickets and complaint.kind is not ComplaintKind.CHARGE:
        near_us = inquiry.rulebook.procedure.claimed_time_tolerance_seconds * SECOND_US
        near = [each for each in history.attempts if abs(each.request.earliest_us - inquiry.claimed_us) <= near_us]
        if near:
            chosen = min(
                near, key=lambda each: (_rank(inquiry, each), abs(each.request.earliest_us - inquiry.claimed_us))
            )
            trades = [trade for trade in history.all_trades if chosen in trade.attempts]
            loose = [each for each in history.attempts if _repeats(inquiry, each, chosen, near)]
    trades += [deal for trade in trades for deal in (trade.netted_into, *trade.netted_by) if deal]
    trades = list(dict.fromkeys(trades))
    return trades, list(dict.fromkeys([*loose, *(attempt for trade in trades for attempt in trade.attempts)]))


def _rank(inquiry: Inquiry, attempt: Attempt) -> int:
    """A failed instruction at about the right time is likelier to be meant than one that was carried out."""
    close_by = abs(attempt.request.earliest_us - inquiry.claimed_us) <= inquiry.request_limit_us
    return (0 if close_by else 2) + attempt.was_carried_out


def _repeats(inquiry: Inquiry, attempt: Attempt, chosen: Attempt, near: list[Attempt]) -> bool:
    same_wish = attempt.action is chosen.action and attempt.request.symbol == chosen.request.symbol
    in_time = attempt in near or (attempt.step > chosen.step and attempt.request.time <= inquiry.complaint.lodged_at)
    return attempt is chosen or (same_wish and in_time and attempt.action in (Action.OPEN, Action.PLACE))


def examine(inquiry: Inquiry, trades: list[Trade], attempts: list[Attempt]) -> list[Finding]:
    known = [trade for trade in trades if trade.opens or trade.placed]
    findings = [finding for trade in known for finding in waiting.judge_waiting(inquiry, trade)]
    findings += instructions.judge_instructions(inquiry, attempts)
    inquiry.breaches += [each for each in findings if each.remedies and not each.set_aside]
    findings = [*executions.judge_executions(inquiry, known), *findings, *charges.judge_charges(inquiry, known)]
    for trade in known:
        findings += placing.judge_placing(inquiry, trade)
        findings += swaps.judge_swaps(inquiry, trade)
        findings += whole_case.judge_excess_margin(inquiry, trade)
    return [*findings, *_absences(inquiry, trades, attempts, findings)]


def _absences(
    inquiry: Inquiry, trades: list[Trade], attempts: list[Attempt], findings: list[Finding]
) -> Iterator[Finding]:
    """What the complaint speaks of and the log does not show."""
    complaint, history = inquiry.complaint, inquiry.history
    topics = TOPICS[complaint.kind]
    balance_tickets = {each.ticket for each in history.events if each.kind is EventKind.BALANCE}
    for ticket in dict.fromkeys(complaint.tickets):
        trade = history.trades.get(ticket)
        if not (trade and (trade.opens or trade.placed or trade.attempts)) and ticket not in balance_tickets:
            question = inquiry.question(topics[0], complaint.occurred_at, trade)
            question.ticket = ticket
            yield from question.ask(whole_case.judge_unknown_ticket)
    if complaint.tickets and not trades and balance_tickets.isdisjoint(complaint.tickets):
        return

    question = inquiry.question(topics[0], complaint.occurred_at, trades[0] if trades else None)
    if complaint.kind is ComplaintKind.INSTRUCTION:
        if not any(abs(each.request.earliest_us - inquiry.claimed_us) <= inquiry.request_limit_us for each in attempts):
            yield from question.ask(instructions.judge_absence)
    elif not complaint.tickets and complaint.kind.needs_ticket:
        yield question.judgement("no_ticket_named")
    elif not any(each.topic in topics and each.set_aside != "other_ticket" for each in findings):
        yield from question.ask(whole_case.judge_nothing_found)
