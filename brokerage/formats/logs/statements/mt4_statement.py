"""MT4's statements: the terminal's, and the daily and monthly ones that the server sends.

Rows are told by their shape, as brokers translate and change the headings.
"""

import re
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal

from brokerage.formats.cells import is_number
from brokerage.formats.clock import Clock
from brokerage.formats.logs.markup import MarkupRow, is_html
from brokerage.formats.logs.statements import comments, confirmations
from brokerage.formats.logs.statements.booking import report_reading
from brokerage.formats.logs.statements.heading import read_heading
from brokerage.formats.logs.statements.mt4_trades import (
    Trade,
    link_unmarked_remainders,
    trade_events,
    trade_figures,
    without_repeats,
)
from brokerage.formats.logs.statements.report_rows import (
    is_header,
    leading_rows,
    report_mark,
    report_rows,
    require_values,
)
from brokerage.formats.logs.statements.snapshots import (
    NO_OPENING,
    NO_SUMMARY,
    Closing,
    closing_snapshot,
    opening_snapshot,
)
from brokerage.formats.logs.statements.values import TIME, ZERO, Values, order_kind
from brokerage.formats.reading import Reading, ReadOptions
from brokerage.formats.source import Source
from brokerage.market.accounts import Account, Platform
from brokerage.market.errors import InputError
from brokerage.market.events import Event, Reason

_PAYMENTS = ("balance", "credit")


@dataclass(frozen=True)
class Summary:
    deposits: Decimal
    credit: Decimal
    closed_result: Decimal
    balance: Decimal
    margin: Decimal | None = None


def recognises(source: Source) -> bool:
    rows = leading_rows(source)
    has_trades = any(order_kind(row.cells[2]) or row.cells[2].lower() in _PAYMENTS for row in rows if _is_record(row))
    if has_trades and is_html(source):
        return True
    # Other tables have such rows too, but not this heading above them.
    wide = [row for row in rows if sum(map(bool, row.cells)) >= 9]
    if not (has_trades or (wide and all(map(is_header, wide)) and len(wide[0].cells) >= 13)):
        return False
    heading = read_heading(source)
    is_titled = re.match(r"\s*Statement:", heading.title, re.IGNORECASE)
    return bool(is_titled or ((heading.login or heading.currency) and heading.printed))


def read(source: Source, options: ReadOptions) -> Reading:
    values = Values(source.name, Clock(source, options), report_mark(source))
    return report_reading(values, "mt4_statement", lambda reading: _events(source, options, values, reading))


def _events(source: Source, options: ReadOptions, values: Values, reading: Reading) -> list[Event]:
    rows, heading = report_rows(source), read_heading(source)
    login = heading.login or options.login
    account = Account(login=login, currency=heading.currency, leverage=heading.leverage, platform=Platform.MT4)
    trades = without_repeats(_trades(rows, login, values, is_trimmed=not is_html(source)), values)
    if not is_html(source):
        _drop_notes(trades)
    reading.figures |= {"currency": account.currency} | trade_figures(trades)
    below = rows[max((index for index, row in enumerate(rows) if _is_record(row)), default=0) :]
    if summary := _summary(below, values):
        events = trade_events(trades, values, reading.doubts)
        _take_snapshots(reading, account, summary, trades, events, heading.printed_at(values.clock), values)
        return events
    confirmed = confirmations.account_summary(below, heading, values)
    if confirmed is None and not confirmations.is_titled_so(heading):
        events = trade_events(trades, values, reading.doubts)
        reading.doubts.append(NO_SUMMARY)
        return events
    reading.format = "mt4_confirmation"
    booked = ((trade.closed or trade.opened).time for trade in trades if trade.closed or trade.side is None)
    if start := confirmations.period_start(booked, heading, values):
        link_unmarked_remainders([trade for trade in trades if trade.opened.time < start])
    events = trade_events(trades, values, reading.doubts)
    holdings = tuple(holding for trade in trades if (holding := trade.holding()))
    return confirmations.confirmed_events(
        reading, account, events, holdings, heading=heading, summary=confirmed, start=start, values=values
    )


def _is_record(row: MarkupRow) -> bool:
    return len(row.cells) >= 5 and is_number(row.cells[0]) and bool(TIME.match(row.cells[1]))


def _trades(rows: list[MarkupRow], login: str, values: Values, *, is_trimmed: bool) -> list[Trade]:
    trades, width = [], 0
    for row, following in zip(rows, [*rows[1:], MarkupRow(0, [])], strict=True):
        # A damaged record may have lost its ticket or its first time.
        if _is_record(row) or (
            sum(map(bool, row.cells)) > (1 if width else 5) and any(map(TIME.match, row.cells[1:2] + row.cells[8:9]))
        ):
            if is_trimmed and any(map(order_kind, row.cells[2:3])):
                # An empty last cell must not make the row pass for one of a template with fewer columns.
                row.cells.extend([""] * (width - len(row.cells)))
            with values.row(row.line, row.text, login):
                trades.append(_trade(row, login, row.title or _comment_row(following), values))
        elif is_header(row):
            width = len(row.cells)
    return trades


