"""Builds the engine's case from the database, reading only the days of quotes that it needs."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from datetime import date, datetime, timedelta
from decimal import Decimal
from functools import cache
from typing import Any

from django.db.models import Prefetch, Q

from brokerage.evidence import facts
from brokerage.evidence.quote_base import days_held, load_quotes
from brokerage.evidence.server_log import logs_for
from brokerage.market.events import EventKind, Reason
from brokerage.market.instruments import Instrument
from brokerage.market.money import CENT_CURRENCIES
from brokerage.market.quotes import Quotes
from brokerage.market.zones import to_micros
from brokerage.models import Account
from disputes import models
from disputes.engine import docket, examination
from disputes.engine.case import Case, Claim, Complaint, ComplaintKind, Party
from disputes.engine.files.case_shape import PriorRemedyShape
from disputes.engine.inquiry import Inquiry
from disputes.engine.protections.regimes import is_ever_protected
from disputes.engine.quotes.market import conversion_routes
from disputes.engine.replay.trades import Role, Trade
from disputes.engine.rulebook import Channel, Rulebook
from disputes.engine.verdict import Remedy, RemedyKind
from ledger.models import REVERSAL, Entry, Handover

_DAY = timedelta(days=1)
_MOST_ROUTES = 2
Days = dict[str, set[date]]


def engine_complaint(complaint: models.Complaint) -> Complaint:
    return Complaint(
        kind=ComplaintKind(complaint.kind),
        tickets=tuple(complaint.tickets),
        occurred_at=complaint.occurred_at,
        lodged_at=complaint.clock_starts_at,
        initiated_by=Party(complaint.initiated_by),
        channel=Channel(complaint.channel),
        missing_fields=tuple(complaint.missing_fields),
        waived=complaint.waived,
        relies_on=(complaint.relies_on,) if complaint.relies_on else (),
        claims=tuple(map(Claim, complaint.claims)),
        abusive=complaint.abusive,
        extended=complaint.extended,
    )


def standing_remedies(accounts: Iterable[Account]) -> list[models.Remedy]:
    """Posted and not reversed, or approved and on their way: either way the loss must not be paid again."""
    accounts = list(accounts)
    own = Q(decision__complaint__account__in=accounts) | Q(entry__login__in={each.login for each in accounts})
    rows = models.Remedy.objects.filter(own, entry__reversal=None)
    rows = rows.exclude(state=models.Remedy.State.DROPPED).exclude(kind=REVERSAL)
    found = models.Attribution.objects.exclude(decision__remedy_rows__state=models.Remedy.State.DROPPED)
    rows = (
        rows.select_related("entry__handover", "decision__complaint__account")
        .defer("decision__verdict", "decision__chart", "decision__files")
        .prefetch_related(Prefetch("attributions", found))
    )
    return [each for each in rows if any(_is_on(each, account) for account in accounts)]


def _is_on(remedy: models.Remedy, account: Account) -> bool:
    """Also one that was posted to its server and login while they were another account's."""
    place = [remedy.payee.get("server"), remedy.payee.get("login")]
    return remedy.decision.complaint.account_id == account.pk or place == [account.server_id, account.login]


def found_to_be_for(remedy: models.Remedy) -> list[models.Attribution]:
    """Where an officer has set it against tickets that it does not name. Takes a row of `standing_remedies`."""
    return [each for each in remedy.attributions.all() if each.tickets]


def prior_remedies(accounts: Iterable[Account]) -> dict[int, tuple[Remedy, ...]]:
    """By account."""
    accounts = list(accounts)
    priors: dict[int, tuple[Remedy, ...]] = defaultdict(tuple)
    for row in standing_remedies(accounts):
        posted_at = row.entry.posted_at if row.entry else row.decision.decided_at
        values: dict[str, Any] = dict(PriorRemedyShape.model_validate(row.details)) | {"posted_at": posted_at}
        tickets = {*row.tickets, *(ticket for each in found_to_be_for(row) for ticket in each.tickets)}
        values |= {"key": row.key, "tickets": tuple(sorted(tickets)) or None}
        prior = Remedy(**values)
        # As the platform booked it, so that its rows are not deducted a second time.
        paid_by = row.entry.handover.paid_by if row.entry and prior.kind.is_payment else ()
        parts = tuple(replace(prior, amount=Decimal(each["amount"])) for each in paid_by) or (prior,)
        # One in a currency that the account no longer has cannot be deducted. It is shown to the officer instead.
        for account in (each for each in accounts if _is_on(row, each) and each.currency == row.decision.currency):
            priors[account.pk] += parts
    # A reversed payment counts for nothing, but both halves are given so that the platform's rows for them are known.
    payments = Entry.objects.filter(account__in=accounts, kind__in=(RemedyKind.CREDIT, RemedyKind.DEBIT))
    for entry in (
        payments.exclude(reversal=None)
        .exclude(reversal__handover__state=Handover.State.CALLED_OFF)
        .select_related("reversal")
    ):
        values = dict(PriorRemedyShape.model_validate(entry.details)) | {"basis": None, "posted_at": entry.posted_at}
        back = RemedyKind.DEBIT if entry.amount > 0 else RemedyKind.CREDIT
        undone = replace(
            Remedy(**values), kind=back, amount=-entry.amount, already_paid=None, posted_at=entry.reversal.posted_at
        )
        priors[entry.account_id] += (Remedy(**values), undone)
    return priors


