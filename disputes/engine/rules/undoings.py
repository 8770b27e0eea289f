"""Voids and reopenings that the platform itself has booked: did the terms give a ground, and was the sum right?"""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from functools import partial

from brokerage.market.events import Event, EventKind
from brokerage.market.money import total
from disputes.engine import payments
from disputes.engine.inquiry import Inquiry, Question
from disputes.engine.prior_remedies import is_on
from disputes.engine.reckoning.requirements import NotClosed, NotOpened
from disputes.engine.replay.trades import Trade
from disputes.engine.rules.charges import returned
from disputes.engine.verdict import Asked, Basis, Finding, RemedyKind, Standing, Topic


def judge_undoings(inquiry: Inquiry, trade: Trade, findings: Sequence[Finding]) -> Iterator[Finding]:
    """`findings` are those on the position's own deals, among which is the ground if there is one."""
    breaches = [each for each in findings if each.standing is Standing.BREACH]
    for kind, rule in ((EventKind.VOID, _void), (EventKind.REOPEN, _reopening)):
        for row in trade.events(kind)[: 1 if kind is EventKind.VOID else None]:
            yield from inquiry.question(Topic.CHARGE, row, trade).ask(
                partial(rule, row=row, trade=trade, breaches=breaches)
            )


def _void(question: Question, row: Event, trade: Trade, breaches: Sequence[Finding]) -> Finding | None:
    inquiry = question.inquiry
    if not trade.opens:
        return None
    void = {
        fill.step: fill.volume
        for finding in breaches
        for each in finding.required
        if isinstance(each, NotOpened) and each.execution.trade is trade
        for fill in each.execution.fills
    }
    was_ordered = any(each.kind is RemedyKind.VOID and is_on(each, trade) for each in inquiry.case.prior_remedies)
    cash = payments.cash_of(inquiry, row)
    if cash is None and not was_ordered:
        return None
    question.claim_entries(row)
    question.record(booked_amount=inquiry.money(cash or Decimal(0)), file=row.file, line=row.line, comment=row.comment)
    if was_ordered:
        return question.note("undone_rightly")
    if total(void.values()) == total(each.volume for each in trade.opens):
        return _compared(question, cash or Decimal(0), -total(inquiry.books.booked(trade).values()))
    if trade.volume_at(row.earliest_us - 1):
        # What an open position was worth to the client is no sum that was booked.
        return question.judgement("void_without_ground", "undo_market_open")
    taken = [returned(question, -inquiry.money(cash))] if cash and cash < 0 else []
    return question.open_point(
        "void_without_ground", "undo_market_open", asks=Asked.NOT_ENTITLED, requires=lambda: taken
    )


def _reopening(question: Question, row: Event, trade: Trade, breaches: Sequence[Finding]) -> Finding | None:
    inquiry = question.inquiry
    close = next((each for each in trade.closes if each.undone_by is row), None)
    wrongful = {
        fill.step
        for finding in breaches
        for each in finding.required
        if isinstance(each, NotClosed)
        for fill in each.execution.fills
    }
    priors = (each for each in inquiry.case.prior_remedies if is_on(each, trade))
    was_ordered = any(each.kind is RemedyKind.REOPEN or each.basis is Basis.UNDO_CLOSE for each in priors)
    if close is None or not (was_ordered or close.step in wrongful):
        return None
    question.claim_entries(row)
    if was_ordered or row.amount is None:
        return question.note("undone_rightly")
    return _compared(question, row.amount, -inquiry.books.booked_by_close(trade, close))


def _compared(question: Question, booked: Decimal, due: Decimal) -> Finding:
    inquiry = question.inquiry
    question.record(booked_amount=inquiry.money(booked), due_amount=inquiry.money(due))
    if booked >= due:
        return question.note("undone_rightly")
    short = [returned(question, inquiry.money(due - booked))]
    return question.open_point("undone_short", "other_dispute", asks=Asked.NOT_ENTITLED, requires=lambda: short)
