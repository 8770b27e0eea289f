from decimal import Decimal

import pytest

from brokerage.formats.cells import decimal_mark, parse_decimal
from brokerage.market.errors import InputError


@pytest.mark.parametrize(
    ("text", "mark", "number"),
    [
        ("1.10250", None, "1.10250"),
        ("1,10250", None, "1.10250"),
        (".7318", None, "0.7318"),
        ("0,125", None, "0.125"),
        ("1,234.5", None, "1234.5"),
        ("1.234,5", None, "1234.5"),
        ("1\xa0234,5", None, "1234.5"),
        ("1'234.50", None, "1234.50"),
        ("1,234,567", None, "1234567"),
        ("1,23,456.5", None, "123456.5"),
        ("−12.5", None, "-12.5"),
        ("(12.50)", None, "-12.50"),
        ("1e-5", None, "0.00001"),
        ("1,234", ",", "1.234"),
        ("1,234", ".", "1234"),
        ("1.234", ",", "1234"),
    ],
)
def test_a_number_is_read_exactly(text, mark, number):
    assert parse_decimal(text, mark) == Decimal(number)


@pytest.mark.parametrize("text", ["", "NaN", "inf", "1,234", "1.2.3", "12 34", "1_000", "1e999", "1,23.4", "--1"])
def test_what_is_no_number_or_could_be_two_is_refused(text):
    with pytest.raises(InputError):
        parse_decimal(text)


def test_one_telling_cell_shows_the_mark_of_all():
    assert [decimal_mark(cells) for cells in (["86,655", "86,65"], ["86,655"], ["1.5", "1,5"])] == [",", None, None]
