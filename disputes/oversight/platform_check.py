"""Sets a whole server's printed figures against the replay, so that a wrong setting shows before a dispute does."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from functools import cache

from django.db.models import Max, Min

from brokerage.evidence import facts
from brokerage.evidence.quote_base import days_held
from brokerage.evidence.server_log import logs_for_many
from brokerage.evidence.settings import scope_of
from brokerage.market import accounts as values
from brokerage.market.errors import InputError
from brokerage.market.events import Log, Reason
from brokerage.market.formulas import SwapMode
from brokerage.market.zones import to_micros, utc_text
from brokerage.models import Account, Import, LogEvent, Server
from disputes.engine import Case
from disputes.engine.case import Complaint, ComplaintKind, Party
from disputes.engine.inquiry import Inquiry
from disputes.engine.platform_check.audit import Agreement, Audited, Printed, audit
from disputes.engine.replay.trades import Trade
from disputes.engine.verdict import to_json
from disputes.oversight.periods import Period
from disputes.oversight.shared_quotes import HeldQuotes
from disputes.oversight.tables import Cell, Table
from disputes.terms import rulebook_named
from disputes.wording import obstacles
from disputes.wording.sentences import Passage
from disputes.workflow import cases

_ACCOUNTS_AT_ONCE = 200
_MOST_STATEMENTS = 400
_MOST_LISTED = 500
_LABELS = {
    Printed.RESULT: "Results",
    Printed.SWAP: "Swaps",
    Printed.STOP_OUT: "Stop outs",
    Printed.BALANCE: "Statements’ balances",
    Printed.MARGIN: "Statements’ margins",
}
_COUNTS = ["Agree", "Differ", "Not tested"]
# Each stands for many figures, so it names none of them.
_CAUSES = {
    "quotes_missing": "No quotes are held for that time.",
    "rate_missing": "No rate from {from_currency} to {to_currency} is held for that time.",
    "log_missing": "The log does not cover all of the time since the account’s snapshot.",
    "swaps_missing": "The swaps since the account’s snapshot are not known.",
    "swap_undated": "The records give only a total swap, for a position that is partly open.",
    "opening_missing": "The records do not show how a position was opened.",
    "close_by_unmatched": "The log shows no opposite position for a close by.",
}


@dataclass
class PlatformCheck:
    server: Server
    period: Period
    counts: Counter[tuple[str, Printed, Agreement]] = field(default_factory=Counter)
    # By symbol and kind of figure, how often each setting was the likeliest cause.
    suspects: dict[tuple[str, Printed], Counter[str]] = field(default_factory=lambda: defaultdict(Counter))
    differences: list[tuple[Account, Audited]] = field(default_factory=list)
    untested: Counter[tuple[Printed, str]] = field(default_factory=Counter)
    faults: list[str] = field(default_factory=list)

    def add(self, account: Account, audited: Audited) -> None:
        self.counts[audited.symbol, audited.printed, audited.agreement] += 1
        if audited.agreement is Agreement.DIFFERS:
            self.suspects[audited.symbol, audited.printed][_suspect(audited)] += 1
            if len(self.differences) < _MOST_LISTED:
                self.differences.append((account, audited))
        elif audited.agreement is Agreement.UNTESTED:
            self.untested[audited.printed, _cause(audited, account.currency)] += 1

    def total(self, agreement: Agreement, printed: Printed | None = None) -> int:
        return sum(n for (_, kind, own), n in self.counts.items() if own is agreement and printed in (None, kind))

    @property
    def differs(self) -> bool:
        return bool(self.total(Agreement.DIFFERS))

    @property
    def is_clear(self) -> bool:
        return bool(self.total(Agreement.AGREES)) and not self.differs and not self.faults

    def conclusion(self) -> str:
        agree, differ, untested = map(self.total, Agreement)
        rest = f" {untested:,} more could not be tested." if untested else ""
        if differ:
            return f"We differ from the platform in {differ:,} of {agree + differ:,} figures.{rest}"
        if agree:
            return f"All {agree:,} of the platform’s figures that were tested agree with ours.{rest}"
        return (
            f"None of the platform’s {untested:,} figures could be tested."
            if untested
            else "The period holds no figure to test."
        )

    def tables(self) -> list[Table]:
        totals: list[list[Cell]] = [
            [_LABELS[kind], *(self.total(each, kind) for each in Agreement)] for kind in Printed
        ]
        order = list(Printed)
        keys = {(symbol, kind) for symbol, kind, _ in self.counts}
        by_instrument: list[list[Cell]] = [
            [
                symbol or "(account)",
                _LABELS[kind],
                *(self.counts[symbol, kind, each] for each in Agreement),
                self._likeliest(symbol, kind),
            ]
            for symbol, kind in sorted(keys, key=lambda key: (key not in self.suspects, key[0], order.index(key[1])))
        ]
        differences: list[list[Cell]] = [
            [
                account.login,
                each.ticket,
                utc_text(each.at)[:19].replace("T", " "),
                each.symbol,
                each.figure.capitalize(),
                each.theirs,
                each.ours,
                account.currency,
                _suspect(each),
            ]
            for account, each in self.differences
        ]
        more = self.total(Agreement.DIFFERS) - len(differences)
        untested: list[list[Cell]] = [
            [_LABELS[kind], cause, count] for (kind, cause), count in self.untested.most_common()
        ]
        return [
            Table("In all", ["Figures", *_COUNTS], totals, " ".join(self.faults)),
            Table("By instrument", ["Symbol", "Figures", *_COUNTS, "Likeliest setting"], by_instrument),
            Table(
                "Differences",
                [
                    "Login",
                    "Ticket",
                    "Time (UTC)",
                    "Symbol",
                    "Figure",
                    "Platform",
                    "Ours",
                    "Currency",
                    "Likeliest setting",
                ],
                differences,
                f"{more:,} more are not listed." if more else "",
            ),
            Table("Not tested", ["Figures", "Why", "How many"], untested),
        ]

    def _likeliest(self, symbol: str, kind: Printed) -> str:
        named = [(text, count) for text, count in self.suspects.get((symbol, kind), Counter()).most_common() if text]
        return f"{named[0][0]} ({named[0][1]:,})" if named else ""


def _suspect(audited: Audited) -> str:
    setting, symbol, value = (audited.suspect.get(name) for name in ("setting", "setting_symbol", "setting_value"))
    if setting in (None, "rows"):
        return "a row missing from the log, or a wrong snapshot" if setting else ""
    whose = f" of {symbol}" if symbol and symbol != audited.symbol else ""
    name = "the account’s leverage" if setting == "account_leverage" else f"{setting}{whose}"
    return name if value is None else f"{name} = {value}"


def _cause(audited: Audited, currency: str) -> str:
    if audited.obstacle is None:
        return "The stop out’s comment gives no figures."
    code, figures = audited.obstacle.code, audited.obstacle.figures
    sentence = _CAUSES.get(code) or obstacles.OBSTACLES.get(code, obstacles.UNKNOWN_OBSTACLE)[0]
    return Passage(to_json(figures), zone=UTC, currency=currency).say([sentence])


def logged_period(server: Server) -> Period | None:
    """All that the server's imports cover."""
    held = Import.objects.filter(server=server, status=Import.Status.ACTIVE, log_files__isnull=False)
    span = held.aggregate(start=Min("covers_from"), end=Max("covers_until"))
    return Period.of_days(span["start"].date(), span["end"].date()) if span["start"] and span["end"] else None


