"""The numbers, times and sums in a client's own words. They are guesses, for an officer to check."""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, time, timedelta, tzinfo
from decimal import Decimal
from functools import cache
from typing import NamedTuple

from babel.dates import get_month_names

from brokerage.formats.times import zone_in_text
from brokerage.market.errors import InputError

_LANGUAGES = ("en", "es", "fr")
# Not part of a price, a date, a time or an address.
_NUMBER = r"(?<![\w@/-])(?<!\d[.,:])\d{3,20}(?![\w@/-]|[.,:]\d\d?\b)"
_NAMED_TICKETS = re.compile(
    r"(?:\b(?:tickets?|orders?|positions?|trades?|deals?|[oó]rden(?:es)?|posici[oó]n(?:es)?|operaci[oó]n(?:es)?|ordres?"
    r"|тикет\w*|ордер\w*)\W{0,3}(?:(?:number|no|nr|n[º°]|n[uú]m[eé]ro)\W{0,3})?|#)"
    rf"((?:{_NUMBER}(?:,? (?:and|y|et|и|&) #?|[,;] ?#?)?)+)",
    re.IGNORECASE,
)
_CLOCK = re.compile(
    r"(?<![\d:+])(?<!\d[.,])(?<!UTC-)(?<!GMT-)([01]?\d|2[0-3])(?::| ?h ?)([0-5]\d)(?::([0-5]\d))?(?:\.\d+)?(?!\d|:\d)"
    r"(?: ?([ap])\.? ?m\b\.?)?(?: ?\(?((?:UTC|GMT)(?: ?[+-]\d\d?(?::\d\d)?)?|CES?T|EES?T|MSK|(?-i:E[SD]T)|JST)\b)?",
    re.IGNORECASE,
)
_DAYS_AGO = {"day before yesterday": 2, "anteayer": 2, "avant-hier": 2, "yesterday": 1, "ayer": 1, "hier": 1}
_DAYS_AGO |= {"вчера": 1} | dict.fromkeys(("today", "this morning", "hoy", "aujourd.hui", "ce matin", "сегодня"), 0)
_SIGNS = {
    "$": "USD",
    "€": "EUR",
    "£": "GBP",
    "¥": "JPY",
    "dollar": "USD",
    "dólar": "USD",
    "euro": "EUR",
    "pound": "GBP",
}
_SUM = r"(?<![\d.,:])(\d{1,3}(?:[.,'’ \xa0\u202f]\d{3}){1,4}|\d{1,12})(?:[.,](\d\d?))?(?![.,]?\d)"
_ASKS = re.compile(
    r"refund|reimburs|compensat|claim|\bback\b|\bowe|\breturn|\bpay\b|reembols|devol|devu[eé]l|reclam|rembours|réclam"
    r"|indemni|верн|возм",
    re.IGNORECASE,
)
_LOST = re.compile(r"\blos[st]|\bcost|p[eé]rd|\bperte|потер|убыт", re.IGNORECASE)


class When(NamedTuple):
    day: date | None
    clock: time | None
    # Only if the text names one.
    zone: tzinfo | None


def numbers(text: str) -> list[str]:
    """Any of them may be a login or a ticket."""
    return list(dict.fromkeys(re.findall(_NUMBER, text)))


def named_tickets(text: str) -> list[str]:
    """The numbers that the text itself calls tickets."""
    return numbers(" ".join(_NAMED_TICKETS.findall(text)))


def when(text: str, *, written_on: date, is_day_first: bool) -> When:
    """The first time of day, with the date that stands nearest to it."""
    clock = _CLOCK.search(text)
    days = [
        (place, day) for place, day in _days(text, written_on, is_day_first) if date(1990, 1, 1) <= day <= written_on
    ]
    day = min(days, key=lambda each: abs(each[0] - (clock.start() if clock else 0)))[1] if days else None
    if clock is None:
        return When(day, None, None)
    hour, zone = int(clock[1]), None
    if clock[4] and 1 <= hour <= 12:
        hour = hour % 12 + 12 * (clock[4].lower() == "p")
    with suppress(InputError):
        zone = zone_in_text(clock[5].upper().replace(" ", "")) if clock[5] else None
    return When(day, time(hour, int(clock[2]), int(clock[3] or 0)), zone)


def sum_claimed(text: str, currency: str) -> Decimal | None:
    """The one sum in this currency that is asked for or, failing that, said to be lost. None if there are several."""
    signs = [re.escape(sign) + "(?:e?s)?" * sign.isalpha() for sign, code in _SIGNS.items() if code == currency]
    unit = rf"(?<![^\W\d])(?:{'|'.join([re.escape(currency), *signs])})(?![^\W\d])"
    pattern = re.compile(rf"{unit}\s?{_SUM}|{_SUM}\s?{unit}", re.IGNORECASE)
    clauses = re.split(r"[.!?;,]\s|\n\n", text)
    for cue in (_ASKS, _LOST):
        sums = {
            Decimal(f"{re.sub(r'[^0-9]', '', found[1] or found[3]) or 0}.{found[2] or found[4] or '00'}")
            for clause in clauses
            if cue.search(clause)
            for found in pattern.finditer(clause)
        }
        if sums:
            return (sums.pop() or None) if len(sums) == 1 else None
    return None


def _days(text: str, written_on: date, is_day_first: bool) -> Iterator[tuple[int, date]]:
    def dated(found: re.Match[str], year: str | None, month: int | str, day: str) -> Iterator[tuple[int, date]]:
        with suppress(ValueError):
            years = int(year) + 2000 * (len(year) == 2) if year else written_on.year
            is_last_year = not year and date(years, int(month), int(day)) > written_on
            yield found.start(), date(years - is_last_year, int(month), int(day))

    for found in re.finditer(r"\b(\d{4})[-./](\d\d?)[-./](\d\d?)(?!\d)", text):
        yield from dated(found, found[1], found[2], found[3])
    for found in re.finditer(r"(?<![\d.])(\d\d?)([-./])(\d\d?)\2(\d{4}|\d\d)\b", text):
        first, mark, second, year = found.groups()
        readings = {*dated(found, year, second, first)}
        if not (is_day_first or mark == "."):
            readings |= {*dated(found, year, first, second)}
        if len(readings := {each for each in readings if each[1] <= written_on}) == 1:
            yield from readings
    day, month = r"(?P<day>\d\d?)(?:st|nd|rd|th|er)?", rf"(?P<month>{'|'.join(_months())})\b\.?"
    for spelling in (rf"(?<![\d:.]){day} (?:of |de )?{month}", rf"\b{month} {day}\b(?![:.]\d)"):
        for found in re.finditer(rf"{spelling}(?:,? (?:del? )?(?P<year>20\d\d)\b)?", text.lower()):
            yield from dated(found, found["year"], _months()[found["month"]], found["day"])
    for words, days in _DAYS_AGO.items():
        for found in re.finditer(rf"(?<!before )(?<!-)\b{words}\b", text, re.IGNORECASE):
            yield found.start(), written_on - timedelta(days=days)


@cache
def _months() -> dict[str, int]:
    return {
        name.rstrip(".").lower(): number
        for language in _LANGUAGES
        for width in ("wide", "abbreviated")
        for number, name in get_month_names(width, locale=language).items()
    }
