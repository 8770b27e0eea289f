"""All of a case's quotes, and the conversion of one currency into another through them."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import product
from typing import Any

import numpy as np

from brokerage.market.events import QuoteSide
from brokerage.market.incidents import Incident
from brokerage.market.instruments import AssetClass, Instrument
from brokerage.market.money import CENT_CURRENCIES
from brokerage.market.quotes import Integers, Quotes, Ticks
from brokerage.market.zones import from_micros
from disputes.engine.quotes import bars
from disputes.engine.quotes.flow import Flow
from disputes.engine.quotes.spikes import mid
from disputes.engine.rulebook import QuoteThresholds
from disputes.engine.verdict import Unsettled

# A flow, and whether the rate is one over its mid.
_Hop = tuple[Flow, bool]
_Range = tuple[Fraction, Fraction]


class Market:
    """Cases with the same quotes, incidents and thresholds may share one, and so test each spike only once."""

    def __init__(
        self,
        instruments: Mapping[str, Instrument],
        quotes: Mapping[str, Quotes],
        incidents: Sequence[Incident],
        limits: QuoteThresholds,
        shared_flows: dict[Instrument, Flow] | None = None,
    ) -> None:
        """Markets that differ only in some instruments' settings may keep the others' flows in `shared_flows`."""
        self.instruments, self.quotes, self.incidents, self.limits = instruments, quotes, incidents, limits
        self._shared = {} if shared_flows is None else shared_flows
        self._flows: dict[str, Flow] = {}

    def instrument(self, symbol: str) -> Instrument:
        if symbol not in self.instruments:
            raise Unsettled("instrument_unknown", symbol=symbol or "?")
        return self.instruments[symbol]

    def flow(self, symbol: str) -> Flow:
        if symbol not in self._flows:
            instrument = self.instrument(symbol)
            if instrument not in self._shared:
                held = self.quotes.get(symbol) or Quotes(Ticks.empty(instrument.digits))
                self._shared[instrument] = Flow(instrument, held, self.incidents, self.limits)
            self._flows[symbol] = self._shared[instrument]
        return self._flows[symbol]

    def price_range(self, symbol: str, side: QuoteSide, start_us: int, end_us: int) -> _Range:
        """The least and the most valid price of that whole time, in points: by the ticks, or else by the bars."""
        flow = self.flow(symbol)
        if flow.hole(start_us, end_us) and (span := bars.in_force(flow, start_us, end_us)):
            bars.require_no_ruling(flow, start_us, end_us)
            return bars.possible_prices(flow, span, side)
        flow.require(start_us, end_us)
        low, high = flow.price_range(side, flow.between(start_us, end_us))
        return Fraction(low), Fraction(high)

    def rate(self, source: str, target: str, moment: tuple[int, int], *, traded: str = "") -> Fraction:
        """The mid in force as the moment begins, through the traded symbol if it will serve."""
        rate = _cents_factor(source, target)
        for flow, inverted in self._route(source, target, moment, traded):
            price = mid(flow.valid, flow.in_force(*moment)) / 10**flow.instrument.digits
            rate = rate / price if inverted else rate * price
        return rate

    def rates(
        self, source: str, target: str, moments: Integers, *, traded: str, highest: bool | None = None
    ) -> tuple[Any, Any]:
        """The same for many moments, as exact numerators and denominators. `highest` picks a side over the mid."""
        factor = _cents_factor(source, target)
        top: Any = factor.numerator
        bottom: Any = factor.denominator
        for flow, inverted in self._route(source, target, (int(moments[-1]), int(moments[-1])), traded):
            places = (flow.valid.times.searchsorted(moments, side="right") - 1).clip(0)
            bids, asks = flow.valid.bids[places], flow.valid.asks[places]
            pick = np.maximum if highest != inverted else np.minimum
            sums = (bids + asks if highest is None else 2 * pick(bids, asks)).astype(object)
            scale = 2 * 10**flow.instrument.digits
            top, bottom = (top * scale, bottom * sums) if inverted else (top * sums, bottom * scale)
        return top, bottom

    def rate_range(self, source: str, target: str, moment: tuple[int, int], *, traded: str) -> _Range:
        """The least and the most rate, from the bid to the ask, at any quote in force in that time."""

        def on_ticks(flow: Flow) -> _Range | None:
            return _extremes(flow, flow.between(*moment)) if flow.is_known(*moment) else None

        def on_bars(flow: Flow) -> _Range | None:
            span = None if flow.is_known(*moment) else bars.in_force(flow, *moment)
            return bars.possible_prices(flow, span, QuoteSide.ASK) if span else on_ticks(flow)

        return self._range(source, target, traded, (on_ticks, on_bars), moment[0])

    def rates_held(self, source: str, target: str, moment_us: int, *, traded: str) -> _Range:
        """The least and the most rate among all the quotes held, for a moment that has none."""

        def ever(flow: Flow) -> _Range | None:
            return _extremes(flow, range(len(flow.valid))) if len(flow.valid) else None

        return self._range(source, target, traded, (ever,), moment_us)

    def _range(
        self, source: str, target: str, traded: str, ways: Sequence[Callable[[Flow], _Range | None]], moment_us: int
    ) -> _Range:
        factor = _cents_factor(source, target)
        source, target = (CENT_CURRENCIES.get(each, each) for each in (source, target))
        if source == target:
            return factor, factor
        for points_of, pairs in product(ways, list(conversion_routes(self.instruments, source, target, traded))):
            low = high = factor
            for instrument, inverted in pairs:
                if not (points := points_of(self.flow(instrument.symbol))) or points[0] <= 0:
                    break
                least, most = (each / 10**instrument.digits for each in points)
                low, high = (low / most, high / least) if inverted else (low * least, high * most)
            else:
                return low, high
        raise Unsettled("rate_missing", from_currency=source, to_currency=target, moment_at=from_micros(moment_us))

    def converting(self, source: str, target: str, moment: tuple[int, int], *, traded: str) -> list[Flow]:
        return [flow for flow, _ in self._route(source, target, moment, traded)]

    def rate_changes(self, source: str, target: str, moment: tuple[int, int], *, traded: str) -> list[int]:
        """The moment's start, and each instant within it at which the rate moved."""
        flows = self.converting(source, target, moment, traded=traded)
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


def _extremes(flow: Flow, span: range) -> _Range:
    prices = [price for side in QuoteSide for price in flow.price_range(side, span)]
    return Fraction(min(prices)), Fraction(max(prices))


def _cents_factor(source: str, target: str) -> Fraction:
    return Fraction(100 if target in CENT_CURRENCIES else 1, 100 if source in CENT_CURRENCIES else 1)
