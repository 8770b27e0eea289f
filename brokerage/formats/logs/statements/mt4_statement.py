"""The MT4 terminal's HTML statement. Rows are told by their shape, as brokers translate and change the headings."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from itertools import islice, takewhile

from brokerage.formats.cells import decimal_mark, is_number
from brokerage.formats.clock import Clock
from brokerage.formats.logs.markup import MarkupRow, html_rows, is_html
from brokerage.formats.logs.statements.booking import statement_reading
from brokerage.formats.logs.statements.mt4_trades import Trade, trade_events, trade_figures, without_repeats
from brokerage.formats.logs.statements.snapshots import NO_OPENING, Closing, closing_snapshot, opening_snapshot
from brokerage.formats.logs.statements.values import TIME, ZERO, Values, order_kind
from brokerage.formats.reading import Reading, ReadOptions
from brokerage.formats.source import Source
from brokerage.market.accounts import Account, Platform
from brokerage.market.errors import InputError
from brokerage.market.events import Event

_LOGIN = re.compile(r"[^:：\d]+[:：] ?(\d{1,20})")
_TITLE_LOGIN = re.compile(r"<title>[^<\d]{0,40}[:：] *(\d{1,20})", re.IGNORECASE)
_CURRENCY = re.compile(r"[^:：]+[:：] ?([A-Z]{3,4})")
_LEVERAGE = re.compile(r"[^:：]+[:：] ?1 ?: ?(\d{1,10})")
_PRINTED = re.compile(r"(\d{4}) (\w+) (\d\d?), (\d\d?:\d\d)")


@dataclass(frozen=True)
class Summary:
    deposits: Decimal
    credit: Decimal
    closed_result: Decimal
    balance: Decimal
    margin: Decimal | None = None


def recognises(source: Source) -> bool:
    if not is_html(source):
        return False
    rows = list(islice(html_rows(source), 100))
    is_titled = re.search(r"<title>\s*Statement:", source.head, re.IGNORECASE)
    return any(map(_is_record, rows)) or bool(is_titled and any(len(row.cells) == 14 for row in rows))


def read(source: Source, options: ReadOptions) -> Reading:
    sample = [cell for row in islice(html_rows(source), 300) if _is_record(row) for cell in row.cells[3:]]
    values = Values(source.name, Clock(source, options), decimal_mark(sample) or ".")
    return statement_reading(values, "mt4_statement", lambda reading: _events(source, options, values, reading))


def _events(source: Source, options: ReadOptions, values: Values, reading: Reading) -> list[Event]:
    rows = list(html_rows(source))
    heading = list(takewhile(lambda row: len(row.cells) < 10 and not _is_record(row), rows))
    account = _account(heading, source, options)
    trades = without_repeats(_trades(rows, account.login, values), values)
    events = trade_events(trades, values, reading.doubts)
    reading.figures |= {"currency": account.currency} | trade_figures(trades)
    if (summary := _summary(rows, values)) is None:
        reading.doubts.append("It has no summary that adds up, so it may be cut short, and gives no balance.")
    elif account.currency:
        _take_snapshots(reading, account, summary, trades, events, _printed_at(heading, values), values)
    return events


def _is_record(row: MarkupRow) -> bool:
    return len(row.cells) >= 5 and row.cells[0].isdigit() and bool(TIME.match(row.cells[1]))


def _account(heading: list[MarkupRow], source: Source, options: ReadOptions) -> Account:
    def values_in(cells: list[str], shape: re.Pattern[str]) -> list[str]:
        return [match[1] for cell in cells if (match := shape.fullmatch(cell))]

    cells = next((row.cells for row in reversed(heading) if values_in(row.cells, _CURRENCY)), [])
    logins = values_in(cells[:1], _LOGIN) + _TITLE_LOGIN.findall(source.head)
    return Account(
        login=next(iter(logins), options.login),
        # The name stands before the currency, and may look like one.
        currency=next(reversed(values_in(cells, _CURRENCY)), ""),
        leverage=int(next(iter(values_in(cells, _LEVERAGE)), 0)),
        platform=Platform.MT4,
    )


def _printed_at(heading: list[MarkupRow], values: Values) -> datetime | None:
    for cell in (cell for row in reversed(heading) for cell in row.cells):
        match = _PRINTED.fullmatch(cell)
        if match or TIME.match(cell):
            with suppress(InputError):
                return values.clock.read_aside(match.expand(r"\3 \2 \1 \4") if match else cell).time
    return None


def _trades(rows: list[MarkupRow], login: str, values: Values) -> list[Trade]:
    trades = []
    for row, following in zip(rows, [*rows[1:], MarkupRow(0, [])], strict=True):
        # A damaged record may have lost its ticket or its first time.
        if _is_record(row) or (
            len(row.cells) > 1 and any(TIME.match(cell) for cell in row.cells[1:2] + row.cells[8:9])
        ):
            # Some templates put the comment in a row of its own.
            is_comment = len(following.cells) == 3 and not following.cells[0] and not is_number(following.cells[2])
            with values.row(row.line, row.text, login):
                trades.append(_trade(row, login, row.title or (following.cells[2] if is_comment else ""), values))
    return trades


def _trade(row: MarkupRow, login: str, comment: str, values: Values) -> Trade:
    cells = row.cells + [""] * (13 - len(row.cells))
    trade = Trade(
        line=row.line, login=login, ticket=values.ticket(cells[0]), opened=values.time(cells[1]), comment=comment
    )
    if cells[2].lower() in ("balance", "credit") and len(row.cells) >= 4:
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
    last_record = max((index for index, row in enumerate(rows) if _is_record(row)), default=0)
    sums = [numbers for row in rows[last_record:] if (numbers := values.labelled_numbers(row.cells))]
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
