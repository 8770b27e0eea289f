"""Ten purchases in a month of falling prices: eight end at their stops, and two in a stop out."""

import json
import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
import pyarrow.parquet as pq

from benchmarks.speed import broker
from benchmarks.speed.bench import Bench
from benchmarks.speed.feed import DIGITS, TICKS_A_DAY, Feed, has_spike, price, written
from benchmarks.speed.table import Row, expect, millions, timed
from benchmarks.speed.trading import FIRST_LOGIN, HEADER
from brokerage.market.quotes import Ticks
from brokerage.market.zones import from_micros, to_micros
from disputes.engine.case import ComplaintKind
from disputes.engine.verdict import Topic
from disputes.workflow import investigation

_DAYS, _DRIFT, _REPEATS = 20, -400, 9
_BALANCE, _LEVERAGE, _STOP_OUT_LEVEL = 41_600, 100, Fraction(20, 100)
# Points below the first bid. One lot each, so a point is a dollar.
_STOPS = (300, 600, 900, 2_500, 4_000, 5_000, 6_000, 6_500, 20_000, 20_000)
_PEER_DAYS = 3


@dataclass(eq=False)
class Purchase:
    ticket: str
    # Places among the valid ticks.
    opened: int
    stop: int
    closed: int = 0
    reason: str = ""


def measure(bench: Bench) -> list[Row]:
    feed, site = Feed("EURUSD", _DAYS, bench.scaled(TICKS_A_DAY), drift=_DRIFT), bench.on_postgres()
    ticks = _valid_ticks(feed)
    purchases = _trade(ticks)
    site.enter()
    broker.open_accounts([FIRST_LOGIN], balance=_BALANCE, leverage=_LEVERAGE)
    broker.import_feed(feed, bench.folder)
    broker.import_log(_write_log(bench.folder / "replay.csv", ticks, purchases))
    stopped_out_at = from_micros(ticks.times[max(each.closed for each in purchases)])
    tickets = [each.ticket for each in purchases]
    complaint = broker.lodge(str(FIRST_LOGIN), ComplaintKind.STOP_OUT, tickets, stopped_out_at)

    files, ours, bare = sorted((site.folder / "quotes").rglob("*.parquet")), [], []
    for _ in range(_REPEATS):
        seconds, judged = timed(investigation.judge, complaint, now=complaint.lodged_at)
        ours.append(seconds)
        seconds, rows = timed(_read_and_scan, files)
        bare.append(seconds)
    expect("ticks scanned", rows, len(feed))
    _check(judged, feed, ticks, purchases)
    peer = _backtest(bench, ticks, purchases, _PEER_DAYS * feed.ticks_a_day)

    rate, peer_rate, ratio = len(feed) / median(ours), peer["ticks"] / peer["seconds"], median(ours) / median(bare)
    return [
        Row(
            f"Replay ten positions and their stops over {millions(len(feed))} ticks",
            "100 times NautilusTrader's ticks a second",
            f"{millions(rate)} ticks a second: {rate / peer_rate:.0f} times",
            peer=f"NautilusTrader {peer['version']}: {peer_rate:,.0f}, on the first {peer['ticks']:,} ticks",
            met=rate >= 100 * peer_rate,
        ),
        Row(
            "The same replay",
            "within 4 times a bare Parquet read and scan",
            f"{median(ours) * 1000:.0f} ms: {ratio:.1f} times",
            peer=f"PyArrow and NumPy: {median(bare) * 1000:.0f} ms",
            met=ratio <= 4,
        ),
    ]


def _valid_ticks(feed: Feed) -> Ticks:
    days = [feed.day(number) for number in range(feed.days)]
    columns = zip(*([np.delete(each, day.spike or []) for each in day[:3]] for day in days), strict=True)
    times, bids, asks = map(np.concatenate, columns)
    return Ticks(times, bids, asks, DIGITS)