def bare_case(account: Account, complaint: Complaint, rulebook: Rulebook, *, now: datetime) -> Case:
    """All but the quotes and incidents. The snapshot is the last one from before a stop out could have begun."""
    before = complaint.occurred_at - timedelta(seconds=rulebook.procedure.claimed_time_tolerance_seconds)
    value = facts.account_value(account, before=before)
    if value.balance is None:
        value = facts.account_value(account, before=complaint.occurred_at)
    logs = () if complaint.kind is ComplaintKind.OTHER else logs_for(account, until=now, tickets=complaint.tickets)
    dealt = {*(event.symbol for log in logs for event in log.events), *(each.symbol for each in value.holdings)}
    return Case(
        rulebook=rulebook,
        zone=account.server.zone,
        decided_at=now,
        account=value,
        complaint=complaint,
        holidays=facts.holiday_dates(),
        instruments=facts.instrument_values(account, dealt=dealt),
        logs=logs,
        prior_remedies=prior_remedies([account])[account.pk],
    )


def with_market(case: Case, days: Days, *, held: Mapping[str, Quotes] | None = None) -> Case:
    """Adds those days' quotes and incidents, and keeps only the instruments that the account's log can need."""
    quotes = {
        symbol: (held or {}).get(symbol) or load_quotes(symbol, wanted, digits=case.instruments[symbol].digits)
        for symbol, wanted in sorted(days.items())
        if symbol in case.instruments
    }
    symbols = {
        *days,
        *(event.symbol for log in case.logs for event in log.events),
        *(each.symbol for each in case.account.holdings),
    }
    first = min((day for wanted in days.values() for day in wanted), default=case.complaint.occurred_at.date())
    start = min(datetime.combine(first, datetime.min.time(), case.decided_at.tzinfo), case.complaint.occurred_at) - _DAY
    return replace(
        case,
        quotes=quotes,
        instruments={symbol: each for symbol, each in case.instruments.items() if symbol in symbols},
        incidents=facts.incident_values(start, case.decided_at + _DAY),
    )


def days_needed(case: Case, *, until_decision: bool) -> Days:
    """The disputed symbols for their tickets' lives; others, and conversion pairs, on the days that the account dealt.

    A closed ticket's quotes after its close matter only to a remedy, and are read only `until_decision`.
    """
    if case.complaint.kind is ComplaintKind.OTHER:
        return {}
    inquiry = Inquiry(case)
    trades, attempts = examination.subjects(inquiry)
    attempts += docket.attempts_nearby(inquiry, attempts)
    moments = [case.complaint.occurred_at, *(each.request.time for each in attempts)]
    moments += [event.time for trade in trades for _, event, _ in trade.steps]
    days: Days = defaultdict(set)
    held = {symbol: days_held(symbol) for symbol in {trade.symbol for trade in trades}}
    for trade in trades:
        times = [event.time for _, event, _ in trade.steps]
        is_live = trade.volume or trade.current(Role.ENTRY)
        days[trade.symbol] |= _held_days(
            held[trade.symbol], min(times), case.decided_at if until_decision or is_live else max(times)
        )
    dealt = _around(moments)
    for attempt in attempts:
        trade_asked = inquiry.history.trades.get(attempt.request.ticket)
        days[attempt.request.symbol or (trade_asked.symbol if trade_asked else "")] |= _around([attempt.request.time])

    beside = [trade for trade in inquiry.history.all_trades if _overlaps(trade, min(moments) - _DAY, max(moments))]
    if not _margin_matters(inquiry, trades):
        # The timeline still shows equity at each step, if the quotes are few.
        beside = beside if len({trade.symbol for trade in beside}) <= 3 else trades
    for trade in beside:
        days[trade.symbol] |= dealt | _around(fill.event.time for fill in trade.opens[:1])
    if is_ever_protected(case.account) and trades:
        _add_lives_beside(days, inquiry, trades)
    _add_printed(days, inquiry, max(moments))
    days.pop("", None)
    return with_conversions(case, days, inquiry.history.all_trades)


