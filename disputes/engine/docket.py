"""Gathers all that bears on a dispute, and names whatever no rule claimed.

Nothing is passed over because it is of an unknown kind: only what `_explains_itself` lists needs no rule.
"""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from fractions import Fraction
from functools import partial

from brokerage.market.events import Action, Event, EventKind, Reason
from brokerage.market.incidents import Incident, IncidentKind
from brokerage.market.zones import HOUR_US, to_micros
from disputes.engine import comments, payments
from disputes.engine.inquiry import Inquiry, Question
from disputes.engine.prior_remedies import is_on
from disputes.engine.replay.rollovers import books_swap
from disputes.engine.replay.sources import SNAPSHOT
from disputes.engine.replay.trades import Attempt, Trade
from disputes.engine.rules import charges
from disputes.engine.verdict import Finding, Matter, Standing, Topic

# The findings that stand for a row that no rule claimed. A payment's goes once it is set against a loss.
UNEXPLAINED = ("unexplained_row", "unexplained_payment", "unknown_charge", "credit_removed")
_SUMS = ("amount", "commission", "swap")
_DEALS = (EventKind.OPEN, EventKind.CLOSE)
_INSTRUCTIONS = (EventKind.REQUEST, EventKind.REJECT)
# These say which quotes count, and every rule reads the quotes through them.
_ABOUT_QUOTES = (IncidentKind.ERROR_QUOTE, IncidentKind.VALID_QUOTE, IncidentKind.NEWS, IncidentKind.ABNORMAL_MARKET)
_RENUMBERING = re.compile(r"\b(?:from|to|by) #\w+", re.IGNORECASE)


def attempts_nearby(inquiry: Inquiry, attempts: Collection[Attempt]) -> list[Attempt]:
    """Other refusals of the time complained of, and unanswered requests that do not say which ticket they are for."""

    def bears(attempt: Attempt) -> bool:
        rows = filter(None, (attempt.request, attempt.answer, attempt.late_answer))
        # A new order has no ticket yet, so it can be meant only by a complaint that names none.
        is_new = attempt.action in (Action.OPEN, Action.PLACE)
        is_loose = not attempt.request.ticket and not (is_new and inquiry.complaint.tickets)
        was_refused = attempt.answer is not None or attempt.late_answer is not None
        return (
            not attempt.was_carried_out and (was_refused or is_loose) and any(_is_near(inquiry, each) for each in rows)
        )

    return [each for each in inquiry.history.attempts if bears(each) and each not in attempts]


def unexplained_debits(inquiry: Inquiry, findings: Sequence[Finding]) -> list[Event]:
    """Every row on the account that takes money or credit, and that neither explains itself nor has a finding."""
    claimed, ours = _claimed(findings), payments.remedies_carried_out(inquiry)
    return [
        each.event
        for each in inquiry.history.moves
        if _takes_money(inquiry, each.event) and (id(each.event), "") not in claimed
        if not _explains_itself(inquiry, each.event, (), ours)
    ]


def unexplained_rows(inquiry: Inquiry, trades: Sequence[Trade], findings: Sequence[Finding]) -> Iterator[Finding]:
    claimed, ours = _claimed(findings), payments.remedies_carried_out(inquiry)
    for row, is_own in _bearing(inquiry, trades, findings):
        # An entry is nothing but its amount, which stands or falls with it.
        names = [name for name in _SUMS if is_own and getattr(row, name) and (id(row), name) not in claimed]
        if (id(row), "") not in claimed and not _explains_itself(inquiry, row, trades, ours):
            names.insert(0, "")
        elif row.kind in (EventKind.BALANCE, EventKind.CORRECTION):
            names = [name for name in names if name != "amount"]
        if names:
            named = (each for each in comments.trades_named(inquiry.history, row) if each in trades)
            question = inquiry.question(Topic.CHARGE, row, next(named, None))
            yield from question.ask(partial(_name, row=row, what=names[0]))


def unexplained_incidents(
    inquiry: Inquiry, trades: Sequence[Trade], findings: Sequence[Finding], occurred_at: datetime
) -> Iterator[Finding]:
    """A server that is down logs nothing, so the log's silence proves nothing then."""
    claimed, symbols = _claimed(findings), {each.symbol for each in trades}
    disputed = [each for each in findings if each.disputed and not each.set_aside and each.topic is not Topic.CASE]
    is_barred = bool(disputed) and all(
        each.standing is Standing.BARRED and not each.code.startswith("no_trace") for each in disputed
    )
    for incident in inquiry.case.incidents:
        concerns = not symbols or any(map(incident.concerns, symbols))
        covers = any(incident.overlaps(each, each) for each in (inquiry.claimed_us, to_micros(occurred_at)))
        if (
            concerns
            and covers
            and not (is_barred or (id(incident), "") in claimed or _needs_no_rule(inquiry, incident, disputed))
        ):
            question = inquiry.question(Topic.CASE, inquiry.complaint.occurred_at)
            question.since, question.until = incident.start, incident.end
            question.record(incident=incident.kind, from_at=incident.start, until_at=incident.end)
            yield replace(question.judgement("unexplained_incident", "other_dispute"), disputed=True)


def without_paid(findings: Sequence[Finding], paid: Sequence[Finding]) -> list[Finding]:
    """Drops the findings for rows that turn out, in `paid`, to be payments for a loss."""
    set_against = {id(row) for each in paid for row in each.lines[1:] if (id(row), "amount") in each.claims}
    loose = (*UNEXPLAINED, "paid_for_something_else")
    return [each for each in findings if each.code not in loose or id(each.lines[0]) not in set_against]


