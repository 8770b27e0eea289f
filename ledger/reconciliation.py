"""Sets entries beside the platform's own log: which it has carried out, and which it may have paid in another way."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from datetime import datetime, timedelta
from decimal import Decimal
from typing import Any

from django.db import transaction

from brokerage.evidence.server_log import logs_for
from brokerage.market.events import Event, EventKind, Log, LogKind
from brokerage.market.zones import utc_text
from brokerage.models import Account
from ledger import handover, matching
from ledger.matching import CLOCK_SLACK, MONEY, carried_out, row_key
from ledger.models import REVERSAL, Entry, Handover

_PUTTING_RIGHT = (*MONEY, EventKind.REOPEN, EventKind.VOID)
_SAME_BOOKING = timedelta(seconds=2)
_MAKES_GOOD = re.compile(r"correct|compens|indemn|goodwill", re.IGNORECASE)
_BOOKING_GONE = (
    "The row that confirmed it is no longer in the evidence. Import the log again, or check the platform: "
    "it is not sent again unless you release it."
)


def platform_events(logs: Iterable[Log]) -> list[Event]:
    """Each row once, though a server log and a statement may both list it, and number and date it differently."""
    events: list[Event] = []
    earlier: dict[Decimal | None, list[tuple[LogKind, Event]]] = defaultdict(list)
    for log in (each for each in logs if each.kind is not LogKind.TERMINAL_LOG):
        twins: set[int] = set()
        new = []
        for row in log.events:
            listed = earlier[row.amount] if row.kind in MONEY else ()
            same = (each for kind, each in listed if id(each) not in twins and _is_same(row, each, kind is log.kind))
            if twin := next(same, None):
                twins.add(id(twin))
            else:
                new.append(row)
        events += new
        for row in (each for each in new if each.kind in MONEY):
            earlier[row.amount].append((log.kind, row))
    return sorted(events, key=lambda each: each.time)


def _is_same(one: Event, other: Event, same_kind_of_log: bool) -> bool:
    if abs(one.time - other.time) > _SAME_BOOKING or matching.name_other_complaints(one, other):
        return False
    return not same_kind_of_log or row_key(one) == row_key(other)


def money_rows(events: Iterable[Event]) -> list[str]:
    return [row_key(each) for each in events if each.kind in _PUTTING_RIGHT]


def unaccounted(events: Iterable[Event], done: Mapping[int, Event], seen: Iterable[str]) -> list[Event]:
    """Rows that neither carry out an entry nor were allowed for. Of two rows alike, each must be accounted for."""
    taken = set(map(id, done.values()))
    allowed = Counter(seen) - Counter(map(row_key, done.values()))
    rows = []
    for event in (each for each in events if each.kind in _PUTTING_RIGHT and id(each) not in taken):
        allowed[row_key(event)] -= 1
        if allowed[row_key(event)] < 0:
            rows.append(event)
    return rows


def possible_earlier_payment(
    events: Iterable[Event],
    *,
    tickets: Collection[str],
    amount: Decimal,
    since: datetime | None,
    explained: Collection[str],
    reference: str = "",
) -> str:
    """Says why a remedy should wait, if the log has a row that nobody allowed for and that may be the same money."""
    rows = (each for each in events if row_key(each) not in explained)
    row = next(_suspects(rows, tickets=tickets, amount=amount, since=since, reference=reference), None)
    return _may_be_the_same(row) if row else ""


def _suspects(
    events: Iterable[Event],
    *,
    tickets: Collection[str],
    amount: Decimal,
    since: datetime | None,
    reference: str,
    is_confirmed: bool = False,
) -> Iterator[Event]:
    for event in events:
        is_correction = event.kind is EventKind.CORRECTION or _MAKES_GOOD.search(event.comment) is not None
        names_it = event.ticket in tickets or not set(re.findall(r"\w+", event.comment)).isdisjoint(tickets)
        same_sum = event.kind in MONEY and bool(amount) and event.amount == amount
        same_way = event.kind in MONEY and (event.amount or 0) * amount > 0
        # What names it is suspect whenever it was booked, since the two logs may be on different clocks.
        named = (
            (event.kind in (EventKind.CORRECTION, EventKind.REOPEN, EventKind.VOID) and event.ticket in tickets)
            or (same_way and names_it)
            or (event.kind in MONEY and bool(reference) and reference.upper() in event.comment.upper())
        )
        # Once it is confirmed, a deposit of the same size is no cause for alarm.
        alike = (
            same_sum and is_correction
            if is_confirmed
            else same_sum or (same_way and is_correction and not event.ticket)
        )
        if named or (alike and not (since and event.time < since - CLOCK_SLACK)):
            yield event


def _where(event: Event) -> str:
    return f"{utc_text(event.time)} ({event.file}, line {event.line})"


def _may_be_the_same(event: Event) -> str:
    what = f"{event.kind} of {event.amount}" if event.amount else str(event.kind)
    return f"The log shows a {what} at {_where(event)} that may be for the same loss."


@transaction.atomic
def reconcile(account: Account, *, now: datetime) -> None:
    """Confirms what the log shows done, and holds what it shows twice, may show paid otherwise, or shows no more."""
    account = Account.objects.select_for_update(no_key=True).get(pk=account.pk)
    by_place = defaultdict(list)
    for entry in account.entries.select_related("handover", "reversal__handover"):
        by_place[entry.handover.place(account)].append(entry)
    for entries in by_place.values():
        _reconcile(entries, _events_for(entries[0]), now)


def _events_for(entry: Entry) -> list[Event]:
    server, login = entry.handover.place(entry.account)
    return platform_events(logs_for(Account(pk=entry.account_id, server_id=server, login=login)))


def _reconcile(entries: Sequence[Entry], events: Sequence[Event], now: datetime) -> None:
    done = carried_out(entries, events)
    events = [each for each in events if each.kind in _PUTTING_RIGHT]
    unmatched = [each for each in entries if each.pk not in done and each.handover.state in handover.UNCONFIRMED]
    for entry in (each for each in entries if each.handover.state != Handover.State.CALLED_OFF):
        held, row = entry.handover, done.get(entry.pk)
        changes: dict[str, Any] = {}
        is_gone = held.rests_on_log and row is None
        if is_gone and held.confirmed_at:
            changes = {"state": Handover.State.HELD, "hold_reason": _BOOKING_GONE, "confirmed_at": None, "held_for": []}
        reason, rows = _cause_to_hold(entry, row, unaccounted(events, done, held.rows_seen))
        is_open = held.state in (Handover.State.WAITING, Handover.State.DELIVERED) or held.has_lost_its_booking
        if reason:
            changes |= {
                "state": Handover.State.HELD,
                "hold_reason": f"{_BOOKING_GONE} {reason}" if is_gone else reason,
                "held_for": list(map(matching.noted, rows)),
            }
        elif row and is_open and not matching.could_be_anothers(row, entry, unmatched):
            changes = {"state": Handover.State.CONFIRMED, "hold_reason": "", "held_for": [], "rests_on_log": True}
            changes |= {"confirmed_at": now, "confirmed_by": f"{row.file}, line {row.line}"}
        if row and (held.booking or "rests_on_log" in changes) and held.booking != matching.noted(row):
            changes["booking"] = matching.noted(row)
        if changes:
            # The webhook takes no lock on the account, and may have moved it on meanwhile.
            Handover.objects.filter(pk=held.pk).exclude(state=Handover.State.CALLED_OFF).update(**changes)


def _cause_to_hold(entry: Entry, booking: Event | None, rows: Sequence[Event]) -> tuple[str, list[Event]]:
    if booking and (again := [each for each in rows if matching.identifies(each, entry)]):
        return f"The platform has booked it twice: at {_where(booking)} and at {_where(again[0])}.", again
    if entry.kind == REVERSAL or hasattr(entry, "reversal"):
        return "", []
    occurred_at = entry.details.get("occurred_at")
    suspects = list(
        _suspects(
            rows,
            tickets=matching.tickets_of(entry),
            amount=entry.amount,
            since=datetime.fromisoformat(occurred_at) if occurred_at else None,
            reference=entry.reference,
            is_confirmed=entry.handover.confirmed_at is not None,
        )
    )
    return _may_be_the_same(suspects[0]) if suspects else "", suspects


def accept_rows(entry: Entry) -> None:
    """An officer has looked at the account's money rows as they are now, so they raise no further hold."""
    seen = money_rows(_events_for(entry))
    Handover.objects.filter(entry=entry).update(rows_seen=seen, held_for=[])


