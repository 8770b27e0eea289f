"""An incident sweep: its period, the work still to do, and what it found. Change them through `disputes.oversight`."""

from django.db import models
from django.urls import reverse

from brokerage.models import Account
from brokerage.models.fields import ExactDecimalField
from disputes.models.complaints import Complaint, staff_key
from disputes.models.desk import Desk


class Sweep(models.Model):
    class State(models.TextChoices):
        SCANNING = "scanning", "Testing the quotes"
        REPLAYING = "replaying", "Replaying the accounts"
        READY = "ready", "Ready"
        PROPOSED = "proposed", "Waiting for a second officer"
        SETTLING = "settling", "Settling"
        SETTLED = "settled", "Done"
        CLOSED = "closed", "Closed without action"

    WORKING = (State.SCANNING, State.REPLAYING, State.SETTLING)

    # Both ends are included.
    start = models.DateTimeField()
    end = models.DateTimeField()
    symbols = models.JSONField(default=list, help_text="Empty: all.")
    nightly = models.BooleanField(default=False)
    state = models.CharField(max_length=12, choices=State, default=State.SCANNING, db_index=True)
    started_by = staff_key(null=True, blank=True)
    started_at = models.DateTimeField(help_text="Every account is judged as of this moment.")
    heartbeat_at = models.DateTimeField()
    gaps = models.JSONField(default=list, help_text="What it could not look at, in words.")
    newly_raised = models.PositiveIntegerField(default=0)

    take_back_gains = models.BooleanField(default=False)
    second_officer_because = models.JSONField(default=list)
    approved_by = staff_key(null=True, blank=True)
    approved_at = models.DateTimeField(null=True, blank=True)
    seconded_by = staff_key(null=True, blank=True)
    seconded_at = models.DateTimeField(null=True, blank=True)
    closed_by = staff_key(null=True, blank=True)

    class Meta:
        ordering = ["-pk"]
        default_permissions = ["add", "change", "view"]

    def __str__(self) -> str:
        return f"Sweep {self.pk}"

    def get_absolute_url(self) -> str:
        return reverse("admin:disputes_sweep_change", args=[self.pk])

    @property
    def is_working(self) -> bool:
        return self.state in self.WORKING


class SweepChunk(models.Model):
    """A piece of one stage's work. It is done when its results are stored, in the same transaction."""

    sweep = models.ForeignKey(Sweep, on_delete=models.CASCADE, related_name="chunks")
    stage = models.CharField(max_length=12, choices=Sweep.State)
    # Symbols, accounts' ids or items' ids, by stage.
    subjects = models.JSONField()
    # Until then it is left to the worker that took it, or waits after a failure.
    free_at = models.DateTimeField()
    attempts = models.PositiveIntegerField(default=0)
    error = models.TextField(blank=True)
    done = models.BooleanField(default=False)
    accounts_exposed = models.PositiveIntegerField(default=0)

    class Meta:
        ordering = ["pk"]
        default_permissions = ()

    def __str__(self) -> str:
        return f"Chunk {self.pk}"


class SuspectQuote(models.Model):
    sweep = models.ForeignKey(Sweep, on_delete=models.CASCADE, related_name="suspects")
    symbol = models.CharField(max_length=200)
    start = models.DateTimeField()
    end = models.DateTimeField()
    is_error = models.BooleanField()
    test = models.JSONField(help_text="The four conditions, in the verdict's shape.")

    class Meta:
        ordering = ["-is_error", "start", "symbol"]
        default_permissions = ()

    def __str__(self) -> str:
        return f"{self.symbol} at {self.start:%Y-%m-%d %H:%M:%S} UTC"


class SweepItem(models.Model):
    """What the sweep found on one order or position."""

    class Group(models.TextChoices):
        HARMED = "harmed", "Harmed"
        GAINED = "gained", "Gained"
        REVIEW = "review", "Needs review"
        PAID = "paid", "Already paid"
        DISPUTED = "disputed", "Under a complaint"
        NO_LOSS = "no_loss", "Breach at no cost"
        UNCHECKED = "unchecked", "Could not be checked"

    class Result(models.TextChoices):
        DECIDED = "decided", "Decided"
        QUEUED = "queued", "In the queue"
        LEFT_OUT = "left_out", "Left out"

    sweep = models.ForeignKey(Sweep, on_delete=models.CASCADE, related_name="items")
    account = models.ForeignKey(Account, on_delete=models.PROTECT, related_name="+")
    group = models.CharField(max_length=12, choices=Group)
    loss = models.TextField(help_text="With the account: the original ticket and the time of the event.")
    symbol = models.TextField(blank=True)
    # The dispute that it would open, and every other ticket under which the position is known.
    kind = models.CharField(max_length=20, blank=True)
    tickets = models.JSONField(default=list)
    related_tickets = models.JSONField(default=list)
    occurred_at = models.DateTimeField()
    verdict = models.JSONField(default=dict, help_text="The period's findings and remedies, without their sources.")
    currency = models.CharField(max_length=5)
    amount = ExactDecimalField(default=0)
    already_paid = ExactDecimalField(default=0)
    note = models.TextField(blank=True)
    complaint = models.ForeignKey(Complaint, null=True, blank=True, on_delete=models.PROTECT, related_name="+")
    result = models.CharField(max_length=12, choices=Result, blank=True)

    class Meta:
        ordering = ["pk"]
        default_permissions = ()
        indexes = [models.Index(fields=["sweep", "group"], name="items_by_group")]

    def __str__(self) -> str:
        return self.loss


class RaisedFinding(models.Model):
    """A spike or a loss of which the nightly watch has told the desk, so that it does so once."""

    key = models.CharField(max_length=64, unique=True)
    sweep = models.ForeignKey(Sweep, on_delete=models.PROTECT, related_name="+")

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return self.key


class Report(Desk):
    """Stores nothing: it gives the reports their pages in the admin, and a permission."""

    class Meta:
        proxy = True
        default_permissions = ["view"]
