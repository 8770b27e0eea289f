"""When positions are rolled over."""

from datetime import datetime, timedelta

from brokerage.market.zones import from_micros, parse_zone, to_micros
from disputes.engine.case import Case


def rollovers(case: Case, start_us: int, end_us: int) -> list[datetime]:
    """The start of each weekday's rollover within that time, in the zone whose weekday it takes."""
    terms = case.rulebook.rollover
    zone = parse_zone(terms.time_zone) if terms.time_zone else case.zone
    first, last = (from_micros(each).astimezone(zone).date() for each in (start_us, end_us))
    days = (first + timedelta(days=offset) for offset in range((last - first).days + 1))
    moments = (datetime.combine(day, terms.at, zone) for day in days if day.weekday() < 5)
    return [moment for moment in moments if start_us <= to_micros(moment) <= end_us]
