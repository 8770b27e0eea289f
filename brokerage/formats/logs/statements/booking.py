"""What all statement readers do with the events that they have made."""

from collections.abc import Callable, Iterable, Iterator

from brokerage.formats.logs.plain import event_to_cells
from brokerage.formats.logs.prices_seen import PricesSeen
from brokerage.formats.logs.statements.values import Values
from brokerage.formats.reading import Item, Reading
from brokerage.market.errors import InputError
from brokerage.market.events import Event, LogKind, UnreadLine
from brokerage.market.zones import utc_text


def statement_reading(values: Values, format: str, make_events: Callable[[Reading], list[Event]]) -> Reading:
    """`make_events` runs when the items are first asked for, and fills in the figures, snapshots and period."""
    reading = Reading(name=values.file, format=format, kind=LogKind.STATEMENT, items=iter(()), zone=values.clock.zone)

    def items() -> Iterator[Item]:
        events = make_events(reading)
        if events and reading.shows_money:
            reading.first_time = reading.first_time or events[0].time
            reading.last_time = reading.last_time or events[-1].time
        elif events:
            # A table of orders alone is whole for no time: it must not prove that a fill is absent.
            reading.figures |= {"first_time": utc_text(events[0].time), "last_time": utc_text(events[-1].time)}
        reading.doubts += values.doubts
        if lines := {unread.line for unread in values.unread}:
            reading.doubts.append(f"{len(lines)} of its rows were not read in full, the first at line {min(lines)}.")
        yield from events
        yield from values.unread

    reading.items = items()
    return reading


def report_reading(values: Values, format: str, make_events: Callable[[Reading], list[Event]]) -> Reading:
    """`statement_reading` for a printed report, which is refused if it gives neither a row nor a balance."""

    def checked_events(reading: Reading) -> list[Event]:
        events = make_events(reading)
        if not (events or reading.snapshots):
            line = min((unread.line for unread in values.unread), default=None)
            cause = "none of its rows can be read" if line else "it has no rows and no balance, so it may be cut short"
            raise InputError(f"it looks like a MetaTrader report, but {cause}", file=values.file, line=line)
        if values.lacks_seconds:
            reading.doubts.append(
                "Its times have no seconds, so each was read as the start of its minute. "
                "If a spreadsheet has dropped them, import the original file."
            )
        return events

    return statement_reading(values, format, checked_events)


def in_time_order(events: Iterable[Event], values: Values) -> list[Event]:
    """Events of one time keep their order. One that makes no sense is kept as a line not read."""
    sound, ordered = [], sorted(events, key=lambda event: event.time)
    seen = PricesSeen(ordered)
    for event in ordered:
        if cause := seen.flaw(event):
            text = f"{' '.join(event_to_cells(event).values())} ({cause})"
            values.unread.append(
                UnreadLine(time=event.time, text=text, login=event.login, file=event.file, line=event.line)
            )
        else:
            sound.append(event)
    return sound
