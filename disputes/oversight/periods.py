"""The period of a sweep or a report. Both ends are included, and days are UTC's."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta

from brokerage.formats.times import parse_time
from brokerage.market.errors import InputError

_YEARS = range(1990, 2200)
# Enough to reach back over a long weekend to the quote before an opening.
_DAYS_BEFORE = 4
_WEEK = timedelta(days=7)


@dataclass(frozen=True)
class Period:
    start: datetime
    end: datetime

    def __post_init__(self) -> None:
        if self.end < self.start:
            raise InputError("the period ends before it starts")

    def __contains__(self, moment: datetime) -> bool:
        return self.start <= moment <= self.end

    def __str__(self) -> str:
        if (self.start.time(), self.end.time()) != (time.min, time.max):
            return f"{self.start:%Y-%m-%d %H:%M:%S} to {self.end:%Y-%m-%d %H:%M:%S} UTC"
        return " to ".join(dict.fromkeys(f"{each:%Y-%m-%d}" for each in (self.start, self.end)))

    @classmethod
    def of_days(cls, first: date, last: date) -> "Period":
        return cls(datetime.combine(first, time.min, UTC), datetime.combine(last, time.max, UTC))

    @classmethod
    def parse(cls, start: str, end: str) -> "Period":
        """In UTC unless a time names its zone. A bare date is that whole day, and a whole second that whole second."""
        return cls(_moment(start, is_end=False), _moment(end, is_end=True))

    def days(self) -> list[date]:
        first = self.start.date()
        return [first + timedelta(days=step) for step in range((self.end.date() - first).days + 1)]

    def part_of(self, moment: date) -> str:
        """The day, month or year under which a report lists a moment: whichever gives it few enough rows."""
        days = (self.end - self.start).days
        return f"{moment:%Y-%m-%d}"[: 10 if days < 32 else 7 if days < 1100 else 4]

    def parts(self) -> list[str]:
        return list(dict.fromkeys(map(self.part_of, self.days())))

    def quote_days(self) -> set[date]:
        """With the days either side that the spike test needs."""
        return set(Period(self.start - timedelta(days=_DAYS_BEFORE), self.end + timedelta(hours=1)).days())

    def weeks(self) -> list["Period"]:
        """Pieces whose quotes fit in memory."""
        starts = (self.start + _WEEK * step for step in range((self.end - self.start) // _WEEK + 1))
        return [Period(start, min(start + _WEEK - timedelta.resolution, self.end)) for start in starts]


def _moment(text: str, *, is_end: bool) -> datetime:
    try:
        written = parse_time(text.strip())
    except InputError as error:
        raise InputError(error.cause.partition(": state it with")[0]) from None
    wall = written.wall.replace(tzinfo=written.wall.tzinfo or UTC)
    if wall.year not in _YEARS:
        raise InputError(f"check the year of {text.strip()!r}")
    if is_end and not written.has_clock:
        wall = datetime.combine(wall.date(), time.max, wall.tzinfo)
    elif is_end and not wall.microsecond:
        wall = wall.replace(microsecond=time.max.microsecond)
    return wall.astimezone(UTC)
