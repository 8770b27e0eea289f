"""`import_evidence` as a whole command, into a new site each time."""

import json
import shutil
from collections.abc import Iterable
from functools import cache
from statistics import median
from typing import NamedTuple

import pyarrow.parquet as pq

from benchmarks.speed.bench import Bench, Ran
from benchmarks.speed.feed import DIGITS, TICKS_A_DAY, Day, Feed
from benchmarks.speed.table import Row, expect, millions
from benchmarks.speed.trading import trading
from brokerage.evidence.quote_base import days_held, load_quotes
from brokerage.market.quotes import Ticks
from brokerage.models import LogEvent

_MOST_MEGABYTES = 600


class Race(NamedTuple):
    ticks: int
    csv_bytes: int
    ours: Ran
    peer: Ran
    our_bytes: int
    peer_bytes: int


def ticks(bench: Bench) -> list[Row]:
    race = _race(bench, days=20, repeats=5)
    ratio, size = race.ours.seconds / race.peer.seconds, race.our_bytes / race.ticks
    return [
        Row(
            f"Import {millions(race.ticks)} ticks of CSV ({race.csv_bytes / 1e6:.0f} MB)",
            "at most 2 times DuckDB, aiming at 1",
            f"{_cost(race.ours)}: {ratio:.2f} times DuckDB",
            peer=f"{race.peer.output.strip()}: {_cost(race.peer)}",
            met=ratio <= 2,
        ),
        Row(
            "Quote base on disk",
            "at most 3 bytes a tick",
            f"{size:.2f} bytes a tick",
            peer=f"DuckDB's Parquet: {race.peer_bytes / race.ticks:.2f}",
            met=size <= 3,
        ),
    ]


def many_ticks(bench: Bench) -> list[Row]:
    few, race = _race(bench, days=20, repeats=5), _race(bench, days=200, repeats=1)
    growth = race.ours.seconds / few.ours.seconds
    return [
        Row(
            f"The same at {millions(race.ticks)}",
            f"time in proportion, under {_MOST_MEGABYTES} MB",
            f"{_cost(race.ours)}: {growth:.1f} times as long, {race.ours.seconds / race.peer.seconds:.2f} times DuckDB",
            peer=f"DuckDB: {_cost(race.peer)}",
            met=growth <= race.ticks / few.ticks and race.ours.megabytes < _MOST_MEGABYTES,
        )
    ]


def log(bench: Bench) -> list[Row]:
    made, sites = trading(bench), {"SQLite": bench.on_sqlite(), "PostgreSQL": bench.on_postgres()}
    runs = {
        name: each.manage("import_evidence", made.path, "--time-zone=UTC", "--json") for name, each in sites.items()
    }
    for name, ran in runs.items():
        report = json.loads(ran.output)
        expect(f"lines read and unread on {name}", (report["rows"], report["unread_lines"]), (made.lines, 0))
    sites["PostgreSQL"].enter()
    expect("events stored", LogEvent.objects.count(), made.lines)
    return [
        Row(
            f"Import {millions(made.lines)} log lines",
            f"under 30 s and {_MOST_MEGABYTES} MB",
            "; ".join(f"{name} {_cost(ran)}" for name, ran in runs.items()),
            met=all(ran.seconds < 30 and ran.megabytes < _MOST_MEGABYTES for ran in runs.values()),
        )
    ]


@cache
def _race(bench: Bench, *, days: int, repeats: int) -> Race:
    """The two take turns. Ours runs on PostgreSQL, from where its quotes are read back and checked."""
    feed, converted = Feed("EURUSD", days, bench.scaled(TICKS_A_DAY)), bench.folder / "duckdb.parquet"
    path, ours, theirs = feed.write_csv(bench.folder / "ticks.csv"), [], []
    for _ in range(repeats):
        site = bench.on_postgres()
        ours.append(site.manage("import_evidence", path, "--symbol=EURUSD", f"--digits={DIGITS}", "--time-zone=UTC"))
        shutil.rmtree(site.folder / "originals")
        converted.unlink(missing_ok=True)
        theirs.append(bench.peer("to_parquet.py", path, converted))
    expect("DuckDB's rows", pq.read_metadata(converted).num_rows, len(feed))
    site.enter()
    expect("the count and sums of the ticks held", _sums_held(feed), _sums_made(feed))
    stored = sum(file.stat().st_size for file in (site.folder / "quotes").rglob("*.parquet"))
    race = Race(len(feed), path.stat().st_size, _typical(ours), _typical(theirs), stored, converted.stat().st_size)
    path.unlink()
    return race


def _sums_held(feed: Feed) -> list[int]:
    return _sums(load_quotes(feed.symbol, [day], digits=DIGITS).ticks for day in days_held(feed.symbol))


def _sums_made(feed: Feed) -> list[int]:
    return _sums(map(feed.day, range(feed.days)))


def _sums(days: Iterable[Day | Ticks]) -> list[int]:
    each_day = [(len(day.times), (day.times // 1000).sum(), day.bids.sum(), day.asks.sum()) for day in days]
    return [sum(map(int, column)) for column in zip(*each_day, strict=True)]


def _typical(runs: list[Ran]) -> Ran:
    return Ran(median(each.seconds for each in runs), max(each.megabytes for each in runs), runs[-1].output)


def _cost(ran: Ran) -> str:
    return f"{ran.seconds:.{2 if ran.seconds < 5 else 1}f} s, {ran.megabytes:.0f} MB"
