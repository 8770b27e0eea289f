"""Exact, one-sided tests of whether execution leans against clients.

Slippage as such is not tested: a stop slips against its owner by nature, and so does an order that chases the price.
Each test asks about something that fair execution leaves symmetric whichever way the quotes ran.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from math import lgamma

import numpy as np
from numpy.typing import NDArray

from brokerage.market.zones import SECOND_US
from disputes.oversight.fills import Measured

LEVEL = 0.01
FEWEST_FILLS = 30
ALL_SYMBOLS = "All"
_NEGLIGIBLE = 1e-300


@dataclass(frozen=True, kw_only=True)
class Result:
    name: str
    symbol: str
    # How often it happened, and out of how many, in the client's favour and against.
    in_favour: tuple[int, int]
    against: tuple[int, int]
    p_value: float


@dataclass(frozen=True)
class Assessment:
    results: list[Result]
    fills_tested: int

    def adjusted(self, result: Result) -> float:
        """Bonferroni's bound: the chance of any false alarm among all the tests stays under `LEVEL`."""
        return min(1.0, result.p_value * len(self.results))

    @property
    def flagged(self) -> list[Result]:
        return [each for each in self.results if self.adjusted(each) < LEVEL]

    @property
    def has_too_little(self) -> bool:
        return self.fills_tested < FEWEST_FILLS


def assess(measured: Iterable[Measured]) -> Assessment:
    sample = _independent(each for each in measured if not each.on_depth and each.deal.may_depend_on_price)
    by_symbol = defaultdict(list)
    for each in sample:
        by_symbol[each.deal.symbol].append(each)
    groups = [(ALL_SYMBOLS, sample)] if len(by_symbol) > 1 else []
    results = [result for symbol, some in [*groups, *sorted(by_symbol.items())] for result in _tests(symbol, some)]
    return Assessment(results, sum(each.deal.price is not None for each in sample))


def _independent(measured: Iterable[Measured]) -> list[Measured]:
    """Deals of one second in one direction share their quotes and their luck, so only the first request counts."""
    firsts: dict[tuple[object, ...], Measured] = {}
    for each in sorted(measured, key=lambda each: each.deal.priced_from_us):
        deal = each.deal
        second = (deal.since_us or deal.event.earliest_us) // SECOND_US
        firsts.setdefault((deal.symbol, deal.side, deal.order_type, second), each)
    return list(firsts.values())


def _tests(symbol: str, sample: Sequence[Measured]) -> Iterator[Result]:
    moved = [each for each in sample if each.move]
    filled = [each for each in moved if each.passed_on is not None]
    if filled:
        yield _by_direction(
            "Move passed on", symbol, filled, lambda each: (each.passed_on or 0) >= Fraction(1, 2), is_good=True
        )
    if len(filled) < len(moved):
        yield _by_direction("Request rejected", symbol, moved, lambda each: each.deal.price is None, is_good=False)
    if fills := [each.beyond_quotes for each in sample if each.deal.price is not None]:
        better, worse = sum(each > 0 for each in fills), sum(each < 0 for each in fills)
        yield Result(
            name="Filled beyond the quotes",
            symbol=symbol,
            in_favour=(better, len(fills)),
            against=(worse, len(fills)),
            p_value=sign_test(worse, better + worse),
        )


def _by_direction(
    name: str, symbol: str, sample: Sequence[Measured], happened: Callable[[Measured], bool], *, is_good: bool
) -> Result:
    """Whether a favourable move is less often passed on, or more often rejected, than an adverse one of its size."""
    strata: dict[tuple[str, int], Counter[tuple[bool, bool]]] = defaultdict(Counter)
    for each in sample:
        move = each.move or 0
        strata[each.deal.symbol, abs(move).bit_length()][move > 0, happened(each)] += 1
    whole = sum(strata.values(), Counter[tuple[bool, bool]]())
    # First the count that bias would raise, then the rest of its row, of its column, and the opposite corner.
    corners = ((True, not is_good), (True, is_good), (False, not is_good), (False, is_good))
    return Result(
        name=name,
        symbol=symbol,
        in_favour=(whole[True, True], whole[True, True] + whole[True, False]),
        against=(whole[False, True], whole[False, True] + whole[False, False]),
        p_value=stratified_fisher([[counts[corner] for corner in corners] for counts in strata.values()]),
    )


def _log_choose(total: int, chosen: range) -> NDArray[np.float64]:
    return np.array([lgamma(total + 1) - lgamma(each + 1) - lgamma(total - each + 1) for each in chosen])


def sign_test(count: int, total: int) -> float:
    """The chance of at least `count` heads in `total` tosses of a fair coin."""
    return min(1.0, float(np.exp(_log_choose(total, range(count, total + 1)) - total * np.log(2)).sum()))


def stratified_fisher(tables: Iterable[Sequence[int]]) -> float:
    """The chance that the first cells of the 2 by 2 tables add up to as much as they do, given each one's margins."""
    chances, excess = np.ones(1), 0
    for first, beside, below, opposite in tables:
        row, other_row, column = first + beside, below + opposite, first + below
        least, most = max(0, column - other_row), min(row, column)
        logs = _log_choose(row, range(least, most + 1))
        logs += _log_choose(other_row, range(column - least, column - most - 1, -1))
        weights = np.exp(logs - logs.max())
        chances = np.convolve(chances, weights / weights.sum())
        kept = np.flatnonzero(chances > _NEGLIGIBLE)
        chances, excess = chances[kept[0] : kept[-1] + 1], excess + first - least - int(kept[0])
    return min(1.0, float(chances[max(excess, 0) :].sum()))
