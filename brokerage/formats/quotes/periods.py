"""How long a file's bars are. Text files do not say."""

import numpy as np

from brokerage.market.quotes import Integers
from brokerage.market.zones import DAY_US, HOUR_US, MINUTE_US, SECOND_US

MONTH_US = 30 * DAY_US
# Longest first.
_PERIODS = (
    7 * DAY_US,
    *(hours * HOUR_US for hours in (24, 12, 8, 6, 4, 3, 2, 1)),
    *(minutes * MINUTE_US for minutes in (30, 20, 15, 12, 10, 6, 5, 4, 3, 2, 1)),
    *(seconds * SECOND_US for seconds in (30, 15, 10, 5, 1)),
)


def infer_period(starts: Integers, so_far: int | None) -> int | None:
    """The longest usual period that fits the steps between bars, which may be missing."""
    steps = np.diff(starts)
    steps = steps[steps > 0]
    if not len(steps):
        return so_far
    shortest = int(steps.min())
    period = MONTH_US if shortest >= 27 * DAY_US else next((one for one in _PERIODS if _fits(steps, one)), shortest)
    return min(period, so_far or period)


def bar_lengths(starts: Integers, period: int | None) -> Integers:
    lengths = np.full(len(starts), period or MINUTE_US, np.int64)
    if period == MONTH_US:
        months = (starts + 2 * DAY_US).astype("datetime64[us]").astype("datetime64[M]")
        lengths = ((months + 1).astype("datetime64[us]") - months.astype("datetime64[us]")).astype(np.int64)
    if period and period > HOUR_US:
        # A bar in which the clocks change is an hour longer or shorter.
        steps = np.diff(starts)
        changed = (np.abs(steps - lengths[:-1]) == HOUR_US) & (steps > 0)
        lengths[:-1] = np.where(changed, steps, lengths[:-1])
    return lengths


def _fits(steps: Integers, period: int) -> bool:
    rests = steps % period
    odd = rests != 0
    if period <= HOUR_US:
        return bool(steps.min() >= period and odd.mean() <= 0.01)
    clocks_changed = (rests == HOUR_US) | (rests == period - HOUR_US)
    return bool((steps == period).any() and odd.mean() <= 0.34 and (odd & ~clocks_changed).mean() <= 0.01)
