"""The rows of an MT5 terminal's report, told apart by their shape, as the headings follow the terminal's language."""

import re
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal

from brokerage.formats.cells import is_number
from brokerage.formats.logs.markup import MarkupRow
from brokerage.formats.logs.statements.mt5_history import Deal, Direction, Order
from brokerage.formats.logs.statements.mt5_positions import Position
from brokerage.formats.logs.statements.report_rows import require_values
from brokerage.formats.logs.statements.values import TIME, ZERO, Values, order_kind
from brokerage.market.errors import InputError
from brokerage.market.events import EventKind

ACCOUNT = re.compile(r"(\d{0,20}) ?\(([A-Za-z]{3,5}), ?(.*)\)")

_DIRECTIONS = {direction.value: direction for direction in Direction} | {"inout": Direction.REVERSE}
_PAYMENTS = {"credit": EventKind.CREDIT, "bonus": EventKind.CREDIT, "correction": EventKind.CORRECTION}
_DEAL_COLUMNS = 14
_MULTIPLES = {"K": 1_000, "M": 1_000_000}
# A row, and its cells in the columns of a history report.
Record = tuple[MarkupRow, list[str]]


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
    # A trade report, which shows only what is open, and begins its rows with the symbol.
    is_of_holdings: bool = False


def is_record(row: MarkupRow) -> bool:
    return len(row.cells) >= 9 and bool(TIME.match(row.cells[0])) and is_number(row.cells[1])


def is_holding(row: MarkupRow) -> bool:
    """A row of a trade report, where the symbol and the time have changed places."""
    cells = row.cells
    return len(cells) >= 9 and not TIME.match(cells[0]) and bool(TIME.match(cells[2]))


def read_report(rows: list[MarkupRow], login: str, values: Values) -> Report:
    report, columns = Report(login), _DEAL_COLUMNS
    deals, others = [], []
    for row in rows:
        filled = [cell for cell in row.cells if cell]
        # A damaged record may have lost its number or its first time.
        if row.cells and (TIME.match(row.cells[0]) or is_holding(row) or any(map(order_kind, row.cells[3:4]))):
            cells = row.cells + [""] * 16
            if is_holding(row):
                cells[0], cells[2], report.is_of_holdings = cells[2], cells[0], True
            is_deal = cells[4].lower() in _DIRECTIONS or not (cells[4] or order_kind(cells[3]))
            if is_deal:
                deals.append((row, cells[:columns]))
            else:
                others.append((row, cells))
            # A trade report has its orders below the sums.
            if len(report.sums) < 4:
                report.sums.clear()
        elif 13 <= len(filled) <= 15:
            columns = len(filled)
        elif numbers := values.labelled_numbers(row.cells):
            report.sums.append(numbers)
        elif filled and not (deals or others):
            _read_heading(report, filled[-1], values)
    read_records(report, deals, others, values)
    return report


def read_records(report: Report, deals: list[Record], others: list[Record], values: Values) -> None:
    if values.clock.runs_backwards(cells[0] for _, cells in deals):
        deals.reverse()
    # The deals come first, as their order settles the times of the rest.
    for row, cells in deals:
        with values.row(row.line, row.text, report.login):
            report.deals.append(_deal(row, cells, report.login, values))
    for row, cells in others:
        with values.row(row.line, row.text, report.login):
            _read_position_or_order(report, row, cells, values)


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
    require_values(row.cells)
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
        if cells[4].lower() not in _DIRECTIONS:
            raise InputError("unknown direction")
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
    require_values(row.cells)
    if cells[3].lower() == "close by":
        return
    if not (kind := order_kind(cells[3])):
        raise InputError("unknown type")
    (side, order_type), ticket, symbol = kind, values.ticket(cells[1]), cells[2].upper()
    began, volume = values.time(cells[0]), _volume(cells[4], values)
    ended = values.time(cells[8]) if cells[8] and not is_number(cells[8]) else None
    stop_loss, take_profit = values.optional(cells[6]), values.optional(cells[7])
    if order_type and ended and not cells[9]:
        raise InputError("the order's state is missing")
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
        # In a workbook the swap's cell is merged with the next.
        position.profit = values.optional(cells[10] or cells[11])
    report.positions.append(position)
