"""An event as a database row: five columns to search by, and the rest as JSON."""

import json
from collections.abc import Callable
from dataclasses import fields
from datetime import datetime
from decimal import Decimal
from operator import attrgetter
from typing import Any

from brokerage.market.events import Action, Event, EventKind, Expiry, OrderType, QuoteSide, Reason, Side
from brokerage.market.zones import from_micros, to_micros

COLUMNS = ("time_us", "login", "kind", "ticket", "symbol", "details")
EventRow = tuple[int, str, str, str, str, str]

_OWN_COLUMNS = ("time", "login", "kind", "ticket", "symbol", "file", "line")
_DETAILS = [field for field in fields(Event) if field.name not in _OWN_COLUMNS]
_OPTIONAL = [field.name for field in _DETAILS if field.default is None]
_PLAIN = [field.name for field in _DETAILS if field.default is not None]
_optional, _plain = attrgetter(*_OPTIONAL), attrgetter(*_PLAIN)
_BY_TYPE: dict[Any, Callable[[str], Any]] = {
    str: str,
    bool: bool,
    int | None: int,
    datetime | None: datetime.fromisoformat,
    **{kind | None: kind for kind in (Decimal, Action, Side, OrderType, Expiry, QuoteSide, Reason)},
}
_PARSERS = {field.name: _BY_TYPE[field.type] for field in _DETAILS}


def event_row(event: Event, login: str) -> EventRow:
    # Written out by hand, at twice an encoder's speed: numbers, times and choices need no escaping.
    details = [
        f'"{name}":"{value!s}"' for name, value in zip(_OPTIONAL, _optional(event), strict=True) if value is not None
    ]
    if any(plain := _plain(event)):
        details += [f'"{name}":{json.dumps(value)}' for name, value in zip(_PLAIN, plain, strict=True) if value]
    return to_micros(event.time), login, str(event.kind), event.ticket, event.symbol, f"{{{','.join(details)}}}"


def row_event(row: EventRow, *, resolve: Callable[[str], str], file: str, line: int, **more: Any) -> Event:
    time_us, login, kind, ticket, symbol, details = row
    return Event(
        time=from_micros(time_us),
        login=login,
        kind=EventKind(kind),
        ticket=ticket,
        symbol=resolve(symbol),
        file=file,
        line=line,
        **more,
        **{name: _PARSERS[name](text) for name, text in json.loads(details).items()},
    )
