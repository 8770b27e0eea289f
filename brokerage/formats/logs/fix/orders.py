"""Orders, execution reports and rejects as events."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from brokerage.formats.clock import Clock, Moment
from brokerage.formats.logs.fix.executions import Executions, Figures
from brokerage.formats.logs.fix.ids import exec_id, is_for_a_held_position, order_id, position_id, stamp
from brokerage.formats.logs.fix.messages import Message, number
from brokerage.formats.logs.fix.products import Product, Products
from brokerage.formats.logs.fix.timing import Timing, timing_of
from brokerage.formats.logs.journals.patterns import Wording
from brokerage.formats.logs.quick_event import quick_event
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
_CORRECTED, _BUSTED = "G", "H"
_NO_NEWS = ("3", "6", "7", "A", "B", "E", "I")
# Up to FIX 4.2 it is ExecTransType that says these.
_TRANSACTIONS = {"1": _BUSTED, "2": _CORRECTED, "3": "I"}
_UNTIMED = "it is a resend that does not tell the time of its first sending"
_STEPS = {_NEW: "accepted", _CANCELLED: "cancelled", _EXPIRED: "expired", _TRIGGERED: "triggered"}


class Doubt(NamedTuple):
    """A message that was read, but does not agree with the others."""

    message: Message
    cause: str
    login: str
    tickets: tuple[str, ...]


@dataclass(slots=True, eq=False)
class _Order:
    login: str = ""
    ticket: str = ""
    product: Product | None = None
    side: Side | None = None
    order_type: OrderType | None = None
    # The ticket of the position that it is known to close.
    closes: str = ""
    # The id of a position that it closes or joins, and whose opening is not in the file.
    unseen_position: str = ""
    executions: Executions = field(default_factory=Executions)
    # The file holds the first sending of its request or its acceptance.
    began_here: bool = False
    # When it was accepted, or else requested.
    accepted: Moment | None = None
    latest: Moment | None = None
    reported: set[str] = field(default_factory=set)


class _Request(NamedTuple):
    action: Action
    order: _Order
    terms: dict[str, Any]


class Orders:
    def __init__(self, *, file: str, login: str, clock: Clock, products: Products, wording: Wording) -> None:
        self._file, self._login, self._clock, self._products, self._wording = file, login, clock, products, wording
        # Orders go by OrderID and by ClOrdID; requests by ClOrdID and by their sender and sequence number.
        self._orders: dict[tuple[str, ...], _Order] = {}
        self._requests: dict[tuple[str, ...], _Request] = {}
        self._positions: dict[tuple[str, ...], _Order] = {}
        self._doubts: list[Doubt] = []
        self._unsettled: dict[_Order, None] = {}
        # Orders that wait under a new OrderID, which is all that a later file will know them by.
        self._renumbered: dict[_Order, Message] = {}

    def take(self, message: Message, sent: Moment) -> list[Event]:
        """Refuses a message that it cannot turn into events."""
        for memory in (self._orders, self._requests, self._positions):
            if len(memory) > MOST_REMEMBERED:
                for key in list(memory)[: MOST_REMEMBERED // 5]:
                    del memory[key]
        kind, timing = message["35"], timing_of(message, sent, self._clock)
        if kind in REQUESTS:
            return self._request(message, timing)
        return list(self._report(message, timing)) if kind == "8" else self._refusal(message, timing)

    def new_doubts(self) -> list[Doubt]:
        doubts, self._doubts = self._doubts, []
        return doubts

    def last_doubts(self) -> list[Doubt]:
        """What nothing in the file has cleared up."""
        doubts = [_doubt(*each, order) for order in self._unsettled for each in order.executions.open_doubts]
        for order, message in self._renumbered.items():
            size = number(message["38"]) or order.executions.size
            if not (size and order.executions.total >= size) and order.reported.isdisjoint((_CANCELLED, _EXPIRED)):
                doubts.append(_doubt(message, f"the order still waits as #{message['37']} when the file ends", order))
        return doubts

    def doubt_on(self, message: Message, cause: str) -> Doubt:
        """With the login and the tickets of the message's order, which it may not name itself."""
        return _doubt(message, cause, self._numbered(message) or _Order(login=message["1"]))

    def _numbered(self, message: Message) -> _Order | None:
        """Two venues may give the same OrderID to the orders of two accounts."""
        ticket, login = order_id(message), message["1"]
        order = self._orders.get(("order", ticket))
        is_anothers = order and login and order.login not in ("", login) and not message["19"]
        return self._orders.get(("order", ticket, login)) or (None if is_anothers else order)

    def _order(self, message: Message) -> _Order:
        client, ticket = message["49" if message["35"] in REQUESTS else "56"], order_id(message)
        names: list[tuple[str, ...]] = [("client", client, message[tag]) for tag in ("11", "41") if message[tag]]
        names += [("client", "", name) for _, _, name in names]
        order = self._numbered(message)
        if order is None and message["35"] != "D":
            known = (self._orders[name] for name in names if name in self._orders)
            order = next((each for each in known if not ticket or not each.ticket or message["41"]), None)
        order = order or _Order()
        order.ticket = order.ticket or ticket
        order.login = order.login or message["1"] or self._login
        product, side = self._products.of(message.tags), _SIDES.get(message["54"])
        if message["35"] == "8" and order.executions.total and _is_another_deal(message, order, product, side):
            raise InputError("its account, symbol or side is not that of the order's fills")
        if ticket:
            names += [("order", ticket), ("order", ticket, message["1"] or order.login)]
        self._orders |= dict.fromkeys(names, order)
        order.product, order.side = product or order.product, order.side or side
        order.order_type = _TYPES.get(message["40"], order.order_type)
        if order.order_type in (OrderType.MARKET, None) and not order.executions.total:
            held = self._positions.get((order.login, position_id(message)))
            if held and order.side is not held.side:
                order.closes, order.latest = held.ticket, order.latest or held.latest
            elif not held and is_for_a_held_position(message):
                order.unseen_position = position_id(message)
        return order

    def _request(self, message: Message, timing: Timing) -> list[Event]:
        sequence = (message["49"], message["34"])
        if message.is_resend and ("client", message["49"], message["11"]) in self._orders:
            return []
        order = self._order(message)
        action = {"F": Action.CANCEL, "G": Action.MODIFY}.get(message["35"]) or _first_action(order)
        if not order.side or not order.product or (message["35"] == "D" and not order.order_type):
            raise InputError("the order lacks its side, symbol or type")
        terms = self._terms(message, order) if action is not Action.CANCEL else {}
        self._requests[sequence] = self._requests["id", message["11"]] = _Request(action, order, terms)
        if terms:
            order.executions.size = max(order.executions.size, number(message["38"]) or order.executions.size)
        if message["35"] == "D" and not message.is_resend:
            order.began_here = order.executions.is_followed = True
            order.accepted = timing.first_sent
        if timing.is_unknown:
            self._note(message, order, _UNTIMED)
        # A ClOrdID may be used again the next day.
        row_id = f"request {message['11']} {stamp(message, timing)}" if message["11"] else ""
        return [self._event(EventKind.REQUEST, message, order, timing.first_sent, row_id, action=action, **terms)]

    def _refusal(self, message: Message, timing: Timing) -> list[Event]:
        if message["35"] == "9":
            asked, order = self._requests.get(("id", message["11"])), self._order(message)
            action = {"1": Action.CANCEL, "2": Action.MODIFY}.get(message["434"]) or (asked.action if asked else None)
        elif message["372"] not in ("", *REQUESTS):
            return []
        elif asked := self._requests.get(("id", message["379"] or "?")) or self._requests.get(
            (message["56"], message["45"])
        ):
            action, order = asked.action, asked.order
        else:
            raise InputError("the rejected message is not in the log")
        report = f"refused {message['11'] or message['379'] or message['45']}"
        if message.is_resend and report in order.reported:
            return []
        order.reported.add(report)
        if timing.is_unknown:
            self._note(message, order, _UNTIMED)
        return [self._reject(message, order, timing.first_sent, f"{report} {stamp(message, timing)}", action)]

    def _report(self, message: Message, timing: Timing) -> Iterator[Event]:
        kind = _TRANSACTIONS.get(message["20"]) or message["150"] or message["39"]
        if kind in _NO_NEWS:
            if order := self._numbered(message):
                self._hear_total(message, order)
            return
        order = self._order(message)
        if kind in _FILLS:
            yield from self._fill(message, order, timing)
        elif kind in (_CORRECTED, _BUSTED):
            yield from self._amendment(message, order, timing, is_bust=kind == _BUSTED)
        else:
            yield from self._step(kind, message, order, timing)
            self._hear_total(message, order)

    def _step(self, kind: str, message: Message, order: _Order, timing: Timing) -> Iterator[Event]:
        """A report of anything but an execution."""
        report = f"{kind} {message['17']} {message['11']}" if kind in (_REPLACED, _REJECTED) else kind
        if report in order.reported:
            return
        order.reported.add(report)
        if timing.is_unknown and (order.began_here or not order_id(message)):
            self._note(message, order, _UNTIMED)
        at, asked, row_id = timing.executed, self._requests.get(("id", message["11"])), _step_id(kind, message)
        if kind == _REJECTED:
            # With no OrderID, the other ids may all be used again the next day.
            row_id += "" if order_id(message) else f" {stamp(message, timing)}"
            yield self._reject(message, order, at, row_id, asked.action if asked else _first_action(order))
            if _NEW in order.reported and not order.closes and not message["41"]:
                yield self._event(EventKind.CANCEL, message, order, at, row_id, reason=Reason.OTHER)
        elif order.closes and kind in (_CANCELLED, _EXPIRED):
            yield self._reject(message, order, at, row_id, Action.CLOSE)
        elif kind in (_CANCELLED, _EXPIRED):
            wanted = message["41"] or (asked and asked.action is Action.CANCEL)
            reason = Reason.EXPIRED if kind == _EXPIRED else Reason.CLIENT if wanted else None
            yield self._event(EventKind.CANCEL, message, order, at, row_id, reason=reason, comment=message["58"])
        elif kind == _NEW:
            # Resent alone, the acceptance of an order to close would look like that of a new one.
            may_close = message.is_resend and not asked and position_id(message)
            if not order.closes and not (may_close and order.order_type in (OrderType.MARKET, None)):
                yield self._event(EventKind.PLACE, message, order, at, row_id, **self._accepted(message, order))
            order.accepted = order.latest
            order.began_here |= not message.is_resend
        elif kind == _REPLACED:
            order.executions.size = max(order.executions.size, number(message["38"]) or order.executions.size)
            if order_id(message) not in ("", order.ticket):
                self._renumbered[order] = message
            yield self._event(EventKind.MODIFY, message, order, at, row_id, **self._accepted(message, order))
        elif kind == _TRIGGERED:
            yield self._event(EventKind.TRIGGER, message, order, at, row_id)
        else:
            raise InputError("unknown kind of report")

    def _fill(self, message: Message, order: _Order, timing: Timing) -> Iterator[Event]:
        last, price, commission, total = Figures.of(message)
        if not (total or last) or not order.product or not order.side:
            raise InputError("the fill lacks its quantity, side or symbol")
        if min(last or 0, total or 0) < 0:
            raise InputError("the fill's quantity is negative")
        name = exec_id(message) or (f"up to {total.normalize():f}" if total else "")
        is_first = _NEW not in order.reported
        if not name and timing.is_unknown:
            raise InputError("nothing tells which fill this resend is of")
        is_named, name = bool(name), name or f"of {message['32']} at {message['31']} {stamp(message, timing)}"
        booking = order.executions.fill(message, order_id(message) or order.ticket, name, is_named=is_named)
        self._note(message, order, booking.doubt)
        if not booking.row_id:
            return
        # Where the order began before the file, the first sending may be in another, and tell the time.
        if timing.is_unknown and order.began_here:
            self._note(message, order, _UNTIMED)
        if order.unseen_position and not message.is_resend:
            self._note(message, order, f"the opening of its position, {order.unseen_position}, is not in the file")
        if not price:
            # A report with no last fill of its own may write 0 for that fill's price.
            price = (number(message["6"]) if booking.quantity == total else None) or (price if last else None)
        # A venue may fill a limit order at once, without first accepting it.
        if is_first and order.order_type not in (None, OrderType.MARKET) and ("id", message["11"]) in self._requests:
            terms, row_id = self._accepted(message, order), _step_id(_NEW, message)
            if terms["price"] and terms["volume"] and self._requests["id", message["11"]].action is Action.PLACE:
                yield self._event(EventKind.PLACE, message, order, timing.executed, row_id, **terms)
        order.reported.add(_NEW)
        if not order.closes and position_id(message):
            held = self._positions.get((order.login, position_id(message)))
            if held is None or not held.executions.total:
                self._positions[order.login, position_id(message)] = order
        yield self._event(
            EventKind.CLOSE if order.closes else EventKind.OPEN,
            message,
            order,
            timing.executed,
            booking.row_id,
            volume=order.product.lots(booking.quantity),
            price=price,
            reason=Reason.CLIENT if order.closes else None,
            commission=-abs(commission) if commission else None,
            untimed=timing.is_unknown,
            filled_before=(total - booking.quantity) / order.product.units_per_lot if total else None,
            position=position_id(message),
        )

    def _amendment(self, message: Message, order: _Order, timing: Timing, *, is_bust: bool) -> Iterator[Event]:
        last, price, commission, total = Figures.of(message)
        if not message["19"] or not order.ticket:
            raise InputError("it cancels or corrects an execution, and does not say which")
        values: dict[str, Any] = {"struck": True}
        if not is_bust:
            if not (last or price or commission is not None) or (last or 0) < 0 or (last == 0 and not total):
                raise InputError("the correction gives no quantity or price that a fill can have")
            if last and not order.product:
                raise InputError("the correction lacks its symbol")
            values = {
                "volume": order.product and order.product.lots(last),
                "price": price if last else price or None,
                "commission": commission and -abs(commission),
            }
        name = exec_id(message)
        if name in ("", message["19"]):
            name = f"{message['19']} {'busted' if is_bust else 'corrected'} {stamp(message, timing)}"
        booking = order.executions.amend(message, order_id(message) or order.ticket, name, is_bust=is_bust)
        self._note(message, order, booking.doubt)
        if booking.row_id:
            # TransactTime is of no use here: some venues repeat the fill's own.
            at = timing.first_sent
            values |= {"amends": booking.amends, "comment": message["58"]}
            yield self._row(EventKind.OPEN, message, order, at, booking.row_id, **values)

    def _hear_total(self, message: Message, order: _Order) -> None:
        if (total := number(message["14"])) is not None:
            order.executions.reach(total, message)
            self._note(message, order, "")

    def _note(self, message: Message, order: _Order, doubt: str) -> None:
        """Keeps the doubt, if there is one, and the order for as long as its executions do not add up."""
        if doubt:
            self._doubts.append(_doubt(message, doubt, order))
        if any(order.executions.open_doubts):
            self._unsettled[order] = None
        else:
            self._unsettled.pop(order, None)

    def _accepted(self, message: Message, order: _Order) -> dict[str, Any]:
        """A report need not repeat the terms that it accepts."""
        asked = self._requests.get(("id", message["11"]))
        wanted = asked.terms if asked and asked.order is order else {}
        terms = self._terms(message, order)
        is_same_type = terms["order_type"] == wanted.get("order_type")
        return {name: wanted.get(name) if value is None and is_same_type else value for name, value in terms.items()}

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

    def _reject(self, message: Message, order: _Order, at: Moment, row_id: str, action: Action | None) -> Event:
        reason = self._wording.reason(message["58"])
        if reason is Reason.OTHER:
            reason = _REJECT_CODES.get(message["103"], reason)
        values = {"action": action, "reason": reason, "comment": message["58"]}
        return self._event(EventKind.REJECT, message, order, at, row_id, **values)

    def _event(self, kind: EventKind, message: Message, order: _Order, at: Moment, row_id: str, **values: Any) -> Event:
        # The two sides' clocks differ, and no step in an order's life may come before the one that it follows.
        # A resend may belong before the latest step.
        follows = order.accepted if message.is_resend else order.latest
        at = follows if follows and follows.time > at.time else at
        order.latest = order.latest if order.latest and order.latest.time > at.time else at
        return self._row(kind, message, order, at, row_id, **values)

    def _row(self, kind: EventKind, message: Message, order: _Order, at: Moment, row_id: str, **values: Any) -> Event:
        return quick_event(
            time=at.time,
            whole_second=at.whole_second,
            kind=kind,
            login=order.login,
            ticket=order.closes or order.ticket,
            symbol=order.product.symbol if order.product else "",
            side=order.side.opposite if order.side and order.closes else order.side,
            row_id=row_id,
            resent=message.is_resend,
            file=self._file,
            line=message.line,
            **values,
        )


def _doubt(message: Message, cause: str, order: _Order) -> Doubt:
    return Doubt(message, cause, order.login, tuple(filter(None, (order.ticket or order_id(message), order.closes))))


def _is_another_deal(message: Message, order: _Order, product: Product | None, side: Side | None) -> bool:
    stated = ((message["19"] and message["1"], order.login), (product, order.product), (side, order.side))
    return any(new and old and new != old for new, old in stated)


def _first_action(order: _Order) -> Action:
    if order.closes:
        return Action.CLOSE
    return Action.OPEN if order.order_type in (OrderType.MARKET, None) else Action.PLACE


def _step_id(kind: str, message: Message) -> str:
    """An order is accepted or ended once, but may be replaced, or have a request refused, many times."""
    order = order_id(message) or message["11"]
    return f"{_STEPS[kind]} {order}" if kind in _STEPS else f"report {order}/{exec_id(message) or message['11']}"
