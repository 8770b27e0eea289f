"""Which row of the platform's log carries out which entry. A row must identify its entry: a like sum is not enough."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import timedelta
from decimal import Decimal

from brokerage.market.events import Event, EventKind
from ledger.models import REVERSAL, Entry, Handover
from ledger.posting import LONGEST_COMMENT

MONEY = (EventKind.CORRECTION, EventKind.BALANCE)
# A log's second may begin before the entry's fraction of it.
CLOCK_SLACK = timedelta(seconds=1)
_CARRIED_OUT_BY = {
    "credit": MONEY,
    "debit": MONEY,
    REVERSAL: MONEY,
    "reopen": (EventKind.REOPEN,),
    "void": (EventKind.VOID, EventKind.REOPEN),
    "cancel": (EventKind.CANCEL,),
    "close": (EventKind.CLOSE,),
    "open": (EventKind.OPEN,),
    "place": (EventKind.PLACE,),
    "modify": (EventKind.MODIFY,),
}
_REFERENCE = re.compile(r"\bTC-\d{4}-\w*", re.IGNORECASE)
# These name no other purpose. Any word that is not here may, so its row is left to an officer.
_PLAIN_WORDS = {
    *("correction", "compensation", "indemnification", "adjustment"),
    *("remedy", "complaint", "dispute", "dealer", "ticket", "order", "position", "deal", "trade", "no"),
    *("a", "the", "of", "for", "on", "to"),
}
_WORDS_OF_KIND = {"credit": {"credit", "refund"}, "debit": {"debit"}, REVERSAL: {"reversal", "credit", "debit"}}


def row_key(event: Event) -> str:
    return f"{event.time:%Y-%m-%dT%H:%M:%S} {event.kind} {event.ticket} {(event.amount or Decimal(0)).normalize():f}"


def noted(event: Event) -> dict[str, str]:
    """Enough to know a row again, even after it is imported on another clock."""
    amount = f"{(event.amount or Decimal(0)).normalize():f}"
    told = {"kind": event.kind.value, "ticket": event.ticket, "amount": amount, "comment": event.comment}
    return {"time": f"{event.time:%Y-%m-%dT%H:%M:%S}", **told}


def tickets_of(entry: Entry) -> set[str]:
    return {entry.ticket, entry.details.get("original_ticket", "")} - {""}


def names_reference(event: Event, entry: Entry) -> bool:
    return entry.reference.upper() in event.comment.upper()


def name_other_complaints(one: Event, other: Event) -> bool:
    """A comment may have been cut short within its reference."""
    first, second = ("".join(_REFERENCE.findall(each.comment)[:1]).upper() for each in (one, other))
    return not (first.startswith(second) or second.startswith(first))


def likely_payment(entry: Entry) -> list[dict[str, str]]:
    """Of the rows that hold an entry, those that look like its money: its sum, whole or in parts, or its reference."""
    rows = [each for each in entry.handover.held_for if Decimal(each["amount"]) * entry.amount > 0]
    if whole := [each for each in rows if Decimal(each["amount"]) == entry.amount]:
        return whole[:1]
    if sum(Decimal(each["amount"]) for each in rows) == entry.amount:
        return rows
    return [each for each in rows if entry.reference.upper() in each.get("comment", "").upper()]


def shows(events: Iterable[Event], notes: Iterable[Mapping[str, str]]) -> bool:
    """Whether any of those noted rows is in the log, on whatever clock."""
    return any(_is_noted(event, note, but="time") for note in notes for event in events)


def carried_out(entries: Iterable[Entry], events: Sequence[Event]) -> dict[int, Event]:
    """By entry, the log's row that carries it out. No row serves two entries."""
    # A row that fits two entries alike goes to the one that is known to be done.
    sent = sorted(filter(_was_sent, entries), key=lambda each: (each.handover.confirmed_at is None, each.number))
    tickets = {each.ticket for each in sent} - {""}

    def by_reference(event: Event, entry: Entry) -> bool:
        return _has_reference(event, entry) and (event.ticket not in tickets or event.ticket in tickets_of(entry))

    def by_ticket(event: Event, entry: Entry) -> bool:
        if not _has_ticket(event, entry):
            return False
        # A payment that was known before the posting may be back, on a clock that puts it after.
        gone = {*entry.handover.rows_seen} - set(map(row_key, events))
        return row_key(event).partition(" ")[2] not in {each.partition(" ")[2] for each in gone}

    surest_first: tuple[Callable[[Event, Entry], bool], ...] = (
        lambda event, entry: _is_noted(event, entry.handover.booking),
        lambda event, entry: _has_reference(event, entry) and event.ticket in tickets_of(entry),
        by_reference,
        by_ticket,
        _is_booking_on_another_clock,
    )
    found: dict[int, Event] = {}
    taken: set[int] = set()
    by_kinds = {
        kinds: [each for each in events if each.kind in (*kinds, *MONEY)]
        for kinds in {_CARRIED_OUT_BY[each.kind] for each in sent}
    }
    for fits in surest_first:
        for entry in (each for each in sent if each.pk not in found):
            rows = (each for each in by_kinds[_CARRIED_OUT_BY[entry.kind]] if id(each) not in taken)
            if row := next((each for each in rows if fits(each, entry)), None):
                found[entry.pk] = row
                taken.add(id(row))
    return found


