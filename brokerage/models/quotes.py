"""The catalogue of the quote base. The quotes themselves are in Parquet files."""

from django.db import models

from brokerage.models.imports import Import


class QuoteFile(models.Model):
    """What one import gave for one symbol on one UTC day."""

    class Kind(models.TextChoices):
        TICKS = "ticks"
        BARS = "bars"
        DEPTH = "depth"

    source = models.ForeignKey(Import, on_delete=models.CASCADE, related_name="quote_files")
    symbol = models.CharField(max_length=200)
    day = models.DateField()
    kind = models.CharField(max_length=5, choices=Kind)
    bar_length_us = models.BigIntegerField(default=0)
    digits = models.PositiveSmallIntegerField()
    # Under the quote base's folder. Empty where earlier imports already held the whole of it.
    path = models.TextField(blank=True)
    # Where its rows begin in a file of bars that several days share. None where the whole file is its own.
    first_row = models.BigIntegerField(null=True)
    rows = models.BigIntegerField()
    rows_already_held = models.BigIntegerField(default=0)
    # The stretches without a break, as [first, last] microseconds, counting the rows already held.
    spans = models.JSONField(default=list)
    # The row numbers before which rows already held were left out.
    cuts = models.JSONField(default=list)

    class Meta:
        default_permissions = ()
        indexes = [models.Index(fields=["symbol", "day"], name="quotes_by_symbol_and_day")]

    def __str__(self) -> str:
        return f"{self.symbol} {self.kind} {self.day}"
