"""An honest server: it watches each valid quote, and executes orders, stop outs and rollovers as the terms say."""

import heapq
from fractions import Fraction
from itertools import count

from tests.simulation.account import Execution
from tests.simulation.ledger import Ledger
from tests.simulation.reference import walk
from tests.simulation.terms import MILLISECOND, SECOND


class Server(Ledger):
    def __init__(self, terms, settings, market, random):
        super().__init__(terms, settings, market)
        self.random = random
        self.orders, self.executions = {}, []
        # Tickets that the client leaves alone from now on, and whether it has stopped altogether.
        self.left_alone, self.client_has_left = set(), False
        self.stopping_out = False
        self._agenda, self._turns = [], count()

    def run(self):
        for symbol, feed in self.market.feeds.items():
            for index, tick in enumerate(feed.ticks):
                self.at(tick.time, self.on_error_quote if index in feed.errors else self.on_quote, symbol, tick)
        for when, weekday in self.market.rollovers:
            self.at(when, self.start_rollover, weekday)
        while self._agenda and self._agenda[0][0] <= self.market.end:
            self.now, _, work, arguments = heapq.heappop(self._agenda)
            work(*arguments)

    def at(self, when, work, *arguments):
        heapq.heappush(self._agenda, (when, next(self._turns), work, arguments))

    def soon(self, work, *arguments):
        self.at(self.now + self.random.randrange(0, self.settings.slowest, MILLISECOND), work, *arguments)

    def on_quote(self, symbol, tick):
        for order in list(self.orders.values()):
            if order.symbol == symbol:
                self.watch_order(order, tick)
        for position in list(self.positions.values()):
            if position.symbol == symbol:
                self.watch_position(position, tick)
        self.watch_margin()

    def on_error_quote(self, symbol, tick):
        """Error quotes trigger nothing."""

    def answers(self, action, subject, columns):
        return True

    # Orders

    def watch_order(self, order, tick):
        other = self.orders.get(order.oco)
        dormant = order.if_done and not any(each.subject.ticket == order.if_done for each in self.executions)
        if order.queued or dormant or (other and other.queued) or order.ticket not in self.orders:
            return
        watched = tick.price(order.watches or order.side)
        if order.type == "trailing_stop":
            trailed = watched + order.side * order.trail
            order.level = min(order.level or trailed, trailed, key=lambda level: order.side * level)
        if order.type != "limit" and not order.stop_reached:
            order.stop_reached = order.side * (watched - order.level) >= 0
            if not order.stop_reached:
                return
        limit = order.level if order.type == "limit" else order.limit
        available = sum(lots for lots, _ in walk(tick, order.side, order.left, limit=limit, order_lots=order.lots))
        if available and (order.expiry != "fok" or available == order.left):
            facts = {"side": order.side, "lots": available, "level": limit or order.level, "limit": limit}
            self.queue(Execution(cause="order", subject=order, since=self.now, trigger=tick, **facts))
        elif order.expiry in ("ioc", "fok"):
            self.remove(order, "expired")

    def watch_position(self, position, tick):
        if position.queued or not (cause := position.reached(tick)):
            return
        level, side = getattr(position, cause), -position.side
        limit = level if cause == "take_profit" else None
        if available := sum(lots for lots, _ in walk(tick, side, position.lots, limit=limit)):
            facts = {"side": side, "lots": available, "level": level, "limit": limit}
            self.queue(Execution(cause=cause, subject=position, since=self.now, trigger=tick, **facts))

    def queue(self, execution):
        subject = execution.subject
        subject.queued, execution.turn = True, self.turn
        if self.settings.logs_triggers and execution.cause != "stop_out":
            self.write("trigger", subject)
        if execution.cause != "order":
            self.soon(self.close, execution)
        elif self.can_afford(subject, execution.lots):
            self.soon(self.open, execution)
        else:
            self.remove(subject, "no_money")

    def remove(self, order, reason):
        del self.orders[order.ticket]
        self.write("cancel", order, reason=reason)

    def expire(self, order):
        if order.ticket in self.orders and not order.queued:
            self.remove(order, "expired")

    # Deals

    def fills(self, execution):
        lots = execution.lots
        if self.terms.has_book:
            book = execution.trigger if execution.limit else self.quote_for(execution)
            whole = execution.subject.lots if execution.limit else None
            return walk(book, execution.side, lots, limit=execution.limit, order_lots=whole)
        first = self.price_for(execution)
        part = Fraction(self.random.randrange(int(lots * 100)), 100)
        if not (part and self.settings.splits_fills and self.random.random() < 0.4):
            return [(lots, first)]
        # A renumbered position repeats its open price, which must then be a whole number of points.
        return [(part, first), (lots - part, first if self.settings.renumbers else self.price_for(execution))]

    def quote_for(self, execution):
        flow = self.market.feeds[execution.subject.symbol].flow(execution.since, self.now)
        return self.random.choice((flow[0], flow[-1], self.random.choice(flow)))

    def price_for(self, execution):
        symbol, side, family = execution.subject.symbol, execution.side, self.terms.family
        feed, quoted = self.market.feeds[symbol], self.quote_for(execution).price(side)
        flow = feed.flow(execution.since, self.now)
        if execution.level is None:
            return quoted
        if family == "uk":
            return quoted if self.is_abnormal(execution, flow[0]) else execution.level
        if family == "2020":
            return self.random.choice((execution.level, quoted))
        if execution.cause == "take_profit":
            return self.random.choice((execution.level, flow[0].price(side))[: 1 + feed.is_gap(flow[0])])
        return self.random.choice(flow[:2]).price(side)

    def is_abnormal(self, execution, trigger):
        """Also for the level of a pending order, where one gap passed over both."""
        subject, feed = execution.subject, self.market.feeds[execution.subject.symbol]
        if self.market.is_abnormal(subject.symbol, trigger):
            return True
        opened = (each for each in self.executions if each.subject.ticket == subject.ticket and each.cause == "order")
        gaps = [each.trigger for each in opened if each.at == execution.since and each.trigger]
        return execution.cause != "order" and any(feed.is_gap(gap) and subject.reached(gap) for gap in gaps)

    def open(self, execution):
        order = execution.subject
        execution.netted_into = held = self.held_in(order.symbol)
        if held and held.queued:
            # The close that is already in the queue goes first.
            if not execution.requested:
                execution.since = self.now
            self.at(self.now + 50 * MILLISECOND, self.open, execution)
            return
        order.ticket = order.ticket or self.new_ticket()
        execution.at, execution.fills = self.now, self.fills(execution)
        for lots, price in execution.fills:
            self.enter(execution, lots, price)
        self.record(execution)
        self._after_fill(order, execution.lots)
        if held and not held.lots:
            self._drop_rest_of_order(held)
        if position := self.held_in(order.symbol) or self.positions.get(order.ticket):
            self.watch_position(position, self.quote(order.symbol))

    def _after_fill(self, order, lots):
        order.queued = False
        order.left -= lots
        if order.left <= 0:
            self.orders.pop(order.ticket, None)
        elif order.expiry == "ioc" or (order.expires_at and order.expires_at <= self.now):
            self.remove(order, "expired")
        if other := self.orders.get(order.oco):
            other.left -= lots
            if not other.left:
                self.remove(other, "oco")
        for child in [each for each in self.orders.values() if each.if_done == order.ticket]:
            self.watch_order(child, self.quote(child.symbol))

    def close(self, execution):
        position = execution.subject
        # A stop out that waited while the account changed is decided afresh.
        if execution.cause == "stop_out" and execution.turn != self.turn:
            position.queued = self.stopping_out = False
            self.watch_position(position, self.quote(position.symbol))
            self.watch_margin()
            return
        execution.at, execution.fills = self.now, self.fills(execution)
        for lots, price in execution.fills:
            self.exit(execution, lots, price)
        self._after_close(execution)
        if execution.cause == "stop_out":
            self.stopping_out = False
            self.watch_margin()

    def close_by(self, position, opposite, lots):
        """Both legs close at the open price of one, so no spread is paid."""
        price = round(opposite.open_price)
        facts = {"cause": "close_by", "lots": lots, "since": self.now, "at": self.now, "fills": [(lots, price)]}
        legs = [Execution(subject=leg, side=-leg.side, **facts) for leg in (position, opposite)]
        for leg in legs:
            self.exit(leg, lots, price)
        for leg in legs:
            self._after_close(leg)

    def _after_close(self, execution):
        position = execution.subject
        position.queued = False
        if not position.lots:
            self._drop_rest_of_order(position)
        elif self.settings.renumbers:
            self.renumber(position)
        self.record(execution)

    def _drop_rest_of_order(self, position):
        if position.ticket in self.orders and not self.orders[position.ticket].queued:
            self.remove(self.orders[position.ticket], "client")

    def record(self, execution):
        self.executions.append(execution)
        self.reckon_margin()

    # Stop outs

    def first_to_close(self):
        positions = list(self.positions.values())
        if self.terms.has_book:
            return self.random.choice(positions)
        if self.settings.mt5:
            return max(positions, key=lambda position: position.value)
        return min(positions, key=lambda position: position.floating(self.market, self.now))

    def watch_margin(self):
        if not self.stopping_out and self.is_breached():
            self.stop_out(self.first_to_close())

    def stop_out(self, position):
        if position.queued or not self.market.is_quoting(position.symbol, self.now):
            return None
        self.stopping_out = True
        execution = Execution(
            cause="stop_out", subject=position, side=-position.side, lots=position.lots, since=self.now
        )
        self.queue(execution)
        return execution

    # Rollover

    def start_rollover(self, weekday):
        nights = 3 if weekday == self.settings.triple_day else 1
        delay = 0 if self.terms.has_book else self.random.randrange(0, 14 * SECOND, MILLISECOND)
        self.at(self.now + delay, self.roll_over, nights)
