"""When positions are rolled over."""

from collections.abc import Iterable
from datetime import datetime, timedelta

from brokerage.market.zones import from_micros, parse_zone, to_micros
from disputes.engine.case import Case


def rollovers(case: Case, start_us: int, end_us: int, symbols: Iterable[str] = ()) -> list[datetime]:
    """The start of each rollover within that time, in the zone whose weekday it takes.

    A weekend has one only where the `swap_days` of one of those symbols charge for it.
    """
    instruments = [case.instruments[each] for each in symbols if each in case.instruments]

    def is_charged(moment: datetime) -> bool:
        lists = (each.at(to_micros(moment)).swap_days for each in instruments)
        return moment.weekday() < 5 or any(days and days[moment.weekday()] for days in lists)

    terms = case.rulebook.rollover
    zone = parse_zone(terms.time_zone) if terms.time_zone else case.zone
    first, last = (from_micros(each).astimezone(zone).date() for each in (start_us, end_us))
    days = (first + timedelta(days=offset) for offset in range((last - first).days + 1))
    moments = (datetime.combine(day, terms.at, zone) for day in days)
    return [moment for moment in moments if start_us <= to_micros(moment) <= end_us and is_charged(moment)]


def books_swap(case: Case, start_us: int, end_us: int, symbols: Iterable[str]) -> bool:
    """Whether a position in one of those symbols had a rollover, or a roll to the next contract, in that time."""
    held = [case.instruments[each] for each in set(symbols) if each in case.instruments]
    rolls = (to_micros(roll.at) for each in held for roll in each.rolls)
    return any(start_us <= at <= end_us for at in rolls) or bool(
        rollovers(case, start_us, end_us, (each.symbol for each in held))
    )
