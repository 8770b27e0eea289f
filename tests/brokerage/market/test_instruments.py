from decimal import Decimal
from fractions import Fraction

import pytest

from brokerage.market.instruments import AssetClass, Instrument, match_symbol

KNOWN = ("EURUSD", "EURUSD.pro", "XAUUSD", "GOOG", "US30", "US500", "GBP/JPY")
USDJPY = Instrument(symbol="USDJPY", base="USD", quote="JPY", digits=3, contract_size=Decimal(100_000))


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("EURUSD", "EURUSD"),
        (" eur/usd ", "EURUSD"),
        ("EURUSD.r", "EURUSD"),
        ("EURUSD#", "EURUSD"),
        ("EURUSDmicro", "EURUSD"),
        ("eurusd.PRO", "EURUSD.pro"),
        ("XAUUSDm", "XAUUSD"),
        ("gbpjpy-cd", "GBP/JPY"),
        ("GOOG.us", "GOOG"),
        ("GOOGL", None),
        ("US300", None),
        ("EURUSDJPY", None),
        ("EURUS", None),
        ("", None),
    ],
)
def test_a_symbol_is_matched_whatever_its_case_slash_or_suffix(written, meant):
    assert match_symbol(written, KNOWN) == meant


def test_the_base_tells_the_asset_class():
    assert [AssetClass.of_base(base) for base in ("EUR", "XAG", "US30")] == ["forex", "metal", "cfd"]


@pytest.mark.parametrize(
    ("points", "text"),
    [(150_000, "150.000"), (Fraction(300_001, 2), "150.0005"), (Fraction(450_001, 3), "150.0003333")],
)
def test_a_price_has_the_instruments_digits_and_more_only_for_an_average(points, text):
    assert str(USDJPY.price(points)) == text


def test_points_are_valued_exactly_in_the_quote_currency():
    assert USDJPY.value(USDJPY.points(Decimal("0.0125")), Decimal("0.37")) == Fraction("462.5")
