"""For a ticket that the log does not have: the client's own tickets that are one slip of the finger away."""

from collections import defaultdict
from string import digits
from typing import NamedTuple

from django.db.models import Q

from brokerage.market.events import LogKind
from brokerage.models import Account, Holding, Import, LogEvent, RepeatedEvent
from disputes.models import Complaint

_MOST_TYPED, _MOST_FOR_EACH, _LONGEST = 20, 3, 24


class Suggestion(NamedTuple):
    typed: str
    meant: str
    account: Account
    symbol: str


def suggestions(complaint: Complaint) -> list[Suggestion]:
    """The likeliest first: the same number on another account, then the nearest to the time complained of."""
    if complaint.account_has_passed_on or complaint.category != Complaint.Category.TRADING or not complaint.tickets:
        return []
    own = _held(complaint.account, set(complaint.tickets))
    unknown = [each for each in complaint.tickets if each not in own and len(each) <= _LONGEST][:_MOST_TYPED]
    near = {typed: {typed, *_one_slip_from(typed)} - own.keys() for typed in unknown}
    # A complaint is about one account, so it can move only if none of its tickets holds it there.
    may_move = not own and not complaint.decisions.exists() and not complaint.merged.exists()
    accounts = complaint.complainant.accounts.select_related("server") if may_move else [complaint.account]
    ranked = defaultdict(list)
    claimed_us = int(complaint.occurred_at.timestamp()) * 1_000_000
    for account in accounts if unknown else ():
        for meant, (symbol, times) in _held(account, set().union(*near.values())).items():
            distance = min((abs(each - claimed_us) for each in times), default=2**62)
            for typed in (each for each in unknown if meant in near[each]):
                ranked[typed].append(((meant != typed, distance, meant), Suggestion(typed, meant, account, symbol)))
    return [each for typed in unknown for _, each in sorted(ranked[typed], key=lambda pair: pair[0])[:_MOST_FOR_EACH]]


def _one_slip_from(ticket: str) -> set[str]:
    """Two neighbours swapped, or one digit wrong, added or left out."""
    cuts = [(ticket[:at], ticket[at:]) for at in range(len(ticket) + 1)]
    swapped = {head + tail[1] + tail[0] + tail[2:] for head, tail in cuts if len(tail) > 1}
    others = {head + digit + rest for head, tail in cuts for digit in ("", *digits) for rest in (tail, tail[1:])}
    return (swapped | others) - {""}


def _held(account: Account, tickets: set[str]) -> dict[str, tuple[str, list[int]]]:
    """Each with its symbol and the times of its rows. A client's own journal proves no ticket."""
    rows: list[tuple] = []
    for table, prefix in ((LogEvent, ""), (RepeatedEvent, "first__")):
        own = table._default_manager.filter(**{f"{prefix}login": account.login, f"{prefix}ticket__in": tickets})
        columns = (prefix + name for name in ("ticket", "symbol", "time_us"))
        rows += own.values_list(*columns, "file__kind", "file__source__server", "file__source__status")
    held: dict[str, tuple[str, list[int]]] = {}
    for ticket, symbol, time_us, kind, server, status in rows:
        if (server, status) == (account.server_id, Import.Status.ACTIVE) and kind != LogKind.TERMINAL_LOG:
            known, times = held.get(ticket, ("", []))
            held[ticket] = known or symbol, [*times, time_us]
    stated = Q(snapshot__login=account.login, snapshot__source__server=account.server_id)
    snapshots = Q(snapshot__account=account) | (stated & Q(snapshot__source__status=Import.Status.ACTIVE))
    holdings = Holding.objects.filter(snapshots, ticket__in=tickets).values_list("ticket", "symbol")
    return {ticket: (symbol, []) for ticket, symbol in holdings} | held