def identifies(event: Event, entry: Entry) -> bool:
    return _has_reference(event, entry) or _has_ticket(event, entry)


def could_be_anothers(event: Event, entry: Entry, others: Iterable[Entry]) -> bool:
    """A complaint's remedies share its reference, so a row with no ticket cannot tell two of one sum apart."""
    if event.kind not in MONEY or event.ticket in tickets_of(entry) or _is_noted(event, entry.handover.booking):
        return False
    return any(_was_sent(each) and _has_reference(event, each) and _is_later(event, each) for each in others)


def _was_sent(entry: Entry) -> bool:
    """The platform was told nothing of a pair that was called off, so a row like it is a surprise, not an answer."""
    reversal = entry if entry.reverses_id else getattr(entry, "reversal", None)
    return not (reversal and reversal.handover.state == Handover.State.CALLED_OFF)


def _is_later(event: Event, entry: Entry) -> bool:
    return event.time >= entry.posted_at - CLOCK_SLACK


def _is_noted(event: Event, note: Mapping[str, str] | None, *, but: str = "") -> bool:
    return bool(note) and all(
        value == (note or {}).get(name, value) for name, value in noted(event).items() if name != but
    )


def _is_booking_on_another_clock(event: Event, entry: Entry) -> bool:
    booking = entry.handover.booking
    is_alike = _is_noted(event, booking, but="time") and "ticket" in booking
    return is_alike and (event.kind in MONEY or _does(event, entry)) and row_key(event) not in entry.handover.rows_seen


def _has_reference(event: Event, entry: Entry) -> bool:
    """Its time hardly matters, as the log's clock may be wrong: only a row known before the posting is not it."""
    if event.kind not in MONEY or not (names_reference(event, entry) and _does(event, entry)):
        return False
    was_known = not _is_later(event, entry) and row_key(event) in entry.handover.rows_seen
    return not was_known and not _names_another_complaint(event, entry)


def _has_ticket(event: Event, entry: Entry) -> bool:
    if not (_is_later(event, entry) and _does(event, entry)) or _names_another_complaint(event, entry):
        return False
    if event.kind not in MONEY:
        return event.kind in (EventKind.OPEN, EventKind.PLACE) or event.ticket in tickets_of(entry)
    asked = entry.narrative
    if (
        event.comment.strip() in (asked, asked[:LONGEST_COMMENT].strip())
        and entry.reference not in asked[:LONGEST_COMMENT]
    ):
        # A comment of the long form, as the platform cut it.
        return True
    words = set(re.findall(r"\w+", event.comment.casefold()))
    tickets = {part for each in tickets_of(entry) for part in re.findall(r"\w+", each.casefold())}
    ours = set(re.findall(r"\w+", f"{entry.narrative} {entry.amount} {entry.currency}".casefold()))
    is_named = event.ticket in tickets_of(entry) or entry.ticket.casefold() in words
    return bool(entry.ticket) and is_named and words <= {*_PLAIN_WORDS, *_WORDS_OF_KIND[entry.kind], *tickets, *ours}


def _names_another_complaint(event: Event, entry: Entry) -> bool:
    return any(not entry.reference.upper().startswith(each.upper()) for each in _REFERENCE.findall(event.comment))


def _does(event: Event, entry: Entry) -> bool:
    """Whether it is what was asked for, whoever it was for."""
    if event.kind not in _CARRIED_OUT_BY[entry.kind]:
        return False
    if event.kind in MONEY:
        return event.amount == entry.amount
    details = entry.details
    wanted = {name: Decimal(details[name]) for name in ("price", "stop_loss", "take_profit") if name in details}
    if event.kind in (EventKind.OPEN, EventKind.PLACE):
        deal = (details.get("symbol"), details.get("side"), wanted.get("price"), Decimal(details.get("volume", 0)))
        return (event.symbol, event.side, event.price, event.volume) == deal
    if event.kind is EventKind.CLOSE and event.volume not in (None, Decimal(details.get("volume", event.volume or 0))):
        return False
    if event.kind in (EventKind.CLOSE, EventKind.MODIFY):
        return all(getattr(event, name) == value for name, value in wanted.items())
    if entry.kind == "void" and event.kind is EventKind.REOPEN and details.get("basis") == "undo_position":
        return False
    return event.amount in (None, entry.amount, entry.amount + Decimal(details.get("already_paid", 0)))
