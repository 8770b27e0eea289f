"""The clock of one file: its zone, its order of day and month, and its repeated autumn hour."""

import re
from collections.abc import Iterable
from datetime import UTC, date, datetime, timedelta, tzinfo
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from brokerage.formats.reading import ReadOptions
from brokerage.formats.source import Source
from brokerage.formats.times import DateOrder, WrittenTime, parse_time
from brokerage.market.errors import InputError
from brokerage.market.quotes import Integers
from brokerage.market.zones import HOUR_US, MICROSECOND, from_micros, to_micros

_TELLING_DATE = re.compile(rb"(?<![\d/.:-])(?:(1[3-9]|2\d|3[01])[/-]\d\d?|\d\d?[/-](?:1[3-9]|2\d|3[01]))[/-]\d\d")
# Rows written by several threads step back a little without the clock having been put back.
_JITTER = timedelta(seconds=5)


class Moment(NamedTuple):
    # In UTC: Python compares two times of one zone by their faces, which is wrong in the repeated hour.
    time: datetime
    whole_second: bool


class Clock:
    """Give it the rows oldest first. The zone is the text's, the header's, the stated, the format's, the platform's."""

    def __init__(
        self,
        source: Source,
        options: ReadOptions,
        *,
        header_zone: tzinfo | None = None,
        format_zone: tzinfo | None = None,
        format_date_order: DateOrder | None = None,
        times_repeat: bool = True,
    ) -> None:
        self.zone = header_zone or options.zone or format_zone or options.platform_zone
        self._unix_zone = header_zone or options.zone or UTC
        self._source, self._stated_order, self._format_order = source, options.date_order, format_date_order
        self._least_step = -_JITTER if times_repeat else MICROSECOND
        self._previous: datetime | None = None
        self._unsettled_days: dict[date, bool] = {}
        self._doubts: list[str] = []

    @property
    def doubts(self) -> list[str]:
        """Complete once every row is read."""
        return self._doubts + [
            f"Some times on {day} fall in the hour that {self.zone} repeats, and the order of the rows does not "
            "tell which pass they belong to. They were taken as the first."
            for day, unsettled in self._unsettled_days.items()
            if unsettled
        ]

    def read(self, text: str) -> Moment:
        """The time of the next row."""
        written = self.parse(text)
        return Moment(self.resolve(written.wall), written.whole_second)

    def read_aside(self, text: str) -> Moment:
        """A time that is no part of the rows' order, such as an expiry."""
        written = self.parse(text)
        moment, second_pass = self._passes(written.wall)
        if moment != second_pass:
            self._unsettled_days.setdefault(written.wall.date(), True)
        return Moment(moment, written.whole_second)

    def parse(self, text: str) -> WrittenTime:
        written = parse_time(text, self._date_order)
        return written._replace(wall=written.wall.replace(tzinfo=self._unix_zone)) if written.is_unix else written

    def resolve(self, wall: datetime) -> datetime:
        """The instant of the next row, in UTC."""
        moment, second_pass = self._passes(wall)
        if moment != second_pass:
            previous = self._previous
            if previous is not None and moment - previous < self._least_step <= second_pass - previous:
                moment, self._unsettled_days[wall.date()] = second_pass, False
            self._unsettled_days.setdefault(wall.date(), True)
        self._previous = moment
        return moment

    def resolve_all(self, walls: Integers, lines: Integers | None = None) -> Integers:
        """`resolve` for the next rows, their faces counted in microseconds as if they were UTC."""
        if not len(walls):
            return walls
        if self.zone is not None and (fixed := self.zone.utcoffset(None)) is not None:
            return walls - fixed // MICROSECOND
        hours = walls // HOUR_US
        instants = np.empty_like(walls)
        index = 0
        try:
            for start, end in pairwise([0, *(np.flatnonzero(np.diff(hours)) + 1).tolist(), len(walls)]):
                index = start
                if (offset := self._steady_offset(int(hours[start]) * HOUR_US)) is not None:
                    instants[start:end] = walls[start:end] - offset
                    self._previous = from_micros(instants[end - 1])
                    continue
                for index in range(start, end):
                    instants[index] = to_micros(self.resolve(from_micros(walls[index]).replace(tzinfo=None)))
        except InputError as error:
            line = None if lines is None else int(lines[index])
            raise InputError(error.cause, file=self._source.name, line=line) from None
        return instants

    def runs_backwards(self, texts: Iterable[str]) -> bool:
        """Whether rows with these times stand newest first. What is no time is passed over."""
        walls = []
        for text in texts:
            try:
                wall = self.parse(text).wall
            except InputError:
                continue
            walls.append(wall if wall.tzinfo else wall.replace(tzinfo=UTC))
        balance = sum((later < earlier) - (later > earlier) for earlier, later in pairwise(walls))
        if abs(balance) <= 1 and walls and all(self._is_repeated(wall) for wall in (walls[0], walls[-1])):
            return False
        return balance > 0 or (balance == 0 and bool(walls) and walls[-1] < walls[0])

    def _is_repeated(self, wall: datetime) -> bool:
        face = wall.replace(tzinfo=self.zone)
        return face.utcoffset() != face.replace(fold=1).utcoffset()

    def _passes(self, wall: datetime) -> tuple[datetime, datetime]:
        zone = wall.tzinfo or self.zone
        if zone is None:
            raise InputError(
                "the times name no zone: state the file's with --time-zone, like UTC, Europe/Athens, UTC+2 or NY+7"
            )
        if (fixed := zone.utcoffset(None)) is not None:
            moment = datetime.combine(wall, wall.time(), UTC) - fixed
            return moment, moment
        first, second = (
            wall.replace(tzinfo=zone, fold=0).astimezone(UTC),
            wall.replace(tzinfo=zone, fold=1).astimezone(UTC),
        )
        if second < first:
            raise InputError(
                f"{wall:%Y-%m-%d %H:%M:%S} does not exist in {zone}, whose clocks went forward then: "
                "state the file's true zone with --time-zone"
            )
        return first, second

    def _steady_offset(self, hour_us: int) -> int | None:
        """The zone's offset throughout that hour, or None if the clocks change in it."""
        offsets = {
            from_micros(face).replace(tzinfo=self.zone, fold=fold).utcoffset()
            for face in (hour_us, hour_us + HOUR_US - 1)
            for fold in (0, 1)
        }
        offset = offsets.pop()
        return None if offsets or offset is None else offset // MICROSECOND

    def _date_order(self) -> DateOrder | None:
        if self._stated_order:
            return self._stated_order
        if len(self._orders_shown) > 1:
            raise InputError("the file has dates both day first and month first: write them all one way")
        if self._orders_shown:
            return self._orders_shown[0]
        if self._format_order and not self._doubts:
            self._doubts.append(
                f"No date in the file tells day from month. They were read as {self._format_order}, "
                "as this format writes them; --date-order states otherwise."
            )
        return self._format_order

    @cached_property
    def _orders_shown(self) -> list[DateOrder]:
        """By the first dates in the file that have a day past the twelfth."""
        for _, block in self._source.blocks():
            if days := _TELLING_DATE.findall(block):
                return ["dmy" if leads else "mdy" for leads in {bool(day) for day in days}]
        return []
