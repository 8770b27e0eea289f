"""A complaint, its states, and what is said and recorded about it."""

from datetime import datetime, tzinfo
from typing import Any

from django.conf import settings
from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from django_fsm import FSMField, FSMModelMixin, transition

from brokerage.market.zones import utc_text
from brokerage.models import Account, Client
from brokerage.models.fields import ExactDecimalField, choices_of
from disputes.engine.case import ComplaintKind, Party
from disputes.engine.rulebook import Channel
from disputes.engine.verdict import Outcome
from ledger.hashing import GENESIS


class State(models.TextChoices):
    RECEIVED = "received", _("Received")
    IN_REVIEW = "in_review", _("In review")
    AWAITING_CLIENT = "awaiting_client", _("Waiting for the client")
    AWAITING_SECOND = "awaiting_second", _("Waiting for a second officer")
    OFFERED = "offered", _("Offer made")
    SETTLING = "settling", _("Decided, being carried out")
    CLOSED = "closed", _("Closed")
    WITHDRAWN = "withdrawn", _("Withdrawn")
    MERGED = "merged", _("Merged")


UNDECIDED = (State.RECEIVED, State.IN_REVIEW, State.AWAITING_CLIENT, State.AWAITING_SECOND, State.OFFERED)


def staff_key(**options: Any) -> Any:
    return models.ForeignKey(settings.AUTH_USER_MODEL, on_delete=models.PROTECT, related_name="+", **options)


