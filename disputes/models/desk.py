"""The broker's own settings: its letterhead, its regulator's clocks, its limits and its terms."""

import re
from decimal import Decimal

from django.core.exceptions import ValidationError
from django.db import models

from brokerage.market.errors import InputError
from brokerage.models import Import
from disputes.engine.files.rulebooks import built_in_names, parse_rulebook
from disputes.engine.rulebook import Rulebook
from disputes.regulators import validate_period


def parse_limits(text: str) -> dict[str, Decimal]:
    limits = {}
    for line in filter(None, map(str.strip, text.splitlines())):
        if not (match := re.fullmatch(r"([A-Z]{3,5}) +(\d{1,15}(?:\.\d{1,2})?)", line)):
            raise ValidationError(f"Write each limit like USD 1000, not {line!r}.")
        limits[match[1]] = Decimal(match[2])
    return limits


def validate_limits(text: str) -> None:
    parse_limits(text)


def _period(help_text: str) -> "models.CharField[str, str]":
    return models.CharField(max_length=30, blank=True, validators=[validate_period], help_text=help_text)


class Desk(models.Model):
    """There is one."""

    class LateReferrals(models.TextChoices):
        REFUSED = "refused", "We do not waive the time limits"
        ALLOWED = "allowed", "We waive the time limits"

    broker_name = models.CharField(max_length=200, default="The broker")
    address = models.TextField(blank=True)
    email = models.EmailField(
        "e-mail", blank=True, help_text="Shown on letters. Replies and unassigned reminders go here."
    )
    phone = models.CharField(max_length=50, blank=True)
    small_print = models.TextField(blank=True, help_text="At the foot of each letter: registration, licence.")
    logo = models.BinaryField(blank=True, default=b"", help_text="A PNG.")

    second_officer_above = models.TextField(
        default="USD 1000\nEUR 1000\nGBP 1000\nCHF 1000\nJPY 150000",
        blank=True,
        validators=[validate_limits],
        help_text="One currency a line. In a currency that is not listed, every sum needs a second officer.",
    )
    decide_within = models.PositiveSmallIntegerField(
        default=5, help_text="Business days, where the terms set no limit."
    )
    act_within = models.PositiveSmallIntegerField(default=1, help_text="Business days, where the terms set no limit.")
    appeal_to = models.CharField(max_length=300, blank=True, help_text="Where the terms name nobody.")

    regulator_name = models.CharField(max_length=100, blank=True)
    acknowledge_within = _period("Like 1 business day, 5 days, 8 weeks or 2 months. Empty: no such clock.")
    holding_letter_after = _period("A holding letter goes out by then if there is no final answer.")
    final_answer_within = _period("")
    refer_within = _period("How long after the final answer the client may go to the body below.")
    refer_to = models.CharField(max_length=300, blank=True)
    return_months = models.PositiveSmallIntegerField(null=True, blank=True, help_text="Months that one return covers.")

    refer_website = models.URLField("its website", blank=True, help_text="Of the body that the client may go to.")
    refer_leaflet = models.URLField("its leaflet", blank=True, help_text="Enclose a copy with a letter sent by post.")
    refer_contacts = models.CharField("its contacts", max_length=300, blank=True, help_text="Phone, e-mail, address.")
    refer_is_free = models.BooleanField("it is free to the client", default=False)
    late_referrals = models.CharField(
        max_length=10, blank=True, choices=LateReferrals, help_text="Empty: letters say nothing of a waiver."
    )
    confirm_resolved_within = _period("An offer that is accepted by then is confirmed as resolving the complaint.")
    names_regulator_and_courts = models.BooleanField(default=False, help_text="As further places to turn to.")
    lists_each_issue = models.BooleanField(default=False, help_text="Each gets a heading that gives its outcome.")

    class Meta:
        verbose_name = verbose_name_plural = "desk settings"
        constraints = [models.CheckConstraint(condition=models.Q(id=1), name="one_desk")]

    def __str__(self) -> str:
        return self.broker_name

    @classmethod
    def current(cls) -> "Desk":
        """Unsaved, with the defaults, until somebody edits it."""
        return cls.objects.first() or cls(pk=1)

    def limit(self, currency: str) -> Decimal:
        return parse_limits(self.second_officer_above).get(currency, Decimal(0))


class Terms(models.Model):
    """A broker's own rulebook. A decision keeps a copy of the one that it was made under."""

    name = models.SlugField(max_length=60, unique=True)
    text = models.TextField(help_text='TOML, starting like: extends = "alpari-uk-2009"')

    class Meta:
        ordering = ["name"]
        verbose_name = verbose_name_plural = "terms"

    def __str__(self) -> str:
        return self.name

    def rulebook(self) -> Rulebook:
        return parse_rulebook(self.text, file=self.name).model_copy(update={"name": self.name})

    def clean(self) -> None:
        if self.name in built_in_names():
            raise ValidationError({"name": "A built-in rulebook has this name."})
        try:
            if self.name and self.text:
                self.rulebook()
        except InputError as error:
            raise ValidationError({"text": str(error)}) from None


class NoticedImport(models.Model):
    """The last change of an import that complaints have been checked against."""

    source = models.OneToOneField(Import, on_delete=models.CASCADE, related_name="noticed")
    changed_at = models.DateTimeField()

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return str(self.source)
