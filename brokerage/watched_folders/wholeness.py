"""Signs that a file is not yet wholly written."""

import re
from contextlib import suppress
from datetime import date, datetime, timedelta, tzinfo
from pathlib import Path

from brokerage.market.calendars import end_of_day

_DATE = re.compile(r"(?<!\d)(20\d\d)([-._/]?)(\d\d)\2(\d\d)(?!\d)")
# A date further ahead than a month's file would name is some other number.
_FURTHEST_AHEAD = timedelta(days=31)
# These are not made of lines.
_NOT_LINES = (".gz", ".zip", ".xlsx", ".xlsm", ".parquet", ".bi5", ".hst", ".htm", ".html")
# In one byte or in UTF-16, where a journal may have a stray byte after it. Then DOS's ending, and FIX's.
_LINE_ENDING = re.compile(rb"([\r\n]|[\r\n]\0.?|\x1a|\x01)\Z", re.DOTALL)


def day_not_over(name: str, zone: tzinfo, now: datetime) -> date | None:
    """The day in a file's name, while it lasts: a journal is added to until midnight, however long it is silent."""
    days = []
    for year, _, month, day in _DATE.findall(name):
        with suppress(ValueError):
            days.append(date(int(year), int(month), int(day)))
    return max((day for day in days if now < end_of_day(day, zone) < now + _FURTHEST_AHEAD), default=None)


def breaks_off(path: Path, size: int) -> bool:
    """Whether the first `size` bytes end within a line, or in the zeros of a copy that reserved its room."""
    if path.name.lower().endswith(_NOT_LINES):
        return False
    with path.open("rb") as stream:
        stream.seek(max(size - 3, 0))
        return not _LINE_ENDING.search(stream.read(min(size, 3)))