def platform_check(server: Server, period: Period, *, now: datetime, most_rows: int | None = None) -> PlatformCheck:
    rows = LogEvent.objects.filter(
        file__source__server=server, time_us__range=(to_micros(period.start), to_micros(period.end))
    )
    if most_rows is not None and rows.count() > most_rows:
        raise InputError(f"the period holds more than {most_rows:,} rows: choose a shorter one, or use check_platform")
    check, quotes = PlatformCheck(server, period), HeldQuotes(now)
    held = server.accounts.select_related("server").prefetch_related("terms")
    accounts = list(held.filter(login__in=rows.values("login")))
    if strangers := sorted(
        {*rows.values_list("login", flat=True).distinct()} - {"", *(each.login for each in accounts)}
    ):
        check.faults.append(f"No account is held for {len(strangers):,} of the logins, such as {strangers[0]}.")
    for start in range(0, len(accounts), _ACCOUNTS_AT_ONCE):
        some = accounts[start : start + _ACCOUNTS_AT_ONCE]
        logs, states = logs_for_many(some, until=now), _states(some, period)
        for account in some:
            try:
                found = list(_audit(account, states[account.pk], logs[account.pk], quotes, period, now))
            except InputError as error:
                check.faults.append(f"Account {account} was not checked: {error}.")
                continue
            for audited in found:
                check.add(account, audited)
    return check


