"""Cutting, joining and rescaling ticks, bars and depth alike, and the stretches of time that they cover."""

from collections.abc import Iterable, Sequence
from dataclasses import fields, replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from brokerage.market.errors import InputError
from brokerage.market.quotes import Bars, Depth, Integers, Ticks, points_to_price
from brokerage.market.zones import MINUTE_US

Series = Ticks | Bars | Depth
S = TypeVar("S", bound=Series)
# The first and last microsecond of a stretch with no break.
Span = tuple[int, int]

BREAK_US = 10 * MINUTE_US
KINDS: dict[type, str] = {Ticks: "ticks", Bars: "bars", Depth: "depth"}
_PRICES = ("bids", "asks", "opens", "highs", "lows", "closes", "prices")


def columns(series: Series) -> dict[str, NDArray[Any]]:
    return {field.name: getattr(series, field.name) for field in fields(series) if field.name != "digits"}


def take(series: S, rows: slice | NDArray[Any]) -> S:
    taken: dict[str, Any] = {name: column[rows] for name, column in columns(series).items()}
    return replace(series, **taken)


def rescale(series: S, digits: int, *, symbol: str) -> S:
    if digits == series.digits:
        return series
    factor = 10 ** abs(digits - series.digits)
    prices: dict[str, Any] = {name: column for name, column in columns(series).items() if name in _PRICES}
    for name, column in prices.items():
        if digits < series.digits and (finer := column[column % factor != 0]).size:
            price = points_to_price(finer[0], series.digits)
            raise InputError(
                f"{symbol} has {digits} digits, but the quotes held for it include {price}: "
                "correct the instrument, or withdraw that import"
            )
        prices[name] = column * factor if digits > series.digits else column // factor
    return replace(series, digits=digits, **prices)


def join(pieces: Sequence[S]) -> S:
    """In time order, with the most digits that any has. Rows of one time keep the order given."""
    joined = pieces[0]
    if len(pieces) > 1:
        digits = max(piece.digits for piece in pieces)
        parts = [columns(rescale(piece, digits, symbol="")) for piece in pieces]
        whole: dict[str, Any] = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        joined = replace(joined, digits=digits, **whole)
    if (joined.times[1:] < joined.times[:-1]).any():
        return take(joined, np.argsort(joined.times, kind="stable"))
    return joined


def spans_of(series: Series) -> list[Span]:
    if not len(series):
        return []
    starts = series.times
    ends = np.maximum.accumulate(starts + series.lengths - 1) if isinstance(series, Bars) else starts
    breaks = np.flatnonzero(starts[1:] - ends[:-1] > BREAK_US)
    return list(zip(starts[np.append(0, breaks + 1)].tolist(), ends[np.append(breaks, -1)].tolist(), strict=True))


def merge_spans(spans: Iterable[Sequence[int]], *, across_us: int = 0) -> list[Span]:
    merged: list[Span] = []
    for start, end in sorted((span[0], span[1]) for span in spans):
        if merged and start - merged[-1][1] <= across_us:
            merged[-1] = (merged[-1][0], max(end, merged[-1][1]))
        else:
            merged.append((start, end))
    return merged


def outside(times: Integers, spans: Iterable[Span], *, length_us: int = 1) -> NDArray[np.bool_]:
    """Which of the sorted times, each lasting `length_us`, touch none of the spans."""
    clear = np.ones(len(times), np.bool_)
    for start, end in spans:
        clear[np.searchsorted(times, start - length_us + 1) : np.searchsorted(times, end, side="right")] = False
    return clear
