"""A complaint before the ombudsman."""

from django.db import models
from django.utils.translation import gettext_lazy as _

from brokerage.models.fields import ExactDecimalField
from disputes.models.complaints import Complaint


class Referral(models.Model):
    """Change one only through `disputes.workflow.ombudsman`, which writes the complaint's history."""

    class Finding(models.TextChoices):
        UPHELD = "upheld", _("Upheld")
        PARTLY_UPHELD = "partly_upheld", _("Partly upheld")
        NOT_UPHELD = "not_upheld", _("Not upheld")
        SETTLED = "settled", _("Settled by agreement")
        WITHDRAWN = "withdrawn", _("Withdrawn")
        NOT_CONSIDERED = "not_considered", _("Not considered")

    complaint = models.OneToOneField(Complaint, on_delete=models.PROTECT, related_name="referral")
    body = models.CharField(max_length=300)
    reference = models.CharField(max_length=100)
    referred_on = models.DateField()
    file_due_on = models.DateField(null=True, blank=True)
    file_sent_on = models.DateField(null=True, blank=True)
    ruled_on = models.DateField(null=True, blank=True, db_index=True)
    ruling = models.CharField(max_length=16, choices=Finding, blank=True)
    summary = models.TextField(blank=True)
    award = ExactDecimalField(null=True, blank=True)
    # The award, less whatever it counts of what was already paid.
    to_pay = ExactDecimalField(null=True, blank=True)
    currency = models.CharField(max_length=5, blank=True)

    class Meta:
        default_permissions = ["view"]

    def __str__(self) -> str:
        return self.reference

    @property
    def is_award_owed(self) -> bool:
        """Until a decision that pays it is made, and again if that one's entry is dropped or reversed."""
        paying = self.decisions.filter(remedy_rows__entry__reversal=None).exclude(remedy_rows__state="dropped")
        return bool(self.to_pay) and not paying.exists()
