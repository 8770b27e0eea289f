"""The simulated server's books: positions, cash and margin, and the rows that record each change to them."""

from collections import defaultdict
from dataclasses import replace
from fractions import Fraction
from itertools import count

from tests.simulation.account import Fill, Position, cents, margin
from tests.simulation.journal import Journal
from tests.simulation.market import CONTRACTS


class Ledger:
    def __init__(self, terms, settings, market):
        self.terms, self.settings, self.market = terms, settings, market
        self.journal = Journal(settings.whole_seconds)
        self.now = market.stretches[0][0]
        self.cash, self.positions = Fraction(settings.balance), {}
        # Results, swaps and commissions by a position's first ticket, and that ticket for each later number.
        self.booked, self.first_tickets = defaultdict(Fraction), {}
        # Pairs of what was held before the log began and the swap that it had accrued.
        self.carried = []
        self.first_leverage, self.leverage_changes = settings.leverage, []
        # Counts the changes after which a waiting stop out may no longer be due.
        self.turn = 0
        self.stop_out_equity = 0
        # Pairs of equity and the sum that it was compared with.
        self.margin_tests = []
        self._tickets = count(101)

    def new_ticket(self):
        return str(next(self._tickets))

    def first_ticket(self, ticket):
        return self.first_tickets.get(ticket, ticket)

    def write(self, kind, subject=None, **columns):
        return self.journal.write(self.now, kind, subject, **columns)

    def quote(self, symbol):
        return self.market.feeds[symbol].at(self.now)

    def held_in(self, symbol):
        """The symbol's one position on a netting account."""
        if not self.settings.netting:
            return None
        return next((each for each in self.positions.values() if each.symbol == symbol), None)

    # Sums

    def book(self, subject, amount):
        self.cash += amount
        self.booked[subject.first_ticket] += amount

    def move_money(self, kind, amount, **columns):
        self.cash += amount
        self.turn += 1
        self.write(kind, amount=amount, **columns)

    def result(self, position, price, lots):
        return cents(position.result(self.market, price, lots, self.now, self.settings.rate))

    def commission(self, subject, lots):
        share = Fraction(1, 2) if self.settings.commission_each_side else not isinstance(subject, Position)
        return cents(-self.settings.commission * lots * share)

    def swap(self, position, nights):
        points = self.settings.swap_points[position.side] * nights
        return cents(self.market.dollars(position.symbol, points, position.lots, self.now, self.settings.rate))

    def roll_over(self, nights):
        for position in self.positions.values():
            if amount := self.swap(position, nights):
                self.book(position, amount)
                self.write("swap", position, amount=amount)

    # Fills

    def enter(self, execution, lots, price):
        order, left = execution.subject, lots
        levels = {"stop_loss": order.stop_loss, "take_profit": order.take_profit}
        position = self.held_in(order.symbol) or self.positions.get(order.ticket)
        if position and position.side != order.side:
            reduced = min(lots, position.lots)
            # An `open` row has no column for this result, so it is the one that a reader works out: at the mid.
            self.book(position, cents(position.result(self.market, price, reduced, self.now)))
            self._reduce(position, reduced)
            position.changed_at, position, left = self.now, None, lots - reduced
        if left:
            fresh = Position(ticket=order.ticket, symbol=order.symbol, side=order.side, opened_at=self.now, **levels)
            position = position or self.positions.setdefault(order.ticket, fresh)
            position.add(self.market, left, price, self.now)
            position.changed_at = self.now
        commission = self.commission(order, lots)
        self.book(order, commission)
        deal = {"symbol": order.symbol, "side": order.side, "volume": lots, "price": price}
        row = self.write("open", order, **deal, **levels, commission=commission or None)
        self.journal.fills[row.line] = Fill(execution, lots, price)

    def exit(self, execution, lots, price):
        position = execution.subject
        result, commission = self.result(position, price, lots), self.commission(position, lots)
        execution.result += result + commission
        self.book(position, result + commission)
        row = self.write(
            "close",
            position,
            price=price,
            volume=lots if lots < position.lots or len(execution.fills) > 1 else None,
            reason="client" if execution.cause == "market" else execution.cause,
            amount=result if self.settings.logs_results else None,
            commission=commission or None,
        )
        self._reduce(position, lots)
        self.journal.fills[row.line] = Fill(
            execution, lots, price, result, replace(position) if position.lots else None
        )

    def _reduce(self, position, lots):
        self.turn += 1
        position.reduce(lots)
        if not position.lots:
            del self.positions[position.ticket]

    def renumber(self, position):
        old, position.ticket = position.ticket, self.new_ticket()
        position.former_tickets += (old,)
        self.positions[position.ticket] = self.positions.pop(old)
        self.first_tickets[position.ticket] = position.first_ticket
        rest = {"symbol": position.symbol, "side": position.side, "volume": position.lots, "price": position.open_price}
        levels = {"stop_loss": position.stop_loss, "take_profit": position.take_profit}
        self.write("open", position, **rest, **levels, continues=old)

    # Margin

    def change_leverage(self, leverage):
        self.settings = replace(self.settings, leverage=leverage)
        self.leverage_changes.append((self.now, leverage))
        self.turn += 1
        self.reckon_margin()

    def reckon_margin(self):
        self.stop_out_equity = margin(self.positions.values(), self.settings) * self.settings.stop_out_percent / 100

    def equity(self, positions, rate="mid"):
        return self.cash + sum(position.floating(self.market, self.now, rate=rate) for position in positions)

    def free_margin(self):
        positions = self.positions.values()
        return self.equity(positions) - margin(positions, self.settings)

    def can_afford(self, order, lots):
        held = self.held_in(order.symbol)
        if held and held.side != order.side:
            # The terms do not say what margin a reduction or a reversal needs, and accepting one is never a breach.
            return True
        added = Position(ticket="", symbol=order.symbol, side=order.side)
        added.add(self.market, lots, self.quote(order.symbol).price(order.side), self.now)
        positions = [*self.positions.values(), added]
        equity, needed = self.equity(positions), margin(positions, self.settings)
        self.margin_tests.append((equity, needed))
        return equity >= needed

    def is_breached(self):
        positions = self.positions.values()
        if not positions or not self.settings.thin:
            return False
        equity = self.equity(positions, self.settings.rate)
        self.margin_tests.append((equity, self.stop_out_equity))
        return self.terms.is_breached(equity, self.stop_out_equity)

    def is_breached_at_any_rate(self, extra_cash=0):
        positions = self.positions.values()
        equity = self.equity(positions, "worse") + extra_cash
        # The margin too is right at any rate, and no spread here is a thousandth of its price.
        converted = any(CONTRACTS[each.symbol].quote != "USD" for each in positions)
        return bool(positions) and equity <= self.stop_out_equity * (1 + Fraction(converted, 1000))