def _claimed(findings: Sequence[Finding]) -> set[Matter]:
    return {matter for each in findings for matter in each.claims}


def _is_near(inquiry: Inquiry, row: Event) -> bool:
    return abs(row.earliest_us - inquiry.claimed_us) <= inquiry.request_limit_us


def _takes_money(inquiry: Inquiry, row: Event) -> bool:
    return row.kind not in (*_DEALS, *_INSTRUCTIONS) and ((cash := payments.cash_of(inquiry, row)) is None or cash < 0)


def _bearing(inquiry: Inquiry, trades: Sequence[Trade], findings: Sequence[Finding]) -> Iterator[tuple[Event, bool]]:
    """Each row, and whether it is on one of the tickets, so that its sums bear too."""
    named = set(inquiry.complaint.tickets)
    tickets = named | {ticket for trade in trades for ticket in trade.tickets}
    raised = {id(row) for each in findings if not each.set_aside for row in each.raises}
    for row in inquiry.history.events:
        if row.file == SNAPSHOT:
            continue
        if row.ticket in tickets or row.continues in tickets:
            yield row, True
        elif (
            id(row) in raised
            or (row.comment and any(comments.names(row.comment, each, amount=row.amount) for each in tickets))
            or (_is_near(inquiry, row) and _takes_money(inquiry, row))
        ):
            yield row, False


def _explains_itself(inquiry: Inquiry, row: Event, trades: Collection[Trade], ours: Sequence[Event]) -> bool:
    history, terms = inquiry.history, inquiry.rulebook.charges
    trade = history.trades.get(row.ticket)
    if any(row is each for each in ours):
        return True
    if trade and trade in trades:
        return not any(row is each for each in trade.contradictions) and _is_routine(inquiry, trade, row)
    if row.kind in (EventKind.VOID, EventKind.REOPEN):
        return trade is not None and any(
            is_on(each, trade) and not each.kind.is_payment for each in inquiry.case.prior_remedies
        )
    if row.kind is EventKind.SWAP:
        return books_swap(
            inquiry.case, row.earliest_us - HOUR_US, row.earliest_us + HOUR_US, [trade.symbol] if trade else []
        )
    if row.kind in (*_DEALS, *_INSTRUCTIONS):
        return row.reason is Reason.CLOSE_BY or _RENUMBERING.search(row.comment) is not None
    is_withdrawal = comments.is_own_withdrawal(row, terms) and not comments.trades_named(history, row)
    return is_withdrawal or bool(charges.dividend_symbols(inquiry, row))


def _is_routine(inquiry: Inquiry, trade: Trade, row: Event) -> bool:
    """The client's own handling of an order, and the platform's bookkeeping. Rules judge what came of them."""
    step = inquiry.history.step_of(row)
    if row.kind in (EventKind.PLACE, EventKind.MODIFY):
        return row.reason in (None, Reason.CLIENT) and bool(trade.opens or trade.placed)
    if row.kind is EventKind.CANCEL:
        return row.reason in (None, Reason.CLIENT, Reason.EXPIRED) and trade.placed is not None
    if row.kind is EventKind.TRIGGER:
        return any(at > step and each.kind in (*_DEALS, EventKind.CANCEL) for at, each, _ in trade.steps)
    if row.kind is not EventKind.OPEN or not trade.opens:
        return False
    if row is trade.opens[0].event:
        # The rest of a position that was opened before the log begins.
        return bool(row.continues)
    # A renumbered rest must be just what was left, at the price that it had.
    left = next((lots for each, lots in reversed(trade.volumes) if inquiry.history.step_of(each) < step), None)
    price = next((each.open_price for each in reversed(trade.closes) if each.step < step), None) or trade.open_price
    instrument = inquiry.market.instruments.get(trade.symbol)
    half_a_point = Fraction(1, 2 * 10**instrument.digits) if instrument else 0
    return row.volume == left and abs(Fraction(row.price or 0) - price) <= half_a_point


def _needs_no_rule(inquiry: Inquiry, incident: Incident, disputed: Sequence[Finding]) -> bool:
    if incident.kind is IncidentKind.MAINTENANCE:
        # Announced work excuses instructions only, and does not stop the log.
        executed = any(each.topic not in (Topic.INSTRUCTION, Topic.WAITING) for each in disputed)
        return executed or inquiry.rulebook.has("bar_maintenance")
    return incident.kind in _ABOUT_QUOTES


def _name(question: Question, row: Event, what: str) -> Finding:
    """`what` is the row itself, or the name of a sum on it."""
    inquiry = question.inquiry
    amount = getattr(row, what) if what else None if row.kind in _DEALS else payments.cash_of(inquiry, row)
    if not what and row.kind not in (EventKind.CREDIT, EventKind.REOPEN) and amount and amount < 0:
        return charges.judge_debit(question, row)
    question.record(
        file=row.file, line=row.line, comment=row.comment, booked_amount=inquiry.money(amount) if amount else None
    )
    if what or not amount or row.kind not in (EventKind.BALANCE, EventKind.CORRECTION, EventKind.CREDIT):
        return question.judgement("unexplained_row", "other_dispute")
    if amount < 0:
        return question.judgement("credit_removed", "other_dispute")
    said = comments.purposes(row, inquiry.rulebook.charges)
    if len(said) == 1 and not said & {"execution", inquiry.complaint.kind} and inquiry.complaint.kind != "charge":
        return question.note("paid_for_something_else")
    return question.judgement("unexplained_payment", "other_dispute")
