"""What an officer states about a file, as typed: it is kept with the import, so that the file can be read again."""

from dataclasses import asdict, dataclass, field, fields
from datetime import date as Day
from datetime import datetime, tzinfo
from pathlib import Path
from typing import Any, Literal

from django.conf import settings

from brokerage.formats.cells import located
from brokerage.formats.limits import PRICE_DIGITS
from brokerage.formats.reading import ReadOptions
from brokerage.formats.times import parse_time
from brokerage.market.calendars import end_of_day
from brokerage.market.errors import InputError
from brokerage.market.zones import from_micros, parse_zone, to_micros

_LONGEST_NAME = 64


@dataclass(frozen=True, kw_only=True)
class ImportOptions:
    symbol: str = ""
    digits: int | None = None
    time_zone: str = ""
    date: str = ""
    login: str = ""
    server: str = ""
    feed: str = ""
    covers_from: str = ""
    covers_until: str = ""
    date_order: Literal["dmy", "mdy", ""] = ""
    encoding: str = ""
    # Paths on this machine, so never to be taken from an upload.
    patterns: tuple[str, ...] = ()
    # The server's clock when the file was received. The import fills it in.
    platform_zone: str = ""
    # Copies of the officers' mappings that fit the file, so that a later change to a saved one changes no import.
    mappings: tuple[dict[str, Any], ...] = field(default=(), hash=False)
    # Make the accounts and instruments that it names and that are not held.
    infer: bool = False

    @classmethod
    def from_dict(cls, values: dict[str, Any]) -> "ImportOptions":
        """Takes the keys that it knows, and counts None as not stated."""
        stated = {each.name: values[each.name] for each in fields(cls) if values.get(each.name) is not None}
        for name, value in stated.items():
            if name == "mappings":
                stated[name] = tuple(value)
            elif name == "infer":
                stated[name] = bool(value)
            elif name != "digits":
                stated[name] = tuple(map(str, value)) if name == "patterns" else str(value).strip()
        return cls(**stated)

    def as_dict(self) -> dict[str, Any]:
        stated = asdict(self) | {"patterns": list(self.patterns), "mappings": list(self.mappings)}
        return {name: value for name, value in stated.items() if value not in (None, "", []) and value is not False}

    def for_reading(self) -> ReadOptions:
        """Refuses any option that makes no sense."""
        if self.digits is not None and self.digits not in range(PRICE_DIGITS + 1):
            raise InputError(f"--digits must be from 0 to {PRICE_DIGITS}")
        if self.date_order not in ("", "dmy", "mdy"):
            raise InputError("--date-order must be dmy or mdy")
        for name in ("symbol", "login", "feed"):
            if len(text := getattr(self, name)) > _LONGEST_NAME or not text.isprintable():
                raise InputError(f"--{name} must be at most {_LONGEST_NAME} printable characters")
        self.coverage(parse_zone("UTC"))
        return ReadOptions(
            symbol=self.symbol,
            digits=self.digits,
            zone=parse_zone(self.time_zone) if self.time_zone else None,
            platform_zone=parse_zone(self.platform_zone) if self.platform_zone else None,
            day=self._day(),
            login=self.login,
            date_order=self.date_order or None,
            encoding=self.encoding,
            pattern_files=(*map(Path, self.patterns), *sorted(Path(settings.DATA_DIR, "patterns").glob("*.toml"))),
            mappings=self.mappings,
        )

    def coverage(self, zone: tzinfo | None) -> tuple[datetime | None, datetime | None]:
        """The stated interval, read on the file's own clock where it names no zone. A bare date is that whole day."""
        return self._moment(self.covers_from, "--covers-from", zone), self._moment(
            self.covers_until, "--covers-until", zone, end=True
        )

    def _day(self) -> Day | None:
        with located("", None, "--date"):
            return parse_time(self.date, lambda: self.date_order or None).wall.date() if self.date else None

    def _moment(self, text: str, option: str, zone: tzinfo | None, *, end: bool = False) -> datetime | None:
        if not text:
            return None
        with located("", None, option):
            written = parse_time(text, lambda: self.date_order or None)
            if (zone := written.wall.tzinfo or zone) is None:
                raise InputError("the time names no zone: add one, or state --time-zone")
        moment = end_of_day(written.wall.date(), zone) if end and not written.has_clock else written.wall
        return from_micros(to_micros(moment.replace(tzinfo=zone)))
