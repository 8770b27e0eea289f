"""Numbers, sums and times as the active language writes them. Each takes a value or its text in a verdict's JSON."""

from collections.abc import Sequence
from datetime import date, datetime, timedelta, tzinfo
from decimal import Decimal
from functools import cache

from babel import Locale
from babel.dates import format_date
from babel.lists import format_list
from babel.numbers import get_decimal_symbol, get_group_symbol
from django.utils.translation import get_language, gettext, ngettext

from brokerage.market.money import minor_digits
from brokerage.market.zones import parse_zone

Number = Decimal | int | str
MINUS = "−"
_LOCALES = {"en": "en_GB", "es": "es_ES", "fr": "fr_FR"}

# Finding a zone by name reads the whole zone database.
zone_named = cache(parse_zone)


def locale() -> Locale:
    return _locale((get_language() or "en")[:2])


@cache
def _locale(language: str) -> Locale:
    return Locale.parse(_LOCALES.get(language, _LOCALES["en"]))


def _localised(value: Decimal, pattern: str) -> str:
    signs = {",": get_group_symbol(locale()), ".": get_decimal_symbol(locale())}
    return (MINUS if value < 0 else "") + format(value.copy_abs(), pattern).translate(str.maketrans(signs))


def number(value: Number) -> str:
    """Grouped, with no trailing zeros."""
    return _localised(Decimal(value).normalize(), ",f")


def price(value: Number) -> str:
    """With every digit that it was quoted to, and ungrouped, as a terminal shows it."""
    return _localised(Decimal(value), "f")


def figure(amount: Number, currency: str) -> str:
    """A sum without its currency: to the minor unit, or further where that would round it."""
    value = Decimal(amount)
    digits = max(minor_digits(currency), -int(value.normalize().as_tuple().exponent))
    return _localised(value, f",.{digits}f")


def money(amount: Number, currency: str) -> str:
    return f"{figure(amount, currency)} {currency}"


def percent(value: Number) -> str:
    return gettext("{number}%").format(number=number(value))


def plural_count(value: Number) -> int:
    """A whole number that takes the same plural form. French keeps the singular below two."""
    return 1 if locale().plural_form(Decimal(value).normalize()) == "one" else 2


def lots(value: Number) -> str:
    return ngettext("{number} lot", "{number} lots", plural_count(value)).format(number=number(value))


def points(value: Number) -> str:
    return ngettext("{number} point", "{number} points", plural_count(value)).format(number=number(value))


def listed(items: Sequence[str]) -> str:
    return format_list(list(items), locale=locale())


def either(items: Sequence[str]) -> str:
    return format_list(list(items), style="or", locale=locale())


def period(count: Number, unit: str) -> str:
    form = plural_count(count)
    texts = {
        "second": ngettext("{number} second", "{number} seconds", form),
        "minute": ngettext("{number} minute", "{number} minutes", form),
        "business day": ngettext("{number} business day", "{number} business days", form),
        "day": ngettext("{number} day", "{number} days", form),
        "week": ngettext("{number} week", "{number} weeks", form),
        "month": ngettext("{number} month", "{number} months", form),
    }
    return texts[unit].format(number=number(count))


def duration(seconds: int) -> str:
    return period(seconds, "second") if seconds % 60 else period(seconds // 60, "minute")


def day(value: date | str) -> str:
    value = date.fromisoformat(value) if isinstance(value, str) else value
    text = format_date(value, "long", locale=locale())
    return f"1er{text[1:]}" if value.day == 1 and locale().language == "fr" else text


def local(value: datetime | str, zone: tzinfo | str) -> datetime:
    value = datetime.fromisoformat(value) if isinstance(value, str) else value
    return value.astimezone(zone_named(zone) if isinstance(zone, str) else zone)


def clock(value: datetime) -> str:
    """With thousandths only where there are any."""
    thousandths = value.microsecond // 1000
    return f"{value:%H:%M:%S}" + (f"{get_decimal_symbol(locale())}{thousandths:03}" if thousandths else "")


def offset(value: datetime) -> str:
    """Such as UTC+2: a zone's own name or initials mean little to most readers."""
    minutes = (value.utcoffset() or timedelta()) // timedelta(minutes=1)
    hours, rest = divmod(abs(minutes), 60)
    return f"UTC{'+' if minutes > 0 else MINUS}{hours}{f':{rest:02}' if rest else ''}" if minutes else "UTC"


def moment(value: datetime | str, zone: tzinfo | str) -> str:
    there = local(value, zone)
    return gettext("{day} at {time} ({zone})").format(day=day(there.date()), time=clock(there), zone=offset(there))
