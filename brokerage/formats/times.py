"""The spellings of dates and times. `clock` turns them into instants."""

import re
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from decimal import Decimal
from functools import lru_cache
from typing import Literal, NamedTuple

from brokerage.formats.cells import shown
from brokerage.market.errors import InputError
from brokerage.market.zones import parse_zone

DateOrder = Literal["dmy", "mdy"]

FIRST_YEAR, LAST_YEAR = 1900, 2200
_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {name[:size]: number for number, name in enumerate(_MONTHS.split(), 1) for size in (3, 4, 9)}
# Only abbreviations with one meaning: CST, IST and BST each have several.
_ABBREVIATIONS = {"EST": -5, "EDT": -4, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3, "MSK": 3, "JST": 9}
_DATE = r"""
    (?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,?\ +)?
    (?P<date>\d{4}[-./]\d\d?[-./]\d\d?|\d\d?[-./]\ ?\d\d?[-./]\ ?(?:\d{4}|\d\d)|(?:19|20|21)\d{6}
      |\d\d?(?:st|nd|rd|th)?[-./\ ]*[a-z]{3,9}[-./,\ ]*(?:\d{4}|\d\d)
      |[a-z]{3,9}\.?\ +\d\d?(?:st|nd|rd|th)?,?\ +\d{4})"""
_ZONE = r"(?P<zone>(?:UTC|GMT)?\ ?[+-]\d\d?(?::?\d\d)?|[a-z]{1,4}|[a-z]+/[a-z_/]+)"
_WITH_COLONS = r"""(?:T|[-_,\s]+)(?P<hour>\d\d?):(?P<minute>\d\d?)
    (?::(?P<second>\d\d?)(?:(?:[.,]|:(?=\d{3}))(?P<fraction>\d{1,9}))?)?"""
_WITH_DOTS = r"\s+(?P<hour>\d\d?)\.(?P<minute>\d\d)\.(?P<second>\d\d)(?:[.,](?P<fraction>\d{1,9}))?"
_COMPACT = r"[-T_\s]?(?P<hour>\d\d)(?P<minute>\d\d)(?:(?P<second>\d\d)(?:(?:[.,]|(?=\d{3}))(?P<fraction>\d{1,9}))?)?"
_SPELLINGS = [
    re.compile(rf"{_DATE}(?:{clock}\s*(?:(?P<half>[ap])\.?m\.?)?\s*{_ZONE}?)?", re.VERBOSE | re.IGNORECASE | re.ASCII)
    for clock in (_WITH_COLONS, _COMPACT, _WITH_DOTS)
]
_SPACES = str.maketrans("\xa0\u202f", "  ")
_UNIX = re.compile(r"(1\d{9})(?:(\d{3}|\d{6}|\d{9})|[.,](\d{1,9}))?", re.ASCII)
_SPREADSHEET_DAYS = re.compile(r"[3-6]\d{4}(?:[.,]\d{1,15})?", re.ASCII)


class WrittenTime(NamedTuple):
    """`wall` carries a zone only if the text did."""

    wall: datetime
    # Written with no fraction.
    whole_second: bool
    has_clock: bool = True
    # A count since 1970: UTC by definition, though MetaTrader counts on its own clock.
    is_unix: bool = False


def match_time(text: str) -> re.Match[str] | None:
    for spelling in _SPELLINGS:
        if match := spelling.fullmatch(text):
            return match
    return None


def parse_time(text: str, date_order: Callable[[], DateOrder | None] = lambda: None) -> WrittenTime:
    """`date_order` is asked only for a date like 01/02/2024."""
    match = match_time(text) or match_time(text.translate(_SPACES).strip())
    if match is None:
        return _parse_count(text.strip())
    spelled, hour, minute, second, fraction, half, zone = match.groups()
    try:
        day = _parse_date(spelled, None) or _parse_ordered_date(spelled, date_order())
        hours = int(hour or 0)
        if half and 1 <= hours <= 12:
            hours = hours % 12 + (12 if half in "pP" else 0)
        micros = int(fraction[:6].ljust(6, "0")) if fraction else 0
        clock = time(hours, int(minute or 0), int(second or 0), micros)
    except InputError:
        raise
    except (ValueError, KeyError):
        raise InputError(f"{shown(text)} is not a date and time that exists") from None
    return WrittenTime(datetime.combine(day, clock, zone_in_text(zone) if zone else None), not fraction, bool(hour))


def is_time(text: str) -> bool:
    for order in ("dmy", "mdy"):
        with suppress(InputError):
            return bool(parse_time(text, lambda: order))  # noqa: B023
    return False


def _parse_ordered_date(spelled: str, order: DateOrder | None) -> date:
    if day := _parse_date(spelled, order):
        return day
    first, second, _ = map(int, re.findall(r"\d+", spelled))
    if first == second or max(first, second) > 12:
        return _parse_ordered_date(spelled, "dmy" if first > 12 else "mdy")
    raise InputError(
        f"{spelled!r} may be day first or month first, and nothing in the file tells which: "
        "state it with --date-order dmy or --date-order mdy, or write the year first"
    )


@lru_cache(maxsize=4096)
def _parse_date(spelled: str, order: DateOrder | None) -> date | None:
    """None where the order is needed and not given."""
    parts = re.findall(r"\d+|[a-z]{3,}", spelled.lower())
    if len(parts) == 1:
        year, month, day = spelled[:4], spelled[4:6], spelled[6:]
    elif parts[0].isalpha():
        month, day, year = parts
    elif len(parts[0]) == 4:
        year, month, day = parts
    elif parts[1].isalpha() or "." in spelled or order == "dmy":
        day, month, year = parts
    elif order == "mdy":
        month, day, year = parts
    else:
        return None
    years = int(year) if len(year) == 4 else int(year) + (2000 if int(year) < 70 else 1900)
    if not FIRST_YEAR <= years < LAST_YEAR:
        raise ValueError(year)
    return date(years, _MONTH_NUMBERS[month] if month.isalpha() else int(month), int(day))


def _parse_count(text: str) -> WrittenTime:
    if match := _UNIX.fullmatch(text):
        fraction = match[2] or match[3] or ""
        moment = datetime.fromtimestamp(int(match[1]), UTC).replace(microsecond=int(fraction[:6].ljust(6, "0")))
        return WrittenTime(moment.replace(tzinfo=None), not fraction, is_unix=True)
    if _SPREADSHEET_DAYS.fullmatch(text):
        millis = round(Decimal(text.replace(",", ".")) * 86_400_000)
        moment = datetime.combine(date(1899, 12, 30), time.min) + timedelta(milliseconds=millis)
        return WrittenTime(moment, not moment.microsecond, has_clock=not text.isdigit())
    cause = f"{shown(text)} is not a time: write it like 2024-03-05 14:30:00" if text else "the time is missing"
    raise InputError(cause)


@lru_cache(maxsize=256)
def zone_in_text(zone: str) -> tzinfo:
    hours = _ABBREVIATIONS.get(zone.upper())
    return parse_zone(zone) if hours is None else timezone(timedelta(hours=hours))
