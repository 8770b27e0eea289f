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


def validate_positive(number: Decimal | int) -> None:
    if number <= 0:
        raise ValidationError("Enter a number above zero.")


def validate_not_negative(number: Decimal) -> None:
    if number < 0:
        raise ValidationError("Enter zero or more.")
