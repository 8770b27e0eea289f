"""What bars prove: that the bid lay within a range, and that the ask was at least the bid."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from brokerage.market.events import QuoteSide
from brokerage.market.incidents import IncidentKind
from brokerage.market.quotes import Bars, Integers
from disputes.engine.quotes.flow import Flow, reaches
from disputes.engine.verdict import Unsettled


@dataclass(frozen=True)
class BarSpan:
    """Some consecutive bars of one symbol."""

    bars: Bars
    rows: slice

    def __bool__(self) -> bool:
        return self.rows.start < self.rows.stop

    @property
    def low(self) -> int:
        return int(self.bars.lows[self.rows].min())

    @property
    def high(self) -> int:
        return int(self.bars.highs[self.rows].max())

    def first_proof(self, side: QuoteSide, level: Fraction, *, rising: bool) -> int | None:
        """The first bar that proves the level reached. None can prove that an ask fell to it."""
        if not rising and side is QuoteSide.ASK:
            return None
        reached = reaches((self.bars.highs if rising else self.bars.lows)[self.rows], level, rising=rising)
        return self.rows.start + int(reached.argmax()) if reached.any() else None

    def rules_out(self, side: QuoteSide, level: Fraction, *, rising: bool) -> bool:
        if rising:
            return side is QuoteSide.BID and self.high < level
        return self.low > level


def has_bar(flow: Flow, moment_us: int) -> bool:
    return flow.held.bars is not None and bool(touching(flow, moment_us, moment_us))


def touching(flow: Flow, start_us: int, end_us: int) -> BarSpan:
    bars = _bars(flow)
    first = int(np.searchsorted(bars.times + bars.lengths, start_us, side="right"))
    return BarSpan(bars, slice(first, int(bars.times.searchsorted(end_us, side="right"))))


def within(flow: Flow, start_us: int, end_us: int) -> BarSpan:
    bars = _bars(flow)
    stop = int(np.searchsorted(bars.times + bars.lengths, end_us + 1, side="right"))
    return BarSpan(bars, slice(int(bars.times.searchsorted(start_us)), stop))


def is_unbroken(flow: Flow, start_us: int, end_us: int) -> bool:
    span = touching(flow, start_us, end_us)
    if not span or not has_bar(flow, start_us) or not has_bar(flow, end_us):
        return False
    starts = span.bars.times[span.rows]
    ends = starts + span.bars.lengths[span.rows]
    return not _has_break(flow, ends[:-1], starts[1:])


def in_force(flow: Flow, start_us: int, end_us: int) -> BarSpan | None:
    """The bars that hold every bid of that time, with the last one before a silence. None if there is a break."""
    if not flow.held.bars:
        return None
    span = touching(flow, start_us, end_us)
    first = span.rows.start - (not has_bar(flow, start_us))
    if first < 0:
        return None
    rows = slice(first, max(span.rows.stop, first + 1))
    starts = span.bars.times[rows]
    ends, following = starts + span.bars.lengths[rows], np.append(starts[1:], end_us)
    return None if _has_break(flow, ends, following) else BarSpan(span.bars, rows)


def _has_break(flow: Flow, ends: Integers, following: Integers) -> bool:
    """Whether any silence, from a bar's end to what follows it, holds too much trading time."""
    silences = np.flatnonzero(following - ends > flow.break_us).tolist()
    return any(flow.hours.longest_open_us(int(ends[at]), int(following[at])) > flow.break_us for at in silences)


def possible_prices(flow: Flow, span: BarSpan, side: QuoteSide) -> tuple[Fraction, Fraction]:
    """Bars hold no asks. A spread as wide as a large move is the most that is allowed for."""
    spread = abs(span.high) * Fraction(flow.limits.large_move_percent) / 100
    return Fraction(span.low), span.high + (spread if side is QuoteSide.ASK else Fraction(0))


def may_hide_spike(flow: Flow, row: int) -> bool:
    """Whether a bar is as tall as a large move, and far taller than the bars before it."""
    held, limits = _bars(flow), flow.limits
    height = int(held.highs[row] - held.lows[row])
    if height * 100 < abs(int(held.opens[row])) * limits.large_move_percent:
        return False
    before = BarSpan(held, slice(max(row - limits.calm_bars, 0), row))
    return not before or height >= (before.high - before.low) * limits.spike_calm_divisor


def first_sound_proof(flow: Flow, span: BarSpan, side: QuoteSide, level: Fraction, *, rising: bool) -> int | None:
    """The first bar that reaches the level and cannot have done so by a spike alone."""
    while (row := span.first_proof(side, level, rising=rising)) is not None and may_hide_spike(flow, row):
        span = BarSpan(span.bars, slice(row + 1, span.rows.stop))
    return row


def require_no_ruling(flow: Flow, start_us: int, end_us: int) -> None:
    """A bar cannot be parted into its valid quotes and the ones that an officer ruled erroneous."""
    span = touching(flow, start_us, end_us)
    if span:
        start_us = min(start_us, int(span.bars.times[span.rows.start]))
        end_us = max(end_us, int(span.bars.times[span.rows.stop - 1] + span.bars.lengths[span.rows.stop - 1]) - 1)
    for incident in flow.incidents:
        if incident.kind is IncidentKind.ERROR_QUOTE and incident.overlaps(start_us, end_us):
            raise Unsettled("bars_only", symbol=flow.instrument.symbol)


def _bars(flow: Flow) -> Bars:
    if flow.held.bars is None:
        raise Unsettled("bars_only", symbol=flow.instrument.symbol)
    return flow.held.bars