def _states(accounts: Sequence[Account], period: Period) -> dict[int, values.Account]:
    """An account with no snapshot from before the period starts from a statement's opening one, which has no margin."""
    states = facts.account_values(accounts, before=period.start, most_printed=_MOST_STATEMENTS)
    for account in accounts:
        state = states[account.pk]
        if state.balance is None and state.printed and state.printed[0].margin is None:
            states |= facts.account_values([account], before=state.printed[0].at, most_printed=_MOST_STATEMENTS)
    return states


def _audit(
    account: Account, state: values.Account, logs: tuple[Log, ...], quotes: HeldQuotes, period: Period, now: datetime
) -> Iterator[Audited]:
    rulebook, scope = rulebook_named(account.rulebook_at(period.end)), scope_of(account)
    # A statement is often printed some days after its last row.
    following = [each for each in state.printed if each.at > period.end][:1]
    case = Case(
        rulebook=rulebook,
        zone=account.server.zone,
        decided_at=now,
        account=replace(state, printed=(*(each for each in state.printed if each.at in period), *following)),
        complaint=Complaint(kind=ComplaintKind.SWAP, occurred_at=period.end, lodged_at=now, initiated_by=Party.COMPANY),
        instruments=quotes.listings.instruments(scope),
        incidents=quotes.incidents,
        logs=logs,
    )
    quotes.hold(_days_needed(Inquiry(case), period))
    return audit(Inquiry(case, quotes.market(rulebook.quotes, scope), defers_sums=True), period.__contains__)


def _days_needed(inquiry: Inquiry, period: Period) -> cases.Days:
    """Rates for each position's whole life. Its own quotes only for a stop out's equity, and a swap in per cent."""
    case, held = inquiry.case, cache(days_held)
    trades = [each for each in inquiry.history.all_trades if each.opens and each.symbol in case.instruments]
    lives: cases.Days = defaultdict(set)
    for trade in trades:
        last = min(period.end, case.decided_at) if trade.volume else trade.steps[-1][1].time
        if (first := trade.opens[0].event.time) <= min(period.end, last) and last >= period.start:
            lives[trade.symbol] |= Period(first, last).quote_days()
    wanted = cases.conversion_days(case, lives, trades)
    for symbol, days in lives.items():
        if any(each.swap_mode is SwapMode.PERCENT for each in case.instruments[symbol].versions):
            wanted[symbol] |= days
    for at in _stop_outs(trades, period):
        for trade in (each for each in trades if each.volume_at(to_micros(at) - 1)):
            wanted[trade.symbol] |= Period(at, at).quote_days()
    return {symbol: days.intersection(held(symbol)) for symbol, days in wanted.items()}


def _stop_outs(trades: Iterable[Trade], period: Period) -> set[datetime]:
    closes = (close for trade in trades for close in trade.closes if close.reason is Reason.STOP_OUT)
    return {each.event.time for each in closes if each.event.time in period}
