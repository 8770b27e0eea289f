"""What is traded, and the facts of its contract."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from enum import StrEnum
from fractions import Fraction

from babel.numbers import is_currency

from brokerage.market.calendars import TradingHours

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


@dataclass(frozen=True, kw_only=True)
class Dividend:
    """Paid to longs and taken from shorts, for each unit of the contract, in the quote currency."""

    ex_date: date
    amount: Decimal


@dataclass(frozen=True, kw_only=True)
class Instrument:
    symbol: str
    base: str
    quote: str
    digits: int
    contract_size: Decimal
    asset_class: AssetClass = AssetClass.FOREX
    stop_level: int = 0
    hedged_margin: Decimal = Decimal(1)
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

    def points(self, price: Decimal) -> Fraction:
        return Fraction(price) * 10**self.digits

    def price(self, points: Fraction | int) -> Decimal:
        """With the instrument's digits, and up to four more for an average that needs them."""
        if points.denominator == 1:
            return Decimal(int(points)).scaleb(-self.digits)
        return Decimal(round(points * 10_000)).scaleb(-self.digits - 4).normalize()

    def value(self, points: Fraction | int, lots: Decimal | Fraction) -> Fraction:
        """What that many points are worth on that many lots, in the quote currency."""
        return points * Fraction(lots) * Fraction(self.contract_size) / 10**self.digits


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
