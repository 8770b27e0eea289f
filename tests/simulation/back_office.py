"""What happens to an honest account apart from trading: holdings carried over, payments and a new leverage."""

from dataclasses import replace
from fractions import Fraction

from tests.simulation.account import Order, Position, cents
from tests.simulation.market import CONTRACTS
from tests.simulation.reference import BUY, SELL
from tests.simulation.terms import DAY, MINUTE, SECOND


class BackOffice:
    def __init__(self, server, random):
        self.server, self.random = server, random

    def plan(self):
        server, settings = self.server, self.server.settings
        if settings.carries_over:
            for _ in range(self.random.randint(1, 3)):
                self.carry_over()
        if settings.changes_leverage:
            server.at(self.some_time(), self.change_leverage)
        if settings.moves_money:
            for _ in range(self.random.randint(1, 3)):
                server.at(self.some_time(), self.random.choice((self.deposit, self.withdraw)))

    def some_time(self):
        since, until = self.random.choice(self.server.market.stretches)
        return self.random.randrange(since + MINUTE, until, SECOND)

    def carry_over(self):
        server, random = self.server, self.random
        symbol, side = random.choice(server.market.traded), random.choice((BUY, SELL))
        lots, price = Fraction(random.choice((20, 50, 100)), 100), server.quote(symbol).price(-side)
        # With its triple night, a whole week is charged as seven.
        nights = random.choice((7, 14))
        facts = {"symbol": symbol, "side": side, "changed_at": server.now - nights * DAY}

        def away():
            return random.randint(3, 20) * CONTRACTS[symbol].spread

        order = Order(
            ticket=server.new_ticket(), type="stop", lots=lots, left=lots, level=price + side * away(), **facts
        )
        if random.random() < 0.25:
            server.orders[order.ticket] = order
            server.carried.append((replace(order), Fraction(0)))
        elif not server.held_in(symbol) and server.can_afford(order, 2 * lots):
            position = Position(ticket=order.ticket, opened_at=order.changed_at, **facts)
            position.add(server.market, lots, price + random.choice((-1, 1)) * (away() // 3), server.now)
            position.stop_loss = random.choice((None, price - side * away()))
            position.take_profit = random.choice((None, price + side * away()))
            accrued = nights * cents(server.market.dollars(symbol, server.settings.swap_points[side], lots, server.now))
            server.positions[position.ticket] = position
            server.book(position, accrued)
            server.carried.append((replace(position), accrued))
            server.reckon_margin()

    def change_leverage(self):
        leverage = self.server.settings.leverage
        self.server.change_leverage(self.random.choice((leverage // 5, leverage // 2, leverage * 2)))
        self.server.watch_margin()

    def deposit(self):
        self.pay(Fraction(self.random.randint(20, 500)), "Deposit")

    def withdraw(self):
        spare = min(self.server.free_margin(), self.server.cash, 2000)
        if spare > 10:
            self.pay(-cents(spare * Fraction(self.random.randint(2, 9), 10)), "Withdrawal")

    def pay(self, amount, comment):
        # MetaTrader gives a payment a ticket of its own.
        ticket = self.random.choice(("", self.server.new_ticket()))
        self.server.move_money("balance", amount, ticket=ticket, comment=comment)
