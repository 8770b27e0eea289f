"""The plain server log: CSV with one event a row. It is also the form in which events are stored and exported."""

import csv
import io
import json
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from datetime import UTC, datetime
from decimal import Decimal
from difflib import get_close_matches
from enum import StrEnum
from functools import lru_cache, partial
from typing import Any

from brokerage.formats.cells import parse_integer, shown
from brokerage.formats.clock import Clock
from brokerage.formats.logs.prices_seen import PricesSeen
from brokerage.formats.logs.quick_event import DEFAULTS, PLACES, quick_event
from brokerage.formats.logs.reversal import backwards
from brokerage.formats.logs.row_times import RowTimes
from brokerage.formats.logs.soundness import NO_PRICE, parse_figure, parse_identifier
from brokerage.formats.logs.tally import tallied
from brokerage.formats.reading import Reading, ReadOptions
from brokerage.formats.source import Source
from brokerage.formats.tables import Table, column_key, find_table
from brokerage.market.errors import InputError
from brokerage.market.events import Action, Event, EventKind, Expiry, LogKind, OrderType, QuoteSide, Reason, Side
from brokerage.market.zones import utc_text

COLUMNS = (
    *("time", "event", "login", "action", "ticket", "symbol", "side", "type", "volume", "price", "limit_price"),
    *("stop_loss", "take_profit", "expiry", "expires_at", "min_volume", "stop_side", "trail", "oco", "if_done"),
    *("reason", "amount", "commission", "swap", "continues", "comment"),
    *("row_id", "resent", "amends", "struck", "superseded_at", "untimed", "filled_before", "position_id"),
)
_FIELDS = {
    column: {"event": "kind", "type": "order_type", "position_id": "position"}.get(column, column) for column in COLUMNS
}
_CHOICES: dict[str, type[StrEnum]] = {
    "event": EventKind,
    "action": Action,
    "side": Side,
    "type": OrderType,
    "expiry": Expiry,
    "stop_side": QuoteSide,
    "reason": Reason,
}
_NUMBERS = (
    "volume",
    "price",
    "limit_price",
    "stop_loss",
    "take_profit",
    "min_volume",
    "amount",
    "commission",
    "swap",
    "filled_before",
)
_IDENTIFIERS = ("login", "ticket", "oco", "if_done", "continues")
_TEXTS = (*_IDENTIFIERS, "symbol", "comment", "row_id", "amends", "position_id")
_FLAGS = ("resent", "struck", "untimed")
_ALIASES = dict.fromkeys(COLUMNS, ()) | {
    "time": ("timestamp", "datetime"),
    "login": ("account",),
    "volume": ("lots",),
    "stop_loss": ("sl",),
    "take_profit": ("tp",),
}
_STORED: dict[str, Callable[[str], Any]] = {
    **{column: {choice.value: choice for choice in kind}.__getitem__ for column, kind in _CHOICES.items()},
    **dict.fromkeys(_NUMBERS, Decimal),
    **dict.fromkeys(_TEXTS, str),
    **dict.fromkeys(("time", "expires_at", "superseded_at"), datetime.fromisoformat),
    **dict.fromkeys(_FLAGS, bool),
    "trail": int,
}
# Text that a spreadsheet would run, or that reading would trim or alter. It is written as a JSON string.
_FRAGILE = re.compile(r'\A[\s=+@"-]|\s\Z|[\x00-\x1f\x7f-\x9f\u2028\u2029\ufeff\ufffd\ud800-\udfff]')


def recognises(source: Source) -> bool:
    return _find(source) is not None


def read(source: Source, options: ReadOptions) -> Reading:
    table = _find(source)
    if table is None:
        raise InputError("a plain server log needs a header with the columns time and event", file=source.name)
    clock = Clock(source, options, header_zone=table.zone)
    reading = Reading(name=source.name, format="plain_log", kind=LogKind.SERVER_LOG, items=iter(()), zone=clock.zone)
    _check_header(table, reading)
    reading.items = tallied(reading, _events(table, clock, options.login, reading))
    return reading


def write_plain_log(events: Iterable[Event]) -> str:
    """Reads back to equal events, in time order. It has only the columns that they use."""
    rows = [event_to_cells(event) for event in sorted(events, key=lambda event: event.earliest_us)]
    used = {"time", "event"}.union(*rows)
    text = io.StringIO()
    writer = csv.DictWriter(text, [column for column in COLUMNS if column in used], lineterminator="\n")
    writer.writeheader()
    for row in rows:
        # The rows that showed the market to be near zero may not be among these.
        if row["event"] in (EventKind.OPEN, EventKind.CLOSE) and not Decimal(row.get("price", 1)):
            row["price"] = f"+{row['price'].lstrip('-')}"
        writer.writerow(row | {column: _guarded(column, row[column]) for column in _TEXTS if column in row})
    return text.getvalue()


def event_to_cells(event: Event) -> dict[str, str]:
    """The cells that are not empty, by column. Times are in UTC, and have a fraction unless `whole_second`."""
    cells = {}
    for column, field in _FIELDS.items():
        value = getattr(event, field)
        if value is None or value is False:
            continue
        if value is True:
            cells[column] = "yes"
        elif isinstance(value, datetime):
            cells[column] = utc_text(value)
        elif text := f"{value:f}" if isinstance(value, Decimal) else str(value):
            cells[column] = text
    if event.whole_second:
        cells["time"] = cells["time"].replace(".000Z", "Z")
    return cells


