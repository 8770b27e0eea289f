"""What the rules work with: the replayed case, and one question about it at a time."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from datetime import datetime
from decimal import Decimal
from fractions import Fraction
from typing import Literal

from brokerage.market.events import Event
from brokerage.market.incidents import Incident, IncidentKind
from brokerage.market.money import round_money
from brokerage.market.zones import to_micros
from disputes.engine.case import Case, Party
from disputes.engine.deadlines import Calendar
from disputes.engine.quotes.flow import Flow
from disputes.engine.quotes.market import Market
from disputes.engine.reckoning.requirements import Owed, Requirement
from disputes.engine.replay.account import Books
from disputes.engine.replay.history import History
from disputes.engine.replay.sources import SNAPSHOT, Record
from disputes.engine.replay.trades import Trade
from disputes.engine.verdict import (
    Asked,
    Figure,
    Finding,
    Matter,
    Obstacle,
    Quote,
    Remedy,
    SpikeTest,
    Standing,
    Topic,
    Unsettled,
)

_Requires = Callable[[], Iterable[Requirement | None]]


class Inquiry:
    """The facts. Rules read it and never change it, so none depends on which others have run."""

    def __init__(self, case: Case, market: Market | None = None, *, defers_sums: bool = False) -> None:
        """With `defers_sums`, a breach gets its remedies only when all findings are reckoned together."""
        self.defers_sums = defers_sums
        self.case, self.rulebook, self.complaint = case, case.rulebook, case.complaint
        self.market = market or Market(case.instruments, case.quotes, case.incidents, case.rulebook.quotes)
        self.calendar = Calendar(case.rulebook, case.zone, case.holidays)
        self.request_limit_us = case.rulebook.execution.request_limit_us
        self.record = Record(case.logs, case.account, case.decided_at)
        self.history = History(self.record.events, netting=case.account.netting, request_limit_us=self.request_limit_us)
        self.books = Books(case, self.market, self.record, self.history)
        self.claimed_us, self.decided_us = to_micros(case.complaint.occurred_at), to_micros(case.decided_at)

    @property
    def by_company(self) -> bool:
        return self.complaint.initiated_by is Party.COMPANY

    @property
    def may_debit(self) -> bool:
        return self.by_company or self.rulebook.procedure.debit_on_client_complaint

    def money(self, value: Fraction | Decimal) -> Decimal:
        return round_money(value, self.case.account.currency)

    def is_server_row(self, event: Event) -> bool:
        return event.file != SNAPSHOT and not self.record.is_statement_row(event)

    def during(self, kind: IncidentKind, start_us: int, end_us: int, symbol: str = "") -> bool:
        overlapping = (each for each in self.case.incidents if each.kind is kind and each.overlaps(start_us, end_us))
        return any(not symbol or each.concerns(symbol) for each in overlapping)

    def question(self, topic: Topic, about: Event | datetime, trade: Trade | None = None) -> "Question":
        event, at = (about, about.time) if isinstance(about, Event) else (None, about)
        named = event.ticket if event and (trade is None or event.ticket in trade.tickets) else ""
        question = Question(self, topic, at, trade, ticket=named or (trade.ticket if trade else ""))
        question.quote_lines(event)
        question.record(symbol=trade.symbol if trade else event.symbol if event else None)
        return question

    def resume(self, finding: Finding) -> "Question":
        """The question that gave a finding, so that its sums can be added to it."""
        question = Question(self, finding.topic, finding.at, self.history.trades.get(finding.ticket), finding.ticket)
        question.figures, question.lines = dict(finding.figures), list(finding.lines)
        question.quotes, question.spike = list(finding.quotes), finding.spike
        return question


@dataclass
class Question:
    """Gathers the clauses, figures, log lines and quotes of one finding while a rule works towards it."""

    inquiry: Inquiry
    topic: Topic
    at: datetime
    trade: Trade | None
    ticket: str
    since: datetime | None = None
    until: datetime | None = None
    spike: SpikeTest | None = None
    settles: Literal["position", "close"] | None = None
    rules: list[str] = field(default_factory=list)
    figures: dict[str, Figure] = field(default_factory=dict)
    lines: list[Event] = field(default_factory=list)
    quotes: list[Quote] = field(default_factory=list)
    claims: list[Matter] = field(default_factory=list)

    def claim(self, *subjects: Event | Incident | None, sums: Iterable[str] = ("",)) -> None:
        """Says that the finding accounts for those rows or incidents, or for the sums of those names on the rows."""
        self.claims += [(id(each), name) for each in subjects if each is not None for name in sums]

    def claim_entries(self, *rows: Event | None) -> None:
        """Rows that are nothing but their amount."""
        self.claim(*rows, sums=("", "amount"))

    def fork(self) -> "Question":
        """A copy, on which to try another reading."""
        lists = {name: list(getattr(self, name)) for name in ("rules", "lines", "quotes", "claims")}
        return replace(self, figures=dict(self.figures), **lists)  # type: ignore[arg-type]

    def cite(self, *rules: str) -> None:
        self.rules += rules

    def record(self, **figures: Figure) -> None:
        self.figures |= figures

    def quote_lines(self, *events: Event | None) -> None:
        self.lines += [each for each in events if each is not None and all(each is not had for had in self.lines)]

    def show(self, flow: Flow, index: int, role: str) -> None:
        self.quotes.append(flow.quote(index, role))
        self.spike = self.spike or flow.spike_test_at(flow.time(index))

    def show_error(self, flow: Flow, place: int) -> None:
        quote = flow.quote(place, "error", erroneous=True)
        self.quotes.append(quote)
        self.spike = flow.spike_test_at(to_micros(quote.at))
        self.record(error_at=quote.at, error_symbol=quote.symbol, error_bid_price=quote.bid, error_ask_price=quote.ask)

    def ask(self, rule: Callable[["Question"], Finding | None]) -> list[Finding]:
        """Runs a rule. If the evidence gives out, the finding names what is missing and the clause left untested."""
        try:
            finding = rule(self)
        except Unsettled as unsettled:
            finding = replace(self.finding(Standing.MISSING_EVIDENCE, "unsettled"), obstacle=unsettled.obstacle)
        return [finding] if finding else []

    def proper(self, code: str, *rules: str) -> Finding:
        return self.finding(Standing.PROPER, code, *rules)

    def barred(self, code: str, *rules: str) -> Finding:
        return self.finding(Standing.BARRED, code, *rules)

    def judgement(self, code: str, *rules: str) -> Finding:
        return self.finding(Standing.JUDGEMENT, code, *rules)

    def note(self, code: str, *rules: str) -> Finding:
        return self.finding(Standing.NOTE, code, *rules)

    def breach(
        self,
        code: str,
        *rules: str,
        remedy: Callable[[], Iterable[Remedy | None]] = tuple,
        requires: _Requires = tuple,
    ) -> Finding:
        """`requires` says what should have been booked. `remedy` is for one that overlaps with no other."""
        self.cite(*rules)
        try:
            required = (*filter(None, requires()), *(Owed(remedy=each) for each in remedy() if each))
        except Unsettled as unsettled:
            return replace(self.finding(Standing.BREACH, code), obstacle=unsettled.obstacle)
        finding, terms = replace(self.finding(Standing.BREACH, code), required=required), self.inquiry.rulebook
        reserved = not set(terms.remedies.need_company_dispute).isdisjoint(self.rules)
        if reserved and not (self.inquiry.by_company or terms.procedure.client_complaint_opens_dispute):
            return replace(finding, obstacle=Obstacle("company_must_open"), question=Asked.COMPANY_ACTS)
        if self.inquiry.defers_sums:
            return finding
        from disputes.engine.reckoning.pricing import reckon

        return reckon(self.inquiry, [finding])[0]

    def open_point(self, code: str, *rules: str, asks: Asked, requires: _Requires = tuple) -> Finding:
        """A question for an officer, and what should have been booked if it is answered for the client."""
        self.cite(*rules)
        try:
            required = tuple(filter(None, requires()))
        except Unsettled as unsettled:
            return replace(self.finding(Standing.JUDGEMENT, code), obstacle=unsettled.obstacle)
        return replace(self.finding(Standing.JUDGEMENT, code), question=asks, required=required)

    def identified(self, remedy: Remedy) -> Remedy:
        original = self.trade.original_ticket if self.trade else self.ticket
        return replace(
            remedy,
            ticket=remedy.ticket or self.ticket or None,
            symbol=remedy.symbol or (self.trade.symbol if self.trade else None),
            original_ticket=remedy.original_ticket or original or None,
            occurred_at=remedy.occurred_at or self.at,
        )

    def finding(self, standing: Standing, code: str, *rules: str) -> Finding:
        return Finding(
            code=code,
            standing=standing,
            topic=self.topic,
            at=self.at,
            ticket=self.ticket,
            since=self.since,
            until=self.until,
            clauses=self.inquiry.rulebook.cite(*self.rules, *rules),
            figures=dict(self.figures),
            lines=tuple(sorted(self.lines, key=lambda each: each.time)),
            quotes=tuple(dict.fromkeys(self.quotes)),
            spike=self.spike,
            settles=self.settles,
            claims=tuple(self.claims),
        )
