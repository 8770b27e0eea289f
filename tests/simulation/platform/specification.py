"""A symbol's settings, under the case file's keys, and the platform's formulas. Prices are points."""

from dataclasses import dataclass, replace
from fractions import Fraction

from tests.simulation.reference import BUY

LARGER_LEG = "larger_leg"
MARGIN_MODES = ("forex", "futures", "cfd", "cfd_index", "cfd_leverage", "forex_no_leverage")
LEVERAGED_MODES = ("forex", "cfd_leverage")
BASE_CURRENCY_MODES = ("forex", "forex_no_leverage")


@dataclass(frozen=True, kw_only=True)
class Specification:
    """A setting of None is left out of the case file."""

    base: str
    quote: str
    digits: int
    contract_size: int
    retail_class: str | None = None
    sessions: str | None = None
    margin_mode: str | None = None
    margin_per_lot: Fraction | None = None
    margin_rate: Fraction | None = None
    hedged_margin: Fraction | str | None = None
    tick_value: Fraction | None = None
    tick_size: Fraction | None = None
    swap_mode: str | None = None
    swap_currency: str | None = None
    swap_long: Fraction | None = None
    swap_short: Fraction | None = None
    swap_days: tuple | None = None
    commission: int | None = None
    stop_level: int = 0
    bid_markup: int = 0
    ask_markup: int = 0

    def price(self, points):
        return Fraction(points) / 10**self.digits

    def value(self, lots, points):
        return lots * self.contract_size * self.price(points)

    def result(self, lots, points):
        """In the quote currency."""
        if self.margin_mode == "futures" and self.tick_value:
            return lots * self.price(points) * self.tick_value / self.tick_size
        return self.value(lots, points)

    def margin(self, lots, open_price, leverage):
        """The sum and its currency."""
        mode = self.margin_mode or "cfd_leverage"
        if self.margin_per_lot:
            amount = lots * self.margin_per_lot
        elif mode in BASE_CURRENCY_MODES:
            amount = lots * self.contract_size
        elif mode == "cfd_index":
            amount = self.value(lots, open_price) * self.tick_value / self.tick_size
        else:
            amount = self.value(lots, open_price)
        if mode in LEVERAGED_MODES:
            amount /= leverage
        return amount * (self.margin_rate or 1), self.base if mode in BASE_CURRENCY_MODES else self.quote

    def swap_rate(self, side):
        return self.swap_long if side == BUY else self.swap_short

    def swap(self, side, lots, price):
        """One night's sum and its currency."""
        rate = self.swap_rate(side)
        if self.swap_mode == "money":
            return lots * rate, self.swap_currency or self.quote
        if self.swap_mode == "percent":
            return self.value(lots, price) * rate / 100 / 360, self.quote
        return self.value(lots, rate), self.quote


@dataclass(frozen=True, kw_only=True)
class Listing:
    """A symbol through time."""

    first: Specification
    # Pairs of a time and the settings that changed then.
    changes: tuple = ()
    # Pairs of a rollover's time and the new contract's price less the old.
    rolls: tuple = ()
    known_from: int | None = None

    def at(self, when):
        changed = {key: value for at, settings in self.changes if at <= when for key, value in settings.items()}
        return replace(self.first, **changed) if changed else self.first


def hedged(legs, share):
    """The margin of one symbol, from the lots and the full margin of its long and its short side."""
    if share == LARGER_LEG:
        return max(margin for _, margin in legs)
    matched = min(lots for lots, _ in legs)
    return sum(margin * (lots - matched + matched * share) / lots for lots, margin in legs if lots)