def event_from_cells(cells: Mapping[str, str], *, file: str = "", line: int = 0) -> Event:
    """The reverse of `event_to_cells`, for cells that it wrote: it forgives no other spelling."""
    try:
        values = {_FIELDS[column]: _STORED[column](text) for column, text in cells.items() if text}
        return quick_event(whole_second="." not in cells["time"], file=file, line=line, **values)
    except (KeyError, ValueError, TypeError, ArithmeticError) as error:
        raise InputError(f"the stored event cannot be read ({error!r})", file=file, line=line) from None


def _find(source: Source) -> Table | None:
    return find_table(source, _ALIASES | {"date": ()}, lambda names: "time" in names and "event" in names)


def _check_header(table: Table, reading: Reading) -> None:
    absent = [column for column in COLUMNS[: COLUMNS.index("row_id")] if column not in table.positions]
    for name in table.unknown_columns:
        # Passing over a misspelt `stop_loss` would change the verdict.
        if meant := get_close_matches(name.lower(), absent, 1, 0.8):
            cause = f"unknown column {shown(name)}: if it means {meant[0]}, spell it so; if not, remove it"
            raise InputError(cause, file=reading.name, line=table.header_line)
        reading.doubts.append(f"The column {shown(name)} is no part of the plain server log, and was not read.")


def _events(table: Table, clock: Clock, login: str, reading: Reading) -> Iterator[Event]:
    file, converters, times = reading.name, _converters(table, clock), RowTimes(clock)
    newest_first = clock.runs_backwards(_written_time(dict(row.cells)) for row in table.sample)
    blank, seen = list(DEFAULTS), PricesSeen()
    blank[PLACES["login"]], blank[PLACES["file"]] = login, file
    at_time, at_whole_second, at_kind, at_line = (PLACES[name] for name in ("time", "whole_second", "kind", "line"))
    for line, cells in backwards(table.rows()) if newest_first else table.rows():
        column, values = "time", blank.copy()
        values[at_line] = line
        try:
            values[at_time], values[at_whole_second] = times.read(_written_time(cells))
            for column, text in cells.items():
                if text:
                    place, convert = converters[column]
                    values[place] = convert(text)
            if values[at_kind] is None:
                column = "event"
                raise InputError(f"it is empty: use one of {', '.join(EventKind)}")
        except InputError as error:
            raise InputError(error.cause, file=file, line=line, place=f"column {column}") from None
        event = quick_event(*values)
        if cause := seen.flaw(event, zero_is_a_price=cells.get("price", "")[:1] == "+", if_unseen=True):
            raise InputError(f"{cause}: if it was, write +0" if cause == NO_PRICE else cause, file=file, line=line)
        yield event
    reading.zone = reading.zone or UTC
    reading.doubts += clock.doubts


def _written_time(cells: dict[str, str]) -> str:
    """Takes the time out of the cells. A spreadsheet may have split its date into a column of its own."""
    time, day = cells.pop("time"), cells.pop("date", "")
    return f"{day} {time}" if day and ":" in time[:3] else time


def _converters(table: Table, clock: Clock) -> dict[str, tuple[int, Callable[[str], Any]]]:
    mark = table.decimal_mark(_NUMBERS)
    converters: dict[str, Callable[[str], Any]] = {
        **{column: lru_cache(256)(partial(_choice, kind)) for column, kind in _CHOICES.items()},
        **dict.fromkeys(_NUMBERS, lru_cache(50_000)(partial(parse_figure, mark=mark))),
        **dict.fromkeys(_IDENTIFIERS, _identifier),
        "symbol": lru_cache(1024)(lambda text: _text(text).upper()),
        **dict.fromkeys(("comment", "row_id", "amends", "position_id"), _text),
        **dict.fromkeys(_FLAGS, _flag),
        "trail": partial(parse_integer, mark=mark),
        **dict.fromkeys(("expires_at", "superseded_at"), lambda text: clock.read_aside(text).time),
    }
    return {column: (PLACES[_FIELDS[column]], convert) for column, convert in converters.items()}


def _choice(kind: type[StrEnum], text: str) -> StrEnum:
    for choice in kind:
        if column_key(choice) == column_key(text):
            return choice
    raise InputError(f"unknown value {shown(text)}: use one of {', '.join(kind)}")


def _flag(cell: str) -> bool:
    if cell.lower() not in ("yes", "no"):
        raise InputError(f"unknown value {shown(cell)}: use yes or no")
    return cell.lower() == "yes"


def _identifier(cell: str) -> str:
    if cell.isdigit():
        return cell
    if cell.startswith('"'):
        with suppress(ValueError):
            return str(json.loads(cell))
    return parse_identifier(cell)


def _guarded(column: str, text: str) -> str:
    may_be_tidied = column in _IDENTIFIERS and not text.replace("-", "").replace("_", "").isalnum()
    return json.dumps(text) if may_be_tidied or _FRAGILE.search(text) else text


def _text(cell: str) -> str:
    if cell.startswith('"'):
        with suppress(ValueError):
            if _FRAGILE.search(text := json.loads(cell)):
                return str(text)
    return cell
