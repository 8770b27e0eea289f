"""An honest server: it watches each valid quote, and executes orders, stop outs and rollovers as the terms say."""

import heapq
from collections import defaultdict
from fractions import Fraction
from itertools import count

from tests.simulation.account import Execution, Position, cents, margin
from tests.simulation.journal import Journal
from tests.simulation.reference import walk
from tests.simulation.terms import MILLISECOND, SECOND


class Server:
    def __init__(self, terms, settings, market, random):
        self.terms, self.settings, self.market, self.random = terms, settings, market, random
        self.journal = Journal(settings.whole_seconds)
        self.now = market.stretches[0][0]
        self.cash = Fraction(settings.balance)
        self.orders, self.positions = {}, {}
        self.executions = []
        self.booked = defaultdict(Fraction)
        # Tickets that the client leaves alone from now on, and whether it has stopped altogether.
        self.left_alone, self.client_has_left = set(), False
        self.stopping_out, self.stop_out_equity = False, 0
        # Pairs of equity and the sum that it was compared with.
        self.margin_tests = []
        self._agenda, self._turns, self._tickets = [], count(), count(101)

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

    def new_ticket(self):
        return str(next(self._tickets))

    def write(self, kind, subject, **columns):
        self.journal.write(self.now, kind, subject, **columns)

    def quote(self, symbol):
        return self.market.feeds[symbol].at(self.now)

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
        subject.queued, execution.turn = True, len(self.executions)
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
        subject, side, family = execution.subject, execution.side, self.terms.family
        feed = self.market.feeds[subject.symbol]
        flow = feed.flow(execution.since, self.now)
        tick = self.random.choice((flow[0], flow[-1], self.random.choice(flow)))
        if self.terms.has_book:
            book = execution.trigger if execution.limit else tick
            whole = subject.lots if execution.limit else None
            return walk(book, side, execution.lots, limit=execution.limit, order_lots=whole)
        if execution.level is None:
            price = tick.price(side)
        elif family == "uk":
            price = tick.price(side) if self.market.is_abnormal(subject.symbol, flow[0]) else execution.level
        elif family == "2020":
            price = self.random.choice((execution.level, tick.price(side)))
        elif execution.cause == "take_profit":
            price = self.random.choice((execution.level, flow[0].price(side))[: 1 + feed.is_gap(flow[0])])
        else:
            price = self.random.choice(flow[:2]).price(side)
        return [(execution.lots, price)]

    def open(self, execution):
        order = execution.subject
        order.ticket = order.ticket or self.new_ticket()
        levels = {"stop_loss": order.stop_loss, "take_profit": order.take_profit}
        fresh = Position(ticket=order.ticket, symbol=order.symbol, side=order.side, opened_at=self.now, **levels)
        position = self.positions.setdefault(order.ticket, fresh)
        position.changed_at = execution.at = self.now
        execution.fills = self.fills(execution)
        for lots, price in execution.fills:
            position.lots += lots
            position.cost += lots * price
            position.value += self.market.dollars(order.symbol, price, lots, self.now)
            commission = cents(-self.settings.commission * lots)
            self.book(order.ticket, commission)
            deal = {"symbol": order.symbol, "side": order.side, "volume": lots, "price": price}
            self.write("open", order, **deal, **levels, commission=commission or None)
        self.record(execution)
        self._after_fill(order, execution.lots)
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
        if execution.cause == "stop_out" and self._is_overtaken(execution):
            position.queued = self.stopping_out = False
            self.watch_position(position, self.quote(position.symbol))
            self.watch_margin()
            return
        execution.at, execution.fills = self.now, self.fills(execution)
        reason = "client" if execution.cause == "market" else execution.cause
        for lots, price in execution.fills:
            result = cents(position.result(self.market, price, lots, self.now))
            execution.result += result
            self.book(position.ticket, result)
            kept = 1 - lots / position.lots
            # A whole second may hold several rates, so only the log can say which one was booked.
            shown = self.settings.logs_results or self.settings.whole_seconds
            volume = lots if kept or len(execution.fills) > 1 else None
            self.write("close", position, price=price, volume=volume, reason=reason, amount=result if shown else None)
            position.lots, position.cost, position.value = (
                kept * x for x in (position.lots, position.cost, position.value)
            )
        position.queued = False
        if not position.lots:
            del self.positions[position.ticket]
            if position.ticket in self.orders and not self.orders[position.ticket].queued:
                self.remove(self.orders[position.ticket], "client")
        self.record(execution)
        if execution.cause == "stop_out":
            self.stopping_out = False
            self.watch_margin()

    def record(self, execution):
        self.executions.append(execution)
        self.stop_out_equity = margin(self.positions.values(), self.settings) * self.settings.stop_out_percent / 100

    def book(self, ticket, amount):
        self.cash += amount
        self.booked[ticket] += amount

    # Margin

    def equity(self, positions):
        return self.cash + sum(position.floating(self.market, self.now) for position in positions)

    def can_afford(self, order, lots):
        price = self.quote(order.symbol).price(order.side)
        value = self.market.dollars(order.symbol, price, lots, self.now)
        added = Position(ticket="", symbol=order.symbol, side=order.side, lots=lots, cost=lots * price, value=value)
        positions = [*self.positions.values(), added]
        equity, needed = self.equity(positions), margin(positions, self.settings)
        self.margin_tests.append((equity, needed))
        return equity >= needed

    def is_breached(self):
        positions = self.positions.values()
        if not positions or not self.settings.thin:
            return False
        equity = self.equity(positions)
        self.margin_tests.append((equity, self.stop_out_equity))
        return self.terms.is_breached(equity, self.stop_out_equity)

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

    def _is_overtaken(self, stop_out):
        """A stop out is tested with the earlier closes booked, so one that waited behind a close is decided afresh."""
        return any(isinstance(each.subject, Position) for each in self.executions[stop_out.turn :])

    # Rollover

    def start_rollover(self, weekday):
        nights = 3 if weekday == self.settings.triple_day else 1
        delay = 0 if self.terms.has_book else self.random.randrange(0, 14 * SECOND, MILLISECOND)
        self.at(self.now + delay, self.roll_over, nights)

    def roll_over(self, nights):
        for position in self.positions.values():
            if amount := self.swap(position, nights):
                self.book(position.ticket, amount)
                self.write("swap", position, amount=amount)

    def swap(self, position, nights):
        points = self.settings.swap_points[position.side] * nights
        return cents(self.market.dollars(position.symbol, points, position.lots, self.now))
