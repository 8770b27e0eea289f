"""The MT5 terminal's history report and trade report."""

import re
from collections.abc import Iterator
from decimal import Decimal
from itertools import chain, pairwise

from brokerage.formats.clock import Clock
from brokerage.formats.logs.markup import is_html, is_workbook
from brokerage.formats.logs.statements.booking import in_time_order, report_reading
from brokerage.formats.logs.statements.mt5_history import Deal, Direction, deal_events, order_events
from brokerage.formats.logs.statements.mt5_positions import Position, assign_positions, total_volume
from brokerage.formats.logs.statements.mt5_rows import ACCOUNT, Report, is_holding, is_record, read_report
from brokerage.formats.logs.statements.mt5_unlisted import assign_unlisted
from brokerage.formats.logs.statements.report_rows import leading_rows, report_mark, report_rows
from brokerage.formats.logs.statements.snapshots import (
    NO_OPENING,
    NO_SUMMARY,
    Closing,
    closing_snapshot,
    opening_snapshot,
)
from brokerage.formats.logs.statements.values import ZERO, Values, order_kind
from brokerage.formats.reading import Reading, ReadOptions
from brokerage.formats.source import Source
from brokerage.market.accounts import Account, Holding, Platform
from brokerage.market.events import Event, EventKind, Reason


def recognises(source: Source) -> bool:
    rows = leading_rows(source)[:60]
    heading = [[cell for cell in row.cells if cell] for row in rows[:15]]
    if any(len(cells) <= 2 and cells[-1][0].isdigit() and ACCOUNT.fullmatch(cells[-1]) for cells in heading if cells):
        return any(sum(map(bool, row.cells)) >= 11 or row.text.count(": |") == 2 for row in rows)
    # As text, a table with no heading is one of the tables of trades.
    has_trades = any((is_record(row) or is_holding(row)) and order_kind(row.cells[3]) for row in rows)
    return has_trades and (is_html(source) or (is_workbook(source) and not any(map(is_holding, rows))))


def read(source: Source, options: ReadOptions) -> Reading:
    values = Values(source.name, Clock(source, options), report_mark(source))
    medium = "html" if is_html(source) else "xlsx" if is_workbook(source) else "csv"
    return report_reading(
        values,
        f"mt5_report_{medium}",
        lambda reading: _events(read_report(report_rows(source), options.login, values), values, reading),
    )


def _events(report: Report, values: Values, reading: Reading) -> list[Event]:
    state = _closing_state(report)
    # The printed balance is that of today, whatever period was chosen. The running one may take in the credit.
    ends_as_printed = bool(state and report.deals and report.deals[-1].balance in (state[0], sum(state)))
    account, events = history_events(report, values, reading, ends_as_printed=ends_as_printed)
    if report.is_of_holdings:
        reading.format = "mt5_trade_report"
        return _take_holdings(reading, account, report, events, all_read=not values.unread)
    _take_snapshots(reading, account, report, events, runs_to_balance=ends_as_printed and not values.unread)
    return events


