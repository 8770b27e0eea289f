"""How the platform counts margin, results and swaps. docs/platform-settings.md has the same table in words."""

from collections.abc import Callable
from enum import StrEnum
from fractions import Fraction
from typing import NamedTuple


class MarginMode(StrEnum):
    """In the order of MetaTrader 5's CalcMode, from 0."""

    FOREX = "forex"
    FUTURES = "futures"
    CFD = "cfd"
    CFD_INDEX = "cfd_index"
    CFD_LEVERAGE = "cfd_leverage"
    FOREX_NO_LEVERAGE = "forex_no_leverage"


class SwapMode(StrEnum):
    POINTS = "points"
    MONEY = "money"
    PERCENT = "percent"


class Lot(NamedTuple):
    """What the formulas know of one lot."""

    units: Fraction
    # Without its sign: a position at a price below zero ties up margin too.
    price: Fraction
    # What a move of one point is worth.
    point_value: Fraction
    # tick_value ÷ tick_size.
    tick_ratio: Fraction


class MarginFormula(NamedTuple):
    # None where only `margin_per_lot` can give it. That replaces any of the others too.
    per_lot: Callable[[Lot], Fraction] | None
    over_leverage: bool = False
    # Otherwise it is in the quote currency.
    in_base_currency: bool = False


MARGIN: dict[MarginMode, MarginFormula] = {
    MarginMode.FOREX: MarginFormula(lambda lot: lot.units, over_leverage=True, in_base_currency=True),
    MarginMode.FUTURES: MarginFormula(None),
    MarginMode.CFD: MarginFormula(lambda lot: lot.units * lot.price),
    MarginMode.CFD_INDEX: MarginFormula(lambda lot: lot.units * lot.price * lot.tick_ratio),
    MarginMode.CFD_LEVERAGE: MarginFormula(lambda lot: lot.units * lot.price, over_leverage=True),
    MarginMode.FOREX_NO_LEVERAGE: MarginFormula(lambda lot: lot.units, in_base_currency=True),
}

# For one lot and one night, from the side's swap rate.
SWAP: dict[SwapMode, Callable[[Lot, Fraction], Fraction]] = {
    SwapMode.POINTS: lambda lot, rate: rate * lot.point_value,
    SwapMode.MONEY: lambda lot, rate: rate,
    SwapMode.PERCENT: lambda lot, rate: rate / 100 / 360 * lot.units * lot.price,
}


def after_conversion_fee(result: Fraction, fee_percent: Fraction) -> Fraction:
    """A gain shrinks by it, and a loss grows."""
    return result - abs(result) * fee_percent / 100
