"""The MT5 terminal's history report, as HTML or as a workbook."""

import re
from collections.abc import Iterator
from decimal import Decimal
from itertools import chain, islice, pairwise

from brokerage.formats.cells import decimal_mark
from brokerage.formats.clock import Clock
from brokerage.formats.logs.markup import MarkupRow, html_rows, is_html, is_workbook, workbook_rows
from brokerage.formats.logs.statements.booking import in_time_order, statement_reading
from brokerage.formats.logs.statements.mt5_history import Deal, Direction, deal_events, order_events
from brokerage.formats.logs.statements.mt5_positions import Position, assign_positions, total_volume
from brokerage.formats.logs.statements.mt5_rows import ACCOUNT, Report, is_record, read_report
from brokerage.formats.logs.statements.snapshots import NO_OPENING, Closing, closing_snapshot, opening_snapshot
from brokerage.formats.logs.statements.values import ZERO, Values, order_kind
from brokerage.formats.reading import Reading, ReadOptions
from brokerage.formats.source import Source
from brokerage.market.accounts import Account, Holding, Platform
from brokerage.market.events import Event, EventKind, Reason


def recognises(source: Source) -> bool:
    rows = list(islice(_rows(source), 60))
    has_account = any(ACCOUNT.fullmatch(cell) for row in rows[:10] for cell in row.cells if cell[:1].isdigit())
    if has_account and any(sum(map(bool, row.cells)) >= 11 for row in rows):
        return True
    return any(is_record(row) and order_kind(row.cells[3]) for row in rows)


def read(source: Source, options: ReadOptions) -> Reading:
    page = is_html(source)
    sample = [cell for row in islice(_rows(source), 300) if page and is_record(row) for cell in row.cells[4:10]]
    values = Values(source.name, Clock(source, options), decimal_mark(sample) or ".")
    return statement_reading(
        values,
        "mt5_report_html" if page else "mt5_report_xlsx",
        lambda reading: _events(read_report(list(_rows(source)), options.login, values), values, reading),
    )


def _rows(source: Source) -> Iterator[MarkupRow]:
    if is_html(source):
        return html_rows(source)
    return workbook_rows(source) if is_workbook(source) else iter(())


def _events(report: Report, values: Values, reading: Reading) -> list[Event]:
    closed = [position for position in report.positions if position.closed]
    # One that was closed in part stands in both tables: the open row, which comes later, is kept.
    positions = {position.ticket: position for position in report.positions}
    deals = report.deals or [_closing_deal(position, report.login) for position in closed]
    netting = bool(re.search(r"\b(?:netting|exchange)$", report.terms, re.IGNORECASE)) or any(
        deal.direction is Direction.REVERSE for deal in deals
    )
    assign_positions(deals, positions, netting=netting)
    for position in closed:
        if not positions[position.ticket].exits:
            values.leave(position.line, position.text, report.login)
    earlier = [_earlier_open(held, report.login, values.file) for held in positions.values() if _began_before(held)]
    held = {event.ticket: event.volume or ZERO for event in earlier}
    dealt = list(deal_events(deals, values, held))
    events = in_time_order(chain(_pending_orders(report, dealt, values), earlier, dealt), values)
    reading.figures |= {
        "currency": report.currency,
        "closed_trades": len(closed),
        "closed_result": f"{sum((held.profit + held.swap + held.commission for held in closed), ZERO):f}",
        "stop_outs": sum(deal.closes and deal.close_reason is Reason.STOP_OUT for deal in deals),
    }
    if closed and not report.deals:
        # Only a deal's comment tells a stop loss or a stop out from the client's own close.
        for position in closed:
            values.leave(position.line, position.text, report.login)
        reading.doubts.append("It has no table of deals, so it does not show why its positions were closed.")
    leverage = re.search(r"\b1:(\d{1,10})\b", report.terms)
    account = Account(
        login=report.login,
        currency=report.currency,
        leverage=int(leverage[1]) if leverage else 0,
        platform=Platform.MT5,
        netting=netting,
    )
    _take_snapshots(reading, account, report, events, all_read=not values.unread)
    return events


def _closing_deal(position: Position, login: str) -> Deal:
    return Deal(
        line=position.line,
        text=position.text,
        login=login,
        at=position.closed or position.opened,
        comment="",
        commission=position.commission,
        swap=position.swap,
        profit=position.profit,
        side=position.side.opposite,
        direction=Direction.OUT,
        symbol=position.symbol,
        volume=position.volume,
        price=position.close_price,
    )