class Complaint(FSMModelMixin, models.Model):
    """Change one only through `disputes.workflow`, which holds its row lock and writes its history."""

    State = State
    UNDECIDED = UNDECIDED

    class Category(models.TextChoices):
        TRADING = "trading", _("Trading")
        WITHDRAWAL = "withdrawal", _("A withdrawal")
        DEPOSIT = "deposit", _("A deposit")
        BONUS = "bonus", _("A bonus")
        BLOCKED_ACCOUNT = "blocked_account", _("A blocked account")
        SERVICE = "service", _("Our service")
        OTHER = "other", _("Something else")

    class FollowUp(models.TextChoices):
        TOP_UP = "top_up", "Later quotes raise the best quote"
        REOPEN_LAPSED = "reopen_lapsed", "The reopening was not confirmed in time"
        HELD = "held", "A remedy is held"

    reference = models.CharField(max_length=20, unique=True)
    account = models.ForeignKey(Account, on_delete=models.PROTECT, related_name="complaints")
    # Whose complaint it is. It stays theirs if the account passes to another client.
    client = models.ForeignKey(Client, null=True, blank=True, on_delete=models.PROTECT, related_name="complaints")
    former_login = models.CharField(max_length=64, blank=True, editable=False)
    # The same form or request, sent twice, lodges once.
    submission_key = models.CharField(max_length=200)
    submission_hash = models.CharField(max_length=64, blank=True)

    name = models.CharField(max_length=200, blank=True)
    kind = models.CharField(max_length=20, choices=choices_of(ComplaintKind))
    category = models.CharField(max_length=20, choices=Category, default=Category.TRADING)
    tickets = models.JSONField(default=list, blank=True)
    occurred_at = models.DateTimeField()
    description = models.TextField(blank=True)
    relies_on = models.CharField(max_length=20, blank=True)
    claims = models.JSONField(default=list, blank=True)
    claimed_amount = ExactDecimalField(null=True, blank=True)
    # Its particulars as they first came, once they have been corrected or added to.
    as_lodged = models.JSONField(default=dict, blank=True)
    language = models.CharField(max_length=8, default="en")
    channel = models.CharField(max_length=20, choices=choices_of(Channel), default=Channel.PERSONAL_AREA.value)
    initiated_by = models.CharField(max_length=10, choices=choices_of(Party), default=Party.CLIENT.value)
    lodged_at = models.DateTimeField(db_index=True)
    merged_into = models.ForeignKey("self", null=True, blank=True, on_delete=models.PROTECT, related_name="merged")
    # Where one that was merged into it came earlier.
    first_lodged_at = models.DateTimeField(null=True, blank=True)
    missing_fields = models.JSONField(default=list, blank=True)
    abusive = models.BooleanField(default=False)
    waived = models.BooleanField(default=False)
    extended = models.BooleanField(default=False)

    state = FSMField(choices=State, default=State.RECEIVED, protected=True, max_length=20)
    assigned_to = staff_key(null=True, blank=True)
    follow_up = models.CharField(max_length=20, choices=FollowUp, blank=True, db_index=True)
    appealed_at = models.DateTimeField(null=True, blank=True)
    closed_at = models.DateTimeField(null=True, blank=True)

    # The terms' clocks, then the regulator's. `due_at` is whichever runs out next, and orders the queue.
    rulebook = models.CharField(max_length=200)
    lodge_by = models.DateField(null=True, blank=True)
    decide_by = models.DateField()
    reopen_by = models.DateTimeField(null=True, blank=True)
    acknowledge_by = models.DateField(null=True, blank=True)
    holding_letter_by = models.DateField(null=True, blank=True)
    final_answer_by = models.DateField(null=True, blank=True)
    due_at = models.DateTimeField(null=True, blank=True)

    # Copied from the recommendation, for the queue.
    recommended = models.CharField(max_length=20, choices=choices_of(Outcome), blank=True)
    recommended_amount = ExactDecimalField(null=True, blank=True)
    # Set while an investigation is owed, so that a lost message loses nothing.
    investigate_after = models.DateTimeField(null=True, blank=True, db_index=True)
    # Names the request that a worker has taken up. A new request clears it, and so outdates that worker's result.
    investigation_claim = models.CharField(max_length=32, blank=True, default="")
    investigation_error = models.TextField(blank=True)
    history_length = models.PositiveIntegerField(default=0)
    history_hash = models.CharField(max_length=64, default=GENESIS)

    class Meta:
        ordering = ["-pk"]
        constraints = [models.UniqueConstraint(fields=["account", "submission_key"], name="lodged_once")]
        indexes = [
            models.Index(fields=["due_at", "id"], name="queue_order"),
            models.Index(fields=["state"], name="by_state"),
        ]

    def __str__(self) -> str:
        return self.reference

    def get_absolute_url(self) -> str:
        return reverse("area:complaint", args=[self.reference])

    def get_admin_url(self) -> str:
        return reverse("admin:disputes_complaint_change", args=[self.pk])

    @property
    def complainant(self) -> Client:
        return self.client if self.account_has_passed_on and self.client else self.account.client

    @property
    def login(self) -> str:
        """As the complainant knows it."""
        return (self.account_has_passed_on and self.former_login) or self.account.login

    @property
    def account_has_passed_on(self) -> bool:
        return self.client_id not in (None, self.account.client_id)

    @property
    def zone(self) -> tzinfo:
        return self.account.server.zone

    @property
    def is_undecided(self) -> bool:
        return self.state in UNDECIDED

    @property
    def by_company(self) -> bool:
        return self.initiated_by == Party.COMPANY

    @property
    def clock_starts_at(self) -> datetime:
        return self.first_lodged_at or self.lodged_at

    @property
    def is_late(self) -> bool:
        return self.lodge_by is not None and self.clock_starts_at.astimezone(self.zone).date() > self.lodge_by

    @transition(state, source=State.RECEIVED, target=State.IN_REVIEW)
    def recommend(self) -> None: ...

    @transition(state, source=State.IN_REVIEW, target=State.AWAITING_CLIENT)
    def ask_client(self) -> None: ...

    @transition(
        state,
        source=[State.AWAITING_CLIENT, State.AWAITING_SECOND, State.OFFERED, State.SETTLING],
        target=State.IN_REVIEW,
    )
    def resume(self) -> None: ...

    @transition(state, source=[State.IN_REVIEW, State.AWAITING_CLIENT], target=State.AWAITING_SECOND)
    def propose(self) -> None: ...

    @transition(state, source=[State.IN_REVIEW, State.AWAITING_CLIENT, State.AWAITING_SECOND], target=State.OFFERED)
    def offer(self) -> None: ...

    @transition(
        state,
        source=[State.IN_REVIEW, State.AWAITING_CLIENT, State.AWAITING_SECOND, State.OFFERED],
        target=State.SETTLING,
    )
    def decide(self) -> None: ...

    @transition(state, source=State.SETTLING, target=State.CLOSED)
    def close(self) -> None: ...

    @transition(state, source=list(UNDECIDED), target=State.WITHDRAWN)
    def withdraw(self) -> None: ...

    @transition(state, source=list(UNDECIDED), target=State.CLOSED)
    def withdraw_appeal(self) -> None: ...

    @transition(state, source=State.CLOSED, target=State.RECEIVED)
    def take_up_again(self) -> None: ...

    @transition(state, source=[State.CLOSED, State.WITHDRAWN], target=State.RECEIVED)
    def take_up_for_award(self) -> None: ...

    @transition(state, source=[State.RECEIVED, State.IN_REVIEW, State.AWAITING_CLIENT], target=State.MERGED)
    def merge(self) -> None: ...


