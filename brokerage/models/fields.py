"""Fields and validators that the models share."""

import re
from collections.abc import Iterable
from decimal import Decimal, InvalidOperation
from enum import StrEnum
from typing import TYPE_CHECKING, Any

from django import forms
from django.core.exceptions import ValidationError
from django.db import models

from brokerage.market.errors import InputError
from brokerage.market.instruments import LARGER_LEG
from brokerage.market.zones import parse_zone

_MOST_DIGITS = 30

if TYPE_CHECKING:
    _Field = models.Field[Any, Any]
else:
    _Field = models.Field


class ExactDecimalField(_Field):
    """A decimal kept as text, because SQLite would keep it as a float. Do not sum or order by it in SQL."""

    description = "Exact decimal number"
    empty_strings_allowed = False

    def get_internal_type(self) -> str:
        return "TextField"

    def to_python(self, value: Any) -> Decimal | None:
        if value is None or value == "":
            return None
        try:
            number = Decimal(str(value))
        except InvalidOperation:
            raise ValidationError("Enter a number.", code="invalid") from None
        if not number.is_finite() or abs(number.adjusted()) > _MOST_DIGITS:
            raise ValidationError("Enter a number of ordinary size.", code="invalid")
        return number

    def from_db_value(self, value: str | None, *_: Any) -> Decimal | None:
        return None if value is None else Decimal(value)

    def get_prep_value(self, value: Any) -> str | None:
        number = self.to_python(value)
        return None if number is None else f"{number:f}"

    def formfield(self, *args: Any, **kwargs: Any) -> forms.Field | None:
        return super().formfield(**{"form_class": forms.DecimalField, "max_digits": _MOST_DIGITS, **kwargs})


class HedgedMarginField(ExactDecimalField):
    """A share from 0 to 1, or `larger_leg`."""

    def to_python(self, value: Any) -> Any:
        if isinstance(value, str) and re.sub(r"[ -]", "_", value.strip().lower()) == LARGER_LEG:
            return LARGER_LEG
        try:
            share = super().to_python(value)
            if share is None or 0 <= share <= 1:
                return share
        except ValidationError:
            pass
        raise ValidationError(f"Enter a share from 0 to 1, or {LARGER_LEG}.", code="invalid")

    def from_db_value(self, value: str | None, *_: Any) -> Any:
        return value if value == LARGER_LEG else super().from_db_value(value)

    def get_prep_value(self, value: Any) -> str | None:
        return LARGER_LEG if self.to_python(value) == LARGER_LEG else super().get_prep_value(value)

    def formfield(self, *args: Any, **kwargs: Any) -> forms.Field | None:
        kwargs |= {"form_class": forms.CharField, "empty_value": None}
        return models.Field.formfield(self, *args, **kwargs)


def names_of(members: Iterable[StrEnum]) -> list[tuple[str, str]]:
    """Shown as they are written in a table."""
    return [(member.value, member.value) for member in members]


def choices_of(members: Iterable[StrEnum]) -> list[tuple[str, str]]:
    return [(member.value, member.value.replace("_", " ").capitalize()) for member in members]


def validate_zone(name: str) -> None:
    try:
        parse_zone(name)
    except InputError as error:
        raise ValidationError(error.cause) from None


def validate_currency(code: str) -> None:
    if not re.fullmatch(r"[A-Z]{3,5}", code):
        raise ValidationError("Write the currency's code in capitals, such as USD.")


def parse_swap_days(text: str) -> tuple[Decimal, ...]:
    days = re.split(r"[\s,;]+", text.strip("[] "))
    if len(days) != 7 or not all(re.fullmatch(r"[0-9]{1,2}(\.[0-9]{1,2})?", each) for each in days):
        raise ValidationError("Write seven multipliers from Monday, like 1 1 3 1 1 0 0.")
    return tuple(map(Decimal, days))


def validate_swap_days(text: str) -> None:
    parse_swap_days(text)


def validate_positive(number: Decimal | int) -> None:
    if number <= 0:
        raise ValidationError("Enter a number above zero.")


def validate_not_negative(number: Decimal) -> None:
    if number < 0:
        raise ValidationError("Enter zero or more.")
