"""The daily confirmation and the monthly statement that an MT5 server sends."""

from collections import defaultdict
from decimal import Decimal

from brokerage.formats.clock import Clock
from brokerage.formats.logs.markup import MarkupRow, is_html
from brokerage.formats.logs.statements.booking import report_reading
from brokerage.formats.logs.statements.confirmations import account_summary, confirmed_events, period_start
from brokerage.formats.logs.statements.heading import read_heading
from brokerage.formats.logs.statements.mt5_history import Direction
from brokerage.formats.logs.statements.mt5_report import history_events, report_holdings
from brokerage.formats.logs.statements.mt5_rows import Report, read_records
from brokerage.formats.logs.statements.report_rows import is_header, leading_rows, report_mark, report_rows
from brokerage.formats.logs.statements.values import TIME, ZERO, Values, order_kind
from brokerage.formats.reading import Reading, ReadOptions
from brokerage.formats.source import Source
from brokerage.market.accounts import Holding
from brokerage.market.events import Event, EventKind

_ENTRIES = {*Direction, "inout"}
_STATES = ("started", "placed", "canceled", "cancelled", "partial", "filled", "rejected", "expired")
_LEAST_DEAL_COLUMNS = 12


def recognises(source: Source) -> bool:
    rows = leading_rows(source)
    records = [row.cells for row in rows if _is_record(row) and len(row.cells) >= 9]
    if records:
        # MT4 begins a row with its ticket, and has neither entries nor sizes like `1 / 1`.
        is_mt5 = any(
            (TIME.match(cells[0]) and cells[1].isdigit() and (order_kind(cells[2]) or cells[2].lower() == "balance"))
            or (order_kind(cells[2]) and ("/" in cells[3] or not _ENTRIES.isdisjoint(cells[7:9])))
            for cells in records
        )
    else:
        # On a day with no rows, only its four empty tables or its summary tell it.
        is_mt5 = sum(map(is_header, rows)) >= 4 or any(row.text.count("Previous Equity") for row in rows)
        is_mt5 = is_mt5 and not any(map(_is_record, rows))
    heading = read_heading(source) if is_mt5 else None
    return bool(heading and (heading.login or (is_html(source) and records and heading.printed)))


def read(source: Source, options: ReadOptions) -> Reading:
    values = Values(source.name, Clock(source, options), report_mark(source))
    return report_reading(values, "mt5_confirmation", lambda reading: _events(source, options, values, reading))


def _is_record(row: MarkupRow) -> bool:
    """A damaged record may have lost its time."""
    cells = row.cells
    return len(cells) >= 5 and any(cells[2:]) and (any(map(TIME.match, cells[:2])) or bool(order_kind(cells[2])))


def _events(source: Source, options: ReadOptions, values: Values, reading: Reading) -> list[Event]:
    rows, heading = report_rows(source), read_heading(source)
    report = Report(heading.login or options.login, heading.currency, printed_at=heading.printed_at(values.clock))
    header: list[str] = []
    deals, others, below = [], [], 0
    for index, row in enumerate(rows):
        if is_header(row):
            header = row.cells
        elif _is_record(row) and (header or order_kind(row.cells[2])):
            cells, below = _in_columns(row.cells, header), index
            if _is_deal(cells):
                deals.append((row, _as_deal(cells)))
            else:
                others.append((row, _as_position_or_order(cells)))
    read_records(report, deals, others, values)
    account, events = history_events(report, values, reading, ends_as_printed=True)
    # As it prints the sum, with the commission of what is still open.
    reading.figures["closed_result"] = f"{sum((deal.result for deal in report.deals if deal.side), ZERO):f}"
    booked = [deal.at.time for deal in report.deals] + [order.ended.time for order in report.orders if order.ended]
    holdings, start = report_holdings(report), period_start(booked, heading, values)
    unopened = [held for held in report.positions if start and held.began_before and held.opened.time >= start]
    if not values.unread and (unopened or not _lead_to(events, holdings)):
        reading.shows_money = False
        reading.doubts.append("Its deals do not lead to the positions that it lists: rows are missing or were changed.")
    summary = account_summary(rows[below:], heading, values)
    return confirmed_events(
        reading, account, events, holdings, heading=heading, summary=summary, start=start, values=values
    )


def _in_columns(cells: list[str], header: list[str]) -> list[str]:
    """One cell for each heading, the time first. A spreadsheet adds empty ones after each that was merged."""
    kept = [cell for index, cell in enumerate(cells) if cell or index >= len(header) or header[index]]
    kept += [""] * (max(sum(map(bool, header)), 9) - len(kept))
    return [kept[1], kept[0], *kept[2:]] if TIME.match(kept[1]) else kept


def _is_deal(cells: list[str]) -> bool:
    kind = order_kind(cells[2])
    if "/" in cells[3] or (kind and kind[1]) or cells[2].lower() == "close by":
        return False
    return len(cells) >= _LEAST_DEAL_COLUMNS or not kind or not _ENTRIES.isdisjoint(cells[7:9])


def _as_deal(cells: list[str]) -> list[str]:
    """In the columns of a history report, with no balance. Brokers swap the comment and the entry."""
    time, ticket, kind, volume, symbol, price, order, comment, entry, *money = cells
    if entry.lower() not in _ENTRIES and (comment.lower() in _ENTRIES or not comment):
        comment, entry = entry, comment
    money = [""] * (2 - len(money)) + money
    return [time, ticket, symbol, kind, entry, volume, price, order, *money, "0", comment]


def _as_position_or_order(cells: list[str]) -> list[str]:
    time, ticket, kind, volume, symbol, *rest = cells + [""] * 16
    price, stop_loss, take_profit, ended, state, *comment = rest
    if TIME.match(ended) and state.lower() not in _STATES:
        # A template with no state still shows how much was filled.
        asked, slash, filled = map(str.strip, volume.partition("/"))
        state = "" if not slash else "filled" if asked == filled else "canceled"
    elif not TIME.match(ended) and (order_kind(kind) or (None, None))[1] and state.lower() not in _STATES:
        state, comment = "placed", [state, *comment]
    return [time, ticket, symbol, kind, volume, price, stop_loss, take_profit, ended, state, *comment]


def _lead_to(events: list[Event], holdings: tuple[Holding, ...]) -> bool:
    lots: defaultdict[str, Decimal] = defaultdict(Decimal)
    for event in events:
        if event.kind in (EventKind.OPEN, EventKind.CLOSE) and event.side and event.volume:
            lots[event.symbol] += event.volume * event.side.sign * (1 if event.kind is EventKind.OPEN else -1)
    for holding in holdings:
        if holding.order_type is None:
            lots[holding.symbol] -= holding.volume * holding.side.sign
    return not any(lots.values())
