"""Replays a chunk of accounts through the engine, as disputes of the company's own.

First all of an account's exposed tickets are judged at once. Each position on which that finds something is then
judged alone, as the very dispute that approval would open, so that the sweep's sum is the dispute's.
"""

import logging
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from functools import cache

from brokerage.evidence import facts
from brokerage.evidence.quote_base import days_held
from brokerage.evidence.server_log import logs_for_many
from brokerage.evidence.settings import scope_of
from brokerage.market import accounts as values
from brokerage.market.errors import InputError
from brokerage.market.events import Reason
from brokerage.models import Account
from disputes.engine import Case, Verdict, adjudicate
from disputes.engine.case import Complaint, ComplaintKind, Party
from disputes.engine.quotes.market import Market
from disputes.engine.replay.history import History
from disputes.engine.replay.sources import Record
from disputes.engine.replay.trades import Trade
from disputes.engine.verdict import Finding, Topic
from disputes.models import Sweep, SweepItem
from disputes.oversight import exposure, grouping, overlaps
from disputes.oversight.exposure import Scope
from disputes.oversight.periods import Period
from disputes.oversight.shared_quotes import SharedQuotes
from disputes.terms import rulebook_named
from disputes.workflow import cases

logger = logging.getLogger(__name__)


@dataclass
class _Subject:
    account: Account
    case: Case
    history: History
    live: list[Trade]
    positions: dict[Trade, list[Trade]]
    # Each position with its first finding that matters, and the verdicts so far.
    leads: dict[Trade, Finding] = field(default_factory=dict)
    verdicts: dict[tuple[Complaint, str, values.Account, Market], Verdict] = field(default_factory=dict)


def replay(sweep: Sweep, account_ids: list[int]) -> tuple[list[SweepItem], int]:
    """What was found, unsaved, and how many of the accounts were exposed."""
    run = _Replay(sweep, list(Account.objects.filter(pk__in=account_ids).prefetch_related("terms", "server")))
    subjects = [subject for account in run.accounts if (subject := run.subject(account))]
    run.hold_quotes(subjects)
    for subject in subjects:
        run.guarded(subject, run.screen)
    run.hold_quotes(subjects)
    for subject in subjects:
        run.guarded(subject, run.examine)
    for item in run.items:
        item.sweep = sweep
    overlaps.mark_disputed(run.items)
    return run.items, len(subjects)


