"""The quotes as an account's group sees them."""

from dataclasses import replace
from typing import Any

import numpy as np

from brokerage.market.instruments import Instrument
from brokerage.market.quotes import Integers, Quotes, Ticks


def is_marked_up(instrument: Instrument) -> bool:
    return any(each.bid_markup or each.ask_markup for each in instrument.versions)


def marked_up(held: Quotes, instrument: Instrument) -> Quotes:
    """Each quote takes the mark-ups of its own moment."""
    if not is_marked_up(instrument):
        return held
    ticks, bars, depth = held.ticks, held.bars, held.depth
    below, above = _markups(instrument, ticks.times)
    ticks = Ticks(ticks.times, ticks.bids - below, ticks.asks + above, ticks.digits)
    if bars:
        below = _markups(instrument, bars.times)[0]
        bars = replace(bars, **{name: getattr(bars, name) - below for name in ("opens", "highs", "lows", "closes")})
    if depth:
        below, above = _markups(instrument, depth.times)
        depth = replace(depth, prices=depth.prices + np.where(depth.is_ask, above, -below))
    return Quotes(ticks, bars, depth)


def _markups(instrument: Instrument, times: Integers) -> tuple[Any, Any]:
    points = np.array([(each.bid_markup or 0, each.ask_markup or 0) for each in instrument.versions], np.int64)
    if (points == points[0]).all():
        return points[0, 0], points[0, 1]
    eras = np.searchsorted(instrument.change_times, times, side="right")
    return points[eras, 0], points[eras, 1]
