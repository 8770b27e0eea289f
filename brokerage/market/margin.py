"""The margin that a set of positions ties up."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction

from brokerage.market.accounts import LeverageTier
from brokerage.market.events import Side
from brokerage.market.instruments import AssetClass, Instrument


@dataclass(frozen=True)
class Exposure:
    """One position's lots, and its value at the opening in the account's currency."""

    instrument: Instrument
    side: Side
    lots: Fraction
    value: Fraction


def required_margin(
    exposures: Iterable[Exposure], *, leverage: int, tiers: Sequence[LeverageTier] = (), cap: int | None = None
) -> Fraction:
    """`tiers` and `cap` concern currency pairs and metals; a CFD keeps its own leverage, or the account's."""
    by_symbol: dict[str, list[Exposure]] = defaultdict(list)
    for exposure in exposures:
        by_symbol[exposure.instrument.symbol].append(exposure)

    capped = min(leverage, cap or leverage)
    margin = tiered_value = Fraction(0)
    for group in by_symbol.values():
        instrument, value = group[0].instrument, _value_after_hedging(group)
        if instrument.asset_class is AssetClass.CFD:
            margin += value / min(leverage, instrument.leverage or leverage)
        elif instrument.leverage or not tiers:
            margin += value / min(capped, instrument.leverage or capped)
        else:
            tiered_value += value
    return margin + _margin_by_slices(tiered_value, tiers, capped)


def leverage_for_balance(balance: Fraction, tiers: Sequence[LeverageTier]) -> int:
    return next((tier for tier in tiers if tier.up_to is None or balance <= tier.up_to), tiers[-1]).leverage


def _value_after_hedging(group: Sequence[Exposure]) -> Fraction:
    lots = {side: sum(each.lots for each in group if each.side is side) for side in Side}
    relief = min(lots.values()) * (1 - Fraction(group[0].instrument.hedged_margin))
    return sum((each.value * (1 - relief / lots[each.side]) for each in group), Fraction(0))


def _margin_by_slices(value: Fraction, tiers: Sequence[LeverageTier], most_leverage: int) -> Fraction:
    margin = floor = Fraction(0)
    for tier in tiers:
        ceiling = value if tier.up_to is None or tier is tiers[-1] else min(value, Fraction(tier.up_to))
        margin += max(ceiling - floor, Fraction(0)) / min(tier.leverage, most_leverage)
        floor = max(floor, ceiling)
    return margin
