"""Every change to a complaint happens under its row lock, and is written to its hash-chained history."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime
from typing import Any

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import QuerySet
from django_fsm import TransitionNotAllowed

from brokerage.access.roles import can_decide
from brokerage.access.users import name_of
from brokerage.models import Account, Client
from disputes.models import Complaint, HistoryEntry
from disputes.workflow import clocks
from disputes.workflow.errors import NotAllowed, WorkflowError, moved_on
from ledger.hashing import digest

SYSTEM = "Tickcourt"


@contextmanager
def locked(complaint_id: int, *, with_account: bool = False) -> Iterator[Complaint]:
    """Gives the complaint as it is now. Locks are taken in one order: client, complaint, account, ledger.

    SQLite ignores row locks, but there each transaction holds the one write lock from its start.
    """
    with transaction.atomic():
        if with_account:
            # The limit for one officer counts over all of a client's accounts.
            lock_client(Complaint.objects.filter(pk=complaint_id).values("client"))
        rows = Complaint.objects.select_for_update(of=["self"], no_key=True).select_related(
            "account__server", "account__client"
        )
        complaint = rows.get(pk=complaint_id)
        if with_account:
            # Read again, as it may have changed while the lock was awaited.
            accounts = Account.objects.select_for_update(of=["self"], no_key=True).select_related("server", "client")
            complaint.account = accounts.get(pk=complaint.account_id)
        yield complaint


def lock_client(client_ids: QuerySet[Any, Any]) -> None:
    list(Client.objects.select_for_update(no_key=True).filter(pk__in=client_ids).order_by("pk").values_list("pk"))


def move(transition: Callable[[], None]) -> None:
    try:
        transition()
    except TransitionNotAllowed:
        raise moved_on() from None


def require_officer(actor: User) -> None:
    if not can_decide(actor):
        raise NotAllowed("Only an officer may do this.")


def require_undecided(complaint: Complaint) -> None:
    if not complaint.is_undecided:
        raise moved_on()


def storable(text: str) -> str:
    """PostgreSQL refuses a NUL in text."""
    return text.replace("\x00", "").strip()


def require_text(text: str, problem: str) -> str:
    if not (text := storable(text)):
        raise WorkflowError(problem)
    return text


def record(
    complaint: Complaint, action: str, *, actor: User | None, now: datetime, reason: str = "", **details: Any
) -> None:
    """Saves the locked complaint with one more line of history."""
    entry = HistoryEntry(
        complaint=complaint,
        number=complaint.history_length + 1,
        at=now,
        action=action,
        state=str(complaint.state),
        actor=actor,
        actor_name=name_of(actor) if actor else SYSTEM,
        reason=reason,
        details=details,
    )
    entry.hash = digest(entry.content(), after=complaint.history_hash)
    entry.save()
    complaint.history_length, complaint.history_hash = entry.number, entry.hash
    save(complaint)


def save(complaint: Complaint) -> None:
    complaint.due_at = clocks.next_due(complaint)
    complaint.save()