class _Replay:
    def __init__(self, sweep: Sweep, accounts: list[Account]) -> None:
        self.now, self.accounts, self.scope = sweep.started_at, accounts, Scope.of(sweep)
        self.reach, self.quotes = self.scope.reach, SharedQuotes.of(sweep)
        self.rulebook, self.holidays = cache(rulebook_named), facts.holiday_dates()
        self.logs, self.priors = logs_for_many(accounts, until=self.now), cases.prior_remedies(accounts)
        # A day is more than any terms allow between the event and the time claimed for it.
        self.earliest = facts.account_values(accounts, before=self.reach.start - timedelta(days=1))
        self.latest = facts.account_values(accounts, before=self.reach.end)
        self.items: list[SweepItem] = []

    def subject(self, account: Account) -> _Subject | None:
        try:
            rulebook = self.rulebook(account.rulebook_at(self.reach.start))
            value = self._value(account, self.reach.start, rulebook.procedure.claimed_time_tolerance_seconds)
            value = value if value.balance is not None else self.latest[account.pk]
            events = Record(self.logs[account.pk], value, self.now).events
            history = History(events, netting=value.netting, request_limit_us=rulebook.execution.request_limit_us)
        except Exception as error:
            self._failed(account, error)
            return None
        live = exposure.lived_in(history, self.reach)
        if not (positions := exposure.exposed_positions(live, self.scope)):
            return None
        case = Case(
            rulebook=rulebook,
            zone=account.server.zone,
            decided_at=self.now,
            account=value,
            complaint=self._first_guess([trade for trades in positions.values() for trade in trades]),
            holidays=self.holidays,
            instruments=self.quotes.listings.instruments(scope_of(account)),
            incidents=self.quotes.incidents,
            logs=self.logs[account.pk],
            prior_remedies=self.priors[account.pk],
        )
        return _Subject(account, case, history, live, positions)

    def _value(self, account: Account, moment: datetime, tolerance_seconds: int) -> values.Account:
        """With the snapshot that `cases.bare_case` would take. Only a recent one costs a query."""
        if self.earliest[account.pk] == self.latest[account.pk]:
            return self.earliest[account.pk]
        value = facts.account_value(account, before=moment - timedelta(seconds=tolerance_seconds))
        return value if value.balance is not None else facts.account_value(account, before=moment)

    def _dispute(self, kind: ComplaintKind, tickets: Iterable[str], at: datetime) -> Complaint:
        return Complaint(
            kind=kind, tickets=tuple(tickets), occurred_at=at, lodged_at=self.now, initiated_by=Party.COMPANY
        )

    def _first_guess(self, trades: Sequence[Trade]) -> Complaint:
        dealt = [event for trade in trades for event in exposure.executions(trade) if event.time in self.reach]
        last = max(dealt, key=lambda each: (self.scope.follows_spike(each.time), each.time), default=None)
        kind = ComplaintKind.STOP_OUT if last and last.reason is Reason.STOP_OUT else ComplaintKind.EXECUTED_WRONGLY
        standing_from = max(self.reach.start, min(map(exposure.began, trades)))
        waited_at = next((each.start for each in self.scope.spikes if each.start >= standing_from), standing_from)
        return self._dispute(kind, (trade.ticket for trade in trades), last.time if last else waited_at)

    def hold_quotes(self, subjects: Sequence[_Subject]) -> None:
        """From each position's start to the period's end; and up to now where there may be a remedy to price."""
        by_currency = defaultdict(list)
        for subject in subjects:
            by_currency[subject.account.currency, id(subject.case.instruments)].append(subject)
        held = cache(days_held)
        wanted: cases.Days = defaultdict(set)
        for alike in by_currency.values():
            firsts: dict[str, datetime] = {}
            for trade in (trade for subject in alike for trade in subject.live):
                firsts[trade.symbol] = min(firsts.get(trade.symbol, self.reach.start), exposure.began(trade))
            days = {symbol: Period(first, self.reach.end).quote_days() for symbol, first in firsts.items()}
            for symbol in {position.symbol for subject in alike for position in subject.leads} & days.keys():
                days[symbol] |= {day for day in held(symbol) if self.reach.end.date() <= day <= self.now.date()}
            trades = [trade for subject in alike for trade in subject.history.all_trades]
            for symbol, needed in cases.with_conversions(alike[0].case, days, trades).items():
                wanted[symbol] |= needed
        self.quotes.hold(wanted)

    def guarded(self, subject: _Subject, step: Callable[[_Subject], Iterator[SweepItem]]) -> None:
        """One account's fault is listed, and stops no other."""
        try:
            self.items += list(step(subject))
        except Exception as error:
            subject.leads.clear()
            self._failed(subject.account, error)

    def _failed(self, account: Account, error: Exception) -> None:
        if not isinstance(error, InputError):
            logger.error("Could not replay account %s", account.pk, exc_info=error)
        self.items.append(
            SweepItem(
                account=account,
                group=SweepItem.Group.UNCHECKED,
                occurred_at=self.reach.start,
                currency=account.currency,
                note=grouping.cause_of(error),
            )
        )

    def _judge(self, subject: _Subject, complaint: Complaint, terms: str, value: values.Account) -> Verdict:
        rulebook = self.rulebook(terms)
        market = self.quotes.market(rulebook.quotes, scope_of(subject.account))
        key = (complaint, terms, value, market)
        if key not in subject.verdicts:
            quotes = {each.symbol: market.quotes[each.symbol] for each in subject.live if each.symbol in market.quotes}
            case = replace(subject.case, rulebook=rulebook, complaint=complaint, account=value, quotes=quotes)
            subject.verdicts[key] = adjudicate(case, market=market, with_timeline=False)
        return subject.verdicts[key]

    def _by_position(self, subject: _Subject, verdict: Verdict) -> dict[Trade, list[Finding]]:
        """The findings that count: within the period, and made under the terms then in force."""
        found = defaultdict(list)
        for finding in verdict.findings:
            trade = subject.history.trades.get(finding.ticket)
            if trade and grouping.counts(finding, self.scope):
                at = max(finding.at, self.reach.start)
                if subject.account.rulebook_at(at) == verdict.rulebook:
                    found[exposure.position_of(trade)].append(finding)
        return found

    def screen(self, subject: _Subject) -> Iterator[SweepItem]:
        account, case = subject.account, subject.case
        changes = (each.rulebook for each in account.terms.all() if each.in_force_from in self.reach)
        found: dict[Trade, list[Finding]] = defaultdict(list)
        doubts = []
        for terms in dict.fromkeys([account.rulebook_at(self.reach.start), *changes]):
            verdict = self._judge(subject, case.complaint, terms, case.account)
            doubts += grouping.doubts(verdict)
            for position, findings in self._by_position(subject, verdict).items():
                found[position] += findings
        for position in subject.positions:
            if lead := grouping.lead(found[position], self.scope):
                subject.leads[position] = lead
            elif unsettled := [*found[position], *doubts]:
                yield grouping.unchecked(account, position, unsettled, verdict, self.scope)

    def examine(self, subject: _Subject) -> Iterator[SweepItem]:
        account = subject.account
        for position, lead in subject.leads.items():
            terms = account.rulebook_at(lead.at)
            rulebook = self.rulebook(terms)
            deals = subject.positions[position]
            # A netted position's own ticket brings in all of its deals.
            ticket = position.ticket if position.netted_by else lead.ticket
            complaint = self._dispute(_kind_of(lead), [ticket], lead.at)
            value = self._value(account, lead.at, rulebook.procedure.claimed_time_tolerance_seconds)
            verdict = self._judge(subject, complaint, terms, value)
            if findings := self._by_position(subject, verdict).get(position):
                yield grouping.Judged(
                    account=account,
                    trades=list(dict.fromkeys([position, *deals])),
                    complaint=complaint,
                    verdict=verdict,
                    findings=findings,
                    priors=subject.case.prior_remedies,
                    market=self.quotes.market(rulebook.quotes, scope_of(account)),
                ).item(self.scope)


_KINDS = {
    Topic.STOP_OUT: ComplaintKind.STOP_OUT,
    Topic.WAITING: ComplaintKind.NOT_EXECUTED,
    Topic.INSTRUCTION: ComplaintKind.INSTRUCTION,
    Topic.SWAP: ComplaintKind.SWAP,
    Topic.CHARGE: ComplaintKind.CHARGE,
}


def _kind_of(finding: Finding) -> ComplaintKind:
    is_price = "due_price" in finding.figures and "low_price" in finding.figures
    return _KINDS.get(finding.topic, ComplaintKind.WRONG_PRICE if is_price else ComplaintKind.EXECUTED_WRONGLY)
