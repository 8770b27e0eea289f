"""Servers, clients and their trading accounts."""

from datetime import datetime, tzinfo

from django.conf import settings
from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator
from django.db import models

from brokerage.market.accounts import Platform, Protection, TierBasis
from brokerage.market.zones import parse_zone
from brokerage.models.fields import (
    ExactDecimalField,
    choices_of,
    validate_currency,
    validate_not_negative,
    validate_positive,
    validate_zone,
)

PLATFORMS = [(platform.value, platform.value.upper()) for platform in Platform]


class Server(models.Model):
    name = models.CharField(max_length=100, unique=True)
    time_zone = models.CharField(
        max_length=64,
        default="Europe/Berlin",
        validators=[validate_zone],
        help_text="The platform's clock: a name like Europe/Athens, an offset like UTC+2, or NY+7.",
    )
    platform = models.CharField(max_length=8, choices=PLATFORMS, blank=True)
    rulebook = models.CharField(
        max_length=200, default="alpari-uk-2009", help_text="The terms of every account that has none of its own."
    )
    are_terms_chosen = models.BooleanField(default=False, editable=False)

    class Meta:
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name

    @property
    def has_stated_terms(self) -> bool:
        """False while its terms are only those that a new server starts with."""
        return self.are_terms_chosen or self.rulebook != Server().rulebook

    @property
    def zone(self) -> tzinfo:
        return parse_zone(self.time_zone)


class Client(models.Model):
    name = models.CharField(max_length=200)
    email = models.EmailField("e-mail", blank=True)
    language = models.CharField(
        max_length=8, choices=[("en", "English"), ("es", "Español"), ("fr", "Français")], default="en"
    )
    postal_address = models.TextField(blank=True)
    external_id = models.CharField(
        "external ID", max_length=100, blank=True, db_index=True, help_text="The client's number in your own records."
    )
    user = models.OneToOneField(
        settings.AUTH_USER_MODEL, null=True, blank=True, on_delete=models.SET_NULL, related_name="client"
    )

    class Meta:
        ordering = ["name", "pk"]
        constraints = [
            models.UniqueConstraint(
                fields=["external_id"],
                condition=~models.Q(external_id=""),
                name="client_external_id_once",
                violation_error_message="Another client has this external ID.",
            )
        ]

    def __str__(self) -> str:
        return self.name


class Account(models.Model):
    server = models.ForeignKey(Server, on_delete=models.PROTECT, related_name="accounts")
    login = models.CharField(max_length=64, db_index=True)
    client = models.ForeignKey(Client, on_delete=models.PROTECT, related_name="accounts")
    currency = models.CharField(max_length=5, default="USD", validators=[validate_currency])
    leverage = models.PositiveIntegerField(
        default=100,
        null=True,
        blank=True,
        validators=[validate_positive],
        help_text="100 for 1:100, as it was before any listed change. Empty: not known, so margin is not judged.",
    )
    platform = models.CharField(max_length=8, choices=PLATFORMS, blank=True, help_text="Empty: the server's.")
    netting = models.BooleanField(default=False, help_text="One position for each symbol.")
    stop_out_level = ExactDecimalField(
        null=True, blank=True, validators=[validate_not_negative], help_text="Per cent. Empty: the rulebook's."
    )
    tier_basis = models.CharField(
        max_length=16,
        choices=choices_of(TierBasis),
        blank=True,
        help_text="What picks a leverage tier. With no tiers listed, the rulebook's apply.",
    )
    max_volume = ExactDecimalField(null=True, blank=True, validators=[validate_positive], help_text="Lots.")
    max_orders = models.PositiveIntegerField(null=True, blank=True)
    group = models.CharField(max_length=100, blank=True, help_text="On the platform. It may have settings of its own.")
    protection = models.CharField(
        max_length=8,
        choices=[(each.value, each.value.upper()) for each in Protection],
        blank=True,
        help_text="Whose rules protect a retail client. Empty for a professional or offshore one.",
    )
    conversion_fee = ExactDecimalField(
        null=True,
        blank=True,
        validators=[validate_not_negative, MaxValueValidator(99)],
        help_text="Per cent of each converted result.",
    )
    # Made from a statement, so it is not under its server's terms until somebody has chosen those.
    is_inferred = models.BooleanField(default=False, editable=False)

    class Meta:
        ordering = ["login", "pk"]
        constraints = [models.UniqueConstraint(fields=["server", "login"], name="login_once_per_server")]

    def __str__(self) -> str:
        return self.login

    def rulebook_at(self, moment: datetime) -> str:
        """Prefetch `terms` and select `server` to ask this of many accounts."""
        begun = [terms for terms in self.terms.all() if terms.in_force_from <= moment]
        return max(begun, key=lambda terms: terms.in_force_from).rulebook if begun else self.server.rulebook


class AccountTerms(models.Model):
    account = models.ForeignKey(Account, on_delete=models.CASCADE, related_name="terms")
    rulebook = models.CharField(max_length=200)
    in_force_from = models.DateTimeField("in force from (UTC)")

    class Meta:
        ordering = ["in_force_from"]
        verbose_name = verbose_name_plural = "account terms"
        constraints = [models.UniqueConstraint(fields=["account", "in_force_from"], name="one_rulebook_at_a_time")]

    def __str__(self) -> str:
        return self.rulebook


class LeverageChange(models.Model):
    account = models.ForeignKey(Account, on_delete=models.CASCADE, related_name="leverage_changes")
    at = models.DateTimeField("at (UTC)")
    leverage = models.PositiveIntegerField(validators=[validate_positive])

    class Meta:
        ordering = ["at"]

    def __str__(self) -> str:
        return f"1:{self.leverage}"


class LeverageTier(models.Model):
    account = models.ForeignKey(Account, on_delete=models.CASCADE, related_name="leverage_tiers")
    up_to = ExactDecimalField(
        null=True,
        blank=True,
        validators=[validate_positive],
        help_text="In the account's currency. Empty for the last tier.",
    )
    leverage = models.PositiveIntegerField(validators=[validate_positive])

    def __str__(self) -> str:
        return f"1:{self.leverage}"


class Freeze(models.Model):
    account = models.ForeignKey(Account, on_delete=models.CASCADE, related_name="freezes")
    start = models.DateTimeField("start (UTC)")
    end = models.DateTimeField("end (UTC)", null=True, blank=True)

    class Meta:
        ordering = ["start"]

    def __str__(self) -> str:
        return f"Frozen from {self.start:%Y-%m-%d}"

    def clean(self) -> None:
        if self.start and self.end and self.end < self.start:
            raise ValidationError({"end": "The end is before the start."})


class Deficit(models.Model):
    account = models.ForeignKey(Account, on_delete=models.CASCADE, related_name="deficits")
    login = models.CharField(max_length=64, help_text="The client's other account, whose balance is negative.")
    at = models.DateTimeField("at (UTC)")
    amount = ExactDecimalField(validators=[validate_positive], help_text="Above zero, in this account's currency.")

    class Meta:
        ordering = ["at"]

    def __str__(self) -> str:
        return f"{self.amount} owed on {self.login}"
