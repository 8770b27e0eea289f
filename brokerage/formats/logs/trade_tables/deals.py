"""Tables with a row for each deal, in the manner of MT5."""

from contextlib import suppress
from typing import Any

from brokerage.formats.clock import Moment
from brokerage.formats.logs.statements.booking import in_time_order
from brokerage.formats.logs.statements.mt5_history import Deal, Direction, deal_events
from brokerage.formats.logs.statements.values import ZERO, Values
from brokerage.formats.logs.trade_tables.rows import Row
from brokerage.formats.reading import Reading
from brokerage.market.errors import InputError
from brokerage.market.events import Event, EventKind


def read_deal(row: Row) -> Deal:
    at = _time(row)
    common: dict[str, Any] = {"line": row.line.number, "text": row.line.text, "login": row.login, "at": at}
    if kind := row.payment_kind():
        deal = Deal(kind=kind, profit=row.amount(), commission=ZERO, swap=ZERO, comment=row["comment"], **common)
    else:
        deal = Deal(comment=row["comment"], **row.sums()._asdict(), **common)
        if not (direction := row.meaning("direction", Direction)):
            raise InputError("the deal is not known to go in or out")
        if not (position := row.identifier("position")):
            raise InputError("the deal names no position")
        deal.side, deal.direction, deal.position = row.kind()[0], Direction(direction), position
        deal.symbol, deal.volume, deal.price = row.symbol(), row.lots(), row.number("price")
        deal.order, deal.reason = row.identifier("order"), row.close_reason()
        if row.has("stop_loss") or row.has("take_profit"):
            deal.stop_loss, deal.take_profit = row.optional("stop_loss"), row.optional("take_profit")
        if deal.direction is Direction.REVERSE and not deal.order:
            raise InputError("the deal reverses a position, and names no order for the new one")
        row.ticket = position
    row.booked = None if deal.kind is EventKind.CREDIT else (at, deal.result)
    return deal


def events_of_deals(deals: dict[Row, Deal], values: Values, reading: Reading) -> list[Event]:
    deals = _without_copies(deals)
    # Numbers rise with time, and an opening comes before its close however the file is sorted.
    rows = sorted(deals, key=lambda row: (deals[row].at.time, len(row["ticket"]), row["ticket"], deals[row].closes))
    closed = {(deal.login, deal.position) for deal in deals.values() if deal.closes}
    result = sum((deal.result for deal in deals.values() if (deal.login, deal.position) in closed), ZERO)
    reading.figures |= {"closed_trades": len(closed), "closed_result": f"{result:f}"}
    on_line = {row.line.number: row for row in rows}
    events = deal_events(map(deals.__getitem__, rows), values, {})
    return in_time_order(
        (on_line[each.line].as_stated(each) if each.kind is EventKind.CLOSE else each for each in events), values
    )


def _time(row: Row) -> Moment:
    # A spreadsheet rounds a count of milliseconds to 1.70963E+12, and leaves the seconds as they were.
    with suppress(InputError):
        if row["time"] and (moment := row.time("precise_time")):
            return moment
    return row.first_time("time", "precise_time")


def _without_copies(deals: dict[Row, Deal]) -> dict[Row, Deal]:
    """Exports that were joined overlap."""
    firsts: dict[tuple[str, str], Row] = {}
    kept = {}
    for row, deal in deals.items():
        first = firsts.setdefault((row.login, row["ticket"]), row)
        if first is row or not row["ticket"] or (deals[first].at, deals[first].position) != (deal.at, deal.position):
            kept[row] = deal
        else:
            row.keep(f"the deal stands also at line {first.line.number}, and is counted once")
            row.booked = None
    return kept