def _trade(ticks: Ticks) -> list[Purchase]:
    """What a faultless server does, testing the stops and the margin level at every tick."""
    purchases = [Purchase(str(n), 100 + 10 * n, int(ticks.bids[0]) - points) for n, points in enumerate(_STOPS, 1)]
    live, balance, tick = list(purchases), _BALANCE, purchases[-1].opened
    while live:
        bids, cost = ticks.bids[tick:], sum(int(ticks.asks[each.opened]) for each in live)
        is_breached = balance + len(live) * bids - cost <= int(cost * _STOP_OUT_LEVEL / _LEVERAGE)
        next_stop = max(live, key=lambda each: each.stop)
        due = np.flatnonzero(is_breached | (bids <= next_stop.stop))[0]
        closing = max(live, key=lambda each: ticks.asks[each.opened]) if is_breached[due] else next_stop
        tick += int(due)
        closing.closed, closing.reason = tick, "stop_out" if is_breached[due] else "stop_loss"
        balance += _exit(ticks, closing) - int(ticks.asks[closing.opened])
        live.remove(closing)
    return purchases


def _exit(ticks: Ticks, purchase: Purchase) -> int:
    """The terms fill a stop loss at its level, unless a gap passes over it."""
    return purchase.stop if purchase.reason == "stop_loss" else int(ticks.bids[purchase.closed])


def _write_log(path: Path, ticks: Ticks, purchases: list[Purchase]) -> Path:
    lines = []
    for each in purchases:
        terms = f"EURUSD,buy,1,{price(int(ticks.asks[each.opened]))},{price(each.stop)}"
        lines.append(f"{written(ticks.times[each.opened])},{FIRST_LOGIN},open,,{each.ticket},{terms},")
        terms = f",,,{price(_exit(ticks, each))},,{each.reason}"
        lines.append(f"{written(ticks.times[each.closed])},{FIRST_LOGIN},close,,{each.ticket},{terms}")
    path.write_text("\n".join([HEADER, *sorted(lines), ""]))
    return path


def _read_and_scan(files: list[Path]) -> int:
    """Decodes every column of the quote base's files on all cores, and finds the lowest value of each."""

    def scan(path: Path) -> int:
        table = pq.ParquetFile(path).read(use_threads=False)
        for column in table.columns:
            column.to_numpy().min()
        return len(table)

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return sum(pool.map(scan, files))


def _check(judged: investigation.Judged, feed: Feed, ticks: Ticks, purchases: list[Purchase]) -> None:
    expect("the outcome", judged.verdict.outcome.value, "rejected")
    expect("ticks replayed", len(judged.case.quotes[feed.symbol].ticks), len(feed))
    errors = sum(test.is_error for test in judged.market.flow(feed.symbol).spike_tests)
    expect("error quotes found", errors, sum(map(has_spike, range(feed.days))))
    closes = [each for each in judged.verdict.findings if each.topic in (Topic.CLOSING, Topic.STOP_OUT)]
    expect("stop outs", sum(each.code == "stopped_out_rightly" for each in closes), 2)
    expect(
        "the moments at which the engine finds each close due",
        {each.ticket: to_micros(each.figures["trigger_at"]) for each in closes},
        {each.ticket: int(ticks.times[each.closed]) for each in purchases},
    )


def _backtest(bench: Bench, ticks: Ticks, purchases: list[Purchase], count: int) -> dict[str, Any]:
    """It has no spike test, so it is given the valid ticks only."""
    path = bench.folder / "backtest.npz"
    orders = [(ticks.times[each.opened], each.stop) for each in purchases]
    columns = {"times": ticks.times[:count], "bids": ticks.bids[:count], "asks": ticks.asks[:count]}
    np.savez(path, **columns, orders=orders, balance=_BALANCE, leverage=_LEVERAGE)
    result = json.loads(bench.peer("backtest.py", path).output)
    fills = [[ticks.times[each.opened], ticks.asks[each.opened]] for each in purchases]
    fills += [[ticks.times[each.closed], _exit(ticks, each)] for each in purchases if each.closed < count]
    expect("NautilusTrader's fills", result["fills"], np.array(sorted(fills)).tolist())
    expect("NautilusTrader's ticks", result["ticks"], count)
    return dict(result)
