"""Findings about the case as a whole: doubtful evidence, barred claims, and clauses left to an officer."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from brokerage.market.accounts import Unproven
from brokerage.market.clock_shift import clock_shift_of
from brokerage.market.events import Event, EventKind, LogKind, UnreadLine
from brokerage.market.markups import is_marked_up
from brokerage.market.zones import SECOND_US, to_micros
from disputes.engine import comments
from disputes.engine.case import Claim
from disputes.engine.inquiry import Inquiry, Question
from disputes.engine.replay.trades import Trade
from disputes.engine.rulebook import Treatment
from disputes.engine.rules.margin_checks import Wish, free_margin
from disputes.engine.verdict import Basis, Finding, Obstacle, RemedyKind, Standing, Topic, Unsettled

_MOST_LINES_SHOWN = 5
_READ_FROM_QUOTES = (Topic.OPENING, Topic.CLOSING, Topic.STOP_OUT, Topic.PLACING, Topic.WAITING, Topic.INSTRUCTION)
# A statement shows these only as they last stood, so it may differ from the server log.
_ORDER_ROWS = (EventKind.PLACE, EventKind.MODIFY, EventKind.CANCEL, EventKind.REJECT)


def doubts(inquiry: Inquiry, trades: Sequence[Trade], moments_us: Sequence[int]) -> Iterator[Finding]:
    """Reasons not to trust the evidence at all. Any one of them leaves the case to an officer."""
    finding = inquiry.question(Topic.CASE, inquiry.complaint.occurred_at).finding(
        Standing.MISSING_EVIDENCE, "unsettled", "log_is_evidence"
    )
    near_us = inquiry.rulebook.procedure.claimed_time_tolerance_seconds * SECOND_US
    tickets = {*inquiry.complaint.tickets, *(ticket for trade in trades for ticket in trade.tickets)}
    login = inquiry.case.account.login

    def is_near(moment_us: int) -> bool:
        return any(abs(moment_us - each) <= near_us for each in moments_us)

    statements = (log for log in inquiry.case.logs if log.kind is LogKind.STATEMENT)
    stated = {id(line) for log in statements for line in log.unread if not line.login}

    def bears(line: UnreadLine) -> bool:
        if any(comments.names(line.text, each) for each in tickets):
            return line.time is None or line.time <= inquiry.case.decided_at
        # A statement that names no login is the account's own.
        on_account = line.login == login or id(line) in stated or comments.names(line.text, login)
        return line.time is not None and on_account and is_near(to_micros(line.time))

    if Unproven.TERMS in inquiry.case.account.unproven:
        yield replace(finding, obstacle=Obstacle("terms_unknown"))
    if Unproven.GROUP_SETTINGS in inquiry.case.account.unproven:
        yield replace(finding, obstacle=Obstacle("group_settings_unknown"))
    unread = [line for line in inquiry.record.unread if bears(line)]
    for line in unread[:_MOST_LINES_SHOWN]:
        yield replace(
            finding, obstacle=Obstacle("line_unread", {"file": line.file, "line": line.line, "count": len(unread)})
        )

    def is_of_the_dispute(row: Event) -> bool:
        is_named = row.ticket in tickets or any(comments.names(row.comment, each) for each in tickets)
        is_debit = (row.amount or 0) < 0 and row.kind is not EventKind.CLOSE and is_near(row.earliest_us)
        return row.kind not in _ORDER_ROWS and (is_named or is_debit)

    for row in filter(is_of_the_dispute, inquiry.record.contradicted):
        obstacle = Obstacle("sources_disagree", {"ticket": row.ticket, "moment_at": row.time})
        yield replace(finding, obstacle=obstacle, lines=(row,))
    for row in filter(is_of_the_dispute, inquiry.record.disputed_rows):
        obstacle = Obstacle("statements_disagree", {"ticket": row.ticket, "moment_at": row.time})
        yield replace(finding, obstacle=obstacle, lines=(row,))

    recent = sorted(
        inquiry.history.events,
        key=lambda each: (each.ticket not in tickets, abs(each.earliest_us - inquiry.claimed_us)),
    )
    instruments = inquiry.market.instruments
    quoted = {
        symbol: inquiry.market.flow(symbol).held
        if symbol in instruments and is_marked_up(instruments[symbol])
        else held
        for symbol, held in inquiry.case.quotes.items()
    }
    if hours := clock_shift_of(recent, quoted):
        yield replace(finding, obstacle=Obstacle("clock_shifted", {"hours": hours}))


def pleas(inquiry: Inquiry) -> Iterator[Finding]:
    """What the client argued from or asked for."""
    complaint, rulebook = inquiry.complaint, inquiry.rulebook
    question = inquiry.question(Topic.CASE, complaint.occurred_at)
    for claim in complaint.claims:
        if rulebook.has(f"claim_{claim}"):
            answer = question.barred if claim is Claim.UNDERLYING_PRICE else question.note
            yield answer(f"claim_{claim}", f"claim_{claim}")
    for clause in complaint.relies_on:
        if (mapped := rulebook.mapped(clause)) and mapped.treatment is Treatment.JUDGEMENT:
            yield replace(question.judgement("left_to_officer"), clauses=(clause,), figures={"clause": clause})
    if complaint.abusive and not rulebook.procedure.refuse_abusive:
        yield question.note("abusive", "abusive")


def judge_excess_margin(inquiry: Inquiry, trade: Trade) -> list[Finding]:
    """Bars complaints about a deal that only the profit of a since voided position made affordable."""
    if not trade.opens or trade.side is None or not inquiry.rulebook.has("bar_excess_margin"):
        return []
    voids = {
        each.ticket
        for each in inquiry.case.prior_remedies
        if each.kind is RemedyKind.VOID and each.basis is not Basis.UNDO_CLOSE
    }
    step = trade.opens[0].step
    voided = [
        other
        for other in inquiry.history.all_trades
        if other is not trade and other.opens and other.opens[0].step < step
        if (inquiry.history.step_of(other.voided) > step if other.voided else not voids.isdisjoint(other.tickets))
    ]
    if not voided:
        return []
    return inquiry.question(Topic.CASE, trade.opens[0].event, trade).ask(
        partial(_excess_margin, trade=trade, voided=voided)
    )


def _excess_margin(question: Question, trade: Trade, voided: list[Trade]) -> Finding | None:
    fill = trade.opens[0]
    if trade.side is None:
        return None
    wish, moment = Wish(trade.symbol, trade.side, fill.volume), (fill.event.earliest_us, fill.event.earliest_us)
    question.cite("bar_excess_margin")
    with_profit = free_margin(question, wish, fill.step, moment)
    without_profit = free_margin(question, wish, fill.step, moment, without=voided)
    if without_profit >= 0 or without_profit >= with_profit:
        return None
    question.record(other_ticket=voided[0].ticket)
    question.quote_lines(voided[0].opens[0].event, voided[0].voided)
    return question.barred("opened_on_excess_margin")


def judge_unknown_ticket(question: Question) -> Finding:
    inquiry, trade = question.inquiry, question.trade
    question.cite("no_trace")
    if trade is not None:
        question.claim(*(each for _, each, _ in trade.steps), sums=("", "amount", "commission", "swap"))
        raise Unsettled("opening_missing", ticket=trade.ticket)
    inquiry.record.instructions.require(inquiry.claimed_us, inquiry.claimed_us)
    return question.barred("no_trace_of_ticket")


def judge_nothing_found(question: Question) -> Finding:
    """The ticket exists, and the log shows nothing of the kind complained of."""
    inquiry = question.inquiry
    question.cite("no_trace")
    coverage = inquiry.record.instructions if question.topic is Topic.WAITING else inquiry.record.bookings
    coverage.require(inquiry.claimed_us, inquiry.claimed_us)
    question.record(kind=inquiry.complaint.kind)
    return question.barred("no_trace_of_event")


def on_a_doubted_clock(finding: Finding) -> Finding:
    """What was read from the quotes of another hour shows neither a breach nor that all was proper."""
    if finding.standing in (Standing.MISSING_EVIDENCE, Standing.NOTE) or finding.topic not in _READ_FROM_QUOTES:
        return replace(finding, remedies=(), question=None)
    is_suspect = finding.standing in (Standing.BREACH, Standing.JUDGEMENT)
    return replace(
        finding,
        standing=Standing.JUDGEMENT if is_suspect else Standing.MISSING_EVIDENCE,
        code="clock_doubted",
        quotes=(),
        spike=None,
        remedies=(),
        obstacle=None,
        question=None,
    )
