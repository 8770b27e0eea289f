"""Incidents and holidays: what was special about a time."""

from django.conf import settings
from django.core.exceptions import ValidationError
from django.db import models

from brokerage.market.incidents import IncidentKind
from brokerage.models.fields import choices_of
from brokerage.models.imports import Import


class Incident(models.Model):
    kind = models.CharField(max_length=20, choices=choices_of(IncidentKind))
    start = models.DateTimeField("start (UTC)", db_index=True)
    end = models.DateTimeField("end (UTC)", db_index=True, help_text="Both ends are included.")
    symbol = models.CharField(max_length=64, blank=True, help_text="Empty: every instrument.")
    note = models.TextField(blank=True)
    entered_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, null=True, editable=False, on_delete=models.PROTECT, related_name="+"
    )
    entered_at = models.DateTimeField(auto_now_add=True)
    # Empty for one entered by hand. An imported one goes when the last table that lists it is withdrawn.
    listed_in = models.ManyToManyField(Import, editable=False, related_name="incidents")

    class Meta:
        ordering = ["-start"]

    def __str__(self) -> str:
        return f"{self.get_kind_display()} {self.symbol} {self.start:%Y-%m-%d %H:%M:%S %Z}".replace("  ", " ")

    def clean(self) -> None:
        if self.start and self.end and self.end < self.start:
            raise ValidationError({"end": "The end is before the start."})


class Holiday(models.Model):
    date = models.DateField(unique=True)
    name = models.CharField(max_length=200, blank=True)
    listed_in = models.ManyToManyField(Import, editable=False, related_name="holidays")

    class Meta:
        ordering = ["-date"]

    def __str__(self) -> str:
        return f"{self.date} {self.name}".strip()
