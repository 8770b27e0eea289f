"""An officer's mapping of the columns of a table of trades, kept for the next file with the same header."""

from django.conf import settings
from django.db import models
from django.utils import timezone


class ColumnMapping(models.Model):
    name = models.CharField(max_length=100, unique=True)
    # The keys of `formats.logs.trade_tables.layouts.Layout`. Each import keeps its own copy.
    layout = models.JSONField()
    saved_by = models.ForeignKey(settings.AUTH_USER_MODEL, on_delete=models.PROTECT, related_name="+")
    saved_at = models.DateTimeField(default=timezone.now)

    class Meta:
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name