def _began_before(position: Position) -> bool:
    return not position.entries or position.opened.time < position.entries[0].at.time


def _earlier_open(position: Position, login: str, file: str) -> Event:
    """Of a position that was opened before the report's period, only its own row tells."""
    volume = total_volume(position.exits) + (ZERO if position.closed and position.exits else position.volume)
    charged_since = sum((deal.commission for deal in position.entries + position.exits), ZERO)
    return Event(
        time=position.opened.time,
        whole_second=position.opened.whole_second,
        kind=EventKind.OPEN,
        login=login,
        ticket=position.ticket,
        symbol=position.symbol,
        side=position.side,
        volume=volume - total_volume(position.entries),
        price=position.open_price,
        commission=position.commission - charged_since if position.closed else None,
        file=file,
        line=position.line,
    )


def _pending_orders(report: Report, dealt: list[Event], values: Values) -> Iterator[Event]:
    opened = {event.ticket for event in dealt if event.kind is EventKind.OPEN}
    opened |= {position.ticket for position in report.positions}
    for order in report.orders:
        # On a netting account it may have reduced another ticket, and would seem never to have filled.
        if order.order_type and order.state == "filled" and order.ticket not in opened:
            values.leave(order.line, order.text, order.login)
        else:
            yield from order_events(order, values.file)


def _take_snapshots(reading: Reading, account: Account, report: Report, events: list[Event], *, all_read: bool) -> None:
    deals = report.deals
    gaps = [
        later.line
        for earlier, later in pairwise(deals)
        if later.balance - earlier.balance not in (later.result, ZERO if later.kind is EventKind.CREDIT else None)
    ]
    if gaps:
        reading.doubts.append(
            f"Its running balance does not add up at line {gaps[0]}: rows are missing or were changed."
        )
    if (state := _closing_state(report)) is None or not account.currency:
        reading.doubts.append("It has no summary that adds up, so it may be cut short, and gives no balance.")
        return
    balance, credit = state
    # The printed balance is that of today, whatever period was chosen. The running one may take in the credit.
    complete = bool(deals and all_read and not gaps and deals[-1].balance in (balance, balance + credit))
    if complete:
        booked = sum((deal.result for deal in deals if deal.kind is not EventKind.CREDIT), ZERO)
        start = deals[0].at.time
        reading.snapshots.append(
            opening_snapshot(account, events, start=start, balance=balance - booked, closing_credit=credit)
        )
    elif deals:
        reading.doubts.append(NO_OPENING)
    closing = Closing(
        balance=balance,
        credit=credit,
        holdings=_holdings(report),
        printed_at=report.printed_at,
        follows_rows=complete,
        margin=_margin(report),
    )
    reading.snapshots += closing_snapshot(account, closing, events)


def _closing_state(report: Report) -> tuple[Decimal, Decimal] | None:
    """The balance and the credit: the first of four rows, known in any language by the equity that they add up to."""
    if len(report.sums) < 4:
        return None
    balance, credit, floating, equity = (row[0] for row in report.sums[:4])
    swap = sum(position.swap for position in report.positions if not position.closed)
    return (balance, credit) if equity - balance - credit - floating in (ZERO, swap) else None


def _margin(report: Report) -> Decimal | None:
    """It stands beside the credit, under the free margin that it leaves of the equity."""
    free, margin = (row[1] if len(row) > 1 else None for row in report.sums[:2])
    return margin if free is not None and margin == report.sums[3][0] - free else None


def _holdings(report: Report) -> tuple[Holding, ...]:
    positions = [(held, held.open_price, held.opened, None, held.swap) for held in report.positions if not held.closed]
    orders = [(o, o.price, o.placed, o.order_type, ZERO) for o in report.orders if o.order_type and not o.ended]
    return tuple(
        Holding(
            ticket=row.ticket,
            symbol=row.symbol,
            side=row.side,
            volume=row.volume,
            price=price,
            opened_at=began.time,
            order_type=order_type,
            stop_loss=row.stop_loss or None,
            take_profit=row.take_profit or None,
            accrued=swap,
        )
        for part in (positions, orders)
        for row, price, began, order_type, swap in part
    )
