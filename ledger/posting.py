"""Writes entries: each once, however often it is asked for."""

from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from typing import Any

from django.db import transaction
from django.db.models import QuerySet

from brokerage.market.money import minor_digits
from brokerage.models import Account
from ledger.hashing import digest
from ledger.models import REVERSAL, Entry, Handover, Head, Leg

# MetaTrader keeps no more of a comment.
LONGEST_COMMENT = 31


class LedgerError(Exception):
    pass


class KeyReused(LedgerError):
    """The key was posted before, for something else."""


class LossPaidSince(LedgerError):
    """More stands on the loss than when the sum was worked out."""


@dataclass(frozen=True, kw_only=True)
class Posting:
    key: str
    account: Account
    kind: str
    amount: Decimal
    loss: str
    # How many standing entries the loss had when the sum was worked out. None skips the check.
    entries_before: int | None
    narrative: str
    reference: str
    ticket: str = ""
    details: dict[str, Any] = field(default_factory=dict)
    reverses: Entry | None = None
    due_at: datetime | None = None
    lapses_at: datetime | None = None
    rows_seen: tuple[str, ...] = ()
    # Where it goes, if that was fixed earlier. By default, as the account stands.
    server: str = ""
    login: str = ""
    # What the platform's comment begins with. By default, the narrative's first word.
    heading: str = ""

    @property
    def comment(self) -> str:
        """The reference is kept whole, since a later import knows the entry by it."""
        heading = self.heading or self.narrative.partition(" ")[0]
        return f"{heading[: max(LONGEST_COMMENT - len(self.reference) - 1, 0)].strip()} {self.reference}".strip()


def standing_entries() -> QuerySet[Entry]:
    """Those that are neither reversed nor reversals."""
    return Entry.objects.filter(reverses=None, reversal=None)


@transaction.atomic
def post(posting: Posting, *, now: datetime) -> Entry:
    account = posting.account
    amount_minor = _minor(posting.amount, account.currency)
    Head.objects.get_or_create(pk=1)
    head = Head.objects.select_for_update().get(pk=1)
    if entry := Entry.objects.filter(key=posting.key).first():
        if (entry.account_id, entry.kind, entry.amount_minor, entry.loss) != (
            account.pk,
            posting.kind,
            amount_minor,
            posting.loss,
        ):
            raise KeyReused(f"{entry} already has the key {posting.key}, for {entry.kind} of {entry.amount}")
        return entry
    if (
        posting.entries_before is not None
        and standing_entries().filter(account=account, loss=posting.loss).count() > posting.entries_before
    ):
        raise LossPaidSince(f"another remedy for the loss {posting.loss} was posted after this one was worked out")

    entry = Entry(
        number=head.length + 1,
        key=posting.key,
        account=account,
        login=posting.login or account.login,
        kind=posting.kind,
        ticket=posting.ticket,
        loss=posting.loss,
        currency=account.currency,
        amount_minor=amount_minor,
        narrative=posting.narrative,
        reference=posting.reference,
        details=posting.details,
        reverses=posting.reverses,
        posted_at=now,
    )
    shares = {Leg.Book.CLIENT: amount_minor, Leg.Book.REDRESS: -amount_minor} if amount_minor else {}
    legs = [
        Leg(entry=entry, book=book.value, currency=account.currency, amount_minor=share)
        for book, share in shares.items()
    ]
    entry.hash = digest(entry.content(legs), after=head.hash)
    entry.save()
    Leg.objects.bulk_create(legs)
    Head.objects.filter(pk=1).update(length=entry.number, hash=entry.hash)
    Handover.objects.create(
        entry=entry,
        due_at=posting.due_at,
        lapses_at=posting.lapses_at,
        next_attempt_at=now,
        rows_seen=list(posting.rows_seen),
        server=posting.server or account.server.name,
        server_number=posting.reverses.handover.server_number if posting.reverses else account.server_id,
        comment=posting.comment,
    )
    return entry


@transaction.atomic
def reverse(entry: Entry, *, reason: str, now: datetime, was_carried_out: bool | None = None) -> Entry:
    """Undoes a mistake by a new entry that cites it. The platform hears only if it may have acted on the first."""
    if entry.reverses_id:
        raise LedgerError("a reversal cannot be reversed: decide the complaint again instead")
    if entry.currency != entry.account.currency:
        raise LedgerError(f"{entry} is in {entry.currency}, and the account is now in {entry.account.currency}")
    reversal = post(
        Posting(
            key=f"reversal-of-{entry.key}",
            account=entry.account,
            kind=REVERSAL,
            amount=-entry.amount,
            loss=entry.loss,
            entries_before=None,
            narrative=f"Reverses entry {entry.number}: {reason}",
            reference=entry.reference,
            ticket=entry.ticket,
            details={"reverses_key": entry.key, "reversed": entry.details},
            reverses=entry,
            server=entry.handover.server,
            login=entry.login,
            heading="Reversal",
        ),
        now=now,
    )
    first = Handover.objects.select_for_update().get(entry=entry)
    if was_carried_out is None:
        # The dealing desk may have worked from a CSV, or a webhook may have arrived unanswered.
        signs = (first.confirmed_at, first.booking, first.attempts, first.delivered_at)
        was_carried_out = first.state == Handover.State.CONFIRMED or any(signs)
    if first.state != Handover.State.CONFIRMED:
        Handover.objects.filter(pk=first.pk).update(state=Handover.State.CALLED_OFF)
    if not was_carried_out:
        Handover.objects.filter(entry=reversal, state=Handover.State.WAITING).update(state=Handover.State.CALLED_OFF)
    return reversal


def _minor(amount: Decimal, currency: str) -> int:
    units = amount.scaleb(minor_digits(currency))
    if units != units.to_integral_value():
        raise LedgerError(f"{amount} is not a whole number of {currency}'s minor unit")
    return int(units)
