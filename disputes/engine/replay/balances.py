"""The account at one step, and its margin and equity at any quote."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from decimal import Decimal
from fractions import Fraction
from functools import cache, cached_property, partial
from math import lcm
from typing import Any

import numpy as np

from brokerage.market.accounts import Account, TierBasis
from brokerage.market.events import Side
from brokerage.market.formulas import after_conversion_fee
from brokerage.market.instruments import HedgedMargin, Instrument
from brokerage.market.margin import Exposure, by_symbol, leverage_for_balance, required_margin
from brokerage.market.money import CENT_CURRENCIES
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
class Guess:
    """What to take where the margin needs a fact that is not known. With None, it is asked for."""

    # For an opening that has no rate: the highest of those held, or the lowest.
    highest_rate: bool | None = None
    hedged_share: Decimal | None = None
    # For an instrument of no retail class: the strictest cap, or the mildest.
    strictest_cap: bool | None = None
    # A symbol, and settings to try in place of its own.
    trial: tuple[str, Mapping[str, Any]] | None = None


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
    # Converts at the bid or the ask, whichever leaves less, and with the conversion fee: not at the mid.
    at_worst_rates: bool = False
    guess: Guess = field(default_factory=Guess)

    def with_position(self, position: Position) -> "Balances":
        return replace(self, positions=(*self.positions, position))

    @cached_property
    def exposures(self) -> list[Exposure]:
        """One for each position."""
        return [self._exposure(each) for each in self.positions]

    def hedged_margin(self, group: Sequence[Exposure]) -> HedgedMargin:
        """Of one symbol's positions."""
        instrument = group[0].instrument
        if self.case.account.netting or len({each.side for each in group}) == 1:
            # Opposite volume is about to be netted away, and needs no margin.
            return Decimal(0)
        share = self.guess.hedged_share if instrument.hedged_margin is None else instrument.hedged_margin
        if share is None:
            raise Unsettled("hedged_margin_unknown", symbol=instrument.symbol)
        return share

    def contract(self, position: Position) -> Instrument:
        instrument = self.market.instrument(position.symbol).for_position(position.opened[0], self.moment_us)
        symbol, settings = self.guess.trial or ("", {})
        return replace(instrument, **settings) if symbol == position.symbol else instrument

    def _exposure(self, position: Position) -> Exposure:
        instrument, currency = self.contract(position), self.case.account.currency
        formula, price = instrument.margin_formula, abs(position.price)
        if formula.in_base_currency and instrument.quote != currency:
            with suppress(Unsettled):
                rate = self._opening_rate(position, instrument.base, Guess())
                value = position.lots * Fraction(instrument.contract_size) * rate
                basis = position.lots * instrument.margin_of_lot(price) * rate
                return Exposure(instrument, position.side, position.lots, value, basis)
        rate = self._opening_rate(position, instrument.quote, self.guess)
        basis = position.lots * instrument.margin_of_lot(price) * rate * (price if formula.in_base_currency else 1)
        value = position.lots * instrument.result_size * price * rate
        return Exposure(instrument, position.side, position.lots, value, basis)

    def _opening_rate(self, position: Position, source: str, guess: Guess) -> Fraction:
        market, pair, opened = self.market, (source, self.case.account.currency), position.opened
        try:
            rate = market.rate(*pair, opened, traded=position.symbol)
            return market.rate_range(*pair, opened, traded=position.symbol)[1] if self.at_worst_rates else rate
        except Unsettled:
            if market.instrument(position.symbol).base == pair[1] and position.price:
                # A pair in the account's own currency converts itself: its open price is a rate of that moment.
                return 1 / abs(position.price)
            if guess.highest_rate is None:
                raise
        with suppress(Unsettled):
            return market.rate_range(*pair, opened, traded=position.symbol)[guess.highest_rate]
        return market.rates_held(*pair, opened[0], traded=position.symbol)[guess.highest_rate]

    def _rate(self, symbol: str, moment: tuple[int, int]) -> Fraction:
        return self.market.rate(self.market.instrument(symbol).quote, self.case.account.currency, moment, traded=symbol)

    def margin(self, *, cap: int | None = None, of: Position | None = None) -> Fraction:
        account = self.case.account
        changes = [each for each in account.leverage_changes if to_micros(each.at) <= self.moment_us]
        leverage = max(changes, key=lambda each: each.at).leverage if changes else account.leverage
        if not leverage and (of or self.positions):
            raise Unsettled("leverage_unknown")
        tiers = account.leverage_tiers
        if account.tier_basis is TierBasis.BALANCE:
            if tiers := tiers or tier_values(self.case.rulebook.margin.balance_tiers):
                leverage = min(leverage, leverage_for_balance(self.balance, tiers))
            tiers = ()
        exposures = [
            replace(each, instrument=instrument)
            for group in by_symbol([self._exposure(of)] if of else self.exposures)
            for instrument in [self._with_hedged_margin(group)]
            for each in group
        ]
        return required_margin(exposures, leverage=leverage, tiers=tiers, cap=cap)

    def _with_hedged_margin(self, group: Sequence[Exposure]) -> Instrument:
        is_hedged = len({each.side for each in group}) > 1
        instrument = group[0].instrument
        return replace(instrument, hedged_margin=self.hedged_margin(group)) if is_hedged else instrument

    def floating(self, position: Position, moment_us: int, *, at_usual_spread: bool = False) -> Fraction:
        flow, side = self.market.flow(position.symbol), position.side.opposite.deals_at
        index = flow.in_force(moment_us, moment_us)
        narrowed = at_usual_spread and flow.is_unduly_wide(index)
        points = flow.price_at_usual_spread(index, side) if narrowed else flow.price(index, side)
        gain = (points - position.price * 10**flow.instrument.digits) * position.side.sign
        value, moment = self.contract(position).value(gain, position.lots), (moment_us, moment_us)
        if not self.at_worst_rates:
            return value * self._rate(position.symbol, moment)
        rates = self.market.rate_range(
            flow.instrument.quote, self.case.account.currency, moment, traded=position.symbol
        )
        return after_conversion_fee(min(value * each for each in rates), self._fee(position.symbol))

    def _fee(self, symbol: str) -> Fraction:
        return conversion_fee(self.case.account.at(self.moment_us), self.market.instrument(symbol))

    def equity(self, moment_us: int, *, at_usual_spread: bool = False) -> Fraction:
        floating = sum(self.floating(each, moment_us, at_usual_spread=at_usual_spread) for each in self.positions)
        return self.balance + self.credit + floating

    def equity_range(self, start_us: int, end_us: int) -> tuple[Fraction, Fraction]:
        """Bounds on the equity throughout that time, which bars can give too."""
        low = high = self.balance + self.credit
        prices = cache(partial(self.market.price_range, start_us=start_us, end_us=end_us))
        for position in self.positions:
            instrument = self.contract(position)
            pair, opened = (instrument.quote, self.case.account.currency), position.price * 10**instrument.digits
            values = [
                instrument.value((points - opened) * position.side.sign, position.lots) * rate
                for rate in self.market.rate_range(*pair, (start_us, end_us), traded=position.symbol)
                for points in prices(position.symbol, position.side.opposite.deals_at)
            ]
            low, high = low + min(values), high + max(values)
        return low, high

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
            points = [(each, self.contract(each).value(1, each.lots)) for each in positions]
            terms = [sum((value for each, value in points if each.side is side), Fraction(0)) for side in Side]
            terms.append(sum((value * each.price * each.side.sign for each, value in points), Fraction(0)))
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
                if fee := self._fee(symbol) / 100:
                    kept = np.where(result < 0, fee.denominator + fee.numerator, fee.denominator - fee.numerator)
                    rate_top, rate_bottom = rate_top * kept.astype(object), rate_bottom * fee.denominator
            else:
                rate_top, rate_bottom = rates()
            top, bottom = top * scale * rate_bottom + result * rate_top * bottom, bottom * scale * rate_bottom
        return top, bottom


def conversion_fee(account: Account, instrument: Instrument) -> Fraction:
    """In per cent. Cents and their own currency need no conversion."""
    source, target = (CENT_CURRENCIES.get(each, each) for each in (instrument.quote, account.currency))
    return Fraction(account.conversion_fee or 0) * (source != target)
