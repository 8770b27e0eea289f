"""Fills that each file's reader had to take on trust, checked against all the logs together."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal

from brokerage.market.events import Event, EventKind, UnreadLine

_DEALS = (EventKind.OPEN, EventKind.CLOSE)


def unproved_fills(events: Sequence[Event], *, netting: bool) -> Iterator[UnreadLine]:
    """As unread lines, which send the disputes about their tickets to an officer."""
    fills = sorted((each for each in events if each.row_id and each.kind in _DEALS), key=lambda each: each.time)
    filled: defaultdict[tuple[EventKind, str], Decimal] = defaultdict(Decimal)
    for fill in fills:
        filled[fill.kind, fill.ticket] += fill.volume or 0
    openings: dict[str, Event] = {}
    for fill in fills:
        if fill.untimed:
            yield _doubt(fill, "No log has the first sending of this resend, which alone tells its time")
        if fill.filled_before and filled[fill.kind, fill.ticket] < fill.filled_before + (fill.volume or 0):
            yield _doubt(fill, "No log has all the fills of this order")
        if fill.position and fill.kind is EventKind.OPEN and not netting:
            opening = openings.setdefault(fill.position, fill)
            if opening.side is not fill.side:
                yield _doubt(fill, f"This fill was read as an opening, but seems to close #{opening.ticket}")


def _doubt(fill: Event, cause: str) -> UnreadLine:
    text = f"{cause} (#{fill.ticket})"
    return UnreadLine(time=fill.time, text=text, login=fill.login, file=fill.file, line=fill.line)
