"""MT5's deals and orders, from a report or from its database, as events under their positions' tickets."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from decimal import Decimal
from enum import StrEnum
from typing import Any

from brokerage.formats.clock import Moment
from brokerage.formats.logs.quick_event import quick_event
from brokerage.formats.logs.statements import comments
from brokerage.formats.logs.statements.values import ZERO, Values
from brokerage.market.events import Action, Event, EventKind, Expiry, OrderType, Reason, Side


class Direction(StrEnum):
    IN = "in"
    OUT = "out"
    REVERSE = "in/out"
    OUT_BY = "out by"


@dataclass(slots=True, kw_only=True, eq=False)
class Deal:
    """An execution, or (with no side) a payment of the given `kind`."""

    line: int
    text: str
    login: str
    at: Moment
    comment: str
    # With fees.
    commission: Decimal
    swap: Decimal
    profit: Decimal
    kind: EventKind = EventKind.BALANCE
    side: Side | None = None
    direction: Direction = Direction.IN
    order: str = ""
    position: str = ""
    # The position that a correction is booked on.
    corrects: str = ""
    symbol: str = ""
    volume: Decimal = ZERO
    price: Decimal = ZERO
    reason: Reason | None = None
    stop_loss: Decimal | None = None
    take_profit: Decimal | None = None
    # The account's, after this deal.
    balance: Decimal = ZERO

    @property
    def result(self) -> Decimal:
        return self.profit + self.swap + self.commission

    @property
    def closes(self) -> bool:
        return self.side is not None and self.direction is not Direction.IN

    @property
    def close_reason(self) -> Reason:
        if self.direction is Direction.OUT_BY:
            return Reason.CLOSE_BY
        return self.reason or comments.close_reason(self.comment)


@dataclass(slots=True, kw_only=True, eq=False)
class Order:
    line: int
    text: str
    login: str
    ticket: str
    symbol: str
    side: Side
    order_type: OrderType | None
    volume: Decimal
    price: Decimal
    placed: Moment
    ended: Moment | None
    # As a report prints it: placed, filled, canceled, expired, rejected and so on.
    state: str
    comment: str
    limit_price: Decimal | None = None
    expires_at: datetime | None = None
    stop_loss: Decimal = ZERO
    take_profit: Decimal = ZERO


def deal_events(deals: Iterable[Deal], values: Values, held: dict[str, Decimal]) -> Iterator[Event]:
    """`held` is the volume that each position had before the first deal, where that is known."""
    deals = list(_closed_by_at_one_price(list(deals)))
    # Only where reasons or the server's marks are shown does the lack of one mean that the client closed it.
    says_why = any(deal.side and (deal.comment or deal.reason) for deal in deals)
    for event in _deal_events(deals, values, held):
        yield replace(event, reason=None) if event.reason is Reason.CLIENT and not says_why else event


def _closed_by_at_one_price(deals: list[Deal]) -> Iterator[Deal]:
    """Each leg of a close by shows the other's opening price, and the one with the result has the pair's."""
    booking = {(each.login, each.order): each for each in deals if each.direction is Direction.OUT_BY and each.profit}
    for deal in deals:
        other = booking.get((deal.login, deal.order)) if deal.direction is Direction.OUT_BY else None
        is_pair = other and not deal.profit and (other.at, other.volume) == (deal.at, deal.volume)
        yield replace(deal, price=other.price) if other and is_pair and other.side is not deal.side else deal


def _deal_events(deals: Iterable[Deal], values: Values, held: dict[str, Decimal]) -> Iterator[Event]:
    renumbered: dict[str, str] = {}
    for deal in deals:
        ticket = renumbered.get(deal.position, deal.position)
        if deal.side is None:
            yield _payment(deal, values.file)
        elif not deal.closes:
            held[ticket] = held.get(ticket, ZERO) + deal.volume
            # On a netting account a later order keeps its own ticket, and the engine nets it.
            own = deal.order if deal.order.isdigit() and int(deal.order) else ticket
            yield _open(deal, values.file, own, deal.volume, deal.commission)
        elif not ticket or (deal.direction is Direction.REVERSE and not ZERO < held.get(ticket, ZERO) < deal.volume):
            # The money is certain even where the position is not.
            values.leave(deal.line, deal.text, deal.login)
            yield _event(deal, values.file, EventKind.BALANCE, amount=deal.result, comment=deal.comment)
        elif deal.direction is Direction.REVERSE:
            closed = held.pop(ticket)
            renumbered[deal.position], held[deal.order] = deal.order, deal.volume - closed
            yield _close(deal, values.file, ticket, closed)
            yield _open(deal, values.file, deal.order, deal.volume - closed, ZERO)
        else:
            held[ticket] = held.get(ticket, ZERO) - deal.volume
            yield _close(deal, values.file, ticket, deal.volume)


def order_events(order: Order, file: str) -> Iterator[Event]:
    """A pending order's life short of its fill, which is a deal. Its levels are the last ones."""

    def event(kind: EventKind, at: Moment, **values: Any) -> Event:
        place: dict[str, Any] = {"login": order.login, "ticket": order.ticket, "file": file, "line": order.line}
        return Event(time=at.time, whole_second=at.whole_second, kind=kind, **(place | values))

    wanted: dict[str, Any] = {"symbol": order.symbol, "side": order.side, "volume": order.volume}
    if order.order_type is None:
        if order.state == "rejected":
            at = order.ended or order.placed
            yield event(EventKind.REJECT, at, action=Action.OPEN, reason=Reason.OTHER, comment=order.comment, **wanted)
        return
    yield event(
        EventKind.PLACE,
        order.placed,
        order_type=order.order_type,
        price=order.price,
        limit_price=order.limit_price,
        expiry=Expiry.GTD if order.expires_at else None,
        expires_at=order.expires_at,
        **wanted,
    )
    if order.ended and order.state != "filled":
        reason = comments.cancel_reason(f"{order.state} {order.comment}")
        if order.state == "rejected" and reason is Reason.CLIENT:
            reason = Reason.OTHER
        yield event(EventKind.CANCEL, order.ended, reason=reason, comment=order.comment)


