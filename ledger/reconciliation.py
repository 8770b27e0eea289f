"""Sets entries beside the platform's own log: which it has carried out, and which it may have paid before."""

import re
from collections.abc import Collection, Iterable, Sequence
from datetime import datetime, timedelta
from decimal import Decimal

from django.db import transaction

from brokerage.evidence.server_log import logs_for
from brokerage.market.events import Event, EventKind, Log, LogKind
from brokerage.market.zones import utc_text
from brokerage.models import Account
from ledger import handover
from ledger.models import REVERSAL, Entry, Handover

_MONEY = (EventKind.CORRECTION, EventKind.BALANCE)
_CARRIED_OUT_BY = {
    "credit": _MONEY,
    "debit": _MONEY,
    REVERSAL: _MONEY,
    "reopen": (EventKind.REOPEN,),
    "void": (EventKind.VOID, EventKind.REOPEN),
    "cancel": (EventKind.CANCEL,),
    "close": (EventKind.CLOSE,),
    "open": (EventKind.OPEN,),
    "place": (EventKind.PLACE,),
    "modify": (EventKind.MODIFY,),
}
# A log's second may begin before the entry's fraction of it.
_CLOCK_SLACK = timedelta(seconds=1)


def platform_events(logs: Iterable[Log]) -> list[Event]:
    """Each row once, though a server log and a statement may both list it."""
    events: list[Event] = []
    earlier: set[str] = set()
    for log in logs:
        if log.kind is not LogKind.TERMINAL_LOG:
            events += [each for each in log.events if each.kind not in _MONEY or row_key(each) not in earlier]
            earlier |= {row_key(each) for each in log.events if each.kind in _MONEY}
    return sorted(events, key=lambda each: each.time)


def row_key(event: Event) -> str:
    return f"{event.time:%Y-%m-%dT%H:%M:%S} {event.kind} {event.ticket} {(event.amount or Decimal(0)).normalize():f}"


def money_rows(events: Iterable[Event]) -> list[str]:
    return [row_key(each) for each in events if each.kind in (*_MONEY, EventKind.REOPEN, EventKind.VOID)]


def carried_out(entries: Iterable[Entry], events: Sequence[Event]) -> dict[int, Event]:
    """By entry, the log's row that carries it out. No row serves two entries."""
    found: dict[int, Event] = {}
    taken: set[int] = set()
    for entry in sorted(entries, key=lambda each: each.number):
        # The platform was told nothing of this pair, so a row that looks like it is a surprise, not an answer.
        reversal = entry if entry.reverses_id else getattr(entry, "reversal", None)
        if reversal and reversal.handover.state == Handover.State.CALLED_OFF:
            continue
        if row := next((each for each in events if id(each) not in taken and _carries_out(each, entry)), None):
            found[entry.pk] = row
            taken.add(id(row))
    return found


def _carries_out(event: Event, entry: Entry) -> bool:
    if event.kind not in _CARRIED_OUT_BY[entry.kind] or event.time < entry.posted_at - _CLOCK_SLACK:
        return False
    if event.kind in _MONEY:
        named = entry.reference in event.comment or (bool(entry.ticket) and event.ticket == entry.ticket)
        return event.amount == entry.amount and (named or (event.kind is EventKind.CORRECTION and not event.ticket))
    wanted = {
        name: Decimal(entry.details[name]) for name in ("price", "stop_loss", "take_profit") if name in entry.details
    }
    if event.kind in (EventKind.OPEN, EventKind.PLACE):
        deal = (
            entry.details.get("symbol"),
            entry.details.get("side"),
            wanted.get("price"),
            Decimal(entry.details.get("volume", 0)),
        )
        return (event.symbol, event.side, event.price, event.volume) == deal
    if event.kind in (EventKind.CLOSE, EventKind.MODIFY) and any(
        getattr(event, name) != value for name, value in wanted.items()
    ):
        return False
    return event.ticket == entry.ticket


def possible_earlier_payment(
    events: Iterable[Event],
    *,
    tickets: Collection[str],
    amount: Decimal,
    since: datetime | None,
    explained: Collection[str],
) -> str:
    """Says why a remedy should wait, if the log has a row that nobody allowed for and that may be the same money."""
    for event in events:
        if (since and event.time < since - _CLOCK_SLACK) or row_key(event) in explained:
            continue
        on_the_ticket = (
            event.kind in (EventKind.CORRECTION, EventKind.REOPEN, EventKind.VOID) and event.ticket in tickets
        )
        same_sum = event.kind in _MONEY and bool(amount) and event.amount == amount
        names_it = event.ticket in tickets or not set(re.findall(r"\w+", event.comment)).isdisjoint(tickets)
        unplaced = event.kind is EventKind.CORRECTION and not event.ticket
        same_way = event.kind in _MONEY and (event.amount or 0) * amount > 0
        if on_the_ticket or same_sum or (same_way and (names_it or unplaced)):
            what = f"{event.kind} of {event.amount}" if event.amount else str(event.kind)
            where = f"{utc_text(event.time)} ({event.file}, line {event.line})"
            return f"The log shows a {what} at {where} that may be for the same loss."
    return ""


@transaction.atomic
def reconcile(account: Account, *, now: datetime) -> None:
    """Confirms what the log shows done, and holds what it may show paid in another way too."""
    entries = list(account.entries.select_related("handover", "reversal__handover"))
    events = platform_events(logs_for(account))
    done = carried_out(entries, events)
    explained = {row_key(each) for each in done.values()}
    for entry in entries:
        state, occurred_at = entry.handover.state, entry.details.get("occurred_at")
        if state == Handover.State.CALLED_OFF:
            continue
        reason = (entry.kind != REVERSAL and not hasattr(entry, "reversal")) and possible_earlier_payment(
            events,
            tickets={entry.ticket, entry.details.get("original_ticket", "")} - {""},
            # Once it is confirmed, a deposit of the same size is no cause for alarm; a row on its ticket still is.
            amount=Decimal(0) if state == Handover.State.CONFIRMED else entry.amount,
            since=datetime.fromisoformat(occurred_at) if occurred_at else None,
            explained={*explained, *entry.handover.rows_seen},
        )
        if reason:
            Handover.objects.filter(entry=entry, state=state).update(state=Handover.State.HELD, hold_reason=reason)
        elif row := done.get(entry.pk):
            handover.confirm(entry, by=f"{row.file}, line {row.line}", now=now)


def accept_rows(entry: Entry) -> None:
    """An officer has looked at the account's money rows as they are now, so they raise no further hold."""
    Handover.objects.filter(entry=entry).update(rows_seen=money_rows(platform_events(logs_for(entry.account))))


@transaction.atomic
def release(entry: Entry, *, now: datetime) -> None:
    """An officer has found that the rows behind a hold are other money."""
    held = Handover.objects.get(entry=entry)
    state = Handover.State.DELIVERED if held.delivered_at else Handover.State.WAITING
    state = Handover.State.CONFIRMED if held.confirmed_at else state
    Handover.objects.filter(entry=entry, state=Handover.State.HELD).update(
        state=state, hold_reason="", next_attempt_at=now
    )
    accept_rows(entry)
    reconcile(entry.account, now=now)
