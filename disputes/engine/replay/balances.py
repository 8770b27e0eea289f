"""The account at one step, and its margin and equity at any quote."""

from collections import defaultdict
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from functools import cached_property, partial
from math import lcm
from typing import Any

import numpy as np

from brokerage.market.accounts import TierBasis
from brokerage.market.events import Side
from brokerage.market.margin import Exposure, leverage_for_balance, required_margin
from brokerage.market.quotes import Integers
from brokerage.market.zones import to_micros
from disputes.engine.case import Case
from disputes.engine.quotes.market import Market
from disputes.engine.replay.trades import Trade
from disputes.engine.rulebook import tier_values
from disputes.engine.verdict import Unsettled


@dataclass(frozen=True, kw_only=True)
class Position:
    trade: Trade | None
    symbol: str
    side: Side
    lots: Fraction
    price: Fraction
    opened: tuple[int, int]


@dataclass(frozen=True, kw_only=True)
class Balances:
    """The account at one step. Its value at any quote follows from this."""

    case: Case
    market: Market
    moment_us: int
    # Swap is counted in as it is booked.
    balance: Fraction
    credit: Fraction
    positions: tuple[Position, ...]
    # Converts at the bid or the ask, whichever leaves less, and not at the mid.
    at_worst_rates: bool = False
    # For a margin whose opening has no rate: whether to take the highest of those held, or the lowest.
    highest_rate_held: bool | None = None

    def with_position(self, position: Position) -> "Balances":
        return replace(self, positions=(*self.positions, position))

    @cached_property
    def exposures(self) -> list[Exposure]:
        exposures = [self._exposure(each) for each in self.positions]
        if self.case.account.netting:
            # Opposite volume is about to be netted away, and needs no margin.
            return [replace(each, instrument=replace(each.instrument, hedged_margin=Decimal(0))) for each in exposures]
        return exposures

    def _exposure(self, position: Position) -> Exposure:
        instrument = self.market.instrument(position.symbol)
        pair = (instrument.quote, self.case.account.currency)
        try:
            rate = self._rate(position.symbol, position.opened)
            if self.at_worst_rates:
                rate = self.market.rate_range(*pair, position.opened, traded=position.symbol)[1]
        except Unsettled:
            if instrument.base == self.case.account.currency:
                # A pair in the account's own currency converts itself: its open price is a rate of that moment.
                rate = 1 / position.price
            elif self.highest_rate_held is None:
                raise
            else:
                held = self.market.rates_held(*pair, position.opened[0], traded=position.symbol)
                rate = held[self.highest_rate_held]
        value = position.lots * Fraction(instrument.contract_size) * position.price * rate
        return Exposure(instrument, position.side, position.lots, value)

    def _rate(self, symbol: str, moment: tuple[int, int]) -> Fraction:
        return self.market.rate(self.market.instrument(symbol).quote, self.case.account.currency, moment, traded=symbol)

    def margin(self, *, cap: int | None = None, of: Position | None = None) -> Fraction:
        account = self.case.account
        changes = [each for each in account.leverage_changes if to_micros(each.at) <= self.moment_us]
        leverage = max(changes, key=lambda each: each.at).leverage if changes else account.leverage
        tiers = account.leverage_tiers
        if account.tier_basis is TierBasis.BALANCE:
            if tiers := tiers or tier_values(self.case.rulebook.margin.balance_tiers):
                leverage = min(leverage, leverage_for_balance(self.balance, tiers))
            tiers = ()
        exposures = [self._exposure(of)] if of else self.exposures
        return required_margin(exposures, leverage=leverage, tiers=tiers, cap=cap)

    def floating(self, position: Position, moment_us: int, *, at_usual_spread: bool = False) -> Fraction:
        flow, side = self.market.flow(position.symbol), position.side.opposite.deals_at
        index = flow.in_force(moment_us, moment_us)
        narrowed = at_usual_spread and flow.is_unduly_wide(index)
        points = flow.price_at_usual_spread(index, side) if narrowed else flow.price(index, side)
        gain = (points - position.price * 10**flow.instrument.digits) * position.side.sign
        value, moment = flow.instrument.value(gain, position.lots), (moment_us, moment_us)
        if not self.at_worst_rates:
            return value * self._rate(position.symbol, moment)
        rates = self.market.rate_range(
            flow.instrument.quote, self.case.account.currency, moment, traded=position.symbol
        )
        return min(value * each for each in rates)

    def equity(self, moment_us: int, *, at_usual_spread: bool = False) -> Fraction:
        floating = sum(self.floating(each, moment_us, at_usual_spread=at_usual_spread) for each in self.positions)
        return self.balance + self.credit + floating

    def require_quotes(self, start_us: int, end_us: int) -> None:
        for position in self.positions:
            self.market.flow(position.symbol).require(max(start_us, min(position.opened[1], end_us)), end_us)

    def equities(self, moments: Integers) -> tuple[Any, Any]:
        """Equity at many moments, as arrays of exact numerators and positive denominators."""
        funds = self.balance + self.credit
        top: Any = np.full(len(moments), funds.numerator, object)
        bottom: Any = np.full(len(moments), funds.denominator, object)
        groups: dict[tuple[str, int], list[Position]] = defaultdict(list)
        for place, position in enumerate(self.positions):
            # A gain and a loss have different worst rates, so then each position is converted by itself.
            groups[position.symbol, place if self.at_worst_rates else 0].append(position)
        for (symbol, _), positions in groups.items():
            flow = self.market.flow(symbol)
            instrument = flow.instrument
            terms = [instrument.value(1, Fraction(sum(p.lots for p in positions if p.side is side))) for side in Side]
            terms.append(sum((instrument.value(p.price, p.lots) * p.side.sign for p in positions), Fraction(0)))
            terms[-1] *= 10**instrument.digits
            scale = lcm(*(term.denominator for term in terms))
            long, short, cost = (int(term * scale) for term in terms)
            places = (flow.valid.times.searchsorted(moments, side="right") - 1).clip(0)
            result = (
                long * flow.valid.bids[places].astype(object) - short * flow.valid.asks[places].astype(object) - cost
            )
            rates = partial(self.market.rates, instrument.quote, self.case.account.currency, moments, traded=symbol)
            if self.at_worst_rates and instrument.quote != self.case.account.currency:
                both = zip(rates(highest=True), rates(highest=False), strict=True)
                rate_top, rate_bottom = (np.where(result < 0, high, low).astype(object) for high, low in both)
            else:
                rate_top, rate_bottom = rates()
            top, bottom = top * scale * rate_bottom + result * rate_top * bottom, bottom * scale * rate_bottom
        return top, bottom
