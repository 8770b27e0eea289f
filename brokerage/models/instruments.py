"""The instruments that the broker offers."""

import re
from decimal import Decimal

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator
from django.db import models

from brokerage.market.calendars import WEEKDAYS, TradingHours
from brokerage.market.errors import InputError
from brokerage.market.instruments import AssetClass
from brokerage.market.zones import parse_zone
from brokerage.models.fields import (
    ExactDecimalField,
    choices_of,
    validate_currency,
    validate_not_negative,
    validate_positive,
    validate_zone,
)


class Instrument(models.Model):
    symbol = models.CharField(max_length=64, unique=True)
    aliases = models.TextField(
        blank=True,
        help_text="Other names in your files, such as GOLD, one a line. Suffixes like EURUSD.r need none.",
    )
    base = models.CharField(max_length=64, help_text="What is bought: EUR in EURUSD.")
    quote = models.CharField(max_length=5, validators=[validate_currency], help_text="The currency of its price.")
    digits = models.PositiveSmallIntegerField(validators=[MaxValueValidator(10)])
    contract_size = ExactDecimalField(validators=[validate_positive], help_text="Units in one lot.")
    asset_class = models.CharField(
        max_length=8, choices=choices_of(AssetClass), blank=True, help_text="Empty: told from the base."
    )
    stop_level = models.PositiveIntegerField(default=0, help_text="Points.")
    hedged_margin = ExactDecimalField(
        default=Decimal(1),
        validators=[validate_not_negative, MaxValueValidator(1)],
        help_text="The share of margin that each leg of a hedge takes, from 0 to 1.",
    )
    swap_long = ExactDecimalField(null=True, blank=True, help_text="Points a night. Empty: swap is not checked.")
    swap_short = ExactDecimalField(null=True, blank=True, help_text="Points a night.")
    triple_swap_day = models.PositiveSmallIntegerField(
        null=True,
        blank=True,
        choices=[(number, name.capitalize()) for number, name in enumerate(WEEKDAYS)],
        help_text="Empty: the rulebook's.",
    )
    commission = ExactDecimalField(
        null=True, blank=True, help_text="For one lot opened and closed, in the account's currency."
    )
    leverage = models.PositiveIntegerField(
        null=True, blank=True, validators=[validate_positive], help_text="The most allowed, whatever the account's."
    )
    sessions = models.TextField(
        blank=True,
        help_text="One a line, like “Mon-Fri 09:30-16:00” or “Sun 17:00 - Fri 17:00”. Empty: the forex week.",
    )
    sessions_zone = models.CharField(max_length=64, blank=True, validators=[validate_zone])
    close_only_from = models.DateTimeField("close only from (UTC)", null=True, blank=True)
    expires_at = models.DateTimeField("expires at (UTC)", null=True, blank=True)

    class Meta:
        ordering = ["symbol"]

    def __str__(self) -> str:
        return self.symbol

    @property
    def alias_list(self) -> list[str]:
        return _listed(self.aliases)

    @property
    def hours(self) -> TradingHours | None:
        sessions = _listed(self.sessions)
        return TradingHours.parse(sessions, parse_zone(self.sessions_zone)) if sessions else None

    def clean(self) -> None:
        if _listed(self.sessions) and not self.sessions_zone:
            raise ValidationError({"sessions_zone": "Say in which time zone the sessions are."})
        try:
            TradingHours.parse(_listed(self.sessions), parse_zone("UTC"))
        except InputError as error:
            raise ValidationError({"sessions": error.cause}) from None
        names = {name.upper() for name in (self.symbol, *self.alias_list)}
        for symbol, aliases in Instrument.objects.exclude(pk=self.pk).values_list("symbol", "aliases"):
            if symbol != self.symbol and (taken := names & {name.upper() for name in (symbol, *_listed(aliases))}):
                raise ValidationError(f"{min(taken)} already names the instrument {symbol}.")


class Dividend(models.Model):
    instrument = models.ForeignKey(Instrument, on_delete=models.CASCADE, related_name="dividends")
    ex_date = models.DateField("ex-date")
    amount = ExactDecimalField(validators=[validate_positive], help_text="For each unit, in the quote currency.")

    class Meta:
        ordering = ["ex_date"]

    def __str__(self) -> str:
        return f"{self.amount} on {self.ex_date}"


def _listed(text: str) -> list[str]:
    return [entry.strip() for entry in re.split(r"[\n,;|]", text) if entry.strip()]