def accept_as_carried_out(entry: Entry) -> None:
    """An officer vouches for a held entry. If the log has no row for it, one of its sum that held it is that row."""
    held = Handover.objects.get(entry=entry)
    entries = entry.account.entries.select_related("handover", "reversal__handover")
    changes: dict[str, Any] = {"rests_on_log": False}
    if entry.pk not in carried_out(entries, _events_for(entry)):
        same = (each for each in held.held_for if entry.amount and Decimal(each["amount"]) == entry.amount)
        if row := next(same, None):
            changes = {"booking": row, "rests_on_log": held.confirmed_at is None}
        else:
            changes["paid_by"] = matching.likely_payment(entry)
    Handover.objects.filter(entry=entry).update(**changes)
    accept_rows(entry)


@transaction.atomic
def release(entry: Entry, *, now: datetime) -> None:
    """An officer has found that the rows behind a hold are other money, or that the platform never carried it out."""
    held = Handover.objects.get(entry=entry)
    state = Handover.State.DELIVERED if held.delivered_at else Handover.State.WAITING
    changes: dict[str, Any] = {"state": Handover.State.CONFIRMED if held.confirmed_at else state}
    if held.has_lost_its_booking:
        changes = {"state": Handover.State.WAITING, "booking": None, "rests_on_log": False, "confirmed_by": ""}
    Handover.objects.filter(entry=entry, state=Handover.State.HELD).update(
        hold_reason="", next_attempt_at=now, **changes
    )
    accept_rows(entry)
    reconcile(entry.account, now=now)
