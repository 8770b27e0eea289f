"""From the engine's recommendation to an officer's decision and its remedies."""

from decimal import Decimal
from typing import Any

from django.db import models
from django.utils.translation import gettext_lazy as _

from brokerage.market.zones import utc_text
from brokerage.models import Import
from brokerage.models.fields import ExactDecimalField
from disputes.models.complaints import Complaint, staff_key
from disputes.models.referrals import Referral
from ledger.models import Entry


class Ruling(models.TextChoices):
    UPHELD = "upheld", _("Upheld")
    REJECTED = "rejected", _("Not upheld")
    REFUSED = "refused", _("Refused")
    GOODWILL = "goodwill", _("Settled by agreement")


# Shown for an outcome of `upheld` that is only in part. It is no value of `Ruling`, which programs rely on.
PARTLY_UPHELD = "partly_upheld"


def shown_outcome(outcome: str, in_part: bool | None) -> str:
    return PARTLY_UPHELD if in_part and outcome == Ruling.UPHELD else outcome


def total_of(remedies: list[dict[str, Any]]) -> Decimal:
    return sum((Decimal(each.get("amount", 0)) for each in remedies), Decimal(0))


class Recommendation(models.Model):
    """The engine's latest verdict. Each one is also noted in the history."""

    complaint = models.OneToOneField(Complaint, on_delete=models.PROTECT, related_name="recommendation")
    verdict = models.JSONField()
    chart = models.JSONField(null=True, blank=True)
    made_at = models.DateTimeField()

    class Meta:
        default_permissions = ["view"]

    def __str__(self) -> str:
        return str(self.verdict["outcome"])


class Proposal(models.Model):
    """One officer's decision while it waits for a second officer, or an offer while it waits for the client."""

    complaint = models.OneToOneField(Complaint, on_delete=models.PROTECT, related_name="proposal")
    choice = models.JSONField(help_text="What the officer chose. The figures are worked out again at each step.")
    outcome = models.CharField(max_length=12, choices=Ruling)
    in_part = models.BooleanField(default=False)
    remedies = models.JSONField(default=list)
    reason = models.TextField(blank=True)
    second_officer_because = models.JSONField(default=list)
    # What a second officer or the client agrees to. Empty on one made before it was kept.
    fingerprint = models.CharField(max_length=64, blank=True, default="")
    payee = models.JSONField(default=dict, help_text="The client, server, login and currency, as they were.")
    proposed_by = staff_key()
    proposed_at = models.DateTimeField()
    seconded_by = staff_key(null=True, blank=True)

    class Meta:
        default_permissions = ["view"]

    def __str__(self) -> str:
        return self.get_outcome_display()

    @property
    def total(self) -> Decimal:
        return total_of(self.remedies)

    @property
    def currency(self) -> str:
        return str(self.payee.get("currency") or self.complaint.account.currency)


class DecisionQuerySet(models.QuerySet["Decision"]):
    def issued(self) -> "DecisionQuerySet":
        """One whose remedies were dropped never reached the client."""
        return self.exclude(remedy_rows__state=Remedy.State.DROPPED)


