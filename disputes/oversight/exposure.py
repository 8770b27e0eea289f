"""Which accounts, and which of their orders and positions, a sweep must look at."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime, timedelta

from brokerage.evidence.server_log import logins_trading
from brokerage.market.events import Event, EventKind, Reason
from brokerage.market.zones import to_micros
from brokerage.models import Account, Holding, LogEvent, Server, TradedSymbol
from disputes.engine.replay.history import History
from disputes.engine.replay.trades import Role, Trade
from disputes.models import Sweep
from disputes.oversight.periods import Period
from disputes.oversight.suspects import rulebooks_in_use

_MOST_LOGINS_NAMED = 10


@dataclass(frozen=True)
class Scope:
    period: Period
    # Empty: all.
    symbols: frozenset[str]
    # From each error quote until a server could no longer be acting on it.
    spikes: tuple[Period, ...]

    @classmethod
    def of(cls, sweep: Sweep) -> "Scope":
        wait_us = max((each.execution.request_limit_us for each in rulebooks_in_use()), default=0)
        errors = sweep.suspects.filter(is_error=True).values_list("start", "end")
        # A log may date an execution by the start of its second.
        spikes = (Period(start.replace(microsecond=0), end + timedelta(microseconds=wait_us)) for start, end in errors)
        return cls(Period(sweep.start, sweep.end), frozenset(sweep.symbols), tuple(spikes))

    @property
    def reach(self) -> Period:
        """The period, and the aftermath of a spike at its end."""
        return Period(self.period.start, max([self.period.end, *(each.end for each in self.spikes)]))

    def follows_spike(self, moment: datetime) -> bool:
        return any(moment in each for each in self.spikes)


def candidate_accounts(scope: Scope) -> tuple[list[int], list[str]]:
    """Every account that may have been exposed, and a word on the logins that have no account."""
    symbols = scope.symbols or {
        symbol
        for model in (TradedSymbol, Holding)
        for symbol in model.objects.values_list("symbol", flat=True).distinct()
    }
    stopped_out = _stopped_out_in_spikes(scope) if scope.symbols else set()
    ids, gaps = [], []
    for server in Server.objects.all():
        known = dict(Account.objects.filter(server=server).values_list("login", "pk"))
        logins = set(logins_trading(server, symbols, scope.reach.end))
        ids += [known[login] for login in (logins | stopped_out) & known.keys()]
        if unknown := sorted(logins - known.keys()):
            named = ", ".join(unknown[:_MOST_LOGINS_NAMED]) + ("…" if unknown[_MOST_LOGINS_NAMED:] else "")
            gaps.append(f"Logins on {server} with no account were not replayed ({len(unknown):,}): {named}")
    return sorted(ids), gaps


def _stopped_out_in_spikes(scope: Scope) -> set[str]:
    """A spike in a pair that only converts an account's results can stop it out too."""
    stop_outs = LogEvent.objects.filter(kind=EventKind.CLOSE, details__contains=f'"{Reason.STOP_OUT}"')
    spans = ((to_micros(each.start), to_micros(each.end)) for each in scope.spikes)
    return {login for span in spans for login in stop_outs.filter(time_us__range=span).values_list("login", flat=True)}


def position_of(trade: Trade) -> Trade:
    """On a netting account, the deals of one position are one subject."""
    return trade.netted_into or trade


def began(trade: Trade) -> datetime:
    return trade.steps[0][1].time


def lived_in(history: History, period: Period) -> list[Trade]:
    return [
        trade
        for trade in history.all_trades
        if trade.steps and began(trade) <= period.end
        if trade.volume or trade.current(Role.ENTRY) or trade.steps[-1][1].time >= period.start
    ]


def executions(trade: Trade) -> list[Event]:
    return [event for _, event, _ in trade.steps if event.kind in (EventKind.OPEN, EventKind.CLOSE)]


def exposed_positions(live: list[Trade], scope: Scope) -> dict[Trade, list[Trade]]:
    """Those in the swept symbols, and those in others that a stop out closed beside them or in a spike."""
    holds_swept = any(trade.symbol in scope.symbols for trade in live)

    def is_knocked_on(trade: Trade) -> bool:
        stops = (each.time for each in executions(trade) if each.reason is Reason.STOP_OUT)
        return any(scope.follows_spike(at) or (holds_swept and at in scope.period) for at in stops)

    positions = defaultdict(list)
    for trade in live:
        # With no symbol, the log has lost its opening: it may be any.
        is_swept = not scope.symbols or trade.symbol in scope.symbols or not trade.symbol
        has_dealt = trade.placed or executions(trade)
        if has_dealt and (is_swept or is_knocked_on(trade)):
            positions[position_of(trade)].append(trade)
    return positions
