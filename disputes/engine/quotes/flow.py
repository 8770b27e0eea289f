"""One symbol's valid quotes, searched by array rather than tick by tick."""

from collections.abc import Sequence
from dataclasses import replace
from enum import StrEnum
from fractions import Fraction
from functools import cached_property
from math import ceil, floor

import numpy as np

from brokerage.market.calendars import FOREX_HOURS, TradingHours
from brokerage.market.events import QuoteSide
from brokerage.market.incidents import Incident, IncidentKind
from brokerage.market.instruments import Instrument
from brokerage.market.markups import marked_up
from brokerage.market.quotes import Integers, Quotes, Ticks
from brokerage.market.zones import DAY_US, SECOND_US, from_micros
from disputes.engine.quotes.spikes import SpikeSearch, is_gap, is_large, median, mid
from disputes.engine.rulebook import QuoteThresholds
from disputes.engine.verdict import Quote, SpikeTest, Unsettled

_BLOCK = 4096
_EVERY_HOUR = TradingHours.parse(["Mon 00:00 - Mon 00:00"], FOREX_HOURS.zone)
_FIRST_SATURDAY = 2  # of the days counted from 1 January 1970


class Conditions(StrEnum):
    NORMAL = "normal"
    OPENING_GAP = "opening_gap"
    ABNORMAL = "abnormal"


def side_prices(ticks: Ticks, side: QuoteSide) -> Integers:
    return ticks.bids if side is QuoteSide.BID else ticks.asks


def reaches(prices: Integers, level: Fraction, *, rising: bool) -> np.ndarray:
    return prices >= ceil(level) if rising else prices <= floor(level)


