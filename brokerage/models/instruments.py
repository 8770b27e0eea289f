"""The instruments that the broker offers."""

import re

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator
from django.db import models

from brokerage.market.calendars import WEEKDAYS, TradingHours
from brokerage.market.errors import InputError
from brokerage.market.formulas import MarginMode, SwapMode
from brokerage.market.instruments import AssetClass, RetailClass
from brokerage.market.zones import parse_zone
from brokerage.models.fields import (
    ExactDecimalField,
    HedgedMarginField,
    choices_of,
    names_of,
    validate_currency,
    validate_not_negative,
    validate_positive,
    validate_swap_days,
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
    hedged_margin = HedgedMarginField(
        null=True,
        blank=True,
        help_text="The share of margin that each leg of a hedge takes, from 0 to 1; or larger_leg. Empty: not known.",
    )
    swap_long = ExactDecimalField(
        null=True, blank=True, help_text="A night's, in the swap mode's unit. Empty: swap is not checked."
    )
    swap_short = ExactDecimalField(null=True, blank=True)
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
    margin_mode = models.CharField(
        max_length=20, choices=names_of(MarginMode), blank=True, help_text="Empty: units × price ÷ leverage."
    )
    margin_per_lot = ExactDecimalField(
        null=True, blank=True, validators=[validate_positive], help_text="In place of the mode's formula."
    )
    margin_rate = ExactDecimalField(
        null=True, blank=True, validators=[validate_not_negative], help_text="Multiplies the margin: 0.01 for 1%."
    )
    tick_value = ExactDecimalField(
        null=True, blank=True, validators=[validate_positive], help_text="For one lot, in the quote currency."
    )
    tick_size = ExactDecimalField(null=True, blank=True, validators=[validate_positive])
    swap_mode = models.CharField(
        max_length=8,
        choices=names_of(SwapMode),
        blank=True,
        help_text="Money is for each lot, and per cent for a year of 360 days. Empty: points.",
    )
    swap_currency = models.CharField(
        max_length=5, blank=True, validators=[validate_currency], help_text="Of a swap in money. Empty: the quote's."
    )
    swap_days = models.CharField(
        max_length=60,
        blank=True,
        validators=[validate_swap_days],
        help_text="Seven multipliers from Monday, like 1 1 3 1 1 0 0, in place of the triple swap day.",
    )
    bid_markup = models.IntegerField("bid mark-up", null=True, blank=True, help_text="Points below the feed's bid.")
    ask_markup = models.IntegerField("ask mark-up", null=True, blank=True, help_text="Points above the feed's ask.")
    max_spread = models.PositiveIntegerField(
        null=True, blank=True, validators=[validate_positive], help_text="Points, in a normal market."
    )
    retail_class = models.CharField(
        max_length=12,
        choices=names_of(RetailClass),
        blank=True,
        help_text="Sets the leverage cap for retail clients. Pairs and metals need none.",
    )
    known_from = models.DateTimeField(
        "known from (UTC)",
        null=True,
        blank=True,
        help_text="An earlier swap, commission or margin that differs from these settings goes to an officer.",
    )

    class Meta:
        ordering = ["symbol"]

    def __str__(self) -> str:
        return self.symbol

    @property
    def alias_list(self) -> list[str]:
        return _listed(self.aliases)

    @property
    def hours(self) -> TradingHours | None:
        return parse_hours(self.sessions, self.sessions_zone)

    def clean(self) -> None:
        check_sessions(self.sessions, self.sessions_zone)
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


class Roll(models.Model):
    instrument = models.ForeignKey(Instrument, on_delete=models.CASCADE, related_name="rolls")
    at = models.DateTimeField("at (UTC)")
    gap = ExactDecimalField(help_text="The new contract's price less the old one's.")

    class Meta:
        ordering = ["at"]
        constraints = [models.UniqueConstraint(fields=["instrument", "at"], name="one_roll_at_a_time")]

    def __str__(self) -> str:
        return f"{self.gap} on {self.at:%Y-%m-%d}"


class Split(models.Model):
    instrument = models.ForeignKey(Instrument, on_delete=models.CASCADE, related_name="splits")
    at = models.DateTimeField("at (UTC)")
    ratio = ExactDecimalField(validators=[validate_positive], help_text="New shares for each old one.")

    class Meta:
        ordering = ["at"]
        constraints = [models.UniqueConstraint(fields=["instrument", "at"], name="one_split_at_a_time")]

    def __str__(self) -> str:
        return f"{self.ratio} for 1 on {self.at:%Y-%m-%d}"


def parse_hours(sessions: str, zone: str) -> TradingHours | None:
    return TradingHours.parse(_listed(sessions), parse_zone(zone or "UTC")) if _listed(sessions) else None


def check_sessions(sessions: str, zone: str) -> None:
    if _listed(sessions) and not zone:
        raise ValidationError({"sessions_zone": "Say in which time zone the sessions are."})
    try:
        parse_hours(sessions, "UTC")
    except InputError as error:
        raise ValidationError({"sessions": error.cause}) from None


def _listed(text: str) -> list[str]:
    return [entry.strip() for entry in re.split(r"[\n,;|]", text) if entry.strip()]
