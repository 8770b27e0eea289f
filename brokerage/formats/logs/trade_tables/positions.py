"""Tables with a row for each position, pending order or payment."""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from itertools import count, permutations
from typing import Any

from brokerage.formats.logs.statements.mt4_trades import Trade, trade_events, trade_figures
from brokerage.formats.logs.statements.values import Values
from brokerage.formats.logs.trade_tables.caveats import Caveat
from brokerage.formats.logs.trade_tables.rows import Row
from brokerage.formats.reading import Reading
from brokerage.market.errors import InputError
from brokerage.market.events import Event, EventKind, Reason

# `trade_events` needs a number for each trade, and no two alike. These stand in for others, above any real ticket.
_FIRST_STAND_IN = 10**20
_MOST_PARTS = 200


def read_position(row: Row) -> Trade:
    place: dict[str, Any] = {"line": row.line.number, "login": row.login, "ticket": "", "comment": row["comment"]}
    if kind := row.payment_kind():
        at = row.first_time("time", "close_time", "open_time")
        place["comment"] = row["comment"] or row["type"] or row["state"]
        trade = Trade(opened=at, is_credit=kind is EventKind.CREDIT, profit=row.amount(), **place)
        row.booked = None if trade.is_credit else (at, trade.result)
        return trade
    (side, order_type), closed = row.kind(), row.time("close_time")
    opened = row.first_time("open_time") if row.has("open_time") else row.first_time("close_time")
    if closed and closed.time < opened.time:
        raise InputError("it closes before it opens")
    trade = Trade(opened=opened, closed=closed, side=side, symbol=row.symbol(), volume=row.lots(), **place)
    # Servers fold old history into rows of this symbol, with no prices.
    price = row.optional if trade.symbol == "PROFIT" else row.number
    trade.open_price = price("open_price")
    trade.stop_loss, trade.take_profit = row.optional("stop_loss"), row.optional("take_profit")
    # Some tables keep an order's type after it has filled.
    if order_type and not (closed and (row.optional("profit") or row.optional("net_profit"))):
        trade.order_type = order_type
    elif closed:
        trade.close_price = price("close_price")
        trade.profit, trade.commission, trade.swap = row.sums()
    row.ticket = row.identifier("ticket")
    _note_caveats(row, trade)
    row.booked = (closed, trade.result) if closed and not trade.order_type else None
    return trade


def position_events(trades: dict[Row, Trade], values: Values, reading: Reading) -> list[Event]:
    _make_up_tickets(trades)
    trades = _without_copies(trades)
    _note_parts(trades)
    rows: dict[tuple[str, str], Row] = {}
    for stand_in, (row, trade) in zip(count(_FIRST_STAND_IN), trades.items(), strict=False):
        is_usable = row.ticket.isascii() and row.ticket.isdigit() and len(row.ticket) <= 20
        trade.ticket = row.ticket if is_usable and (row.login, row.ticket) not in rows else str(stand_in)
        rows[row.login, trade.ticket] = row
    events = list(_as_stated(trade_events(list(trades.values()), values, reading.doubts), rows))
    reading.figures |= trade_figures(list(trades.values()))
    return events


def _note_caveats(row: Row, trade: Trade) -> None:
    if not row.has("open_time"):
        row.note(Caveat.NO_OPENING)
    elif row.header.layout.averages and trade.is_position:
        row.note(Caveat.AVERAGES)
    if row.has("close_time") and not trade.closed and not row.meaning("state", ["still_open"]):
        row.note(Caveat.NO_CLOSING)
    if row["opened_volume"] and row.number("opened_volume") != trade.volume:
        row.note(Caveat.IN_PARTS)


def _make_up_tickets(trades: dict[Row, Trade]) -> None:
    """From the row's own figures, so that every export gives the same. The letter keeps it from any real ticket."""
    alike = Counter[str]()
    for row, trade in trades.items():
        if trade.side and not row.ticket:
            figures = (trade.volume, trade.open_price, trade.close_price or Decimal(0), trade.result)
            times = (trade.opened.time, trade.closed and trade.closed.time)
            content = " ".join(map(str, (row.login, trade.symbol, trade.side, *times, *map(_plain, figures))))
            alike[content] += 1
            digest = hashlib.sha256(f"{content} {alike[content]}".encode()).digest()
            row.ticket = f"X{int.from_bytes(digest) % 10**16:016}"
            row.note(Caveat.NO_TICKET)


def _plain(number: Decimal) -> str:
    return f"{number.normalize():f}" if number else "0"


def _without_copies(trades: dict[Row, Trade]) -> dict[Row, Trade]:
    firsts: dict[tuple[object, ...], Row] = {}
    kept = {}
    for row, trade in trades.items():
        content = (row.login, row.ticket, trade.opened, trade.closed, trade.volume, trade.close_price, trade.result)
        if row.ticket and (first := firsts.setdefault(content, row)) is not row:
            row.keep(f"it repeats line {first.line.number}, and is counted once")
            row.booked = None
        else:
            kept[row] = trade
    return kept


def _note_parts(trades: dict[Row, Trade]) -> None:
    """A part has its position's ticket, or a longer one that begins with it."""
    tickets, alike = Counter((row.login, row.ticket) for row in trades), defaultdict(list)
    for row, trade in trades.items():
        if row.ticket:
            alike[row.login, trade.symbol, trade.side, trade.opened, trade.open_price].append(row)
            if tickets[row.login, row.ticket] > 1:
                row.note(Caveat.IN_PARTS)
    for rows in alike.values():
        for part, whole in permutations(rows[:_MOST_PARTS], 2):
            if part.ticket.startswith(whole.ticket):
                part.note(Caveat.IN_PARTS)
                whole.note(Caveat.IN_PARTS)


def _as_stated(events: list[Event], rows: dict[tuple[str, str], Row]) -> Iterator[Event]:
    """Gives back the tickets, and takes away what an MT4 statement would prove and this table does not."""
    for event in events:
        if event.amount is not None and event.kind is not EventKind.CLOSE:
            yield event
            continue
        row = rows[event.login, event.ticket]
        if event.kind is EventKind.CLOSE:
            yield replace(row.as_stated(event), ticket=row.ticket)
        elif event.kind is EventKind.CANCEL:
            yield replace(event, ticket=row.ticket, reason=None if event.reason is Reason.CLIENT else event.reason)
        elif row.has("open_time"):
            yield replace(event, ticket=row.ticket)
