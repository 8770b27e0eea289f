"""A client who trades at random, one instruction at a time."""

from fractions import Fraction
from itertools import permutations

from tests.simulation.account import Order
from tests.simulation.desk import Desk
from tests.simulation.market import CONTRACTS
from tests.simulation.reference import BUY, SELL
from tests.simulation.terms import MILLISECOND, MINUTE, SECOND


class Client:
    def __init__(self, server, random):
        self.server, self.desk, self.random = server, Desk(server), random

    def plan(self):
        market, slowest = self.server.market, self.server.settings.slowest
        for since, until in market.stretches:
            # It may be too early for the first quote after a weekend, and waits out a break.
            when = since + (MINUTE if market.scene == "break" or since == self.server.now else -MINUTE)
            while (when := when + slowest + self.random.randrange(SECOND, 2 * MINUTE, MILLISECOND)) < until - MINUTE:
                self.server.at(when, self.act)

    def act(self):
        server, random = self.server, self.random
        if server.client_has_left:
            return
        orders = [each for each in server.orders.values() if each.ticket not in server.left_alone]
        busy = server.left_alone | set(server.orders)
        positions = [each for each in server.positions.values() if each.ticket not in busy]
        choices = [self.deal] * (4 if len(positions) < 3 else 1) + [self.place] * 3
        if positions:
            choices += [lambda: self.close(random.choice(positions))] * (1 if server.settings.thin else 2)
            choices += [lambda: self.protect(random.choice(positions))] * 2
        if pairs := self.locked_pairs(positions):
            choices += [lambda: self.desk.close_by(*random.choice(pairs), logged=random.random() < 0.5)]
        if orders:
            choices += [lambda: self.move(random.choice(orders)), lambda: self.send("cancel", random.choice(orders))]
        random.choice(choices)()

    def locked_pairs(self, positions):
        """Only the UK and 2020 terms offer a close by."""
        if self.server.terms.family not in ("uk", "2020"):
            return []
        pairs = permutations(positions, 2)
        return [(one, other) for one, other in pairs if one.symbol == other.symbol and one.side != other.side]

    def send(self, action, subject, **changes):
        self.desk.receive(action, subject, logged=self.random.random() < 0.7, **changes)

    def distance(self, symbol):
        return self.random.randint(1, CONTRACTS[symbol].spread * self.random.choice((3, 8, 8, 40)))

    def levels(self, symbol, side, start):
        rare = 0.25 if self.server.settings.thin else 0.6
        return {
            name: start + direction * side * self.distance(symbol)
            for name, direction in (("stop_loss", -1), ("take_profit", 1))
            if self.random.random() < rare
        }

    def order(self, order_type):
        random, server = self.random, self.server
        lots = Fraction(random.choice((10, 37, 50, 100, 100, 150, 200, 300)), 100)
        order = Order(
            symbol=random.choice(server.market.traded), side=random.choice((BUY, SELL)), type=order_type, lots=lots
        )
        order.expiry = "gtc" if server.terms.has_book else None
        return order

    def deal(self):
        order = self.order("market")
        if self.server.terms.family in ("uk", "2020") and not self.server.settings.netting:
            vars(order).update(
                self.levels(order.symbol, order.side, self.server.quote(order.symbol).price(-order.side))
            )
        self.send("open", order)

    def pending(self, order_type, like=None):
        order, random = self.order(order_type), self.random
        if like:
            order.symbol, order.side, order.lots = like.symbol, like.side, like.lots
        if self.server.terms.has_book and order_type != "limit":
            order.watches = random.choice((None, BUY, SELL))
        if order_type == "trailing_stop":
            order.trail = self.distance(order.symbol)
        else:
            order.level = self.level_for(order)
        if order_type == "stop_limit":
            order.limit = order.level - order.side * random.randint(-10 * self.server.terms.has_book, 30)
        return order

    def level_for(self, order):
        away = self.distance(order.symbol) * (-1 if order.type == "limit" else 1)
        return self.server.quote(order.symbol).price(order.watches or order.side) + order.side * away

    def place(self):
        server, random, has_book = self.server, self.random, self.server.terms.has_book
        if has_book and not all(server.market.is_quoting(symbol, server.now) for symbol in server.market.traded):
            return
        if has_book and random.random() < 0.25:
            self.place_pair()
            return
        types = ["limit", "stop"] + ["stop_limit"] * (has_book or server.settings.mt5) + ["trailing_stop"] * has_book
        order = self.pending(random.choice(types))
        # The terms do not say what an order's levels do to the position that it is netted into.
        if not has_book and not server.settings.netting:
            vars(order).update(self.levels(order.symbol, order.side, order.limit or order.level))
        if has_book and order.type == "limit" and random.random() < 0.4:
            order.expiry = random.choice(("ioc", "fok"))
            order.level = server.quote(order.symbol).price(order.side) + order.side * random.randint(-2, 8)
        elif random.random() < 0.2:
            order.expiry = "gtd"
            order.expires_at = server.now - server.now % SECOND + random.randint(1, 10) * MINUTE
        self.send("place", order)

    def place_pair(self):
        first = self.pending("stop")
        second = self.pending("limit", like=first)
        first.ticket, second.ticket = self.server.new_ticket(), self.server.new_ticket()
        if self.random.random() < 0.5:
            first.oco, second.oco = second.ticket, first.ticket
        else:
            second.if_done, second.side = first.ticket, -first.side
            second.level = first.level + first.side * self.distance(first.symbol)
        self.desk.place(first, second)

    def close(self, position):
        half = Fraction(int(position.lots * 50), 100)
        self.send("close", position, lots=half if half and self.random.random() < 0.35 else position.lots)

    def protect(self, position):
        price = self.server.quote(position.symbol).price(-position.side)
        levels = self.levels(position.symbol, position.side, price)
        if position.stop_loss and self.random.random() < 0.2:
            levels["stop_loss"] = 0
        if levels:
            self.send("modify", position, **levels)

    def move(self, order):
        if order.type in ("limit", "stop") and order.left == order.lots:
            self.send("modify", order, level=self.level_for(order))
