"""The honest server's answers to instructions: carried out, or declined for a reason that the terms give."""

from dataclasses import replace

from tests.simulation.account import Execution, Order
from tests.simulation.journal import order_columns


def keeps_its_distance(wanted, tick, stop_level):
    side = wanted.side
    distances, start = [], tick.price(-side)
    if isinstance(wanted, Order) and wanted.type != "market":
        beyond = side * (wanted.level - tick.price(side))
        distances.append(-beyond if wanted.type == "limit" else beyond)
        start = wanted.limit or wanted.level
    if wanted.stop_loss:
        distances.append(side * (start - wanted.stop_loss))
    if wanted.take_profit:
        distances.append(side * (wanted.take_profit - start))
    return all(distance >= stop_level for distance in distances)


def _wish(action, subject):
    return (action, subject.symbol, subject.side) if action in ("open", "place") else (action, subject.first_ticket)


class Desk:
    def __init__(self, server):
        self.server = server
        self.refused = set()

    def receive(self, action, subject, *, logged, **changes):
        """`subject` is the order or position concerned, and `changes` are a close's `lots` or new levels."""
        server = self.server
        request = None
        # A retry with no row of its own would look like a fill of the refused instruction.
        if logged or _wish(action, subject) in self.refused:
            request = server.write("request", subject, action=action, **self._columns(action, subject, changes))
            if not server.answers(action, subject, changes):
                return
        # The margin is checked on arrival, and all else when the dealer gets to it.
        poor = action == "open" and not server.can_afford(subject, subject.lots)
        if server.terms.has_book and action == "open":
            self._place_market_order(subject, poor, request)
        else:
            server.soon(self._handle, action, subject, changes, server.now, request, poor)

    def _columns(self, action, subject, changes):
        if action == "place":
            return order_columns(subject)
        if action == "open":
            return order_columns(subject) | {"order_type": None, "expiry": None}
        names = {"level": "price", "lots": "volume"}
        return {names.get(name, name): value for name, value in changes.items()}

    def _handle(self, action, subject, changes, since, request, poor):
        server, rows = self.server, len(self.server.journal.events)
        if reason := "no_money" if poor else self._refusal(action, subject, changes, since):
            self._refuse(action, subject, reason, request)
        elif action == "place":
            self.place(subject)
        elif action == "cancel":
            server.remove(subject, "client")
        elif action == "modify":
            self._modify(subject, changes)
        else:
            side, lots = (subject.side, subject.lots) if action == "open" else (-subject.side, changes["lots"])
            deal = Execution(cause="market", subject=subject, side=side, lots=min(lots, subject.lots), since=since)
            deal.requested = bool(request)
            (server.open if action == "open" else server.close)(deal)
        if request and (answers := server.journal.events[rows:]):
            server.journal.requests[answers[0].line] = request

    def _refuse(self, action, subject, reason, request):
        if request:
            self.server.write("reject", subject, action=action, reason=reason)
            self.refused.add(_wish(action, subject))

    def close_by(self, position, opposite, *, logged):
        server = self.server
        if position.queued or opposite.queued or not server.market.is_quoting(position.symbol, server.now):
            return
        lots = min(position.lots, opposite.lots)
        for leg in (position, opposite):
            if (logged and leg is position) or _wish("close", leg) in self.refused:
                server.write("request", leg, action="close", volume=lots)
        server.close_by(position, opposite, lots)

    def _refusal(self, action, subject, changes, since):
        server = self.server
        if not server.market.is_quoting(subject.symbol, since):
            return "off_quotes"
        held = server.orders if isinstance(subject, Order) else server.positions
        if action not in ("open", "place") and (subject.queued or subject.ticket not in held):
            return "off_quotes"
        if server.terms.has_book or action == "cancel":
            return None
        if server.market.in_news(since) and server.random.random() < 0.3:
            return "off_quotes"
        wanted, tick = replace(subject, **changes), server.quote(subject.symbol)
        if action != "close" and not keeps_its_distance(wanted, tick, server.settings.stop_level):
            return "invalid_stops"
        return None

    def place(self, *orders):
        server = self.server
        for order in orders:
            order.ticket = order.ticket or server.new_ticket()
            order.left, order.changed_at = order.lots, server.now
            server.orders[order.ticket] = order
            server.write("place", order, **order_columns(order))
            if order.expires_at:
                server.at(order.expires_at, server.expire, order)
        for order in orders:
            server.watch_order(order, server.quote(order.symbol))

    def _place_market_order(self, order, poor, request):
        server = self.server
        if poor or not server.market.is_quoting(order.symbol, server.now):
            self._refuse("open", order, "no_money" if poor else "market_closed", request)
            return
        if not request:
            order.ticket = server.new_ticket()
            server.write("place", order, **order_columns(order))
        server.soon(
            server.open, Execution(cause="market", subject=order, side=order.side, lots=order.lots, since=server.now)
        )

    def _modify(self, subject, changes):
        server = self.server
        for name, value in changes.items():
            setattr(subject, name, value or None)
        subject.changed_at = server.now
        server.write("modify", subject, **self._columns("modify", subject, changes))
        watch = server.watch_order if isinstance(subject, Order) else server.watch_position
        watch(subject, server.quote(subject.symbol))
