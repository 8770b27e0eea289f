"""Time zones as brokers name them, and instants as whole microseconds."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

from brokerage.market.errors import InputError

NEW_YORK = ZoneInfo("America/New_York")
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
MICROSECOND = timedelta(microseconds=1)
SECOND_US = 1_000_000
MINUTE_US = 60 * SECOND_US
HOUR_US = 60 * MINUTE_US
DAY_US = 24 * HOUR_US

_FIXED = re.compile(r"(?:UTC|GMT)?([+-])(\d{1,2})(?::?([0-5]\d))?", re.IGNORECASE)
_NEW_YORK_PLUS = re.compile(r"(?:NY|New_?York|America/New_York)\+(\d{1,2})h?", re.IGNORECASE)


class NewYorkPlus(tzinfo):
    """The common server clock: New York's, moved so that its 17:00 falls on midnight (NY+7)."""

    def __init__(self, hours: int = 7) -> None:
        self.hours = hours
        self.shift = timedelta(hours=hours)

    def _in_new_york(self, moment: datetime) -> datetime:
        return (moment.replace(tzinfo=None) - self.shift).replace(tzinfo=NEW_YORK, fold=moment.fold)

    def utcoffset(self, moment: datetime | None) -> timedelta | None:
        return None if moment is None else (self._in_new_york(moment).utcoffset() or timedelta()) + self.shift

    def dst(self, moment: datetime | None) -> timedelta | None:
        return None if moment is None else self._in_new_york(moment).dst()

    def tzname(self, moment: datetime | None) -> str:
        return str(self)

    def fromutc(self, moment: datetime) -> datetime:
        local = moment.replace(tzinfo=UTC).astimezone(NEW_YORK)
        return (local.replace(tzinfo=None) + self.shift).replace(tzinfo=self, fold=local.fold)

    def __getinitargs__(self) -> tuple[int]:
        return (self.hours,)

    def __str__(self) -> str:
        return f"NY+{self.hours}"


@cache
def parse_zone(name: str) -> tzinfo:
    """An IANA name, an offset such as `UTC+2` or `-05:00`, or `NY+7`. `str()` of the result parses back."""
    spelled = name.replace(" ", "")
    if spelled.upper() in ("UTC", "GMT", "Z"):
        return UTC
    if (match := _NEW_YORK_PLUS.fullmatch(spelled)) and int(match[1]) <= 18:
        return NewYorkPlus(int(match[1]))
    if (match := _FIXED.fullmatch(spelled)) and int(match[2]) <= 14:
        offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
        return timezone(offset if match[1] == "+" else -offset)
    wanted = name.strip().replace(" ", "_").lower()
    for known in available_timezones():
        if known.lower() == wanted:
            return ZoneInfo(known)
    raise InputError(f"unknown time zone {name!r}: give a name like Europe/Athens, an offset like UTC+2, or NY+7")


def to_micros(moment: datetime) -> int:
    return (moment - EPOCH) // MICROSECOND


def from_micros(micros: int) -> datetime:
    return EPOCH + timedelta(microseconds=int(micros))


def utc_text(moment: datetime) -> str:
    """`2019-02-04T10:00:00.043Z`, with six places only where three would lose something."""
    precision = "microseconds" if moment.microsecond % 1000 else "milliseconds"
    return moment.astimezone(UTC).isoformat(timespec=precision).replace("+00:00", "Z")
