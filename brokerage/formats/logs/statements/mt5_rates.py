"""What one lot of a symbol earns on a move of 1, as a report's own profits show it."""

from bisect import bisect_left
from datetime import datetime
from decimal import Decimal
from statistics import median_low
from typing import NamedTuple

from brokerage.formats.logs.statements.mt5_history import Deal
from brokerage.formats.logs.statements.values import ZERO

# How far a rate of conversion may move at once, and with the square root of the days that pass.
_DRIFT_AT_ONCE, _DRIFT_IN_A_DAY = Decimal("0.003"), Decimal("0.015")
# A rate that is further than this from the others comes of a wrong match.
FAR = Decimal("0.35")
_PRECISE = Decimal("0.02")


class Sample(NamedTuple):
    time: datetime
    rate: Decimal
    # As shares of the rate: from the rounding of the profits, and from conversion while they were made.
    rounding: Decimal
    spread: Decimal


def half_unit(deals: list[Deal]) -> Decimal:
    """The most by which rounding changes a profit."""
    return Decimal("0.005") if any(deal.profit % 1 for deal in deals) else Decimal("0.5")


def sample_of(exits: list[Deal], move: Decimal, rounding: Decimal) -> Sample | None:
    """`move` is the price's move times the volume, over all these exits."""
    profit = sum((deal.profit for deal in exits), ZERO)
    if profit * move <= 0:
        return None
    gross = sum((abs(deal.profit) for deal in exits), ZERO)
    spread = (_drift(exits[0].at.time, exits[-1].at.time) - _DRIFT_AT_ONCE) * gross / abs(profit)
    return Sample(exits[-1].at.time, profit / move, rounding * len(exits) / abs(profit), spread)


def is_contract_size(profit: Decimal, move: Decimal, rounding: Decimal) -> bool:
    """Whether the profit is the move times a power of ten, too closely for that to be chance."""
    if profit * move <= 0 or rounding / abs(profit) > _PRECISE / 10:
        return False
    return abs(move * Decimal(10) ** round((profit / move).log10()) - profit) <= rounding


class Rates:
    def __init__(self, samples: list[Sample], rounding: Decimal) -> None:
        self._rounding = rounding
        good = [each for each in samples if each.rounding + each.spread < FAR / 2]
        usual = median_low(each.rate for each in good) if good else ZERO
        self._samples = sorted(each for each in good if abs(each.rate - usual) <= usual * FAR)
        self._nearest: dict[datetime, tuple[Decimal, Decimal]] = {}
        self._exact = self._unconverted()

    def __bool__(self) -> bool:
        return bool(self._samples)

    def fits_exactly(self, deal: Deal, move: Decimal) -> bool:
        return self._exact is not None and abs(move * self._exact - deal.profit) <= self._rounding

    def fits(self, deal: Deal, move: Decimal, *, within: Decimal = ZERO) -> bool:
        error, rate = self._rate_at(deal.at.time)
        return abs(move * rate - deal.profit) <= abs(move * rate) * max(error, within) + self._rounding

    def _rate_at(self, time: datetime) -> tuple[Decimal, Decimal]:
        """The least error that a sample near that time leaves, and its rate."""
        if time not in self._nearest:
            at = bisect_left(self._samples, time, key=lambda each: each.time)
            self._nearest[time] = min(
                (each.rounding + each.spread + _drift(each.time, time), each.rate)
                for each in self._samples[max(at - 3, 0) : at + 3]
            )
        return self._nearest[time]

    def _unconverted(self) -> Decimal | None:
        """Where profits need no conversion, every sample shows the same round size of a contract."""
        best = min(self._samples, key=lambda each: each.rounding, default=None)
        if best is None or best.rounding > _PRECISE:
            return None
        size = round(best.rate, -best.rate.adjusted())
        return size if all(abs(each.rate - size) <= size * each.rounding for each in self._samples) else None


def _drift(one: datetime, other: datetime) -> Decimal:
    days = Decimal(abs(int((one - other).total_seconds()))) / 86_400
    return _DRIFT_AT_ONCE + _DRIFT_IN_A_DAY * days.sqrt()
