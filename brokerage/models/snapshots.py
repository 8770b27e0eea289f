"""Dated states of an account, from which a replay starts."""

from decimal import Decimal

from django.db import models

from brokerage.market.events import OrderType, Side
from brokerage.models.accounts import Account
from brokerage.models.fields import ExactDecimalField, choices_of, validate_not_negative, validate_positive
from brokerage.models.imports import Import


class Snapshot(models.Model):
    # A statement may arrive before its account is known, so an imported snapshot is found by server and login.
    account = models.ForeignKey(Account, null=True, on_delete=models.CASCADE, related_name="snapshots")
    source = models.ForeignKey(Import, null=True, editable=False, on_delete=models.CASCADE, related_name="snapshots")
    login = models.CharField(max_length=64, blank=True, editable=False, db_index=True)
    currency = models.CharField(max_length=16, blank=True, editable=False)
    taken_at = models.DateTimeField(
        "taken at (UTC)", null=True, blank=True, help_text="Empty: just before the log's first row."
    )
    balance = ExactDecimalField()
    credit = ExactDecimalField(default=Decimal(0), validators=[validate_not_negative])
    # As a statement printed it.
    margin = ExactDecimalField(null=True, editable=False)
    # Nothing but a first row that is a deposit says that the account began empty.
    is_presumed = models.BooleanField(default=False, editable=False)

    class Meta:
        ordering = ["-taken_at", "-pk"]

    def __str__(self) -> str:
        when = f"{self.taken_at:%Y-%m-%d %H:%M:%S %Z}" if self.taken_at else "the start of the log"
        return f"{self.login or self.account} at {when}"


class Holding(models.Model):
    snapshot = models.ForeignKey(Snapshot, on_delete=models.CASCADE, related_name="holdings")
    ticket = models.CharField(max_length=200)
    symbol = models.CharField(max_length=200)
    side = models.CharField(max_length=4, choices=choices_of(Side))
    order_type = models.CharField(
        max_length=16, choices=choices_of(OrderType), blank=True, help_text="Empty for an open position."
    )
    volume = ExactDecimalField(validators=[validate_positive], help_text="Lots.")
    price = ExactDecimalField()
    opened_at = models.DateTimeField("opened at (UTC)")
    stop_loss = ExactDecimalField(null=True, blank=True)
    take_profit = ExactDecimalField(null=True, blank=True)
    accrued = ExactDecimalField(default=Decimal(0), help_text="Swap and commission not yet part of the balance.")

    class Meta:
        ordering = ["opened_at", "pk"]

    def __str__(self) -> str:
        return f"#{self.ticket}"
