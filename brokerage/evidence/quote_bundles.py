"""Bars are few to a day, so the days of a month, a year or more share one file: a bundle.

The catalogue still has a row for each day, which says where in the bundle that day's bars lie. The days are in the
order in which they came, which need not be that of time.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date

import numpy as np

from brokerage.evidence.quote_arrays import columns
from brokerage.market.quotes import Bars, Integers
from brokerage.market.zones import DAY_US, HOUR_US, MINUTE_US
from brokerage.models import QuoteFile

# It bounds the memory: beyond it the oldest bundle is written, and the rest of its period begins another.
_MOST_UNWRITTEN_BARS = 500_000


def period_of(day: date, bar_length_us: int) -> str:
    """What one file spans, such that it holds under 50,000 bars. Empty for what is dense enough for a file a day."""
    if bar_length_us < MINUTE_US:
        return ""
    if bar_length_us < 15 * MINUTE_US:
        return f"{day.year}-{day.month:02}"
    # A daily bar in which the clocks go forward has 23 hours.
    if bar_length_us < DAY_US - HOUR_US:
        return str(day.year)
    years = 10 if bar_length_us <= DAY_US + HOUR_US else 100
    first = day.year // years * years
    return f"{first}-{first + years - 1}"


@dataclass
class _Bundle:
    path: str
    # One array a day, with a row for each column of the bars.
    days: list[Integers] = field(default_factory=list)
    rows: int = 0


class Bundler:
    def __init__(self, write: Callable[[str, Bars], None]) -> None:
        self._write = write
        self._open: dict[tuple[str, str, int], _Bundle] = {}
        self._unwritten = 0

    def add(self, file: QuoteFile, bars: Bars, period: str, new_path: str) -> None:
        """Tells `file` where its bars will lie: at `new_path`, if they begin a bundle."""
        bundle = self._open.setdefault((file.symbol, period, bars.digits), _Bundle(new_path))
        file.path, file.first_row = bundle.path, bundle.rows
        bundle.days.append(np.stack(list(columns(bars).values())))
        bundle.rows += len(bars)
        self._unwritten += len(bars)
        while self._unwritten > _MOST_UNWRITTEN_BARS:
            self._write_oldest()

    def finish(self) -> None:
        while self._open:
            self._write_oldest()

    def _write_oldest(self) -> None:
        key = next(iter(self._open))
        bundle = self._open.pop(key)
        self._unwritten -= bundle.rows
        times, lengths, opens, highs, lows, closes = np.concatenate(bundle.days, axis=1)
        self._write(bundle.path, Bars(times, lengths, opens, highs, lows, closes, digits=key[2]))