def history_events(
    report: Report, values: Values, reading: Reading, *, ends_as_printed: bool
) -> tuple[Account, list[Event]]:
    """With `ends_as_printed`, the deals run up to the time of the open positions. It fills in the figures."""
    closed = [position for position in report.positions if position.closed]
    # One that was closed in part stands in both tables: the open row, which comes later, is kept.
    positions = {position.ticket: position for position in report.positions}
    deals = report.deals or [_closing_deal(position, report.login) for position in closed]
    netting = _is_netting(report)
    if closed:
        assign_positions(deals, positions, netting=bool(netting))
    else:
        netting = assign_unlisted(deals, positions, report.orders, netting=netting, ends_as_listed=ends_as_printed)
    for position in report.positions:
        # What was added to a netted position has changed its price, so its first one is not known.
        is_averaged = not closed and position.began_before and position.entries
        if is_averaged or (position.closed and not positions[position.ticket].exits):
            values.leave(position.line, position.text, report.login)
    earlier = [_earlier_open(held, report.login, values.file) for held in positions.values() if held.began_before]
    held = {event.ticket: event.volume or ZERO for event in earlier}
    dealt = list(deal_events(deals, values, held))
    events = in_time_order(chain(_pending_orders(report, dealt, values), earlier, dealt), values)
    results = [held.profit + held.swap + held.commission for held in closed] or _results_of_deals(deals, positions)
    reading.figures |= {
        "currency": report.currency,
        "closed_trades": len(closed) or sum(deal.closes for deal in deals),
        "closed_result": f"{sum(results, ZERO):f}",
        "stop_outs": sum(deal.closes and deal.close_reason is Reason.STOP_OUT for deal in deals),
    }
    if closed and not report.deals:
        # Only a deal's comment tells a stop loss or a stop out from the client's own close.
        for position in closed:
            values.leave(position.line, position.text, report.login)
        reading.doubts.append("It has no table of deals, so it does not show why its positions were closed.")
    if unplaced := sum(deal.closes and not deal.position for deal in deals):
        reading.doubts.append(
            f"For {unplaced} of its deals it does not tell which position they closed, as that was opened earlier or "
            "is like another. Their money is booked. The terminal's history report lists the positions."
        )
    leverage = re.search(r"\b1:(\d{1,10})\b", report.terms)
    account = Account(
        login=report.login,
        currency=report.currency,
        leverage=int(leverage[1]) if leverage else 0,
        platform=Platform.MT5,
        netting=bool(netting),
    )
    return account, events


def _is_netting(report: Report) -> bool | None:
    """None where the report does not say."""
    if any(deal.direction is Direction.REVERSE for deal in report.deals):
        return True
    mode = re.search(r"\b(?:(netting|exchange)|hedge|hedging)$", report.terms, re.IGNORECASE)
    return bool(mode[1]) if mode else None


def _results_of_deals(deals: list[Deal], positions: dict[str, Position]) -> list[Decimal]:
    """Without the commission of positions that are still open whole."""
    if not any(deal.closes for deal in deals):
        return []
    untouched = {ticket for ticket, held in positions.items() if held.is_listed and not held.exits}
    return [deal.result for deal in deals if deal.side and deal.position not in untouched]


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


def _take_holdings(
    reading: Reading, account: Account, report: Report, events: list[Event], *, all_read: bool
) -> list[Event]:
    """A trade report's positions stand only in its snapshot: as events, they would open again beside a history's."""
    reading.shows_money = False
    reading.doubts.append("It shows only what was open when it was saved, and proves nothing about any other time.")
    if (state := _closing_state(report)) is None:
        reading.doubts.append(NO_SUMMARY)
    else:
        floating, swap = (sum((getattr(held, name) for held in report.positions), ZERO) for name in ("profit", "swap"))
        if report.sums[2][0] not in (floating, floating + swap):
            reading.doubts.append(
                f"Its positions add up to {floating}, but it prints {report.sums[2][0]}: rows are missing or were "
                "changed, so it gives no balance."
            )
        elif all_read:
            reading.snapshots += closing_snapshot(account, _closing(report, state, follows_rows=False), events)
    return [event for event in events if event.kind is EventKind.PLACE or not reading.snapshots]


def _take_snapshots(
    reading: Reading, account: Account, report: Report, events: list[Event], *, runs_to_balance: bool
) -> None:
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
        reading.doubts.append(NO_SUMMARY)
        return
    balance, credit = state
    complete = runs_to_balance and not gaps
    if complete:
        booked = sum((deal.result for deal in deals if deal.kind is not EventKind.CREDIT), ZERO)
        start = deals[0].at.time
        reading.snapshots.append(
            opening_snapshot(account, events, start=start, balance=balance - booked, closing_credit=credit)
        )
    elif deals:
        reading.doubts.append(NO_OPENING)
    reading.snapshots += closing_snapshot(account, _closing(report, state, follows_rows=complete), events)


def _closing(report: Report, state: tuple[Decimal, Decimal], *, follows_rows: bool) -> Closing:
    return Closing(
        balance=state[0],
        credit=state[1],
        holdings=report_holdings(report),
        printed_at=report.printed_at,
        follows_rows=follows_rows,
        margin=_margin(report),
    )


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


def report_holdings(report: Report) -> tuple[Holding, ...]:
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