class HistoryEntry(models.Model):
    """Who did what, when and why. A complaint's entries form a hash chain, which the database refuses to change."""

    complaint = models.ForeignKey(Complaint, on_delete=models.PROTECT, related_name="history")
    number = models.PositiveIntegerField()
    at = models.DateTimeField()
    action = models.CharField(max_length=30)
    state = models.CharField(max_length=20, choices=State, help_text="After it.")
    actor = staff_key(null=True, blank=True)
    actor_name = models.TextField(help_text="As it was then.")
    reason = models.TextField(blank=True)
    details = models.JSONField(default=dict, blank=True)
    hash = models.CharField(max_length=64)

    class Meta:
        ordering = ["complaint_id", "number"]
        verbose_name_plural = "history entries"
        default_permissions = ["view"]
        constraints = [models.UniqueConstraint(fields=["complaint", "number"], name="history_in_one_order")]

    def __str__(self) -> str:
        return f"{self.number}. {self.action}"

    def content(self) -> dict[str, Any]:
        """What the hash covers."""
        names = ("complaint_id", "number", "action", "state", "actor_id", "actor_name", "reason", "details")
        return {**{name: getattr(self, name) for name in names}, "at": utc_text(self.at)}


class Message(models.Model):
    class Kind(models.TextChoices):
        FROM_CLIENT = "from_client", "From the client"
        TO_CLIENT = "to_client", "To the client"
        NOTE = "note", "Internal note"

    complaint = models.ForeignKey(Complaint, on_delete=models.PROTECT, related_name="messages")
    kind = models.CharField(max_length=12, choices=Kind)
    author = staff_key(null=True, blank=True)
    text = models.TextField()
    at = models.DateTimeField()
    submission_key = models.CharField(max_length=200)

    class Meta:
        ordering = ["pk"]
        default_permissions = ["view"]
        constraints = [models.UniqueConstraint(fields=["complaint", "submission_key"], name="said_once")]

    def __str__(self) -> str:
        return self.get_kind_display()


class Attachment(models.Model):
    complaint = models.ForeignKey(Complaint, on_delete=models.PROTECT, related_name="attachments")
    # None for one that came with the complaint.
    message = models.ForeignKey(Message, null=True, blank=True, on_delete=models.PROTECT, related_name="attachments")
    name = models.CharField(max_length=200)
    size = models.PositiveIntegerField()
    sha256 = models.CharField(max_length=64)

    class Meta:
        ordering = ["pk"]
        default_permissions = ["view"]

    def __str__(self) -> str:
        return self.name