def _add_lives_beside(days: Days, inquiry: Inquiry, trades: list[Trade]) -> None:
    """The close-out is tested at every moment, on all that the account then held."""
    held, now = cache(days_held), inquiry.case.decided_at
    lives = {each: _life(each, now) for each in inquiry.history.all_trades if each.opens}
    own = [lives[each] for each in trades if each in lives]
    if own:
        start, end = min(first for first, _ in own), max(last for _, last in own)
        start = min(first for first, last in lives.values() if first <= start <= last)
        for trade, (first, last) in lives.items():
            if first <= end and last >= start:
                days[trade.symbol] |= _held_days(held(trade.symbol), max(first, start), min(last, end)) | _around(
                    [first]
                )


def _life(trade: Trade, now: datetime) -> tuple[datetime, datetime]:
    return trade.opens[0].event.time, now if trade.volume else trade.steps[-1][1].time


def _add_printed(days: Days, inquiry: Inquiry, since: datetime) -> None:
    """A statement's margin is of positions that were each converted at their opening."""
    for state in inquiry.case.account.printed[:1]:
        for trade in inquiry.history.all_trades if state.margin and state.at >= since else ():
            if trade.volume_at(to_micros(state.at)):
                days[trade.symbol] |= _around([trade.opens[0].event.time])


def with_conversions(case: Case, days: Days, trades: Iterable[Trade]) -> Days:
    """Adds the pairs that convert those symbols' results, and those of closes whose result the log does not give."""
    whole = conversion_days(case, days, trades)
    for symbol, wanted in days.items():
        whole[symbol] |= wanted
    return whole


def conversion_days(case: Case, days: Days, trades: Iterable[Trade]) -> Days:
    by_currency: Days = defaultdict(set)
    for symbol, wanted in days.items():
        for currency in _currencies(case.instruments[symbol]) if symbol in case.instruments else ():
            by_currency[currency] |= wanted
    for trade in trades:
        if trade.symbol in case.instruments:
            unstated = (each.event.time for each in trade.closes if each.event.amount is None)
            by_currency[case.instruments[trade.symbol].quote] |= _around(unstated)
    if case.complaint.kind is ComplaintKind.CHARGE:
        by_currency["USD"] |= _around([case.complaint.occurred_at])
    whole: Days = defaultdict(set)
    for currency, wanted in by_currency.items():
        for symbol in _converting(case.instruments, currency, case.account.currency, wanted):
            whole[symbol] |= wanted
    return whole


def _currencies(instrument: Instrument) -> set[str]:
    """Those in which its results, swaps and margin are counted."""
    in_base = any(each.margin_formula.in_base_currency for each in instrument.versions)
    return {instrument.quote, *(each.swap_paid_in for each in instrument.versions), *([instrument.base] * in_base)}


def _converting(
    instruments: Mapping[str, Instrument], source: str, target: str, days: Collection[date]
) -> Iterator[str]:
    source, target = (CENT_CURRENCIES.get(each, each) for each in (source, target))
    if source == target or not days:
        return
    found = 0
    for route in conversion_routes(instruments, source, target):
        if found < _MOST_ROUTES and all(not set(days_held(pair.symbol)).isdisjoint(days) for pair, _ in route):
            found += _MOST_ROUTES if len(route) == 1 and set(days_held(route[0][0].symbol)) >= set(days) else 1
            yield from (pair.symbol for pair, _ in route)


def _margin_matters(inquiry: Inquiry, trades: Iterable[Trade]) -> bool:
    events = [event for trade in trades for _, event, _ in trade.steps]
    voids = bool(inquiry.case.prior_remedies) or any(each.kind is EventKind.VOID for each in inquiry.history.events)
    by_margin = any(each.reason in (Reason.STOP_OUT, Reason.NO_MONEY) for each in events)
    return voids or by_margin or inquiry.complaint.kind in (ComplaintKind.INSTRUCTION, ComplaintKind.NOT_EXECUTED)


def _overlaps(trade: Trade, start: datetime, end: datetime) -> bool:
    return (
        bool(trade.opens)
        and trade.opens[0].event.time <= end
        and (bool(trade.volume) or trade.steps[-1][1].time >= start)
    )


def _around(moments: Iterable[datetime]) -> set[date]:
    """With the quotes just before each moment, and just after, which the spike test and a weekend's gap need."""
    days = set()
    for moment in moments:
        day = (moment - timedelta(hours=2)).date()
        days |= {day, (moment + timedelta(minutes=15)).date()}
        if day.weekday() >= 5:
            days |= {day - _DAY * back for back in range(1, day.weekday() - 3)}
        elif moment.hour < 16:
            # An exchange's session may open on last evening's close, or on Friday's.
            days.add(day - _DAY * (3 if day.weekday() == 0 else 1))
            days.add(day - _DAY)
    return days


def _held_days(held: Iterable[date], start: datetime, end: datetime) -> set[date]:
    return _around([start, end]) | {day for day in held if start.date() <= day <= end.date()}


def same_days_held(symbol: str, days: set[date], more_days: set[date]) -> bool:
    return (more_days - days).isdisjoint(days_held(symbol))
