"""Orders, execution reports and rejects as events."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from typing import Any

from brokerage.formats.clock import Clock, Moment
from brokerage.formats.logs.fix.messages import Message, number
from brokerage.formats.logs.fix.products import Product, Products
from brokerage.formats.logs.journals.patterns import Wording
from brokerage.market.errors import InputError
from brokerage.market.events import Action, Event, EventKind, Expiry, OrderType, Reason, Side

REQUESTS = ("D", "F", "G")
ANSWERS = ("8", "9", "3", "j")
# The oldest orders are forgotten beyond this, which bounds the memory that a day's log takes.
MOST_REMEMBERED = 500_000

_SIDES = {"1": Side.BUY, "2": Side.SELL, "5": Side.SELL, "6": Side.SELL}
_TYPES = {
    **dict.fromkeys("1CDH", OrderType.MARKET),
    **dict.fromkeys("2F", OrderType.LIMIT),
    "3": OrderType.STOP,
    "4": OrderType.STOP_LIMIT,
}
_EXPIRIES = {"0": Expiry.GFS, "1": Expiry.GTC, "3": Expiry.IOC, "4": Expiry.FOK, "6": Expiry.GTD}
_REJECT_CODES = {"2": Reason.MARKET_CLOSED}
# Values of ExecType, or of OrdStatus where a report has none.
_NEW, _CANCELLED, _REPLACED, _REJECTED, _EXPIRED, _TRIGGERED = "0", "4", "5", "8", "C", "L"
_FILLS = ("1", "2", "F")
_NO_NEWS = ("3", "6", "7", "A", "B", "E", "I")


@dataclass(slots=True)
class _Order:
    login: str = ""
    ticket: str = ""
    product: Product | None = None
    side: Side | None = None
    order_type: OrderType | None = None
    # The ticket of the position that it is known to close.
    closes: str = ""
    filled: Decimal = Decimal(0)
    latest: Moment | None = None
    reported: set[str] = field(default_factory=set)


class Orders:
    def __init__(self, *, file: str, login: str, clock: Clock, products: Products, wording: Wording) -> None:
        self._file, self._login, self._clock, self._products, self._wording = file, login, clock, products, wording
        # Orders go by OrderID and by ClOrdID; requests by ClOrdID and by their sender and sequence number.
        self._orders: dict[tuple[str, ...], _Order] = {}
        self._requests: dict[tuple[str, ...], tuple[Action, _Order]] = {}
        self._positions: dict[tuple[str, ...], _Order] = {}

    def take(self, message: Message, sent: Moment) -> list[Event]:
        """Refuses a message that it cannot turn into events."""
        for memory in (self._orders, self._requests, self._positions):
            if len(memory) > MOST_REMEMBERED:
                for key in list(memory)[: MOST_REMEMBERED // 5]:
                    del memory[key]
        kind = message["35"]
        if kind in REQUESTS:
            return self._request(message, sent)
        return list(self._report(message, sent)) if kind == "8" else self._refusal(message, sent)

    def _order(self, message: Message) -> _Order:
        client = message["49" if message["35"] in REQUESTS else "56"]
        ticket = message["37"] if message["37"].upper() not in ("NONE", "0", "N/A") else ""
        names = [("client", client, message[tag]) for tag in ("11", "41") if message[tag]]
        names += [("client", "", name) for _, _, name in names]
        order = self._orders.get(("order", ticket))
        if order is None and message["35"] != "D":
            known = (self._orders[name] for name in names if name in self._orders)
            order = next((each for each in known if not ticket or not each.ticket or message["41"]), None)
        order = order or _Order()
        self._orders |= dict.fromkeys(names + [("order", ticket)] * bool(ticket), order)
        order.ticket = order.ticket or ticket
        order.login = order.login or message["1"] or self._login
        order.product = self._products.of(message.tags) or order.product
        order.side = order.side or _SIDES.get(message["54"])
        order.order_type = _TYPES.get(message["40"], order.order_type)
        if order.order_type in (OrderType.MARKET, None) and not order.filled:
            held = self._positions.get((order.login, _position_id(message)))
            if held and order.side is not held.side:
                order.closes, order.latest = held.ticket, order.latest or held.latest
        return order

    def _request(self, message: Message, sent: Moment) -> list[Event]:
        sequence = (message["49"], message["34"])
        if "Y" in (message["43"], message["97"]) and ("client", message["49"], message["11"]) in self._orders:
            return []
        order = self._order(message)
        action = {"F": Action.CANCEL, "G": Action.MODIFY}.get(message["35"]) or _first_action(order)
        if not order.side or not order.product or (message["35"] == "D" and not order.order_type):
            raise InputError("the order lacks its side, symbol or type")
        self._requests[sequence] = self._requests["id", message["11"]] = action, order
        terms = self._terms(message, order) if action is not Action.CANCEL else {}
        return [self._event(EventKind.REQUEST, message, order, sent, action=action, **terms)]

    def _refusal(self, message: Message, sent: Moment) -> list[Event]:
        if message["35"] == "9":
            action = {"1": Action.CANCEL, "2": Action.MODIFY}.get(message["434"])
            asked = self._requests.get(("id", message["11"]))
            return [self._reject(message, self._order(message), sent, action or (asked[0] if asked else None))]
        if message["372"] not in ("", *REQUESTS):
            return []
        if asked := self._requests.get(("id", message["379"] or "?")) or self._requests.get(
            (message["56"], message["45"])
        ):
            return [self._reject(message, asked[1], sent, asked[0])]
        raise InputError("the rejected message is not in the log")

    def _report(self, message: Message, sent: Moment) -> Iterator[Event]:
        kind = message["150"] or message["39"]
        if kind in _NO_NEWS or message["20"] == "3":
            return
        if message["20"] in ("1", "2"):
            raise InputError("it cancels or corrects an execution")
        order, at = self._order(message), self._executed(message, sent)
        if kind in _FILLS:
            yield from self._fill(message, order, at)
            return
        report = f"{kind} {message['17']} {message['11']}" if kind in (_REPLACED, _REJECTED) else kind
        if report in order.reported:
            return
        order.reported.add(report)
        if kind == _REJECTED:
            asked = self._requests.get(("id", message["11"]))
            yield self._reject(message, order, at, asked[0] if asked else _first_action(order))
            if _NEW in order.reported and not order.closes and not message["41"]:
                yield self._event(EventKind.CANCEL, message, order, at, reason=Reason.OTHER)
        elif order.closes and kind in (_CANCELLED, _EXPIRED):
            yield self._reject(message, order, at, Action.CLOSE)
        elif kind in (_CANCELLED, _EXPIRED):
            asked = self._requests.get(("id", message["11"]))
            wanted = message["41"] or (asked and asked[0] is Action.CANCEL)
            reason = Reason.EXPIRED if kind == _EXPIRED else Reason.CLIENT if wanted else None
            yield self._event(EventKind.CANCEL, message, order, at, reason=reason, comment=message["58"])
        elif kind == _NEW:
            if not order.closes:
                yield self._event(EventKind.PLACE, message, order, at, **self._terms(message, order))
        elif kind == _REPLACED:
            yield self._event(EventKind.MODIFY, message, order, at, **self._terms(message, order))
        elif kind == _TRIGGERED:
            yield self._event(EventKind.TRIGGER, message, order, at)
        else:
            raise InputError("unknown kind of report")

    def _fill(self, message: Message, order: _Order, at: Moment) -> Iterator[Event]:
        """Some venues report one fill twice under two ids, so a fill is what adds to the order's total."""
        last, total, price = number(message["32"]), number(message["14"]), number(message["31"])
        if total:
            quantity = min(total - order.filled, last or total)
        else:
            quantity = Decimal(0) if f"fill {message['17']}" in order.reported else last or Decimal(0)
        if not (total or last) or not order.product or not order.side:
            raise InputError("the fill lacks its quantity, side or symbol")
        if quantity <= 0:
            return
        if not price:
            # A report with no last fill of its own may write 0 for that fill's price.
            price = (number(message["6"]) if quantity == total else None) or (price if last else None)
        # A venue may fill a limit order at once, without first accepting it.
        if order.order_type not in (None, OrderType.MARKET) and _NEW not in order.reported and not order.filled:
            terms = self._terms(message, order)
            if terms["price"] and terms["volume"] and ("id", message["11"]) in self._requests:
                yield self._event(EventKind.PLACE, message, order, at, **terms)
        order.reported |= {_NEW, f"fill {message['17']}"} if message["17"] else {_NEW}
        order.filled = total or order.filled + quantity
        if not order.closes and _position_id(message):
            self._positions.setdefault((order.login, _position_id(message)), order)
        # Only an absolute commission is a sum of money.
        commission = number(message["12"]) if message["13"] == "3" else None
        yield self._event(
            EventKind.CLOSE if order.closes else EventKind.OPEN,
            message,
            order,
            at,
            volume=order.product.lots(quantity),
            price=price,
            reason=Reason.CLIENT if order.closes else None,
            commission=-abs(commission) if commission else None,
        )

    def _terms(self, message: Message, order: _Order) -> dict[str, Any]:
        limit, stop, lots = number(message["44"]), number(message["99"]), order.product and order.product.lots
        levels = {OrderType.LIMIT: limit, OrderType.STOP: stop or limit, OrderType.STOP_LIMIT: stop}
        return {
            "order_type": order.order_type,
            "volume": lots and lots(number(message["38"])),
            "min_volume": lots and lots(number(message["110"])),
            "price": order.order_type and levels.get(order.order_type),
            "limit_price": limit if order.order_type is OrderType.STOP_LIMIT else None,
            "expiry": _EXPIRIES.get(message["59"]),
            "expires_at": self._clock.read_aside(message["126"]).time if message["126"] else None,
        }

    def _executed(self, message: Message, sent: Moment) -> Moment:
        """The time of the transaction, unless the time of sending tells the same second more finely."""
        with suppress(InputError):
            at = self._clock.read_aside(message["60"])
            return sent if at.whole_second and _second(sent.time) == at.time else at
        return sent

    def _reject(self, message: Message, order: _Order, at: Moment, action: Action | None) -> Event:
        reason = self._wording.reason(message["58"])
        if reason is Reason.OTHER:
            reason = _REJECT_CODES.get(message["103"], reason)
        return self._event(EventKind.REJECT, message, order, at, action=action, reason=reason, comment=message["58"])

    def _event(self, kind: EventKind, message: Message, order: _Order, at: Moment, **values: Any) -> Event:
        # The two sides' clocks differ, and no step in an order's life may come before the one that it follows.
        order.latest = at = order.latest if order.latest and order.latest.time > at.time else at
        return Event(
            time=at.time,
            whole_second=at.whole_second,
            kind=kind,
            login=order.login,
            ticket=order.closes or order.ticket,
            symbol=order.product.symbol if order.product else "",
            side=order.side.opposite if order.side and order.closes else order.side,
            file=self._file,
            line=message.line,
            **values,
        )


def _first_action(order: _Order) -> Action:
    if order.closes:
        return Action.CLOSE
    return Action.OPEN if order.order_type in (OrderType.MARKET, None) else Action.PLACE


def _position_id(message: Message) -> str:
    """PosMaintRptID as cTrader uses it, or FXCM's own tag."""
    return message["721"] or message["9041"]


def _second(time: datetime) -> datetime:
    return time.replace(microsecond=0)
