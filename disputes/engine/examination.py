"""Runs every rule over the whole life of each ticket that a complaint names."""

from collections.abc import Iterator
from dataclasses import replace

from brokerage.market.events import Action, Event, EventKind, Reason
from brokerage.market.zones import SECOND_US
from disputes.engine import docket
from disputes.engine.case import ComplaintKind
from disputes.engine.inquiry import Inquiry
from disputes.engine.platform_check import doubts
from disputes.engine.protections import close_out, leverage_cap, negative_balance
from disputes.engine.protections.asking import is_protection
from disputes.engine.protections.regimes import is_ever_protected
from disputes.engine.replay.trades import Attempt, Trade
from disputes.engine.rules import (
    as_asked,
    charges,
    executions,
    instructions,
    placing,
    results,
    splits,
    stop_out_chain,
    swaps,
    undoings,
    waiting,
    whole_case,
)
from disputes.engine.verdict import Asked, Finding, Standing, Topic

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
    trades += _reversed_into(inquiry, trades)
    trades += [deal for trade in trades for deal in (trade.netted_into, *trade.netted_by) if deal]
    trades = list(dict.fromkeys(trades))
    return trades, list(dict.fromkeys([*loose, *(attempt for trade in trades for attempt in trade.attempts)]))


def _reversed_into(inquiry: Inquiry, trades: list[Trade]) -> list[Trade]:
    """MetaTrader 5's deals keep a position's number through a reversal, so a later time means the new position."""
    ends = [each for each in trades if each.closes and each.closes[-1].event.latest_us < inquiry.claimed_us]
    if not (ends and inquiry.case.account.netting):
        return []

    def deal(row: Event) -> tuple[object, ...]:
        return row.file, row.line, row.time, row.symbol

    opened = {deal(each.opens[0].event): each for each in inquiry.history.all_trades if each.opens}
    later = [
        opened[key] for each in ends if each.closes[-1].event.line and (key := deal(each.closes[-1].event)) in opened
    ]
    later = [each for each in later if each not in trades]
    return [*later, *_reversed_into(inquiry, later)]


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
    findings = [*_between_executions(inquiry, known, attempts), *charges.judge_charges(inquiry, known)]
    findings += (each for trade in known for each in placing.judge_placing(inquiry, trade))
    if is_protected := is_ever_protected(inquiry.case.account):
        findings += (*leverage_cap.judge_openings(inquiry, known), *close_out.judge_close_outs(inquiry, known))
    findings = [doubts.about_settings(inquiry, each) for each in findings]
    beside = _beside_stop_outs(inquiry, known)
    debits = docket.unexplained_debits(inquiry, [*findings, *beside]) if _has_stop_out(known) else []
    executed = executions.judge_executions(inquiry, known, [*findings, *beside], debits)
    findings = [*(doubts.about_settings(inquiry, each) for each in executed), *findings]
    if is_protected and (known or not inquiry.complaint.tickets):
        findings += (doubts.about_settings(inquiry, each) for each in negative_balance.judge_balances(inquiry, known))
    findings = list(splits.with_splits(inquiry, known, findings))
    for trade in known:
        findings += undoings.judge_undoings(inquiry, trade, findings)
        findings += whole_case.judge_excess_margin(inquiry, trade)
    findings += _unknown_tickets(inquiry)
    findings += _nearby(inquiry, attempts)
    findings += docket.unexplained_rows(inquiry, trades, findings)
    last_stop = max(
        (each.at for each in findings if each.topic is Topic.STOP_OUT and not is_protection(each)), default=None
    )
    shown = (each for each in beside if each.standing is Standing.BREACH and stop_out_chain.moves_the_account(each))
    findings += (each for each in shown if last_stop and each.at <= last_stop and each.set_aside == "other_ticket")
    return [*findings, *_absences(inquiry, trades, attempts, findings)]


