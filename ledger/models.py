"""Entries and legs, which never change, and what the trading platform has done about each entry."""

from collections.abc import Iterable
from decimal import Decimal
from typing import Any

from django.db import models

from brokerage.market.money import minor_digits
from brokerage.market.zones import utc_text
from brokerage.models import Account
from ledger.hashing import GENESIS

REVERSAL = "reversal"


class Head(models.Model):
    """The end of the chain. Locking its one row puts all postings in a single order."""

    length = models.BigIntegerField(default=0)
    hash = models.CharField(max_length=64, default=GENESIS)

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return f"{self.length} entries"


class Entry(models.Model):
    """One remedy as it was booked. One that moves no money has no legs."""

    number = models.BigIntegerField(unique=True)
    key = models.CharField(
        max_length=100, unique=True, help_text="Fixed before the first try, so a retry posts nothing."
    )
    account = models.ForeignKey(Account, on_delete=models.PROTECT, related_name="entries")
    login = models.CharField(max_length=64)
    kind = models.CharField(max_length=12)
    ticket = models.TextField(blank=True)
    loss = models.TextField(help_text="With the account: the original ticket and the time of the disputed event.")
    currency = models.CharField(max_length=5)
    amount_minor = models.BigIntegerField(help_text="The change to the client's balance, in the currency's minor unit.")
    narrative = models.TextField()
    reference = models.CharField(max_length=40, db_index=True)
    details = models.JSONField(help_text="The remedy, in the verdict's shape.")
    reverses = models.OneToOneField("self", null=True, blank=True, on_delete=models.PROTECT, related_name="reversal")
    posted_at = models.DateTimeField(db_index=True)
    hash = models.CharField(max_length=64)

    class Meta:
        ordering = ["-number"]
        verbose_name_plural = "entries"
        default_permissions = ["view"]

    def __str__(self) -> str:
        return f"Entry {self.number}"

    @property
    def amount(self) -> Decimal:
        return Decimal(self.amount_minor).scaleb(-minor_digits(self.currency))

    def content(self, legs: Iterable["Leg"]) -> dict[str, Any]:
        """What the hash covers."""
        names = ("number", "key", "account_id", "login", "kind", "ticket", "loss", "currency", "amount_minor")
        return {
            **{name: getattr(self, name) for name in (*names, "narrative", "reference", "details", "reverses_id")},
            "posted_at": utc_text(self.posted_at),
            "legs": sorted([leg.book, leg.currency, leg.amount_minor] for leg in legs),
        }


class Leg(models.Model):
    class Book(models.TextChoices):
        CLIENT = "client", "The client's account"
        REDRESS = "redress", "The broker's redress"

    entry = models.ForeignKey(Entry, on_delete=models.PROTECT, related_name="legs")
    book = models.CharField(max_length=12, choices=Book)
    currency = models.CharField(max_length=5)
    amount_minor = models.BigIntegerField()

    class Meta:
        default_permissions = ["view"]

    def __str__(self) -> str:
        return f"{self.book} {self.amount} {self.currency}"

    @property
    def amount(self) -> Decimal:
        return Decimal(self.amount_minor).scaleb(-minor_digits(self.currency))


class Handover(models.Model):
    """The trading platform owns the account, so each entry must reach it and be carried out there."""

    class State(models.TextChoices):
        WAITING = "waiting", "Not yet sent"
        DELIVERED = "delivered", "Sent, not yet confirmed"
        HELD = "held", "Held for an officer"
        CONFIRMED = "confirmed", "Confirmed"
        CALLED_OFF = "called_off", "Called off"

    entry = models.OneToOneField(Entry, on_delete=models.PROTECT, related_name="handover")
    state = models.CharField(max_length=12, choices=State, default=State.WAITING, db_index=True)
    due_at = models.DateTimeField(null=True, blank=True, help_text="By when the terms want it carried out.")
    # After this a reopening may no longer be carried out.
    lapses_at = models.DateTimeField(null=True, blank=True)
    attempts = models.PositiveIntegerField(default=0)
    next_attempt_at = models.DateTimeField(db_index=True)
    last_error = models.TextField(blank=True)
    delivered_at = models.DateTimeField(null=True, blank=True)
    confirmed_at = models.DateTimeField(null=True, blank=True)
    confirmed_by = models.TextField(blank=True)
    hold_reason = models.TextField(blank=True)
    # The account's corrections and deposits that were known, and allowed for, when it was approved or released.
    rows_seen = models.JSONField(default=list, blank=True)
    # As they were at posting, so that the instruction never changes.
    server = models.CharField(max_length=100, default="")
    comment = models.TextField(default="")
    # That server's primary key, which outlasts a change of its name.
    server_number = models.BigIntegerField(null=True, blank=True)
    # The log's row that was found to be this money, and the rows behind a hold, each as `matching.noted` gives it.
    booking = models.JSONField(null=True, blank=True)
    held_for = models.JSONField(default=list, blank=True)
    # Rows of other sums that an officer found to be this money, such as a payment in two parts.
    paid_by = models.JSONField(default=list, blank=True)
    # Nothing but that row says that it was carried out.
    rests_on_log = models.BooleanField(default=False)

    class Meta:
        ordering = ["-pk"]
        default_permissions = ["view"]

    def __str__(self) -> str:
        return f"Entry {self.entry.number}: {self.get_state_display()}"

    def place(self, account: Account) -> tuple[int, str]:
        """The server and login that it was posted for, which the account may since have left."""
        return self.server_number or account.server_id, self.entry.login

    @property
    def has_lost_its_booking(self) -> bool:
        """Held because the row that confirmed it is no longer evidence."""
        return self.state == self.State.HELD and self.rests_on_log and self.confirmed_at is None
