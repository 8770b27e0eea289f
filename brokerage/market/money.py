"""Exact sums: worked as fractions and rounded once."""

from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction
from functools import cache

from babel.numbers import get_currency_precision

# Cent accounts keep their books in hundredths of a real currency.
CENT_CURRENCIES = {"USC": "USD", "EUC": "EUR"}


@cache
def minor_digits(currency: str) -> int:
    return get_currency_precision(currency)


def round_half_up(value: Fraction | Decimal | int, digits: int) -> Decimal:
    """Halves go away from zero, so that a credit and its mirror debit are the same size."""
    numerator, denominator = value.as_integer_ratio()
    units = (2 * abs(numerator) * 10**digits + denominator) // (2 * denominator)
    return Decimal(units if numerator >= 0 else -units).scaleb(-digits)


def round_money(value: Fraction | Decimal | int, currency: str) -> Decimal:
    return round_half_up(value, minor_digits(currency))


def total(amounts: Iterable[Decimal | None]) -> Decimal:
    """An amount that is not given counts as nothing."""
    return sum(filter(None, amounts), Decimal(0))
