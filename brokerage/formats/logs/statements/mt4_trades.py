"""MT4's trade records, from a statement or from its database, as events."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from typing import Any

from brokerage.formats.clock import Moment
from brokerage.formats.logs.statements import comments
from brokerage.formats.logs.statements.booking import in_time_order
from brokerage.formats.logs.statements.values import ZERO, Values
from brokerage.market.accounts import Holding
from brokerage.market.events import Event, EventKind, Expiry, OrderType, Reason, Side

_FROM = re.compile(r"\bfrom #(\d+)")
_TO = re.compile(r"\bto #(\d+)")
_HEDGED_BY = re.compile(r"close hedge by #(\d+)")
_PART = "partial close"


@dataclass(slots=True, kw_only=True, eq=False)
class Trade:
    """A position, a pending order, or (with no side) a payment."""

    line: int
    login: str
    ticket: str
    opened: Moment
    comment: str
    closed: Moment | None = None
    side: Side | None = None
    order_type: OrderType | None = None
    is_credit: bool = False
    symbol: str = ""
    volume: Decimal = ZERO
    open_price: Decimal = ZERO
    close_price: Decimal | None = None
    stop_loss: Decimal = ZERO
    take_profit: Decimal = ZERO
    expires_at: datetime | None = None
    # With taxes.
    commission: Decimal = ZERO
    swap: Decimal = ZERO
    profit: Decimal = ZERO
    # What was left of it after a close in part, and the reverse.
    remainder: "Trade | None" = None
    remainder_of: "Trade | None" = None
    closed_by: "Trade | None" = None

    @property
    def result(self) -> Decimal:
        return self.profit + self.swap + self.commission

    @property
    def is_archive(self) -> bool:
        """Servers fold old history into made-up trades at no price."""
        return self.side is not None and not self.open_price and (self.symbol == "PROFIT" or not self.close_price)

    @property
    def is_position(self) -> bool:
        return self.side is not None and self.order_type is None and not self.is_archive

    def holding(self) -> Holding | None:
        if self.closed or self.side is None:
            return None
        return Holding(
            ticket=self.ticket,
            symbol=self.symbol,
            side=self.side,
            volume=self.volume,
            price=self.open_price,
            opened_at=self.opened.time,
            order_type=self.order_type,
            stop_loss=self.stop_loss or None,
            take_profit=self.take_profit or None,
            accrued=self.commission + self.swap,
        )


def trade_figures(trades: list[Trade]) -> dict[str, int | str]:
    closed = [trade for trade in trades if trade.is_position and trade.closed]
    return {
        "closed_trades": len(closed),
        "closed_result": f"{sum((trade.result for trade in closed), ZERO):f}",
        "stop_outs": sum(comments.close_reason(trade.comment) is Reason.STOP_OUT for trade in closed),
    }


def without_repeats(trades: list[Trade], values: Values) -> list[Trade]:
    """A ticket has one record. A second, different one is not read."""
    kept: dict[tuple[str, str], Trade] = {}
    for trade in trades:
        first = kept.setdefault((trade.login, trade.ticket), trade)
        if (first.opened, first.closed, first.result) != (trade.opened, trade.closed, trade.result):
            values.leave(trade.line, f"#{trade.ticket} stands also at line {first.line}, otherwise", trade.login)
    return list(kept.values())


def trade_events(trades: list[Trade], values: Values, doubts: list[str], *, has_comments: bool = False) -> list[Event]:
    """With `has_comments`, the server's marks are known to be shown even if none of these trades has one."""
    positions = {(trade.login, trade.ticket): trade for trade in trades if trade.is_position}
    _link_close_bys(positions)
    if lacking := _link_remainders(positions):
        doubts.append(
            f"For {len(lacking)} positions that were closed in part, such as #{lacking[0]}, another part is outside "
            "the file, so the volume first opened is not known in full."
        )
    # Tickets rise with time, so within one second a close comes before the open of what it left.
    ordered = sorted(trades, key=lambda trade: int(trade.ticket))
    has_comments = has_comments or any(trade.comment for trade in positions.values())
    return in_time_order((event for trade in ordered for event in _events(trade, values.file, has_comments)), values)


def link_unmarked_remainders(trades: list[Trade]) -> None:
    """With no comments, only the same opening shows what was left of a position that an earlier file has whole.

    Two that merely opened alike are linked too, which changes no sum.
    """
    positions = sorted((trade for trade in trades if trade.is_position), key=lambda trade: int(trade.ticket))
    if any(trade.comment for trade in positions):
        return
    latest: dict[tuple[object, ...], Trade] = {}
    for trade in positions:
        earlier = latest.get(_opening(trade))
        if earlier and earlier.closed and (not trade.closed or trade.closed.time > earlier.closed.time):
            _link(earlier, trade)
        latest[_opening(trade)] = trade


