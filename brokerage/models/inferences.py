"""Accounts and instruments that were made from evidence, and not from a table or a form."""

from django.conf import settings
from django.db import models

from brokerage.models.accounts import Account
from brokerage.models.imports import Import
from brokerage.models.instruments import Instrument


class Inference(models.Model):
    """It stays marked until an officer confirms it."""

    account = models.OneToOneField(Account, null=True, on_delete=models.CASCADE, related_name="inference")
    instrument = models.OneToOneField(Instrument, null=True, on_delete=models.CASCADE, related_name="inference")
    source = models.ForeignKey(Import, on_delete=models.CASCADE, related_name="inferences")
    # A list of each setting's name, its value, and what shows it.
    values = models.JSONField()
    confirmed_at = models.DateTimeField(null=True, db_index=True)
    confirmed_by = models.ForeignKey(settings.AUTH_USER_MODEL, null=True, on_delete=models.PROTECT, related_name="+")

    class Meta:
        ordering = ["-pk"]
        verbose_name = "inferred record"
        # Changing is confirming.
        default_permissions = ["change", "view"]

    def __str__(self) -> str:
        return f"Account {self.account}" if self.account else f"Instrument {self.instrument}"

    @property
    def in_words(self) -> str:
        return "; ".join(f"{name.replace('_', ' ')} {value} ({grounds})" for name, value, grounds in self.values)
