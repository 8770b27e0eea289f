"""All of a case's quotes, and the conversion of one currency into another through them."""

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any

from brokerage.market.incidents import Incident
from brokerage.market.instruments import AssetClass, Instrument
from brokerage.market.money import CENT_CURRENCIES
from brokerage.market.quotes import Integers, Quotes, Ticks
from brokerage.market.zones import from_micros
from disputes.engine.quotes.flow import Flow
from disputes.engine.quotes.spikes import mid
from disputes.engine.rulebook import QuoteThresholds
from disputes.engine.verdict import Unsettled

# A flow, and whether the rate is one over its mid.
_Hop = tuple[Flow, bool]


class Market:
    """Cases with the same quotes, incidents and thresholds may share one, and so test each spike only once."""

    def __init__(
        self,
        instruments: Mapping[str, Instrument],
        quotes: Mapping[str, Quotes],
        incidents: Sequence[Incident],
        limits: QuoteThresholds,
    ) -> None:
        self.instruments, self.quotes, self.incidents, self.limits = instruments, quotes, incidents, limits
        self._flows: dict[str, Flow] = {}

    def instrument(self, symbol: str) -> Instrument:
        if symbol not in self.instruments:
            raise Unsettled("instrument_unknown", symbol=symbol or "?")
        return self.instruments[symbol]

    def flow(self, symbol: str) -> Flow:
        if symbol not in self._flows:
            instrument = self.instrument(symbol)
            held = self.quotes.get(symbol) or Quotes(Ticks.empty(instrument.digits))
            self._flows[symbol] = Flow(instrument, held, self.incidents, self.limits)
        return self._flows[symbol]

    def rate(self, source: str, target: str, moment: tuple[int, int], *, traded: str = "") -> Fraction:
        """The mid in force as the moment begins, through the traded symbol if it will serve."""
        rate = _cents_factor(source, target)
        for flow, inverted in self._route(source, target, moment, traded):
            price = mid(flow.valid, flow.in_force(*moment)) / 10**flow.instrument.digits
            rate = rate / price if inverted else rate * price
        return rate

    def rates(self, source: str, target: str, moments: Integers, *, traded: str) -> tuple[Any, Any]:
        """The same for many moments, as exact numerators and denominators."""
        factor = _cents_factor(source, target)
        top: Any = factor.numerator
        bottom: Any = factor.denominator
        for flow, inverted in self._route(source, target, (int(moments[-1]), int(moments[-1])), traded):
            places = (flow.valid.times.searchsorted(moments, side="right") - 1).clip(0)
            sums = (flow.valid.bids[places] + flow.valid.asks[places]).astype(object)
            scale = 2 * 10**flow.instrument.digits
            top, bottom = (top * scale, bottom * sums) if inverted else (top * sums, bottom * scale)
        return top, bottom

    def rate_changes(self, source: str, target: str, moment: tuple[int, int], *, traded: str) -> list[int]:
        """The moment's start, and each instant within it at which the rate moved."""
        flows = [flow for flow, _ in self._route(source, target, moment, traded)]
        return sorted({moment[0], *(max(flow.time(at), moment[0]) for flow in flows for at in flow.between(*moment))})

    def _route(self, source: str, target: str, moment: tuple[int, int], traded: str) -> list[_Hop]:
        source, target = (CENT_CURRENCIES.get(each, each) for each in (source, target))
        if source == target:
            return []
        for pairs in conversion_routes(self.instruments, source, target, traded):
            hops = [(self.flow(instrument.symbol), inverted) for instrument, inverted in pairs]
            if all(flow.is_known(*moment) for flow, _ in hops):
                return hops
        raise Unsettled("rate_missing", from_currency=source, to_currency=target, moment_at=from_micros(moment[0]))


def conversion_routes(
    instruments: Mapping[str, Instrument], source: str, target: str, traded: str = ""
) -> Iterator[list[tuple[Instrument, bool]]]:
    """Currency pairs that lead from one currency to another: directly, and then by way of a third."""
    pairs = [each for each in instruments.values() if each.asset_class is AssetClass.FOREX and each.base != each.quote]
    pairs.sort(key=lambda each: (each.symbol != traded, "USD" not in (each.base, each.quote), each.symbol))

    def steps(currency: str) -> Iterator[tuple[Instrument, bool, str]]:
        for pair in pairs:
            if currency in (pair.base, pair.quote):
                yield pair, currency == pair.quote, pair.base if currency == pair.quote else pair.quote

    yield from ([(pair, inverted)] for pair, inverted, reached in steps(source) if reached == target)
    for pair, inverted, third in steps(source):
        if third != target:
            for second, second_inverted, reached in steps(third):
                if reached == target:
                    yield [(pair, inverted), (second, second_inverted)]


def _cents_factor(source: str, target: str) -> Fraction:
    return Fraction(100 if target in CENT_CURRENCIES else 1, 100 if source in CENT_CURRENCIES else 1)
