"""The times of a log's rows, read quickly: most rows share their minute with the row before."""

import re
from datetime import UTC, datetime, timedelta
from functools import lru_cache

from brokerage.formats.clock import Clock
from brokerage.market.errors import InputError

_TO_THE_MINUTE = len("2024-03-05 10:00:")
_SECONDS = re.compile(r"([0-5]\d)(?:\.(\d{1,6}))?(Z?)", re.ASCII)


class RowTimes:
    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._minute, self._seconds, self._suffix = "", "", ""
        self._minute_start = datetime.min.replace(tzinfo=UTC)
        self._unseen: datetime | None = None

    def read(self, text: str) -> tuple[datetime, bool]:
        """The next row's time in UTC, and whether it was written with no fraction."""
        minute, seconds = text[:_TO_THE_MINUTE], text[_TO_THE_MINUTE:]
        part = _within_minute(seconds)
        # A step back goes to the clock, as it may be the repeated autumn hour.
        if part and minute == self._minute and seconds >= self._seconds and part[2] == self._suffix:
            self._seconds = seconds
            self._unseen = self._minute_start + part[0]
            return self._unseen, part[1]
        if self._unseen:
            # The clock settles the repeated hour by the row before.
            self._clock.resolve(self._unseen)
            self._unseen = None
        written = self._clock.parse(text)
        if not written.has_clock:
            raise InputError("the time of day is missing")
        time = self._clock.resolve(written.wall)
        self._minute = ""
        if part and minute[-4::3] == "::":
            self._minute, self._seconds, self._suffix, self._minute_start = minute, seconds, part[2], time - part[0]
        return time, written.whole_second


def wants_an_option(error: InputError) -> bool:
    """Whether the fault lies in the zone or date order given for the whole file, rather than in one row."""
    return "with --time-zone" in error.cause or "with --date-order" in error.cause


@lru_cache(maxsize=65_536)
def _within_minute(seconds: str) -> tuple[timedelta, bool, str] | None:
    if not (match := _SECONDS.fullmatch(seconds)):
        return None
    return timedelta(seconds=int(match[1]), microseconds=int((match[2] or "").ljust(6, "0"))), not match[2], match[3]
