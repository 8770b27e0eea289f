"""Made-up quotes: a random walk at random times through the forex week, with an error quote every fifth day."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl
import pyarrow.parquet as pq

from brokerage.market.quotes import Integers
from brokerage.market.zones import to_micros

TICKS_A_DAY = 250_000
DIGITS = 5
LEVELS = {"EURUSD": 110_000, "GBPUSD": 127_000}
SPIKE_POINTS = 2_500
OPENS_AT = datetime(2024, 1, 7, 17, tzinfo=ZoneInfo("America/New_York"))
_DAY_MS = 86_400_000


class Day(NamedTuple):
    times: Integers
    bids: Integers
    asks: Integers
    spike: int | None


@dataclass(frozen=True)
class Feed:
    symbol: str
    days: int
    ticks_a_day: int
    # Each day's walk is bent to end this many points from where it began.
    drift: int = 0

    def __len__(self) -> int:
        return self.days * self.ticks_a_day

    def day(self, number: int) -> Day:
        """From 17:00 in New York to the next 17:00."""
        count, random = self.ticks_a_day, np.random.default_rng([LEVELS[self.symbol], number])
        waits = random.exponential(size=count + 1).cumsum()
        since_ms = ((waits[:-1] - waits[0]) / waits[-1] * (_DAY_MS - count)).astype(np.int64) + np.arange(count)
        walk = random.choice([-2, -1, 0, 1, 2], count, p=[0.05, 0.3, 0.3, 0.3, 0.05]).cumsum()
        bend = np.linspace(0, self.drift - walk[-1], count).astype(np.int64)
        bids = LEVELS[self.symbol] + number * self.drift + walk + bend
        if spike := count * 2 // 3 if has_spike(number) else None:
            bids[spike] -= SPIKE_POINTS
        opens_us = to_micros(OPENS_AT + timedelta(weeks=number // 5, days=number % 5))
        return Day(opens_us + since_ms * 1000, bids, bids + random.integers(8, 13, count), spike)

    def write_csv(self, path: Path) -> Path:
        with path.open("wb") as file:
            for number, frame in enumerate(self._frames()):
                frame.write_csv(
                    file, include_header=not number, float_precision=DIGITS, datetime_format="%Y-%m-%d %H:%M:%S%.3f"
                )
        return path

    def write_parquet(self, path: Path) -> Path:
        with pq.ParquetWriter(path, _frame(self.day(0)).to_arrow().schema) as file:
            for frame in self._frames():
                file.write_table(frame.to_arrow())
        return path

    def _frames(self) -> Iterable[pl.DataFrame]:
        return (_frame(self.day(number)) for number in range(self.days))


def has_spike(day: int) -> bool:
    return day % 5 == 2


def price(points: int) -> str:
    return f"{points // 10**DIGITS}.{points % 10**DIGITS:0{DIGITS}}"


def written(time_us: int) -> str:
    return str(np.datetime64(int(time_us) // 1000, "ms")).replace("T", " ")


def _frame(day: Day) -> pl.DataFrame:
    prices = {"bid": day.bids / 10**DIGITS, "ask": day.asks / 10**DIGITS}
    return pl.DataFrame({"time": day.times.astype("datetime64[us]"), **prices})
