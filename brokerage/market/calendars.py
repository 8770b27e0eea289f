"""Business days, and the hours in which an instrument trades."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta, tzinfo
from functools import lru_cache

from brokerage.market.errors import InputError
from brokerage.market.zones import NEW_YORK, from_micros, to_micros

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_DAY_MINUTES = 24 * 60
_DAY = r"(mon|tue|wed|thu|fri|sat|sun)[a-z]*"
_CLOCK = r"(\d{1,2}):([0-5]\d)"
_DAILY = re.compile(rf"{_DAY}(?:\s*-\s*{_DAY})?\s+{_CLOCK}\s*-\s*{_CLOCK}")
_THROUGH = re.compile(rf"{_DAY}\s+{_CLOCK}\s*-\s*{_DAY}\s+{_CLOCK}")


def is_business_day(day: date, holidays: Collection[date]) -> bool:
    return day.weekday() < 5 and day not in holidays


def add_business_days(day: date, count: int, holidays: Collection[date]) -> date:
    """The `count`th business day after `day`, or before it if `count` is negative."""
    step = timedelta(days=1 if count > 0 else -1)
    for _ in range(abs(count)):
        day += step
        while not is_business_day(day, holidays):
            day += step
    return day


def end_of_day(day: date, zone: tzinfo) -> datetime:
    return datetime.combine(day, time.max, zone)


@dataclass(frozen=True)
class TradingHours:
    """Weekly sessions, each a pair of minutes counted from Monday 00:00 in `zone`."""

    sessions: tuple[tuple[int, int], ...]
    zone: tzinfo

    @classmethod
    def parse(cls, texts: Collection[str], zone: tzinfo) -> "TradingHours":
        """From texts like `Mon-Fri 09:30-16:00` (each of those days) or `Sun 17:00 - Fri 17:00` (right through)."""
        return cls(tuple(sorted(session for text in texts for session in _parse_sessions(text))), zone)

    def texts(self) -> list[str]:
        """The sessions in a spelling that `parse` reads back."""
        return [f"{_clock_text(start)} - {_clock_text(end)}" for start, end in self.sessions]

    @property
    def closes_daily(self) -> bool:
        return all(end - start < _DAY_MINUTES for start, end in self.sessions)

    def between(self, start_us: int, end_us: int) -> list[tuple[int, int]]:
        """The whole sessions that overlap the interval, adjoining ones joined."""
        first = from_micros(start_us).date() - timedelta(days=8)
        monday, last = first - timedelta(days=first.weekday()), from_micros(end_us).date() + timedelta(days=8)
        joined: list[tuple[int, int]] = []
        while monday <= last:
            for opens, closes in _week_of(self, monday):
                _join(joined, opens, closes)
            monday += timedelta(days=7)
        return [(opens, closes) for opens, closes in joined if opens <= end_us and closes > start_us]

    def session_at(self, moment_us: int) -> tuple[int, int] | None:
        return next(iter(self.between(moment_us, moment_us)), None)

    def longest_open_us(self, start_us: int, end_us: int) -> int:
        """The longest unbroken stretch of trading time within the interval."""
        sessions = self.between(start_us, end_us)
        return max((min(closes, end_us) - max(opens, start_us) for opens, closes in sessions), default=0)


@dataclass(frozen=True)
class ChangingHours(TradingHours):
    # From each of these moments on, other hours hold.
    later: tuple[tuple[int, TradingHours], ...]

    def between(self, start_us: int, end_us: int) -> list[tuple[int, int]]:
        """A session that a change falls in counts whole, whether it is of the old hours or of the new."""
        eras = [(None, TradingHours(self.sessions, self.zone)), *self.later]
        ends = [*(at for at, _ in self.later), None]
        joined: list[tuple[int, int]] = []
        for (since, hours), until in zip(eras, ends, strict=True):
            for opens, closes in hours.between(start_us, end_us):
                if (since is None or closes > since) and (until is None or opens < until):
                    _join(joined, opens, closes)
        return joined


def _join(sessions: list[tuple[int, int]], opens: int, closes: int) -> None:
    """Adds the next session, as part of the last one if the two touch."""
    if sessions and opens <= sessions[-1][1]:
        sessions[-1] = (sessions[-1][0], max(closes, sessions[-1][1]))
    else:
        sessions.append((opens, closes))


@lru_cache(maxsize=4096)
def _week_of(hours: TradingHours, monday: date) -> tuple[tuple[int, int], ...]:
    midnight = datetime.combine(monday, time.min, hours.zone)
    return tuple(
        (to_micros(midnight + timedelta(minutes=start)), to_micros(midnight + timedelta(minutes=end)))
        for start, end in hours.sessions
    )


def _parse_sessions(text: str) -> Iterator[tuple[int, int]]:
    spelled = text.strip().lower().replace("–", "-")
    if match := _THROUGH.fullmatch(spelled):
        start = _weekday(match[1]) * _DAY_MINUTES + _minutes(match[2], match[3], text)
        end = _weekday(match[4]) * _DAY_MINUTES + _minutes(match[5], match[6], text)
        yield start, end if end > start else end + 7 * _DAY_MINUTES
    elif match := _DAILY.fullmatch(spelled):
        first, last = _weekday(match[1]), _weekday(match[2] or match[1])
        start, end = _minutes(match[3], match[4], text), _minutes(match[5], match[6], text)
        for offset in range((last - first) % 7 + 1):
            midnight = (first + offset) % 7 * _DAY_MINUTES
            yield midnight + start, midnight + (end if end > start else end + _DAY_MINUTES)
    else:
        raise InputError(f"{text!r} is no session: write it like 'Mon-Fri 09:30-16:00' or 'Sun 17:00 - Fri 17:00'")


def _clock_text(minutes: int) -> str:
    day, minute = divmod(minutes, _DAY_MINUTES)
    return f"{WEEKDAYS[day % 7][:3].title()} {minute // 60:02}:{minute % 60:02}"


def _weekday(abbreviation: str) -> int:
    return [name[:3] for name in WEEKDAYS].index(abbreviation)


def _minutes(hours: str, minutes: str, text: str) -> int:
    if (total := int(hours) * 60 + int(minutes)) > _DAY_MINUTES:
        raise InputError(f"{text!r} is no session: {hours}:{minutes} is not a time of day")
    return total


FOREX_HOURS = TradingHours.parse(["Sun 17:00 - Fri 17:00"], NEW_YORK)
