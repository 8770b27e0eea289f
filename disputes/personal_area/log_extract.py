"""The part of the server log that concerns a complaint, for its client."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from datetime import timedelta

from brokerage.evidence.server_log import logs_for
from brokerage.formats.logs.plain import write_plain_log
from brokerage.market.events import Event, EventKind, Log, LogKind
from brokerage.market.zones import SECOND_US
from disputes.models import Complaint

_AROUND = timedelta(hours=1)
# An instruction to open has no ticket yet, and is known by coming just before its answer.
_INSTRUCTION_WAIT = timedelta(minutes=5)


def is_offered(complaint: Complaint) -> bool:
    return complaint.category == Complaint.Category.TRADING and not complaint.account_has_passed_on


def plain_log(complaint: Complaint) -> str:
    """Empty if no such event is held. Comments and unread lines stay out: free text can name other clients."""
    events = _each_once(logs_for(complaint.account))
    tickets = _with_remainders(complaint.tickets, events)
    own = [each for each in events if each.ticket in tickets]
    chosen = [
        replace(each, comment="")
        for each in events
        if each.ticket in tickets or abs(each.time - complaint.occurred_at) <= _AROUND or _asks_for(each, own)
    ]
    return write_plain_log(chosen) if chosen else ""


def _each_once(logs: Sequence[Log]) -> list[Event]:
    """A statement adds only what the server's own log lacks."""
    events = [each for log in logs if log.kind.holds_instructions for each in log.events]
    logged = set(map(_identity, events))
    stated = (each for log in logs if log.kind is LogKind.STATEMENT for each in log.events)
    return [*events, *(each for each in stated if _identity(each) not in logged)]


def _identity(event: Event) -> tuple[int, EventKind, str]:
    return event.earliest_us // SECOND_US, event.kind, event.ticket


def _with_remainders(named: Collection[str], events: Sequence[Event]) -> set[str]:
    """A partial close gives the rest of the position a new ticket."""
    tickets = set(named)
    links = [{each.ticket, each.continues} for each in events if each.ticket and each.continues]
    while more := {ticket for link in links if link & tickets for ticket in link} - tickets:
        tickets |= more
    return tickets


def _asks_for(event: Event, answers: Sequence[Event]) -> bool:
    if event.kind is not EventKind.REQUEST or event.ticket:
        return False
    return any(
        each.kind in (EventKind.OPEN, EventKind.PLACE)
        and each.symbol == event.symbol
        and event.earliest_us <= each.latest_us
        and each.time - event.time <= _INSTRUCTION_WAIT
        for each in answers
    )
