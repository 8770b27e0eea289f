"""What is traded, and the facts of its contract."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from datetime import date, datetime
from decimal import Decimal
from enum import StrEnum
from fractions import Fraction
from functools import cached_property
from typing import Final, Literal

from babel.numbers import is_currency

from brokerage.market.calendars import FOREX_HOURS, ChangingHours, TradingHours
from brokerage.market.dated import Dated
from brokerage.market.events import Side
from brokerage.market.formulas import MARGIN, SWAP, Lot, MarginFormula, MarginMode, SwapMode
from brokerage.market.money import round_half_up
from brokerage.market.zones import to_micros

LARGER_LEG: Final = "larger_leg"
HedgedMargin = Decimal | Literal["larger_leg"]
# What each kind of sum is worked out from.
SWAP_SETTINGS = ("swap_long", "swap_short", "swap_mode", "swap_currency", "swap_days", "triple_swap_day")
MARGIN_SETTINGS = ("margin_mode", "margin_per_lot", "margin_rate", "hedged_margin", "leverage")
SIZE_SETTINGS = ("contract_size", "tick_value", "tick_size")
MARKUPS = ("bid_markup", "ask_markup")
# Those that may change with time, and differ by server or group.
SETTINGS = (
    *SIZE_SETTINGS,
    *MARGIN_SETTINGS,
    *SWAP_SETTINGS,
    *MARKUPS,
    *("commission", "stop_level", "max_spread", "retail_class", "hours"),
)
_DOUBTED_UNTIL_KNOWN = frozenset((*SWAP_SETTINGS, *MARGIN_SETTINGS, "commission"))
_METALS = ("XAU", "XAG", "XPT", "XPD")
# `EURUSD.r`, `xauusd.`, `usdjpy-cd`, `EURUSD#`, and Exness's bare `XAUUSDm`.
_SUFFIX = re.compile(r"[._#+!'-].*|MICRO|MINI|PRO|ECN|RAW|[A-Z]", re.DOTALL)


class AssetClass(StrEnum):
    FOREX = "forex"
    METAL = "metal"
    CFD = "cfd"

    @classmethod
    def of_base(cls, base: str) -> "AssetClass":
        return cls.METAL if base in _METALS else cls.FOREX if is_currency(base) else cls.CFD


class RetailClass(StrEnum):
    MAJOR_PAIR = "major_pair"
    MINOR_PAIR = "minor_pair"
    GOLD = "gold"
    MAJOR_INDEX = "major_index"
    COMMODITY = "commodity"
    INDEX = "index"
    SHARE = "share"
    CRYPTO = "crypto"


@dataclass(frozen=True, kw_only=True)
class Roll:
    """The feed moves to the next contract. `gap` is the new one's price less the old one's."""

    at: datetime
    gap: Decimal


@dataclass(frozen=True, kw_only=True)
class Split:
    at: datetime
    ratio: Decimal


@dataclass(frozen=True, kw_only=True)
class Dividend:
    """Paid to longs and taken from shorts, for each unit of the contract, in the quote currency."""

    ex_date: date
    amount: Decimal


@dataclass(frozen=True, kw_only=True)
class Instrument(Dated):
    symbol: str
    base: str
    quote: str
    digits: int
    contract_size: Decimal
    asset_class: AssetClass = AssetClass.FOREX
    stop_level: int = 0
    # None where it is not known.
    hedged_margin: HedgedMargin | None = Decimal(1)
    swap_long: Decimal | None = None
    swap_short: Decimal | None = None
    # Monday is 0. None leaves it to the rulebook.
    triple_swap_day: int | None = None
    # For one lot opened and closed, in the account's currency.
    commission: Decimal | None = None
    # The most that this instrument allows, whatever the account's.
    leverage: int | None = None
    # None stands for the forex week.
    hours: TradingHours | None = None
    close_only_from: datetime | None = None
    expires_at: datetime | None = None
    dividends: tuple[Dividend, ...] = ()
    # None counts as `cfd_leverage` does.
    margin_mode: MarginMode | None = None
    margin_per_lot: Decimal | None = None
    margin_rate: Decimal | None = None
    tick_value: Decimal | None = None
    tick_size: Decimal | None = None
    # None is points.
    swap_mode: SwapMode | None = None
    swap_currency: str | None = None
    # Seven multipliers from Monday, in place of `triple_swap_day`.
    swap_days: tuple[Decimal, ...] | None = None
    bid_markup: int | None = None
    ask_markup: int | None = None
    max_spread: int | None = None
    retail_class: RetailClass | None = None
    rolls: tuple[Roll, ...] = ()
    splits: tuple[Split, ...] = ()
    # Before this, its swap, commission and margin are only taken to have been the same.
    known_from: datetime | None = None
    # The same for single settings, by name.
    learned_at: tuple[tuple[str, datetime], ...] = ()

    def points(self, price: Decimal) -> Fraction:
        return Fraction(price) * 10**self.digits

    def price(self, points: Fraction | int) -> Decimal:
        """With the instrument's digits, and up to four more for an average that needs them."""
        if points.denominator == 1:
            return Decimal(int(points)).scaleb(-self.digits)
        return Decimal(round(points * 10_000)).scaleb(-self.digits - 4).normalize()

    @cached_property
    def result_size(self) -> Fraction:
        """What one lot gains when the price rises by 1, in the quote currency."""
        is_future = self.margin_mode is MarginMode.FUTURES or (
            self.margin_mode is None and self.asset_class is AssetClass.CFD
        )
        return (is_future and self._tick_ratio) or Fraction(self.contract_size)

    @property
    def shown_size(self) -> Decimal:
        is_plain = self.result_size == self.contract_size
        return self.contract_size if is_plain else round_half_up(self.result_size, 8).normalize()

    @property
    def _tick_ratio(self) -> Fraction:
        return (
            Fraction(self.tick_value) / Fraction(self.tick_size) if self.tick_value and self.tick_size else Fraction()
        )

    def value(self, points: Fraction | int, lots: Decimal | Fraction) -> Fraction:
        """What that many points are worth on that many lots, in the quote currency."""
        return points * Fraction(lots) * self.result_size / 10**self.digits

    def for_position(self, opened_us: int, moment_us: int) -> "Instrument":
        """The settings of that moment. A lot stays the size that it had when it was opened."""
        now, then = self.at(moment_us), self.at(opened_us)
        sizes = {name: getattr(then, name) for name in SIZE_SETTINGS if getattr(then, name) != getattr(now, name)}
        return replace(now, **sizes) if sizes else now

    def _lot(self, price: Fraction) -> Lot:
        return Lot(Fraction(self.contract_size), abs(price), self.value(1, Fraction(1)), self._tick_ratio)

    @property
    def margin_formula(self) -> MarginFormula:
        return MARGIN[self.margin_mode or MarginMode.CFD_LEVERAGE]

    def margin_of_lot(self, price: Fraction) -> Fraction:
        """Before the leverage, if `margin_formula` divides by it, and in the currency that it names."""
        per_lot = None if self.margin_per_lot else self.margin_formula.per_lot
        return per_lot(self._lot(price)) if per_lot else Fraction(self.margin_per_lot or 0)

    def swap_rate(self, side: Side | None) -> Decimal | None:
        return self.swap_long if side is Side.BUY else self.swap_short

    def swap_of_lot(self, side: Side | None, price: Fraction) -> Fraction:
        """For one night, in `swap_paid_in`. Only a swap in per cent needs the price."""
        return SWAP[self.swap_mode or SwapMode.POINTS](self._lot(price), Fraction(self.swap_rate(side) or 0))

    @property
    def swap_paid_in(self) -> str:
        return (self.swap_mode is SwapMode.MONEY and self.swap_currency) or self.quote

    def unknown_at(self, moment_us: int, names: Collection[str]) -> datetime | None:
        """If any of those settings was not yet known at that moment, the time from which they all are."""
        since = [at for name, at in self.learned_at if name in names]
        since += [self.known_from] if self.known_from and not _DOUBTED_UNTIL_KNOWN.isdisjoint(names) else []
        return max((each for each in since if moment_us < to_micros(each)), default=None)

    def break_in_price(self, start_us: int, end_us: int) -> Roll | Split | None:
        """The first roll or split within that time: prices on its two sides are not of the same thing."""
        breaks: list[Roll | Split] = [*self.rolls, *self.splits]
        return min((each for each in breaks if start_us < to_micros(each.at) <= end_us), key=_time_of, default=None)

    @cached_property
    def stated_hours(self) -> TradingHours | None:
        """`hours`, with their changes."""
        hours = [each.hours for each in self.versions]
        if len(set(hours)) == 1:
            return self.hours
        first, *later = (each or FOREX_HOURS for each in hours)
        return ChangingHours(first.sessions, first.zone, tuple(zip(self.change_times, later, strict=True)))


def _time_of(each: Roll | Split) -> datetime:
    return each.at


def match_symbol(written: str, known: Collection[str]) -> str | None:
    """The known symbol that a file means by `written`, whatever its case, slash or broker's suffix."""
    if written in known:
        return written
    spelled = written.strip().upper().replace("/", "")
    for symbol in sorted(known, key=len, reverse=True):
        stem = symbol.upper().replace("/", "")
        suffix = spelled[len(stem) :]
        # A bare suffix counts only after a six-letter pair: GOOGL is not GOOG.
        fits = not suffix or (_SUFFIX.fullmatch(suffix) and (len(stem) == 6 or not suffix[0].isalpha()))
        if spelled.startswith(stem) and fits:
            return symbol
    return None