class Flow:
    """Indexes count the valid quotes only: error quotes trigger nothing, price nothing and precede nothing."""

    def __init__(
        self, instrument: Instrument, held: Quotes, incidents: Sequence[Incident], limits: QuoteThresholds
    ) -> None:
        feed = replace(held, ticks=held.ticks.without_repeats())
        self.instrument, self.held, self.limits = instrument, marked_up(feed, instrument), limits
        self.incidents = [each for each in incidents if each.concerns(instrument.symbol)]
        # On the feed itself: a quote is an error for every group or for none.
        search = SpikeSearch(instrument.symbol, feed.ticks, self.incidents, limits)
        self.spike_tests = search.tests
        self._errors = np.flatnonzero(search.erroneous)
        self.valid = self.held.ticks.without(self._errors)
        self.break_us = limits.break_seconds * SECOND_US
        self._extremes: dict[tuple[QuoteSide, bool], Integers] = {}

    def index_at(self, moment_us: int) -> int:
        """The quote in force, or -1 before the first."""
        return int(self.valid.times.searchsorted(moment_us, side="right")) - 1

    def time(self, index: int) -> int:
        return int(self.valid.times[index])

    def price(self, index: int, side: QuoteSide) -> int:
        return int(side_prices(self.valid, side)[index])

    def quote(self, index: int, role: str, *, erroneous: bool = False) -> Quote:
        ticks = self.held.ticks if erroneous else self.valid
        bid, ask = (self.instrument.price(int(prices[index])) for prices in (ticks.bids, ticks.asks))
        return Quote(symbol=self.instrument.symbol, at=from_micros(ticks.times[index]), bid=bid, ask=ask, role=role)

    def between(self, start_us: int, end_us: int) -> range:
        """From the quote in force at the start, unless a break has staled it, to the one in force at the end."""
        stale = self.hole(start_us, start_us) is not None
        return range(self.index_at(start_us) + stale, self.index_at(end_us) + 1)

    def price_range(self, side: QuoteSide, span: range) -> tuple[int, int]:
        prices = side_prices(self.valid, side)[span.start : span.stop]
        return int(prices.min()), int(prices.max())

    def extreme(self, side: QuoteSide, span: range, *, highest: bool) -> int:
        prices = side_prices(self.valid, side)[span.start : span.stop]
        return span.start + int(prices.argmax() if highest else prices.argmin())

    def first_reach(self, side: QuoteSide, level: Fraction, span: range, *, rising: bool) -> int | None:
        prices = side_prices(self.valid, side)
        starts = [span.start - span.start % _BLOCK]
        if span.stop > starts[0] + _BLOCK:
            if (side, rising) not in self._extremes:
                reduce = np.maximum if rising else np.minimum
                self._extremes[side, rising] = reduce.reduceat(prices, np.arange(0, len(prices), _BLOCK))
            first = span.start // _BLOCK
            extremes = self._extremes[side, rising][first : (span.stop - 1) // _BLOCK + 1]
            starts = ((np.flatnonzero(reaches(extremes, level, rising=rising))[:2] + first) * _BLOCK).tolist()
        for block_start in starts:
            start = max(block_start, span.start)
            hits = reaches(prices[start : min(block_start + _BLOCK, span.stop)], level, rising=rising)
            if hits.any():
                return start + int(hits.argmax())
        return None

    def errors_between(self, start_us: int, end_us: int) -> Integers:
        """Error quotes that the server showed in that time, as places among all the quotes held."""
        if not len(self._errors):
            return self._errors
        first, stop = self.held.ticks.times.searchsorted([start_us, end_us], side="right")
        return self._errors[(self._errors >= first - 1) & (self._errors < stop)]

    def spike_test_at(self, moment_us: int) -> SpikeTest | None:
        moment = from_micros(moment_us)
        return next((test for test in reversed(self.spike_tests) if test.start <= moment <= test.end), None)

    @cached_property
    def hours(self) -> TradingHours:
        """The instrument's sessions, or the forex week unless it is quoted on Saturdays."""
        if self.instrument.stated_hours:
            return self.instrument.stated_hours
        for times in (self.valid.times, *([self.held.bars.times] if self.held.bars else [])):
            if len(times):
                days = np.arange(times[0] // DAY_US, times[-1] // DAY_US + 1)
                saturdays = days[days % 7 == _FIRST_SATURDAY] * DAY_US
                # Judged by the midday hours, so that a clock a few hours out does not count as weekend trading.
                if (
                    times.searchsorted(saturdays + DAY_US // 3) < times.searchsorted(saturdays + DAY_US * 2 // 3)
                ).any():
                    return _EVERY_HOUR
        return FOREX_HOURS

    @cached_property
    def _silences(self) -> Integers:
        """Each quote that is followed by none for longer than a break, whether or not the market was open."""
        times = self.valid.times
        starts = np.arange(0, len(times) - 1, 64)
        suspects = starts[times[np.minimum(starts + 64, len(times) - 1)] - times[starts] > self.break_us]
        places = (suspects[:, None] + np.arange(64)).ravel()
        places = places[places < len(times) - 1]
        return places[times[places + 1] - times[places] > self.break_us]

    def _follows_break(self, index: int) -> bool:
        start, end = self.time(index - 1), self.time(index)
        return end - start > self.break_us and self.hours.longest_open_us(start, end) > self.break_us

    def hole(self, start_us: int, end_us: int) -> tuple[int, int] | None:
        """The first stretch of that time for which no price is known."""
        first, last = self.index_at(start_us), self.index_at(end_us)
        if first < 0:
            return start_us, self.time(0) if last >= 0 else end_us
        for index in self._silences[(self._silences >= first) & (self._silences <= last)].tolist():
            if end_us > _end_of_second(self.time(index)) and self._follows_break(index + 1):
                return self.time(index), self.time(index + 1)
        known_until = _end_of_second(self.time(-1))
        if end_us > known_until:
            shut = self.hours.session_at(start_us) is None and self.hours.session_at(end_us) is None
            if not shut or self.hours.longest_open_us(known_until, end_us) > self.break_us:
                return self.time(-1), end_us
        return None

    def require(self, start_us: int, end_us: int) -> None:
        if hole := self.hole(start_us, end_us):
            start, end = map(from_micros, hole)
            raise Unsettled("quotes_missing", symbol=self.instrument.symbol, from_at=start, until_at=end)

    def is_known(self, earliest_us: int, latest_us: int) -> bool:
        return not (self.hole(latest_us, latest_us) and self.hole(earliest_us, earliest_us))

    def in_force(self, earliest_us: int, latest_us: int) -> int:
        """The quote in force as a moment begins, or the first within it if none was."""
        if not self.hole(earliest_us, earliest_us):
            return self.index_at(earliest_us)
        self.require(latest_us, latest_us)
        return self.index_at(earliest_us) + 1

    def is_before_opening(self, moment_us: int) -> bool:
        """Whether the market is closed, or open and still without its first quote."""
        index = self.index_at(moment_us)
        has_next = index + 1 < len(self.valid)
        if (session := self.hours.session_at(moment_us)) is not None:
            first_is_prompt = has_next and self.time(index + 1) - session[0] <= self.break_us
            return first_is_prompt and index >= 0 and self._opens_session(index + 1)
        if self.instrument.stated_hours:
            return True
        # The forex week is only a default, so the quotes must bear it out.
        return index >= 0 and not (has_next and self.time(index + 1) - self.time(index) <= self.break_us)

    def _opens_session(self, index: int) -> bool:
        start, end = self.time(index - 1), self.time(index)
        if not self.instrument.stated_hours and end - start <= self.break_us:
            return False
        return self.hours.longest_open_us(start, end) < end - start

    def usual_spread(self, index: int) -> Fraction:
        start = int(self.valid.times.searchsorted(self.time(index) - self.limits.usual_spread_seconds * SECOND_US))
        recent = slice(start, index) if start < index else slice(max(index - 1, 0), max(index, 1))
        return median(self.valid.asks[recent] - self.valid.bids[recent])

    def is_gap(self, index: int) -> bool:
        return index > 0 and is_gap(self.valid, index - 1, index)

    def is_far(self, points: Fraction, index: int) -> bool:
        """Whether a distance from that quote amounts to a large move."""
        return is_large(points, start=mid(self.valid, index), usual_spread=self.usual_spread(index), limits=self.limits)

    def in_incident(self, start_us: int, end_us: int) -> bool:
        kinds = (IncidentKind.NEWS, IncidentKind.ABNORMAL_MARKET)
        return any(each.kind in kinds and each.overlaps(start_us, end_us) for each in self.incidents)

    def conditions(self, index: int) -> Conditions:
        if self.is_gap(index):
            if self._opens_session(index):
                return Conditions.OPENING_GAP
            origin = mid(self.valid, index - 1)
            move = abs(mid(self.valid, index) - origin)
            if is_large(move, start=origin, usual_spread=self.usual_spread(index), limits=self.limits):
                return Conditions.ABNORMAL
        if (index > 0 and self._follows_break(index)) or self.in_incident(self.time(index), self.time(index)):
            return Conditions.ABNORMAL
        return Conditions.NORMAL

    def greatest_spread(self, index: int) -> int | None:
        return self.instrument.at(self.time(index)).max_spread

    def is_unduly_wide(self, index: int) -> bool:
        """Over the instrument's greatest spread, or else far over the usual one, in a normal market."""
        spread = self.price(index, QuoteSide.ASK) - self.price(index, QuoteSide.BID)
        most = self.greatest_spread(index) or self.usual_spread(index) * Fraction(self.limits.wide_spread_multiple)
        return 0 < most < spread and self.conditions(index) is Conditions.NORMAL

    def price_at_usual_spread(self, index: int, side: QuoteSide) -> Fraction:
        """About the same mid. Where the instrument has a greatest spread, at that."""
        half = Fraction(self.greatest_spread(index) or self.usual_spread(index), 2)
        return mid(self.valid, index) + (half if side is QuoteSide.ASK else -half)


def _end_of_second(moment_us: int) -> int:
    return moment_us - moment_us % SECOND_US + SECOND_US - 1