class Decision(models.Model):
    """Frozen with its case and verdict: the database refuses to change it."""

    Ruling = Ruling

    class Occasion(models.TextChoices):
        FIRST = "first", "First decision"
        APPEAL = "appeal", "On appeal"
        RECONSIDERED = "reconsidered", "Reconsidered"

    complaint = models.ForeignKey(Complaint, on_delete=models.PROTECT, related_name="decisions")
    number = models.PositiveSmallIntegerField()
    occasion = models.CharField(max_length=12, choices=Occasion)
    outcome = models.CharField(max_length=12, choices=Ruling)
    # These two may be NULL so that they could be added without writing the guarded table anew.
    in_part = models.BooleanField(null=True, help_text="Upheld, but not in all that was asked.")
    referral = models.ForeignKey(
        Referral, null=True, on_delete=models.PROTECT, related_name="decisions", help_text="Whose award it pays."
    )
    remedies = models.JSONField(default=list, help_text="As approved, in the verdict's shape.")
    reason = models.TextField(blank=True, help_text="The officer's own words, which the client is shown.")
    departs = models.BooleanField(help_text="The outcome or the remedies are the officer's, not the engine's.")
    cause = models.CharField(
        max_length=40, blank=True, help_text="The code of the finding that decided, or the category."
    )
    currency = models.CharField(max_length=5)
    verdict = models.JSONField()
    chart = models.JSONField(null=True, blank=True)
    files = models.JSONField(help_text="The frozen case: each file's path and SHA-256.")
    imports = models.ManyToManyField(Import, related_name="decisions", blank=True)
    version = models.CharField(max_length=40, help_text="Of Tickcourt.")
    decided_by = staff_key()
    seconded_by = staff_key(null=True, blank=True)
    decided_at = models.DateTimeField(db_index=True)
    act_by = models.DateField()

    objects = DecisionQuerySet.as_manager()

    class Meta:
        ordering = ["complaint_id", "number"]
        default_permissions = ["view"]
        constraints = [models.UniqueConstraint(fields=["complaint", "number"], name="decided_in_one_order")]

    def __str__(self) -> str:
        return f"{self.complaint.reference}, decision {self.number}"

    def get_absolute_url(self) -> str:
        return self.complaint.get_admin_url()

    @property
    def total(self) -> Decimal:
        return total_of(self.remedies)

    @property
    def shown_outcome(self) -> str:
        return shown_outcome(self.outcome, self.in_part)

    @property
    def outcome_label(self) -> str:
        return str(_("Partly upheld")) if self.shown_outcome == PARTLY_UPHELD else self.get_outcome_display()

    @property
    def answered(self) -> dict[str, Any] | None:
        """The verdict's proposal, if the decision is what the officer's answers to it came to."""
        proposal = self.verdict.get("proposal")
        return proposal if proposal and proposal.get("answered") else None

    @property
    def clauses(self) -> list[str]:
        """None, where it rests on the officer's own reason."""
        return self.answered["clauses"] if self.answered else [] if self.departs else self.verdict["clauses"]

    def content(self) -> dict[str, Any]:
        """What the history's hash of it covers."""
        names = (
            "number",
            "outcome",
            "remedies",
            "reason",
            "currency",
            "verdict",
            "files",
            "decided_by_id",
            "seconded_by_id",
        )
        # An earlier decision has neither of these, and keeps its hash.
        later = [name for name in ("in_part", "referral_id") if getattr(self, name)]
        return {**{name: getattr(self, name) for name in (*names, *later)}, "decided_at": utc_text(self.decided_at)}


class Remedy(models.Model):
    """An approved remedy on its way to the ledger."""

    class State(models.TextChoices):
        DUE = "due", "To be posted"
        HELD = "held", "Held for an officer"
        POSTED = "posted", "Posted"
        DROPPED = "dropped", "Dropped"

    decision = models.ForeignKey(Decision, on_delete=models.PROTECT, related_name="remedy_rows")
    key = models.CharField(max_length=100, unique=True)
    kind = models.CharField(max_length=12)
    ticket = models.TextField(blank=True)
    amount = ExactDecimalField()
    loss = models.TextField()
    details = models.JSONField()
    payee = models.JSONField(default=dict, help_text="The client, server, login and currency that were approved.")
    # Every number that its position was known by then.
    tickets = models.JSONField(default=list)
    # What the sum allowed for: remedies already on the loss, and the log's corrections and deposits.
    remedies_before = models.PositiveIntegerField()
    rows_seen = models.JSONField(default=list)
    state = models.CharField(max_length=10, choices=State, default=State.DUE, db_index=True)
    hold_reason = models.TextField(blank=True)
    entry = models.OneToOneField(Entry, null=True, blank=True, on_delete=models.PROTECT, related_name="remedy")

    class Meta:
        ordering = ["pk"]
        verbose_name_plural = "remedies"
        default_permissions = ["view"]

    def __str__(self) -> str:
        return f"{self.kind} {self.ticket}".strip()

    @property
    def numbers(self) -> set[str]:
        """Empty if it names no ticket."""
        return {self.ticket, self.details.get("original_ticket", ""), *self.tickets} - {""} if self.ticket else set()


class Attribution(models.Model):
    """What a decision made of an earlier remedy on the account. The database refuses to change it."""

    decision = models.ForeignKey(Decision, on_delete=models.PROTECT, related_name="attributions")
    remedy = models.ForeignKey(Remedy, on_delete=models.PROTECT, related_name="attributions")
    deducted = ExactDecimalField()
    # The tickets that an officer found it to be for, where the evidence did not say.
    tickets = models.JSONField(default=list)
    why_else = models.TextField(blank=True, help_text="Why it, or the rest of it, was for something else.")

    class Meta:
        ordering = ["pk"]
        default_permissions = ()

    def __str__(self) -> str:
        return f"{self.remedy}: {self.why_else or 'deducted'}"
