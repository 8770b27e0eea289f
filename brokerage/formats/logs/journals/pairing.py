"""Sets each answer of the server beside its request, which alone tells some of what it means.

A confirmation has the ticket and not the stop loss, and on MT5 a closing fill looks just like an opening one.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from decimal import Decimal

from brokerage.formats.logs.journals.entries import Entry
from brokerage.formats.logs.journals.executions import TOGETHER
from brokerage.formats.logs.journals.patterns import Meaning
from brokerage.market.events import Action, Reason

# Longer than any terms let a request wait.
PATIENCE = timedelta(minutes=10)
# Requests this close together are answered in turn. An older one like them was lost, and the client tried again.
ONE_BURST = timedelta(seconds=5)
MOST_WAITING = 1_000

_INHERITED = ("stop_loss", "take_profit", "limit_price", "expires_at")


@dataclass(frozen=True)
class Unclear:
    """A line whose meaning the lines around it do not settle."""

    entry: Entry


Outcome = Iterator[Entry | Unclear]


@dataclass
class Desk:
    """What one account has asked for and holds, as far as the journal has shown it."""

    # A terminal never logs why the server dealt, so there an unrequested fill is nothing to remark on.
    is_server: bool
    # Requests, and triggered closes, that have no answer yet.
    waiting: list[Entry] = field(default_factory=list)
    orders: dict[str, Entry] = field(default_factory=dict)
    positions: dict[str, Entry] = field(default_factory=dict)
    just_closed: list[Entry] = field(default_factory=list)
    # What is left of a position, announced before the close that left it.
    remainders: dict[str, Entry] = field(default_factory=dict)
    triggered: set[str] = field(default_factory=set)
    stopped_out_at: datetime | None = None

    def take(self, entry: Entry) -> Outcome:
        while self.waiting and (entry.time - self.waiting[0].time > PATIENCE or len(self.waiting) > MOST_WAITING):
            del self.waiting[0]
        match entry.meaning:
            case Meaning.REQUEST:
                self._await(entry)
                yield entry
            case Meaning.REJECT:
                yield self._reject(entry)
            case Meaning.PLACE | Meaning.MODIFY | Meaning.CANCEL:
                yield self._change_order(entry)
            case Meaning.TRIGGER:
                yield from self._trigger(entry)
            case Meaning.STOP_OUT:
                self.stopped_out_at = entry.time
            case Meaning.OPEN:
                yield from self._open(entry)
            case Meaning.CLOSE if entry.by_ticket:
                yield from self._close_by(entry)
            case Meaning.CLOSE:
                yield from self._close(entry, self._answer(_closing(entry.ticket)))
            case Meaning.FILL | Meaning.DEAL:
                yield from self._fill(entry)
            case _:
                yield entry

    def _await(self, request: Entry) -> None:
        self.waiting.append(replace(request))
        if request.by_ticket and request.side:
            other = replace(request, ticket=request.by_ticket, side=request.side.opposite, by_ticket=request.ticket)
            other.volume, other.by_volume, other.open_price = request.by_volume, request.volume, request.by_price
            self.waiting.append(other)

    def _answer(self, fits: Callable[[Entry], bool], volume: Decimal | None = None) -> Entry | None:
        """Takes the request that is answered off the list, or only `volume` of it."""
        fitting = [request for request in self.waiting if fits(request)]
        fitting = [request for request in fitting if request.volume == volume] or fitting
        if not fitting:
            return None
        request = next(request for request in fitting if fitting[-1].time - request.time <= ONE_BURST)
        if volume and request.volume and volume < request.volume:
            request.volume -= volume
        else:
            self.waiting.remove(request)
        return request

    def _reject(self, entry: Entry) -> Entry:
        request = self._answer(
            lambda request: (
                entry.action in (None, request.action)
                and entry.ticket in ("", request.ticket)
                and entry.symbol in ("", request.symbol)
                and entry.side in (None, request.side)
            ),
            entry.volume,
        )
        if request:
            entry.action, entry.ticket = request.action, request.ticket
        return entry

    def _change_order(self, entry: Entry) -> Entry:
        action = Action(entry.meaning.value)
        if action is Action.PLACE:
            _inherit(entry, self._answer(lambda request: request.action is action and _same_order(request, entry)))
            self.orders[entry.ticket] = entry
            return entry
        request = self._answer(lambda request: request.action is action and request.ticket == entry.ticket)
        if action is Action.MODIFY:
            _inherit(entry, request)
            return entry
        self.orders.pop(entry.ticket, None)
        self.triggered.discard(entry.ticket)
        entry.reason = entry.reason or (Reason.CLIENT if request else None)
        return entry

    def _trigger(self, entry: Entry) -> Outcome:
        if not entry.ticket:
            alike = [
                held for held in self.positions.values() if _same_deal(held, entry) and held.volume == entry.volume
            ]
            if len(alike) != 1:
                yield Unclear(entry)
                return
            entry.ticket = alike[0].ticket
        if entry.reason is None:
            self.orders.setdefault(entry.ticket, entry)
        elif not any(map(_closing(entry.ticket, entry.reason), self.waiting)):
            known = self.positions.get(entry.ticket, entry)
            self.waiting.append(replace(entry, action=Action.CLOSE, symbol=known.symbol, side=known.side))
        # A stop out is no order, and servers announce one trigger in several lines.
        if entry.reason is not Reason.STOP_OUT and entry.ticket not in self.triggered:
            self.triggered.add(entry.ticket)
            yield entry

    def _open(self, entry: Entry) -> Outcome:
        if not self._is_order(entry):
            request = self._answer(_opening(entry), entry.volume)
            _inherit(entry, request)
            if request is None and (closed := self._left_over_from(entry)):
                entry.continues = closed.ticket
                if closed.meaning is not Meaning.CLOSE:
                    self.remainders[closed.ticket] = entry
                    return
        yield self._hold(entry)

    def _left_over_from(self, entry: Entry) -> Entry | None:
        closing = [request for request in self.waiting if request.action is Action.CLOSE]
        closed = [close for close in self.just_closed if entry.time - close.time <= TOGETHER]
        return next((old for old in closed + closing if _same_deal(old, entry) and old.open_price == entry.price), None)

    def _is_order(self, entry: Entry) -> bool:
        return entry.order_type is not None or entry.ticket in self.orders

    def _hold(self, entry: Entry) -> Entry:
        entry.meaning, entry.order_type = Meaning.OPEN, None
        self.orders.pop(entry.ticket, None)
        self.triggered.discard(entry.ticket)
        held = self.positions.setdefault(entry.ticket, replace(entry, volume=None))
        held.volume = (held.volume or 0) + (entry.volume or Decimal(0))
        return entry

    def _close(self, entry: Entry, request: Entry | None) -> Outcome:
        if entry.reason is None and request:
            entry.reason = request.reason or Reason.CLIENT
        elif entry.reason is None and self.stopped_out_at and entry.time - self.stopped_out_at <= ONE_BURST:
            entry.reason, self.stopped_out_at = Reason.STOP_OUT, entry.time
        held, remainder = self.positions.pop(entry.ticket, None), self.remainders.pop(entry.ticket, None)
        if held and held.volume and entry.volume:
            if remainder and remainder.volume and remainder.volume < held.volume:
                entry.volume = held.volume - remainder.volume
            elif entry.volume < held.volume:
                held.volume -= entry.volume
                self.positions[entry.ticket] = held
        self.triggered.discard(entry.ticket)
        self.just_closed = [*self.just_closed[-3:], entry]
        yield entry
        if remainder:
            remainder.time = max(remainder.time, entry.time)
            yield self._hold(remainder)

    def _close_by(self, entry: Entry) -> Outcome:
        tickets = (entry.ticket, entry.by_ticket)
        legs = [self._answer(_closing(ticket, Reason.CLOSE_BY)) or self.positions.get(ticket) for ticket in tickets]
        volumes = [leg.volume for leg in legs if leg and leg.volume]
        if len(volumes) < len(tickets):
            yield Unclear(entry)
            return
        for leg in filter(None, legs):
            close = replace(entry, ticket=leg.ticket, symbol=leg.symbol, side=leg.side, volume=min(volumes))
            close.open_price = leg.open_price or leg.price
            yield from self._close(close, None)

    def _fill(self, entry: Entry) -> Outcome:
        if entry.meaning is Meaning.DEAL:
            queued = [order for order in self.orders.values() if order.ticket in self.triggered]
            # Deals and orders are numbered separately, so a bare deal number could name another order.
            entry.ticket = next((order.ticket for order in queued if _same_deal(order, entry)), f"deal-{entry.deal}")
        if self._is_order(entry):
            yield self._hold(entry)
            return
        opens = _opening(entry)
        request = self._answer(lambda request: opens(request) or _closed_by(request, entry), entry.volume)
        if request and request.action is Action.CLOSE:
            entry.meaning, entry.ticket, entry.side = Meaning.CLOSE, request.ticket, request.side
            yield from self._close(entry, request)
            return
        _inherit(entry, request)
        opposed = (held.symbol == entry.symbol and held.side is not entry.side for held in self.positions.values())
        may_close = self.is_server and request is None and any(opposed)
        yield self._hold(entry)
        if may_close:
            yield Unclear(entry)


class Desks:
    """The desks of all the accounts in a journal."""

    def __init__(self, login: str, *, is_server: bool) -> None:
        self._desks: defaultdict[str, Desk] = defaultdict(lambda: Desk(is_server))
        self._login = login
        self._owners: dict[str, str] = {}

    def take(self, entry: Entry) -> Outcome:
        # The server's own lines, and a plug-in's, name only the ticket.
        entry.login = entry.login or self._owners.get(entry.ticket, self._login)
        desk = self._desks[entry.login]
        for outcome in desk.take(entry):
            if isinstance(outcome, Entry) and (ticket := outcome.ticket):
                if ticket in desk.orders or ticket in desk.positions:
                    self._owners[ticket] = entry.login
                else:
                    self._owners.pop(ticket, None)
            yield outcome

    def finish(self) -> Outcome:
        """Remainders whose close never came: they may have been new positions after all."""
        return (Unclear(entry) for desk in self._desks.values() for entry in desk.remainders.values())


def _inherit(entry: Entry, request: Entry | None) -> None:
    for name in _INHERITED if request else ():
        if getattr(entry, name) is None:
            setattr(entry, name, getattr(request, name))


def _same_deal(one: Entry, other: Entry) -> bool:
    return one.symbol == other.symbol and one.side is other.side


def _same_order(one: Entry, other: Entry) -> bool:
    return _same_deal(one, other) and one.order_type is other.order_type and one.price == other.price


def _covers(request: Entry, fill: Entry) -> bool:
    return not request.volume or not fill.volume or fill.volume <= request.volume


def _opening(fill: Entry) -> Callable[[Entry], bool]:
    return lambda request: request.action is Action.OPEN and _same_deal(request, fill) and _covers(request, fill)


def _closing(ticket: str, reason: Reason | None = None) -> Callable[[Entry], bool]:
    return lambda ask: ask.action is Action.CLOSE and ask.ticket == ticket and reason in (None, ask.reason)


def _closed_by(request: Entry, fill: Entry) -> bool:
    opposite = request.symbol == fill.symbol and request.side is not fill.side
    return request.action is Action.CLOSE and bool(request.ticket) and opposite and _covers(request, fill)
