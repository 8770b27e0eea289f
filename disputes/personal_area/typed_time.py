"""A time as a client types or pastes it, on the platform's clock unless it names another."""

import re
from datetime import UTC, datetime, tzinfo
from functools import cache

from babel.dates import get_month_names
from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from brokerage.formats.times import DateOrder, is_time, match_time, parse_time
from brokerage.market.errors import InputError
from disputes.wording import formats

EXAMPLE = "2024.03.05 14:30:00"
_JOINING_WORDS = re.compile(r"\b(?:at|a las?|à|del?|le|el)\b|(?<=\b1)er\b|[()]")
# English is written both ways, so there 05/03/2024 is asked about and not guessed.
_DATE_ORDERS: dict[str, DateOrder] = {"es": "dmy", "fr": "dmy"}


def as_printed(moment: datetime, zone: tzinfo) -> str:
    """As MetaTrader prints it, with the offset only in the hour that the clock goes through twice."""
    there = moment.astimezone(zone)
    text = f"{there:%Y.%m.%d %H:%M:%S}"
    return f"{text} {formats.offset(there)}" if _has_two_readings(there) else text


def read(text: str, zone: tzinfo, *, needs_clock: bool) -> datetime:
    text = _in_plain_spelling(text)
    # `parse_time` also takes a bare number, which here would be a ticket in the wrong field.
    if not (match_time(text) and is_time(text)):
        raise ValidationError(_("We cannot read this time. Write it like %(example)s.") % {"example": EXAMPLE})
    try:
        written = parse_time(text, lambda: _DATE_ORDERS.get(formats.locale().language))
    except InputError:
        problem = _("We cannot tell the day from the month. Write the year first, like %(example)s.")
        raise ValidationError(problem % {"example": EXAMPLE}) from None
    if needs_clock and not written.has_clock:
        raise ValidationError(_("Add the time of day, like %(example)s.") % {"example": EXAMPLE})
    moment = written.wall if written.wall.tzinfo else written.wall.replace(tzinfo=zone)
    if written.has_clock and _has_two_readings(moment):
        problem = _("The platform’s clock changed in that hour. Add %(first)s or %(second)s after the time.")
        raise ValidationError(
            problem % {"first": formats.offset(moment), "second": formats.offset(moment.replace(fold=1))}
        )
    return moment.astimezone(UTC)


def _has_two_readings(moment: datetime) -> bool:
    return moment.replace(fold=0).utcoffset() != moment.replace(fold=1).utcoffset()


def _in_plain_spelling(text: str) -> str:
    """Turns what these pages and the letters print, in any of their languages, into what the log readers take."""
    text = _JOINING_WORDS.sub(" ", " ".join(text.lower().replace(formats.MINUS, "-").split()))
    text = re.sub(r"\b(\d\d?) ?h ?(\d\d)\b", r"\1:\2", text)
    text = re.sub(r"([^\W\d_]{3,})\.?", lambda word: _english_months().get(word[1], word[0]), text)
    text = " ".join(text.split())
    return re.sub(r"^(\d\d?:\d\d(?::\d\d)?),? (.+\d)$", r"\2 \1", text)


@cache
def _english_months() -> dict[str, str]:
    english = get_month_names("wide", locale="en")
    return {
        name.rstrip("."): english[number]
        for language in _DATE_ORDERS
        for width in ("wide", "abbreviated")
        for number, name in get_month_names(width, locale=language).items()
    }