def _between_executions(inquiry: Inquiry, trades: list[Trade], attempts: list[Attempt]) -> Iterator[Finding]:
    yield from (finding for trade in trades for finding in waiting.judge_waiting(inquiry, trade))
    yield from instructions.judge_instructions(inquiry, attempts)
    for trade in trades:
        yield from as_asked.judge_requested(inquiry, trade)
        yield from results.judge_results(inquiry, trade)
        yield from swaps.judge_swaps(inquiry, trade)


def _has_stop_out(trades: list[Trade]) -> bool:
    return any(each.reason is Reason.STOP_OUT for trade in trades for each in trade.closes)


def _beside_stop_outs(inquiry: Inquiry, trades: list[Trade]) -> list[Finding]:
    others = stop_out_chain.trades_beside(inquiry, trades)
    attempts = [each for trade in others for each in trade.attempts]
    own_symbols = {each.symbol for each in trades}
    # A symbol's dividend is one sum for all its positions, and the named tickets' rule has it already.
    charged = (
        each
        for each in charges.judge_positions(inquiry, others)
        if each.figures.get("charge") != "dividend" or each.figures.get("symbol") not in own_symbols
    )
    return [stop_out_chain.as_beside(each) for each in (*_between_executions(inquiry, others, attempts), *charged)]


def _nearby(inquiry: Inquiry, attempts: list[Attempt]) -> Iterator[Finding]:
    """The client may have meant another refusal of that time, but nothing is paid for it unasked."""
    for finding in instructions.judge_instructions(inquiry, docket.attempts_nearby(inquiry, attempts)):
        if finding.standing in (Standing.PROPER, Standing.BARRED) or finding.set_aside:
            yield replace(finding, set_aside="other_ticket")
        elif finding.standing is Standing.MISSING_EVIDENCE:
            yield replace(finding, disputed=True)
        else:
            yield replace(finding, remedies=(), question=finding.question or Asked.PART_OF_COMPLAINT)


def _unknown_tickets(inquiry: Inquiry) -> Iterator[Finding]:
    complaint, history = inquiry.complaint, inquiry.history
    for ticket in dict.fromkeys(complaint.tickets):
        trade = history.trades.get(ticket)
        if not (trade and (trade.opens or trade.placed or trade.attempts)) and ticket not in _entry_tickets(inquiry):
            question = inquiry.question(TOPICS[complaint.kind][0], complaint.occurred_at, trade)
            question.ticket = ticket
            yield from question.ask(whole_case.judge_unknown_ticket)


def _entry_tickets(inquiry: Inquiry) -> set[str]:
    entries = (EventKind.BALANCE, EventKind.CREDIT, EventKind.CORRECTION)
    return {each.ticket for each in inquiry.history.events if each.kind in entries}


def may_be_disputed(finding: Finding) -> bool:
    is_aside = finding.set_aside == "other_ticket" or is_protection(finding)
    return not is_aside and finding.code not in ("not_checked", "paid_for_something_else")


def _absences(
    inquiry: Inquiry, trades: list[Trade], attempts: list[Attempt], findings: list[Finding]
) -> Iterator[Finding]:
    """What the complaint speaks of and the log does not show."""
    complaint, topics = inquiry.complaint, TOPICS[inquiry.complaint.kind]
    if complaint.tickets and not trades and _entry_tickets(inquiry).isdisjoint(complaint.tickets):
        return

    question = inquiry.question(topics[0], complaint.occurred_at, trades[0] if trades else None)
    if complaint.kind is ComplaintKind.INSTRUCTION:
        if not any(abs(each.request.earliest_us - inquiry.claimed_us) <= inquiry.request_limit_us for each in attempts):
            yield from question.ask(instructions.judge_absence)
    elif not complaint.tickets and complaint.kind.needs_ticket:
        yield question.judgement("no_ticket_named")
    elif not any(each.topic in topics and may_be_disputed(each) for each in findings):
        yield from question.ask(whole_case.judge_nothing_found)