def _drop_notes(trades: list[Trade]) -> None:
    """A spreadsheet loses the comments. Text beside its rows with no mark of the server's may be anybody's note."""
    positions = [trade for trade in trades if trade.is_position]
    if all(comments.close_reason(trade.comment) is Reason.CLIENT for trade in positions):
        for trade in positions:
            trade.comment = ""


def _comment_row(row: MarkupRow) -> str:
    """Some templates put the comment in a row of its own, after the robot's number."""
    cells = row.cells
    is_merged = len(cells) == 3 or (len(cells) > 9 and not any(cells[:9]) and sum(map(bool, cells)) <= 2)
    is_label = any(cell.endswith((":", "：")) for cell in cells)
    return cells[-1] if is_merged and not (cells[0] or is_number(cells[-1]) or is_label) else ""


def _trade(row: MarkupRow, login: str, comment: str, values: Values) -> Trade:
    require_values(row.cells)
    cells = row.cells + [""] * (13 - len(row.cells))
    trade = Trade(
        line=row.line, login=login, ticket=values.ticket(cells[0]), opened=values.time(cells[1]), comment=comment
    )
    if cells[2].lower() in _PAYMENTS and len(row.cells) >= 4:
        trade.is_credit, trade.profit = cells[2].lower() == "credit", values.number(row.cells[-1])
        trade.comment = comment or " ".join(row.cells[3:-1]).strip()
        return trade
    if not (kind := order_kind(cells[2])):
        raise InputError("unknown type")
    trade.side, trade.order_type = kind
    trade.symbol, trade.volume, trade.open_price = cells[4].upper(), values.number(cells[3]), values.number(cells[5])
    trade.stop_loss, trade.take_profit = values.optional(cells[6]), values.optional(cells[7])
    if trade.order_type:
        trade.closed = values.time(cells[8]) if cells[8] and not is_number(cells[8]) else None
        trade.comment = f"{comment} {cells[10]}"
        return trade
    trade.closed = values.time(cells[8]) if cells[8] else None
    trade.close_price = values.number(cells[9])
    # Some templates have no column for taxes.
    *charges, trade.swap, trade.profit = map(values.number, cells[10:14])
    trade.commission = sum(charges, ZERO)
    if not comment and len(cells) > 14:
        trade.comment = cells[-1]
    return trade


def _summary(rows: list[MarkupRow], values: Values) -> Summary | None:
    """Three rows of labelled sums, known in any language by the equity that they add up to."""
    sums = [numbers for row in rows if (numbers := values.labelled_numbers(row.cells))]
    for paid, results, state in zip(sums, sums[1:], sums[2:], strict=False):
        credit = paid[1] if len(paid) > 1 else ZERO
        if len(results) == len(state) == 3 and state[0] + credit + results[1] == state[1]:
            margin = results[2] if state[1] - results[2] == state[2] else None
            return Summary(paid[0], credit, results[0], state[0], margin)
    return None


def _take_snapshots(
    reading: Reading,
    account: Account,
    summary: Summary,
    trades: list[Trade],
    events: list[Event],
    printed_at: datetime | None,
    values: Values,
) -> None:
    zone = values.clock.zone
    payments = [trade for trade in trades if trade.side is None and not trade.is_credit]
    closed = [trade for trade in trades if trade.closed and not trade.order_type]
    deposits, result = (sum((trade.result for trade in part), ZERO) for part in (payments, closed))
    agree = (deposits, result) == (summary.deposits, summary.closed_result) and not values.unread
    if (deposits, result) != (summary.deposits, summary.closed_result):
        reading.doubts.append(
            f"Its rows add up to {deposits} paid in and a result of {result}, but it prints {summary.deposits} and "
            f"{summary.closed_result}: rows are missing or were changed."
        )
    booked = sorted((trade.closed or trade.opened).time for trade in payments + closed)
    opening = summary.balance - deposits - result
    # The balance is that of the day of printing, whatever period was chosen for the rows.
    reaches_print = bool(
        booked and printed_at and booked[-1].astimezone(zone).date() >= printed_at.astimezone(zone).date()
    )
    complete = bool(agree and booked and (not opening or reaches_print))
    if complete:
        # Positions opened before the period are listed with it, but what else happened then is not.
        first_day = booked[0].astimezone(zone).date()
        start = next(event.time for event in events if event.time.astimezone(zone).date() >= first_day)
        reading.snapshots.append(
            opening_snapshot(account, events, start=start, balance=opening, closing_credit=summary.credit)
        )
    elif booked:
        reading.doubts.append(NO_OPENING)
    holdings = tuple(holding for trade in trades if (holding := trade.holding()))
    closing = Closing(
        balance=summary.balance,
        credit=summary.credit,
        holdings=holdings,
        printed_at=printed_at,
        follows_rows=complete,
        margin=summary.margin,
    )
    reading.snapshots += closing_snapshot(account, closing, events)
