"""The period and the counts of a log, kept while its items go by."""

from collections.abc import Iterable, Iterator
from datetime import datetime

from brokerage.formats.reading import Item, Reading
from brokerage.market.events import Event, EventKind


def note_time(reading: Reading, time: datetime) -> None:
    if reading.last_time is None or time > reading.last_time:
        reading.last_time = time
    if reading.first_time is None or time < reading.first_time:
        reading.first_time = time


def tallied(reading: Reading, items: Iterable[Item]) -> Iterator[Item]:
    fills = refusals = 0
    opened, closed, rejected = EventKind.OPEN, EventKind.CLOSE, EventKind.REJECT
    for item in items:
        if isinstance(item, Event) and not item.is_amendment:
            # A resend may tell of a time long before the log begins.
            if not item.resent:
                note_time(reading, item.time)
            kind = item.kind
            fills += kind is closed or (kind is opened and not item.continues)
            refusals += kind is rejected
        yield item
    reading.figures.update(fills=fills, refusals=refusals)
