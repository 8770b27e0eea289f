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
_DETAILS = [field.name for field in fields(Event) if field.name not in _OWN_COLUMNS]
_get_details = attrgetter(*_DETAILS)
_encode = json.JSONEncoder(separators=(",", ":")).encode
_BY_TYPE: dict[Any, Callable[[str], Any]] = {
    str: str,
    bool: bool,
    int | None: int,
    datetime | None: datetime.fromisoformat,
    **{kind | None: kind for kind in (Decimal, Action, Side, OrderType, Expiry, QuoteSide, Reason)},
}
_PARSERS = {field.name: _BY_TYPE[field.type] for field in fields(Event) if field.name in _DETAILS}


def event_row(event: Event, login: str) -> EventRow:
    details = {
        name: str(value)
        for name, value in zip(_DETAILS, _get_details(event), strict=True)
        if value is not None and value is not False and value != ""
    }
    return to_micros(event.time), login, event.kind.value, event.ticket, event.symbol, _encode(details)


def row_event(row: EventRow, *, resolve: Callable[[str], str], file: str, line: int) -> Event:
    time_us, login, kind, ticket, symbol, details = row
    return Event(
        time=from_micros(time_us),
        login=login,
        kind=EventKind(kind),
        ticket=ticket,
        symbol=resolve(symbol),
        file=file,
        line=line,
        **{name: _PARSERS[name](text) for name, text in json.loads(details).items()},
    )