def _event(deal: Deal, file: str, kind: EventKind, **values: Any) -> Event:
    time, whole_second = deal.at
    return quick_event(time, kind, whole_second, deal.login, file=file, line=deal.line, **values)


def _payment(deal: Deal, file: str) -> Event:
    kind, ticket = comments.payment(deal.comment) if deal.kind is EventKind.BALANCE else (deal.kind, "")
    if deal.kind is EventKind.CORRECTION:
        ticket = next(iter(comments.named_tickets(deal.comment)), deal.corrects)
    return _event(deal, file, kind, ticket=ticket, amount=deal.result, comment=deal.comment)


def _open(deal: Deal, file: str, ticket: str, volume: Decimal, commission: Decimal) -> Event:
    return _event(
        deal,
        file,
        EventKind.OPEN,
        ticket=ticket,
        symbol=deal.symbol,
        side=deal.side,
        volume=volume,
        price=deal.price,
        commission=commission,
    )


def _close(deal: Deal, file: str, ticket: str, volume: Decimal) -> Event:
    reason, level = deal.close_reason, comments.triggered_level(deal.comment) if deal.comment else None
    return _event(
        deal,
        file,
        EventKind.CLOSE,
        ticket=ticket,
        symbol=deal.symbol,
        side=deal.side and deal.side.opposite,
        volume=volume,
        price=deal.price,
        stop_loss=level if level and reason is Reason.STOP_LOSS else deal.stop_loss,
        take_profit=level if level and reason is Reason.TAKE_PROFIT else deal.take_profit,
        reason=reason,
        amount=deal.profit,
        commission=deal.commission,
        swap=deal.swap,
        comment=deal.comment,
    )
