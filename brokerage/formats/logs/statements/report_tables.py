"""The trade tables of MetaTrader's report databases, exported as CSV with their column names."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import TypeVar

from brokerage.formats.cells import parse_integer
from brokerage.formats.clock import Clock, Moment
from brokerage.formats.logs.soundness import parse_identifier
from brokerage.formats.logs.statements.booking import in_time_order, statement_reading
from brokerage.formats.logs.statements.mt4_trades import Trade, trade_events, trade_figures, without_repeats
from brokerage.formats.logs.statements.mt5_history import Deal, Direction, Order, deal_events, order_events
from brokerage.formats.logs.statements.values import ZERO, Values, order_kind
from brokerage.formats.reading import Reading, ReadOptions
from brokerage.formats.source import Source
from brokerage.formats.tables import Table, find_table
from brokerage.market.errors import InputError
from brokerage.market.events import Event, EventKind, OrderType, Reason, Side

Record = TypeVar("Record")

_ORDER_KINDS = ("buy", "sell", "buy limit", "sell limit", "buy stop", "sell stop", "buy stop limit", "sell stop limit")
_MT4_BALANCE, _MT4_CREDIT, _MT5_CLOSE_BY = 6, 7, 8
_DIRECTIONS = dict(enumerate((Direction.IN, Direction.OUT, Direction.REVERSE, Direction.OUT_BY)))
DEAL_REASONS = {2: Reason.DEALER, 3: Reason.STOP_LOSS, 4: Reason.TAKE_PROFIT, 5: Reason.STOP_OUT}
# A terminal, an expert, a signal, a phone or a browser. A rollover, a split and the like are the platform's doing.
DEAL_REASONS |= dict.fromkeys((0, 1, 10, 16, 17), Reason.CLIENT)
_PAYMENTS = {3: EventKind.CREDIT, 5: EventKind.CORRECTION, 6: EventKind.CREDIT, 20: EventKind.CREDIT}
_CANCELLED_DEALS = (13, 14)
_STATES = dict(enumerate(("started", "placed", "canceled", "partial", "filled", "rejected", "expired")))
# Besides 1970 in any spelling: as a count of seconds, as a spreadsheet's day, and MySQL's zero date.
_NO_TIME = re.compile(r"|0|25569(?:[.,]0*)?|0000-.*")
_NULLS = ("NULL", "null", "\\N")
_PRICES = ("open_price", "close_price", "price", "price_order", "profit")


@dataclass(frozen=True)
class Cells:
    """One row. A column that the table lacks is empty."""

    line: int
    login: str
    text: str
    texts: dict[str, str]
    values: Values

    def __getitem__(self, column: str) -> str:
        text = self.texts.get(column, "")
        return "" if text in _NULLS else text

    def number(self, column: str) -> Decimal:
        return self.values.optional(self[column])

    def needed_number(self, column: str) -> Decimal:
        return self.values.number(self[column])

    def code(self, column: str) -> int:
        return parse_integer(self[column], self.values.mark)

    def ticket(self, column: str) -> str:
        return self.values.ticket(self[column])

    def lots(self, column: str) -> Decimal:
        """MT5 counts in ten-thousandths of a lot, and in hundred-millionths in the newer column."""
        if self[f"{column}_ext"]:
            return Decimal(self.code(f"{column}_ext")) / 10**8
        return Decimal(self.code(column)) / 10**4

    def time(self, *columns: str) -> Moment | None:
        """From the first column that is set. The databases write 1970 for none."""
        for text in map(self.__getitem__, columns):
            if not _NO_TIME.fullmatch(text) and self.values.clock.parse(text).wall.year > 1970:
                return self.values.time(text)
        return None

    def needed_time(self, *columns: str) -> Moment:
        if (moment := self.time(*columns)) is None:
            raise InputError("the time is missing")
        return moment


@dataclass(frozen=True)
class ReportTable:
    format: str
    # The columns that tell the table, those without which it cannot be read, and the others that are used.
    telling: str
    needed: str
    optional: str
    make_events: Callable[[Iterator[Cells], Values, Reading], list[Event]]

    def recognises(self, source: Source) -> bool:
        return self._find(source) is not None

    def read(self, source: Source, options: ReadOptions) -> Reading:
        if (table := self._find(source)) is None:
            raise InputError(f"it has not the header of {self.format}", file=source.name)
        for names in self.needed.split():
            if not table.positions.keys() & names.split("|"):
                cause = f"{self.format} needs the column {names.replace('|', ' or ')}: export all its columns"
                raise InputError(cause, file=source.name, line=table.header_line)
        clock = Clock(source, options, header_zone=table.zone)
        values = Values(source.name, clock, table.decimal_mark(_PRICES) or ".")
        rows = (
            Cells(
                line, parse_identifier(cells.get("login") or options.login), " | ".join(cells.values()), cells, values
            )
            for line, cells in table.rows()
        )
        return statement_reading(values, self.format, lambda reading: self.make_events(rows, values, reading))

    def _find(self, source: Source) -> Table | None:
        columns = f"login comment {self.telling} {self.needed} {self.optional}".replace("|", " ").split()
        return find_table(source, dict.fromkeys(columns, ()), lambda names: set(self.telling.split()) <= set(names))


def _records(rows: Iterator[Cells], values: Values, make: Callable[[Cells], Record | None]) -> list[Record]:
    records = []
    for cells in rows:
        with values.row(cells.line, cells.text, cells.login):
            if (record := make(cells)) is not None:
                records.append(record)
    return records


def _kind(code: int) -> tuple[Side, OrderType | None]:
    if not (kind := 0 <= code < len(_ORDER_KINDS) and order_kind(_ORDER_KINDS[code])):
        raise InputError("unknown type of order")
    return kind


def read_trade(cells: Cells) -> Trade:
    command = cells.code("cmd")
    trade = Trade(
        line=cells.line,
        login=cells.login,
        ticket=cells.ticket("ticket"),
        opened=cells.needed_time("open_time"),
        comment=cells["comment"],
        is_credit=command == _MT4_CREDIT,
        profit=cells.needed_number("profit"),
    )
    if command not in (_MT4_BALANCE, _MT4_CREDIT):
        trade.side, trade.order_type = _kind(command)
        trade.symbol, trade.volume = cells["symbol"].upper(), Decimal(cells.code("volume")).scaleb(-2)
        trade.open_price = cells.needed_number("open_price")
        trade.close_price = cells.number("close_price") if cells["close_price"] else None
        trade.stop_loss, trade.take_profit = cells.number("sl"), cells.number("tp")
        trade.commission, trade.swap = cells.number("commission") + cells.number("taxes"), cells.number("swaps")
        trade.closed, expires = cells.time("close_time"), cells.time("expiration")
        trade.expires_at = expires and expires.time
    return trade


def _trade_events(rows: Iterator[Cells], values: Values, reading: Reading) -> list[Event]:
    trades = without_repeats(_records(rows, values, read_trade), values)
    reading.figures |= trade_figures(trades)
    return trade_events(trades, values, reading.doubts)


def read_deal(cells: Cells) -> tuple[int, Deal]:
    action = cells.code("action")
    deal = Deal(
        line=cells.line,
        text=cells.text,
        login=cells.login,
        at=cells.needed_time("time_msc", "time"),
        comment=cells["comment"],
        commission=cells.number("commission") + cells.number("fee"),
        swap=cells.number("storage"),
        profit=cells.needed_number("profit"),
        kind=_PAYMENTS.get(action, EventKind.BALANCE),
    )
    if action in _CANCELLED_DEALS or action < 0 or (action <= 1 and cells.code("entry") not in _DIRECTIONS):
        raise InputError("a deal that was cancelled, or of an unknown kind")
    if action <= 1:
        deal.side, deal.direction = _kind(action)[0], _DIRECTIONS[cells.code("entry")]
        deal.order, deal.position = cells.ticket("order"), cells.ticket("position_id")
        deal.symbol, deal.volume = cells["symbol"].upper(), cells.lots("volume")
        deal.price = cells.needed_number("price")
        deal.reason = DEAL_REASONS.get(cells.code("reason"), Reason.OTHER) if cells["reason"] else None
        if cells["price_sl"] and cells["price_tp"]:
            deal.stop_loss, deal.take_profit = cells.number("price_sl"), cells.number("price_tp")
    elif deal.kind is EventKind.CORRECTION and cells["position_id"] not in ("", "0"):
        deal.corrects = cells.ticket("position_id")
    return int(cells.ticket("deal")), deal


def _deal_events(rows: Iterator[Cells], values: Values, reading: Reading) -> list[Event]:
    numbered = dict(_records(rows, values, read_deal))
    deals = [numbered[number] for number in sorted(numbered, key=lambda number: (numbered[number].at.time, number))]
    results: defaultdict[str, Decimal] = defaultdict(Decimal)
    for deal in deals:
        results[deal.position] += deal.result
    closed = {deal.position for deal in deals if deal.closes}
    reading.figures |= {
        "closed_trades": len(closed),
        "closed_result": f"{sum((results[position] for position in closed), ZERO):f}",
        "stop_outs": sum(deal.closes and deal.close_reason is Reason.STOP_OUT for deal in deals),
    }
    return in_time_order(deal_events(deals, values, {}), values)


def read_order(cells: Cells) -> Order | None:
    if cells.code("type") == _MT5_CLOSE_BY:
        return None
    (side, order_type), expires = _kind(cells.code("type")), cells.time("time_expiration")
    order = Order(
        line=cells.line,
        text=cells.text,
        login=cells.login,
        ticket=cells.ticket("order"),
        symbol=cells["symbol"].upper(),
        side=side,
        order_type=order_type,
        volume=cells.lots("volume_initial"),
        price=cells.number("price_order"),
        limit_price=cells.number("price_trigger") if order_type is OrderType.STOP_LIMIT else None,
        placed=cells.needed_time("time_setup_msc", "time_setup"),
        ended=cells.time("time_done_msc", "time_done"),
        expires_at=expires and expires.time,
        state=_STATES.get(cells.code("state"), ""),
        comment=cells["comment"],
    )
    if not order.state or (
        order_type and order.state == "filled" and cells["position_id"] not in ("", "0", order.ticket)
    ):
        raise InputError("an order in an unknown state, or one that filled into another ticket's position")
    return order


def _order_events(rows: Iterator[Cells], values: Values, reading: Reading) -> list[Event]:
    orders = {order.ticket: order for order in _records(rows, values, read_order)}.values()
    reading.shows_money = False
    reading.figures |= {"closed_trades": 0, "closed_result": "0", "stop_outs": 0}
    reading.doubts.append("This table holds no fills: import mt5_deals for the same period with it.")
    return in_time_order((event for order in orders for event in order_events(order, values.file)), values)


MT4_TRADES = ReportTable(
    "mt4_trades",
    telling="ticket cmd open_time",
    needed="symbol volume open_price close_time close_price profit sl tp comment",
    optional="expiration commission swaps taxes",
    make_events=_trade_events,
)
MT5_DEALS = ReportTable(
    "mt5_deals",
    telling="deal action entry",
    needed="order position_id time|time_msc symbol price volume|volume_ext profit reason|comment",
    optional="storage commission fee price_sl price_tp",
    make_events=_deal_events,
)
MT5_ORDERS = ReportTable(
    "mt5_orders_history",
    telling="order state price_order",
    needed="symbol type time_setup|time_setup_msc time_done|time_done_msc volume_initial|volume_initial_ext",
    optional="time_expiration price_trigger position_id",
    make_events=_order_events,
)
