from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

import pytest

from brokerage.market.accounts import LeverageTier
from brokerage.market.events import Side
from brokerage.market.instruments import AssetClass, Instrument
from brokerage.market.margin import Exposure, leverage_for_balance, required_margin

EURUSD = Instrument(symbol="EURUSD", base="EUR", quote="USD", digits=5, contract_size=Decimal(100_000))
GBPUSD = replace(EURUSD, symbol="GBPUSD", base="GBP")
SHARE = replace(EURUSD, symbol="ACME", base="ACME", asset_class=AssetClass.CFD, leverage=10)
TIERS = (
    LeverageTier(leverage=500, up_to=Decimal(100_000)),
    LeverageTier(leverage=200, up_to=Decimal(300_000)),
    LeverageTier(leverage=50),
)


def long(value, lots=1, instrument=EURUSD):
    return Exposure(instrument, Side.BUY, Fraction(lots), Fraction(value))


def short(value, lots=1, instrument=EURUSD):
    return replace(long(value, lots, instrument), side=Side.SELL)


def test_margin_is_value_over_leverage_and_exact():
    assert required_margin([long(110_000), long(110_000)], leverage=30) == Fraction(22_000, 3)
    assert required_margin([], leverage=30, tiers=TIERS) == 0


@pytest.mark.parametrize(("share", "expected"), [("1", 3400), ("0.5", 2250), ("0", 1100)])
def test_matched_volume_takes_the_hedged_share_on_each_leg_at_its_average_price(share, expected):
    hedged = replace(EURUSD, hedged_margin=Decimal(share))
    exposures = [long(100_000, 1, hedged), long(120_000, 1, hedged), short(120_000, 1, hedged)]

    assert required_margin(exposures, leverage=100) == expected


def test_another_symbol_hedges_nothing():
    euro, pound = (replace(each, hedged_margin=Decimal(0)) for each in (EURUSD, GBPUSD))

    assert required_margin([long(100_000, 1, euro), short(100_000, 1, pound)], leverage=100) == 2000


@pytest.mark.parametrize(("value", "expected"), [(50_000, 100), (100_000, 200), (200_000, 700), (400_000, 3200)])
def test_each_slice_of_the_whole_exposure_takes_its_own_tier(value, expected):
    exposures = [long(value // 2), short(value // 2, 1, GBPUSD)]

    assert required_margin(exposures, leverage=1000, tiers=TIERS) == expected


def test_a_bounded_last_tier_still_covers_the_rest():
    assert required_margin([long(400_000)], leverage=1000, tiers=TIERS[:2]) == 1700


def test_no_tier_exceeds_the_accounts_leverage_or_the_cap():
    assert required_margin([long(400_000)], leverage=100, tiers=TIERS) == 5000
    assert required_margin([long(400_000)], leverage=1000, tiers=TIERS, cap=100) == 5000


def test_an_instruments_own_leverage_only_lowers_the_accounts():
    limited = [long(100_000, 1, replace(EURUSD, leverage=50))]

    assert required_margin(limited, leverage=500, tiers=TIERS) == 2000
    assert required_margin(limited, leverage=20) == 5000


def test_a_cfd_is_outside_the_tiers_and_the_cap():
    assert required_margin([long(50_000, 1, SHARE), long(100_000)], leverage=500, tiers=TIERS) == 5200
    assert required_margin([long(50_000, 1, SHARE)], leverage=500, cap=5) == 5000


@pytest.mark.parametrize(("balance", "leverage"), [("-5", 500), ("100000", 500), ("100000.01", 200), ("1e9", 50)])
def test_a_balance_tier_includes_its_upper_bound(balance, leverage):
    assert leverage_for_balance(Fraction(balance), TIERS) == leverage
