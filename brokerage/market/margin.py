"""The margin that a set of positions ties up."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction

from brokerage.market.accounts import LeverageTier
from brokerage.market.events import Side
from brokerage.market.instruments import LARGER_LEG, AssetClass, HedgedMargin, Instrument


@dataclass(frozen=True)
class Exposure:
    """One position's lots, and its value at the opening in the account's currency."""

    instrument: Instrument
    side: Side
    lots: Fraction
    value: Fraction
    # What its margin mode gives before the leverage, in the same currency, if that is not its value.
    basis: Fraction | None = None


def required_margin(
    exposures: Iterable[Exposure], *, leverage: int, tiers: Sequence[LeverageTier] = (), cap: int | None = None
) -> Fraction:
    """`tiers` and `cap` concern currency pairs and metals; a CFD keeps its own leverage, or the account's."""
    capped = min(leverage, cap or leverage)
    margin = tiered_value = tiered_at_rate = Fraction(0)
    for group in by_symbol(exposures):
        instrument = group[0].instrument
        rate = Fraction(1 if instrument.margin_rate is None else instrument.margin_rate)
        value = after_hedging(group, instrument.hedged_margin, lambda each: each.basis or each.value)
        if not instrument.margin_formula.over_leverage:
            margin += value * rate
        elif instrument.asset_class is AssetClass.CFD:
            margin += value * rate / min(leverage, instrument.leverage or leverage)
        elif instrument.leverage or not tiers:
            margin += value * rate / min(capped, instrument.leverage or capped)
        else:
            tiered_value, tiered_at_rate = tiered_value + value, tiered_at_rate + value * rate
    return margin + (tiered_value and _margin_by_slices(tiered_value, tiers, capped) * tiered_at_rate / tiered_value)


def by_symbol(exposures: Iterable[Exposure]) -> Iterable[list[Exposure]]:
    groups: dict[str, list[Exposure]] = defaultdict(list)
    for exposure in exposures:
        groups[exposure.instrument.symbol].append(exposure)
    return groups.values()


def after_hedging(
    group: Sequence[Exposure], hedged: HedgedMargin | None, sum_of: Callable[[Exposure], Fraction]
) -> Fraction:
    """The sums of one symbol's positions, less the relief for matched volume. An unknown share gives none."""
    legs = [[each for each in group if each.side is side] for side in Side]
    sums = [sum(map(sum_of, leg), Fraction(0)) for leg in legs]
    if hedged == LARGER_LEG or not all(legs):
        return max(sums)
    lots = [sum(each.lots for each in leg) for leg in legs]
    relief = min(lots) * (1 - Fraction(1 if hedged is None else hedged))
    return sum((whole * (1 - relief / volume) for whole, volume in zip(sums, lots, strict=True)), Fraction(0))


def leverage_for_balance(balance: Fraction, tiers: Sequence[LeverageTier]) -> int:
    return next((tier for tier in tiers if tier.up_to is None or balance <= tier.up_to), tiers[-1]).leverage


def _margin_by_slices(value: Fraction, tiers: Sequence[LeverageTier], most_leverage: int) -> Fraction:
    margin = floor = Fraction(0)
    for tier in tiers:
        ceiling = value if tier.up_to is None or tier is tiers[-1] else min(value, Fraction(tier.up_to))
        margin += max(ceiling - floor, Fraction(0)) / min(tier.leverage, most_leverage)
        floor = max(floor, ceiling)
    return margin
