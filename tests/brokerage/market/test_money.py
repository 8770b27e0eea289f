from decimal import ROUND_HALF_UP, Decimal
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from brokerage.market.money import round_half_up, round_money


@pytest.mark.parametrize(
    ("value", "currency", "expected"),
    [
        (Decimal("2.675"), "USD", "2.68"),
        (Decimal("-2.665"), "USD", "-2.67"),
        (Fraction(1, 200) - Fraction(1, 10**40), "USD", "0.00"),
        (Decimal("-0.004"), "USD", "0.00"),
        (Fraction(2, 3), "EUR", "0.67"),
        (7, "USD", "7.00"),
        (Decimal("1234.5"), "JPY", "1235"),
        (Decimal("1.2345"), "KWD", "1.235"),
        (Decimal("1.005"), "USC", "1.01"),
    ],
)
def test_money_is_rounded_once_half_up_to_its_minor_unit(value, currency, expected):
    assert str(round_money(value, currency)) == expected


@given(st.decimals(-(10**12), 10**12, places=4), st.integers(0, 3))
def test_rounding_agrees_with_the_decimal_module(value, digits):
    assert round_half_up(value, digits) == value.quantize(Decimal(1).scaleb(-digits), ROUND_HALF_UP)
