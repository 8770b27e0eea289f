"""The rows of an MT5 history report, told apart by their shape, as the headings follow the terminal's language."""

import re
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal

from brokerage.formats.cells import is_number
from brokerage.formats.logs.markup import MarkupRow
from brokerage.formats.logs.statements.mt5_history import Deal, Direction, Order
from brokerage.formats.logs.statements.mt5_positions import Position
from brokerage.formats.logs.statements.values import TIME, ZERO, Values, order_kind
from brokerage.market.errors import InputError
from brokerage.market.events import EventKind

ACCOUNT = re.compile(r"(\d{0,20}) ?\(([A-Za-z]{3,5}), ?(.*)\)")

_DIRECTIONS = {direction.value: direction for direction in Direction} | {"inout": Direction.REVERSE}
_PAYMENTS = {"credit": EventKind.CREDIT, "bonus": EventKind.CREDIT, "correction": EventKind.CORRECTION}
_DEAL_COLUMNS = 14
_MULTIPLES = {"K": 1_000, "M": 1_000_000}


@dataclass
class Report:
    login: str
    currency: str = ""
    # The rest of the account's line: server, demo or real, hedging or netting, perhaps the leverage.
    terms: str = ""
    printed_at: datetime | None = None
    positions: list[Position] = field(default_factory=list)
    orders: list[Order] = field(default_factory=list)
    deals: list[Deal] = field(default_factory=list)
    # The labelled sums below the tables, row by row.
    sums: list[list[Decimal]] = field(default_factory=list)


def is_record(row: MarkupRow) -> bool:
    return len(row.cells) >= 9 and bool(TIME.match(row.cells[0])) and is_number(row.cells[1])


def read_report(rows: list[MarkupRow], login: str, values: Values) -> Report:
    report, columns = Report(login), _DEAL_COLUMNS
    deals, others = [], []
    for row in rows:
        filled = [cell for cell in row.cells if cell]
        # A damaged record may have lost its number or its first time.
        if row.cells and (TIME.match(row.cells[0]) or (len(row.cells) > 3 and order_kind(row.cells[3]))):
            cells = row.cells + [""] * 16
            is_deal = cells[4].lower() in _DIRECTIONS or not (cells[4] or order_kind(cells[3]))
            if is_deal:
                deals.append((row, cells[:columns]))
            else:
                others.append((row, cells))
            report.sums.clear()
        elif 13 <= len(filled) <= 15:
            columns = len(filled)
        elif numbers := values.labelled_numbers(row.cells):
            report.sums.append(numbers)
        elif filled and not (deals or others):
            _read_heading(report, filled[-1], values)
    if values.clock.runs_backwards(row.cells[0] for row, _ in deals):
        deals.reverse()
    # The deals come first, as their order settles the times of the rest.
    for row, cells in deals:
        with values.row(row.line, row.text, report.login):
            report.deals.append(_deal(row, cells, report.login, values))
    for row, cells in others:
        with values.row(row.line, row.text, report.login):
            _read_position_or_order(report, row, cells, values)
    return report


def _read_heading(report: Report, cell: str, values: Values) -> None:
    if match := ACCOUNT.fullmatch(cell):
        report.login, report.currency, report.terms = match[1] or report.login, match[2].upper(), match[3]
    elif TIME.match(cell):
        with suppress(InputError):
            report.printed_at = values.clock.read_aside(cell).time


def _volume(text: str, values: Values) -> Decimal:
    """The first of `0.05 / 0`."""
    asked = text.partition("/")[0].strip()
    multiple = _MULTIPLES.get(asked[-1:])
    return values.number(asked[:-1]) * multiple if multiple else values.number(asked)


def _deal(row: MarkupRow, cells: list[str], login: str, values: Values) -> Deal:
    # Old builds have no column for fees, and a copy of the page may show the hidden one for costs.
    *charges, swap, profit, balance = cells[8:-1][-5:]
    deal = Deal(
        line=row.line,
        text=row.text,
        login=login,
        at=values.next_time(cells[0]),
        comment=cells[-1],
        commission=sum(map(values.optional, charges), ZERO),
        swap=values.optional(swap),
        profit=values.number(profit),
        balance=values.number(balance),
    )
    if kind := order_kind(cells[3]):
        deal.side, deal.direction, deal.symbol = kind[0], _DIRECTIONS[cells[4].lower()], cells[2].upper()
        deal.volume, deal.price = _volume(cells[5], values), values.number(cells[6])
        # Rollovers and splits are dealt with no order.
        deal.order = values.ticket(cells[7]) if cells[7] else f"deal-{values.ticket(cells[1])}"
    elif values.optional(cells[5]) and values.optional(cells[6]):
        raise InputError("unknown type of deal")
    else:
        deal.kind = _PAYMENTS.get(cells[3].lower(), EventKind.BALANCE)
    return deal


def _read_position_or_order(report: Report, row: MarkupRow, cells: list[str], values: Values) -> None:
    if cells[3].lower() == "close by":
        return
    if not (kind := order_kind(cells[3])):
        raise InputError("unknown type")
    (side, order_type), ticket, symbol = kind, values.ticket(cells[1]), cells[2].upper()
    began, volume = values.time(cells[0]), _volume(cells[4], values)
    ended = values.time(cells[8]) if cells[8] and not is_number(cells[8]) else None
    stop_loss, take_profit = values.optional(cells[6]), values.optional(cells[7])
    if order_type or cells[9][:1].isalpha():
        level, _, limit = cells[5].replace("(", "/").rstrip(")").partition("/")
        order = Order(
            line=row.line,
            text=row.text,
            login=report.login,
            ticket=ticket,
            symbol=symbol,
            side=side,
            order_type=order_type,
            volume=volume,
            price=values.number(level.strip()) if order_type else ZERO,
            limit_price=values.number(limit.strip()) if limit else None,
            stop_loss=stop_loss,
            take_profit=take_profit,
            placed=began,
            ended=ended,
            state=cells[9].lower(),
            comment=" ".join(cells[10:]).strip(),
        )
        report.orders.append(order)
        return
    position = Position(
        line=row.line,
        text=row.text,
        ticket=ticket,
        symbol=symbol,
        side=side,
        volume=volume,
        opened=began,
        open_price=values.number(cells[5]),
        stop_loss=stop_loss,
        take_profit=take_profit,
        closed=ended,
    )
    if ended:
        position.close_price = values.number(cells[9])
        *charges, position.swap, position.profit = map(values.number, cells[10 : 14 if cells[13] else 13])
        position.commission = sum(charges, ZERO)
    else:
        position.swap = values.optional(cells[9])
    report.positions.append(position)
