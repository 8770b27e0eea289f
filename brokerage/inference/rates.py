"""How far a rate of exchange can be narrowed down from the prices at hand."""

import re
from bisect import bisect
from collections.abc import Callable, Iterator, Mapping
from datetime import datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from math import isqrt
from typing import NamedTuple

from babel.numbers import is_currency

from brokerage.inference.samples import SymbolSample
from brokerage.market.money import CENT_CURRENCIES

# Gives a pair's price at about that time, from the quote base.
Quoted = Callable[[str, datetime], Decimal | None]
_PAIR = re.compile(r"[#._]?([A-Z]{3})[/_-]?([A-Z]{3})(?![A-Z]{2})|([A-Z]{3})([A-Z]{3})(?:MICRO|MINI|PRO|ECN|RAW)")
_COINS = ("BTC", "ETH", "LTC", "XRP", "BCH", "SOL", "ADA", "DOT", "EOS", "BNB", "XLM", "TRX", "XBT")
# A spread and a conversion fee, and then what a rate may drift in an hour, which grows with the root of the time.
_SLACK, _HOURLY_DRIFT = Fraction(5, 1000), Fraction(3, 1000)
_FURTHEST = timedelta(days=30)


class Span(NamedTuple):
    low: Fraction
    high: Fraction

    @classmethod
    def around(cls, value: Fraction, share: Fraction = _SLACK) -> "Span":
        return cls(value * (1 - share), value * (1 + share))

    def times(self, other: "Span") -> "Span":
        return Span(self.low * other.low, self.high * other.high)

    def inverted(self) -> "Span":
        return Span(1 / self.high, 1 / self.low)

    def holds(self, value: Fraction | Decimal | int) -> bool:
        return self.low <= Fraction(value) <= self.high


def pair_of(symbol: str) -> tuple[str, str] | None:
    """The base and the quote currency, where the name is two codes and perhaps a broker's suffix."""
    if not (match := _PAIR.match(symbol.upper())):
        return None
    base, quote = filter(None, match.groups())
    return (base, quote) if is_currency(quote) and (is_currency(base) or base in _COINS) else None


class Rates:
    def __init__(self, samples: Mapping[str, SymbolSample], quoted: Quoted = lambda symbol, at: None) -> None:
        self._quoted = quoted
        self._seen: dict[tuple[str, str], list[tuple[datetime, Decimal]]] = {}
        for symbol, sample in samples.items():
            if pair := pair_of(symbol):
                self._seen[pair] = sorted([*self._seen.get(pair, ()), *sample.hourly.values()])

    @property
    def currencies(self) -> set[str]:
        return {code for pair in self._seen for code in pair if is_currency(code) and not code.startswith("X")}

    def between(self, source: str, target: str, at: datetime) -> Span | None:
        """What one unit of `source` was worth, directly or through one other currency."""
        if target in CENT_CURRENCIES:
            whole = self.between(source, CENT_CURRENCIES[target], at)
            return whole and whole.times(Span(Fraction(100), Fraction(100)))
        if source == target:
            return Span(Fraction(1), Fraction(1))
        return min(self._routes(source, target, at), key=lambda each: each.high / each.low, default=None)

    def _routes(self, source: str, target: str, at: datetime) -> Iterator[Span]:
        if direct := self._direct(source, target, at):
            yield direct
        for middle in sorted({"USD", *self.currencies} - {source, target}):
            if (first := self._direct(source, middle, at)) and (second := self._direct(middle, target, at)):
                yield first.times(second)

    def _direct(self, source: str, target: str, at: datetime) -> Span | None:
        if price := self._price((source, target), at):
            return price
        return (price := self._price((target, source), at)) and price.inverted()

    def _price(self, pair: tuple[str, str], at: datetime) -> Span | None:
        if quoted := self._quoted("".join(pair), at):
            return Span.around(Fraction(quoted))
        seen = self._seen.get(pair, [])
        place = bisect(seen, at, key=lambda each: each[0])
        nearest = min(seen[max(place - 1, 0) : place + 1], key=lambda each: abs(each[0] - at), default=None)
        if nearest is None or (apart := abs(nearest[0] - at)) > _FURTHEST:
            return None
        drift = _HOURLY_DRIFT * (isqrt(apart // timedelta(hours=1)) + 1) if apart else 0
        return Span.around(Fraction(nearest[1]), _SLACK + drift)