def _link_close_bys(positions: dict[tuple[str, str], Trade]) -> None:
    for trade in positions.values():
        match = _HEDGED_BY.search(trade.comment)
        if match and (other := positions.get((trade.login, match[1]))) and other.closed == trade.closed:
            trade.closed_by, other.closed_by = other, trade
            # One leg books the whole result, and the other is shown with no volume.
            trade.volume = trade.volume or other.volume


def _link_remainders(positions: dict[tuple[str, str], Trade]) -> list[str]:
    """Gives the tickets whose other part is missing."""
    lacking = []
    alike = defaultdict(list)
    for trade in sorted(positions.values(), key=lambda trade: int(trade.ticket)):
        alike[_opening(trade)].append(trade)
        for wording, is_earlier in ((_TO, True), (_FROM, False)):
            if not (match := wording.search(trade.comment)):
                continue
            other = positions.get((trade.login, match[1]))
            if other and other.closed_by and other.side is not trade.side:
                other = other.closed_by
            if not other or not (_link(trade, other) if is_earlier else _link(other, trade)):
                lacking.append(trade.ticket)
    # After a close by, and on old servers, the comments name no ticket: only the opening is the same.
    for group in (group for group in alike.values() if len(group) > 1):
        for trade in group:
            marked = _PART in trade.comment or (trade.closed_by and _PART in trade.closed_by.comment)
            later = [other for other in group if int(other.ticket) > int(trade.ticket) and not other.remainder_of]
            if marked and not trade.remainder and later:
                if len(later) == 1 or all(_PART in other.comment for other in later[:-1]):
                    _link(trade, later[0])
                else:
                    lacking.append(trade.ticket)
    return lacking


def _opening(trade: Trade) -> tuple[object, ...]:
    return trade.login, trade.symbol, trade.side, trade.opened, trade.open_price


def _link(earlier: Trade, later: Trade) -> bool:
    if earlier.remainder or later.remainder_of:
        return earlier.remainder is later
    same = (earlier.symbol, earlier.side, earlier.open_price) == (later.symbol, later.side, later.open_price)
    if same and earlier.closed and int(earlier.ticket) < int(later.ticket):
        earlier.remainder, later.remainder_of = later, earlier
    return earlier.remainder is later


def _events(trade: Trade, file: str, has_comments: bool) -> Iterator[Event]:
    def event(kind: EventKind, at: Moment, ticket: str = trade.ticket, **values: Any) -> Event:
        place: dict[str, Any] = {"login": trade.login, "file": file, "line": trade.line}
        return Event(time=at.time, whole_second=at.whole_second, kind=kind, ticket=ticket, **(place | values))

    if trade.side is None or trade.is_archive:
        kind, ticket = (EventKind.CREDIT, "") if trade.is_credit else comments.payment(trade.comment)
        yield event(kind, trade.closed or trade.opened, ticket, amount=trade.result, comment=trade.comment)
        return
    dealt: dict[str, Any] = {"symbol": trade.symbol, "side": trade.side}
    if trade.order_type:
        yield event(
            EventKind.PLACE,
            trade.opened,
            order_type=trade.order_type,
            volume=trade.volume,
            price=trade.open_price,
            expiry=Expiry.GTD if trade.expires_at else None,
            expires_at=trade.expires_at,
            **dealt,
        )
        if trade.closed:
            yield event(EventKind.CANCEL, trade.closed, reason=comments.cancel_reason(trade.comment))
        return
    earlier = trade.remainder_of
    yield event(
        EventKind.OPEN,
        earlier.closed if earlier and earlier.closed else trade.opened,
        volume=_volume_with_remainders(trade),
        price=trade.open_price,
        continues=earlier.ticket if earlier else "",
        **dealt,
    )
    if trade.closed:
        by_another = trade.closed_by or _HEDGED_BY.search(trade.comment)
        # Only where the server's marks are shown does the lack of one mean that the client closed it.
        reason = comments.close_reason(trade.comment) if has_comments else None
        yield event(
            EventKind.CLOSE,
            trade.closed,
            volume=trade.volume,
            price=trade.close_price,
            stop_loss=trade.stop_loss,
            take_profit=trade.take_profit,
            reason=Reason.CLOSE_BY if by_another else reason,
            amount=trade.profit,
            commission=trade.commission,
            swap=trade.swap,
            comment=trade.comment,
            **dealt,
        )


def _volume_with_remainders(trade: Trade) -> Decimal:
    volume = trade.volume
    while trade.remainder:
        trade = trade.remainder
        volume += trade.volume
    return volume
