"""The quotes held for a symbol, from active imports only."""

import os
from collections import defaultdict
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from brokerage.evidence import parquet
from brokerage.evidence.facts import symbol_resolver
from brokerage.evidence.quote_arrays import BREAK_US, Series, Span, join, merge_spans, outside, rescale, take
from brokerage.evidence.quote_catalogue import active_files, spellings
from brokerage.market.errors import InputError
from brokerage.market.quotes import Quotes, Ticks
from brokerage.market.zones import from_micros
from brokerage.models import Import, QuoteFile

# A bar is filed under the day on which it starts, and may last a month.
_LONGEST_BAR = timedelta(days=31)
_READERS = min(8, os.cpu_count() or 1)


def load_quotes(symbol: str, days: Iterable[date], *, digits: int, feed: str = "") -> Quotes:
    """All that is held for those UTC days. The broker's own quotes are feed ""; a named one never mixes in."""
    days = set(days)
    files = _files_on(symbol, days, feed)
    try:
        return _load(files, symbol, digits)
    except InputError:
        # A withdrawal may have replaced a file since it was listed.
        if (listed_now := _files_on(symbol, days, feed)) == files:
            raise
        return _load(listed_now, symbol, digits)


def _load(files: Sequence[QuoteFile], symbol: str, digits: int) -> Quotes:
    in_order = sorted(files, key=lambda file: file.spans[0][0])
    if _are_one_run_of_ticks(in_order, digits):
        return Quotes(_end_to_end(in_order, digits))
    bundles = {path: parquet.read(path) for path in {file.path for file in files if file.first_row is not None}}

    def quotes_of(file: QuoteFile) -> Series:
        if file.first_row is None:
            return rescale(parquet.read(file.path), digits, symbol=symbol)
        part = parquet.part_of(bundles[file.path], file.first_row, file.rows, relative=file.path)
        return rescale(part, digits, symbol=symbol)

    with ThreadPoolExecutor(_READERS) as pool:
        read = list(pool.map(quotes_of, files))
    layers: dict[str, dict[Any, list[Any]]] = {kind: defaultdict(list) for kind in QuoteFile.Kind.values}
    for file, series in sorted(zip(files, read, strict=True), key=lambda pair: pair[0].bar_length_us):
        layers[file.kind][file.bar_length_us, file.symbol].append((file, series))

    depth, deep = _stack(layers["depth"].values())
    ticks, _ = _stack(layers["ticks"].values(), covered=deep)
    if depth is not None:
        ticks = depth.top_of_book() if ticks is None else join([ticks, depth.top_of_book()])
    bars, _ = _stack(layers["bars"].values())
    return Quotes(Ticks.empty(digits) if ticks is None else ticks, bars, depth)


def _are_one_run_of_ticks(files: Sequence[QuoteFile], digits: int) -> bool:
    plain = (file.kind == QuoteFile.Kind.TICKS and file.digits <= digits for file in files)
    apart = (a.symbol == b.symbol and a.spans[-1][1] < b.spans[0][0] for a, b in pairwise(files))
    return all(plain) and all(apart)


def _end_to_end(files: Sequence[QuoteFile], digits: int) -> Ticks:
    """The usual case, at half the memory: each file is decoded straight into its place."""
    edges = [0, *accumulate(file.rows for file in files)]
    times, bids, asks = (np.empty(edges[-1], np.int64) for _ in range(3))
    ticks = Ticks(times, bids, asks, digits)
    rooms = [take(ticks, slice(start, end)) for start, end in pairwise(edges)]
    with ThreadPoolExecutor(_READERS) as pool:
        list(pool.map(parquet.read_into, [file.path for file in files], rooms))
    return ticks


def symbols_held(feed: str = "") -> list[str]:
    resolve = symbol_resolver()
    return sorted({resolve(symbol) for symbol in active_files(feed).values_list("symbol", flat=True).distinct()})


def days_held(symbol: str, feed: str = "") -> list[date]:
    """The UTC days with any quote, in order."""
    files = active_files(feed).filter(symbol__in=spellings([symbol]))
    return list(files.values_list("day", flat=True).distinct().order_by("day"))


def reference_feeds() -> list[str]:
    named = Import.objects.filter(status=Import.Status.ACTIVE).exclude(feed="")
    return list(named.values_list("feed", flat=True).distinct().order_by("feed"))


def _files_on(symbol: str, days: set[date], feed: str) -> list[QuoteFile]:
    if not days:
        return []
    near = active_files(feed).filter(
        symbol__in=spellings([symbol]), day__range=(min(days) - _LONGEST_BAR, max(days)), rows__gt=0
    )
    return [
        file
        for file in near.order_by("source__activated_at", "pk")
        if file.day in days
        or (file.bar_length_us and any(file.day < day <= from_micros(file.spans[-1][1]).date() for day in days))
    ]


def _stack(layers: Iterable[Sequence[tuple[QuoteFile, Any]]], covered: Sequence[Span] = ()) -> tuple[Any, list[Span]]:
    """Joins layers that were stored with no regard to each other: each fills only the breaks of those before it.

    They are depth and plain ticks, short bars and long ones, and spellings that later came to mean one instrument.
    """
    spans, pieces = list(covered), []
    for layer in layers:
        runs = [
            take(series, slice(start, end))
            for file, series in layer
            for start, end in pairwise([0, *file.cuts, len(series)])
        ]
        joined = join(sorted(runs, key=lambda run: (run.times[0], run.times[-1])))
        if spans:
            joined = take(joined, outside(joined.times, spans, length_us=layer[0][0].bar_length_us or 1))
        pieces.append(joined)
        spans += merge_spans((span for file, _ in layer for span in file.spans), across_us=BREAK_US)
    return (pieces[0] if len(pieces) == 1 else join(pieces) if pieces else None), spans
