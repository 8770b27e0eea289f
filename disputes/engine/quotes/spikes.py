"""The four-condition test for error quotes, and officers' rulings that override it."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from heapq import heappop, heappush

import numpy as np
from numpy.typing import NDArray

from brokerage.market.incidents import Incident, IncidentKind
from brokerage.market.money import round_half_up
from brokerage.market.quotes import Integers, Ticks
from brokerage.market.zones import SECOND_US, from_micros, to_micros
from disputes.engine.rulebook import QuoteThresholds
from disputes.engine.verdict import SpikeTest

_CHUNK = 65_536


def is_gap(ticks: Ticks, before: int, after: int) -> bool:
    return bool(ticks.bids[after] > ticks.asks[before] or ticks.asks[after] < ticks.bids[before])


def mid(ticks: Ticks, index: int) -> Fraction:
    return Fraction(int(ticks.bids[index]) + int(ticks.asks[index]), 2)


def median(values: Integers) -> Fraction:
    ordered = np.sort(values)
    return Fraction(int(ordered[(len(ordered) - 1) // 2]) + int(ordered[len(ordered) // 2]), 2)


def is_large(move: Fraction, *, start: Fraction, usual_spread: Fraction, limits: QuoteThresholds) -> bool:
    enough_spreads = move >= usual_spread * Fraction(limits.large_move_spreads)
    return enough_spreads and move * 100 >= abs(start) * Fraction(limits.large_move_percent)


class SpikeSearch:
    """Finds one symbol's error quotes. `tests` also holds the large moves that failed a condition."""

    def __init__(self, symbol: str, ticks: Ticks, incidents: Sequence[Incident], limits: QuoteThresholds) -> None:
        self.symbol, self.ticks, self.incidents, self.limits = symbol, ticks, incidents, limits
        self.erroneous: NDArray[np.bool_] = np.zeros(len(ticks), np.bool_)
        self.tests: list[SpikeTest] = []
        self._ruled_valid = list(self._ruled(IncidentKind.VALID_QUOTE))
        self._search()

    def _search(self) -> None:
        waiting = sorted(self._sudden_moves())
        ruled_runs = list(self._ruled(IncidentKind.ERROR_QUOTE))
        for start, stop in ruled_runs:
            self.erroneous[start:stop] = True
            heappush(waiting, stop)
        done = 0
        while waiting:
            index = heappop(waiting)
            if index <= done or index >= len(self.ticks) or self.erroneous[index]:
                continue
            done = index
            if (back := self._test(index)) is not None:
                self.erroneous[index:back] = True
                for start, end in self._ruled_valid:
                    self.erroneous[max(start, index) : min(end, back)] = False
                # The quote that came back now follows the last valid one, and may be a large move from it.
                heappush(waiting, back)
        for start, stop in ruled_runs:
            self._test(start, ruled_stop=stop)

    def _ruled(self, kind: IncidentKind) -> Iterator[tuple[int, int]]:
        for incident in self.incidents:
            if incident.kind is kind:
                start, stop = np.searchsorted(self.ticks.times, [to_micros(incident.start), incident.last_us + 1])
                if start < stop:
                    yield int(start), int(stop)

    def _sudden_moves(self) -> Iterator[int]:
        """A quick sieve, in pieces that fit the processor's cache: every quote that may start a large move."""
        share = Fraction(self.limits.large_move_percent) / 100
        for start in range(0, len(self.ticks) - 1, _CHUNK):
            sums = self.ticks.bids[start : start + _CHUNK + 1] + self.ticks.asks[start : start + _CHUNK + 1]
            least = max(int(sums.min()), 0) * share.numerator // share.denominator
            yield from (np.flatnonzero(np.abs(np.diff(sums)) >= max(least, 1)) + start + 1).tolist()

    def _valid_before(self, index: int, seconds: int) -> Integers:
        start = np.searchsorted(self.ticks.times, self.ticks.times[index] - seconds * SECOND_US)
        return start + np.flatnonzero(~self.erroneous[start:index])

    def _test(self, index: int, ruled_stop: int | None = None) -> int | None:
        """Records the test of a move, and gives the end of its run if it is an error quote."""
        ticks, limits = self.ticks, self.limits
        previous = index - 1
        while previous >= 0 and self.erroneous[previous]:
            previous -= 1
        if previous < 0:
            if ruled_stop is None:
                return None
            previous = index
        gap = is_gap(ticks, previous, index)
        if not gap and ruled_stop is None:
            return None

        origin = mid(ticks, previous)
        move = abs(mid(ticks, index) - origin)
        recent = self._valid_before(index, limits.usual_spread_seconds)
        recent = recent if len(recent) else np.array([previous])
        usual_spread = median(ticks.asks[recent] - ticks.bids[recent])
        large = gap and is_large(move, start=origin, usual_spread=usual_spread, limits=limits)
        if not large and ruled_stop is None:
            return None

        back = self._return(index, origin, move)
        calm = self._valid_before(index, limits.spike_calm_seconds)
        range_before = Fraction(int(np.ptp(ticks.bids[calm] + ticks.asks[calm])) if len(calm) else 0, 2)
        calm_before = range_before * Fraction(limits.spike_calm_divisor) <= move
        at_us = int(ticks.times[index])
        no_news = not any(each.kind is IncidentKind.NEWS and each.overlaps(at_us, at_us) for each in self.incidents)
        ruled_valid = any(start <= index < stop for start, stop in self._ruled_valid)
        is_error = ruled_stop is not None or (back is not None and calm_before and no_news and not ruled_valid)
        stop = ruled_stop or back or index + 1
        waited_us = None if back is None else int(ticks.times[back]) - at_us
        test = SpikeTest(
            symbol=self.symbol,
            start=from_micros(at_us),
            end=from_micros(ticks.times[stop - 1]),
            is_error=is_error,
            ruled=ruled_stop is not None or ruled_valid,
            move_points=round_half_up(move, 1),
            move_percent=round_half_up(100 * move / (abs(origin) or 1), 3),
            usual_spread_points=round_half_up(usual_spread, 1),
            large_move=large,
            back_after_seconds=None if waited_us is None else round_half_up(Fraction(waited_us, SECOND_US), 3),
            came_back=back is not None,
            range_before_points=round_half_up(range_before, 1),
            calm_before=calm_before,
            no_news=no_news,
        )
        self.tests.append(test)
        return stop if is_error else None

    def _return(self, index: int, origin: Fraction, move: Fraction) -> int | None:
        """The quote at which a price gap brings the mid back, if one does in time."""
        ticks = self.ticks
        deadline = ticks.times[index] + self.limits.spike_return_seconds * SECOND_US
        stop = np.searchsorted(ticks.times, deadline, side="right")
        distances = np.abs(ticks.bids[index:stop] + ticks.asks[index:stop] - int(2 * origin))
        near = distances <= int(2 * move / Fraction(self.limits.spike_return_divisor))
        arrivals = (np.flatnonzero(near[1:] & ~near[:-1]) + index + 1).tolist()
        return next((each for each in arrivals if is_gap(ticks, each - 1, each)), None)
