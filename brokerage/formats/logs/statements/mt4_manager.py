"""The MT4 Manager's Closed Trades Report and Raw Report, which hold the closed trades of many logins."""

from dataclasses import dataclass, replace

from brokerage.formats.cells import is_number
from brokerage.formats.clock import Clock
from brokerage.formats.logs.markup import MarkupRow
from brokerage.formats.logs.soundness import parse_identifier
from brokerage.formats.logs.statements.booking import report_reading
from brokerage.formats.logs.statements.mt4_trades import Trade, trade_events, trade_figures, without_repeats
from brokerage.formats.logs.statements.report_rows import (
    is_header,
    leading_rows,
    report_mark,
    report_rows,
    require_values,
)
from brokerage.formats.logs.statements.values import TIME, ZERO, Values, order_kind
from brokerage.formats.reading import Reading, ReadOptions
from brokerage.formats.source import Source
from brokerage.formats.tables import column_key
from brokerage.market.errors import InputError
from brokerage.market.events import Event

_PAYMENTS = ("balance", "credit")
_UNUSED = {"name", "reason", "gatewayorder", "gatewayvolume", "openpricedelta", "closepricedelta", "pips", "points"}


@dataclass(frozen=True)
class ManagerReport:
    format: str
    # As the Manager heads them. A translated header is taken to keep their order.
    columns: tuple[str, ...]
    # The sums in the row below the last trade.
    totals: tuple[str, ...]
    lacks: str

    def recognises(self, source: Source) -> bool:
        return self._header(source) is not None

    def read(self, source: Source, options: ReadOptions) -> Reading:
        if (header := self._header(source)) is None:
            raise InputError(f"it has not the header of {self.format}", file=source.name)
        values = Values(source.name, Clock(source, options), report_mark(source))
        return report_reading(values, self.format, lambda reading: self._events(source, *header, values, reading))

    def _header(self, source: Source) -> tuple[MarkupRow, tuple[str, ...]] | None:
        rows = leading_rows(source)
        if (header := next(filter(is_header, rows), None)) is None:
            return None
        names = tuple(map(column_key, header.cells))
        if set(self.columns) - _UNUSED <= set(names) and ("sl" in names) == ("sl" in self.columns):
            return header, names
        is_translated = len(names) == len(self.columns) and len(set(names) & set(self.columns)) < len(names) / 2
        records = (dict(zip(self.columns, row.cells, strict=False)) for row in rows)
        if is_translated and any(
            (cells.get("deal", "") + cells.get("login", "-")).isdigit()
            and order_kind(cells.get("type", ""))
            and TIME.match(cells["opentime"])
            and TIME.match(cells.get("closetime", ""))
            for cells in records
        ):
            return header, self.columns
        return None

    def _events(
        self, source: Source, header: MarkupRow, names: tuple[str, ...], values: Values, reading: Reading
    ) -> list[Event]:
        trades, totals = [], None
        for row in report_rows(source):
            cells = dict(zip(names, row.cells + [""] * len(names), strict=False))
            if any(map(TIME.match, row.cells)) or order_kind(cells["type"]) or cells["type"].lower() in _PAYMENTS:
                if row.line >= header.line:
                    with values.row(row.line, row.text, _login(cells["login"])):
                        trades.append(_trade(row, names, cells, values))
            elif len(sums := [cell for cell in row.cells if is_number(cell)]) >= len(self.totals):
                totals = totals or dict(zip(self.totals, sums, strict=False))
        trades = without_repeats(trades, values)
        reading.figures |= trade_figures(trades)
        reading.shows_money = False
        reading.doubts += _check_totals(totals, trades, values)
        reading.doubts.append(f"It lacks {self.lacks}, so it does not prove that nothing else happened on an account.")
        events = trade_events(trades, values, reading.doubts)
        return events if "sl" in names else [replace(event, stop_loss=None, take_profit=None) for event in events]


def _login(text: str) -> str:
    try:
        return login if (login := parse_identifier(text)).isdigit() else ""
    except InputError:
        return ""


def _trade(row: MarkupRow, names: tuple[str, ...], cells: dict[str, str], values: Values) -> Trade:
    require_values(row.cells)
    trade = Trade(
        line=row.line,
        login=values.ticket(cells["login"]),
        ticket=values.ticket(cells["deal"]),
        opened=values.time(cells["opentime"]),
        comment=cells["comment"],
    )
    if names[-1] == "comment":
        # The Manager does not quote a comment that holds its delimiter.
        trade.comment = ";".join(row.cells[len(names) - 1 :])
    # On a page, the cells that a payment or a pending order does not need are merged into one.
    is_merged = len(row.cells) <= names.index("profit")
    if cells["type"].lower() in _PAYMENTS:
        trade.is_credit, trade.comment = cells["type"].lower() == "credit", trade.comment or cells["symbol"]
        trade.profit = values.number(cells["volume" if is_merged else "profit"])
        return trade
    if not (kind := order_kind(cells["type"])):
        raise InputError("unknown type")
    trade.side, trade.order_type = kind
    trade.symbol, trade.volume = cells["symbol"].upper(), values.number(cells["volume"])
    trade.open_price = values.number(cells["openprice"])
    trade.stop_loss, trade.take_profit = (values.optional(cells.get(name, "")) for name in ("sl", "tp"))
    trade.closed = values.time(cells["closetime"]) if values.clock.parse(cells["closetime"]).wall.year > 1970 else None
    if trade.order_type:
        trade.comment = row.cells[-1] if is_merged else trade.comment
        return trade
    trade.close_price = values.number(cells["closeprice"])
    # The agent's commission is paid to the agent, and not by the client.
    trade.commission = values.number(cells["commission"]) + values.number(cells["taxes"])
    trade.swap, trade.profit = values.number(cells["swap"]), values.number(cells["profit"])
    return trade


def _check_totals(totals: dict[str, str] | None, trades: list[Trade], values: Values) -> list[str]:
    if totals is None:
        return ["It has no row of totals, so it may be cut short."]
    try:
        printed = sum((values.number(totals[name]) for name in ("commission", "taxes", "swap", "profit")), ZERO)
    except InputError:
        return ["Its totals cannot be read, so its rows were not checked against them."]
    read = sum((trade.result for trade in trades if not trade.is_credit), ZERO)
    if read == printed:
        return []
    return [f"Its rows add up to {read}, but its totals to {printed}: rows are missing or were changed."]


RAW_REPORT = ManagerReport(
    "mt4_manager_raw_report",
    columns=(
        *("deal", "login", "opentime", "type", "symbol", "volume", "openprice", "sl", "tp", "closetime", "closeprice"),
        *("reason", "gatewayorder", "gatewayvolume", "openpricedelta", "closepricedelta"),
        *("agent", "commission", "taxes", "swap", "profit", "points", "comment"),
    ),
    totals=("agent", "commission", "taxes", "swap", "profit"),
    lacks="the positions and orders that were still open",
)
CLOSED_TRADES = ManagerReport(
    "mt4_manager_closed_trades",
    columns=(
        *("deal", "login", "name", "opentime", "type", "symbol", "volume", "openprice", "closetime", "closeprice"),
        *("commission", "taxes", "agent", "swap", "profit", "pips", "comment"),
    ),
    totals=("volume", "commission", "taxes", "agent", "swap", "profit"),
    lacks="levels, payments, pending orders and the positions that were still open",
)
