"""Rightful deals, booked at the wrong price."""

from fractions import Fraction
from math import ceil

from tests.simulation.account import Order, Position, cents
from tests.simulation.allowed import allowed_prices, reaches, worst
from tests.simulation.faults.fault import Fault
from tests.simulation.faults.owed import credit, proposed
from tests.simulation.terms import MINUTE, SECOND


class WrongPrice(Fault):
    complaint_kind = "wrong_price"
    chance = 0.2
    deal = None

    def fills(self, execution):
        subject, side = execution.subject, execution.side
        in_parts = execution.limit and (execution.lots != subject.lots or self.was_dealt_in_part(subject))
        fresh = execution.cause != "market" and execution.since < subject.changed_at + 2 * SECOND
        unclear = in_parts or fresh or self.may_have_triggered_sooner(execution)
        if unclear or not self.picks(execution) or not self.strikes(subject, self.chance):
            return self.honest.fills(execution)
        self.deal = execution
        self.right = worst(allowed_prices(self.server, execution, self.server.journal.latest(self.now)), side)
        beyond = worst([self.right, execution.limit or self.right], side) if self.terms.has_book else self.right
        price = side * (ceil(side * beyond) + self.slip(execution))
        self.shortfall = self.market.dollars(subject.symbol, side * (price - self.right), execution.lots, self.now)
        part = Fraction(self.random.randrange(int(execution.lots * 100)), 100) * self.server.settings.splits_fills
        return [(lots, price) for lots in (part, execution.lots - part) if lots]

    def picks(self, execution):
        return execution.cause != "stop_out"

    def may_have_triggered_sooner(self, execution):
        """A whole second does not show that a quote came before the order that it would have reached."""
        subject, since = execution.subject, self.server.journal.earliest(execution.subject.changed_at)
        if not execution.trigger or since < self.market.stretches[0][0]:
            return False
        flow = self.market.feeds[subject.symbol].flow(since, subject.changed_at)
        return any(reaches(subject, tick) if isinstance(subject, Order) else subject.reached(tick) for tick in flow)

    def slip(self, execution):
        return self.random.randint(1, 30)

    def was_dealt_in_part(self, subject):
        return any(each.subject is subject and each.limit for each in self.server.executions)

    def owed(self):
        return self.unless_hedged(self.difference(self.deal, [self.right]))

    def unless_hedged(self, answers):
        return proposed(answers) if self.terms.family == "2020" else answers


class WrongOpeningPrice(WrongPrice):
    def picks(self, execution):
        return isinstance(execution.subject, Order)


class WrongClosingPrice(WrongPrice):
    def picks(self, execution):
        return isinstance(execution.subject, Position) and super().picks(execution)


class WrongLastPrice(WrongClosingPrice):
    """Of a close that leaves nothing open, so that the loss is all in the balance."""

    def picks(self, execution):
        return execution.lots == execution.subject.lots and super().picks(execution)


class WrongNettedPrice(WrongPrice):
    """Of a deal that adds to, reduces or reverses a position."""

    needs = {"netting": True}

    def picks(self, execution):
        return execution.netted_into


class WrongStopOutPrice(WrongPrice):
    """Only at the first breach, and one that a quote brought about: then the flow begins at a known quote."""

    needs = {"thin": True, "rate": "mid", "changes_leverage": False}
    chance = 1
    first_breach = None

    def is_breached(self):
        breached = self.honest.is_breached()
        if not self.first_breach and (breached or self.server.is_breached_at_any_rate()):
            self.first_breach = self.now
        return breached

    def picks(self, execution):
        settled = all(each.at < execution.since - 30 * SECOND for each in self.server.executions)
        first = execution.cause == "stop_out" and execution.since == self.first_breach
        at_night = any(abs(when - execution.since) < MINUTE for when, _ in self.market.rollovers)
        return first and settled and not at_night and not self.may_be_cut()


class PartlyPaid(WrongPrice):
    """The desk pays a part of the difference, naming the ticket in its column or in the comment."""

    paid = 0

    def record(self, execution):
        self.honest.record(execution)
        if execution is self.deal:
            self.server.at(self.now + self.random.randint(30, 280) * SECOND, self.pay)

    def pay(self):
        self.paid, ticket = cents(self.shortfall * Fraction(self.random.randint(1, 9), 10)), self.tickets[0]
        kind, columns = self.random.choice(
            (
                ("correction", {"ticket": ticket}),
                ("correction", {"comment": f"price adjustment #{ticket}"}),
                ("balance", {"comment": f"Compensation for order {ticket}"}),
            )
        )
        self.server.move_money(kind, self.paid, **columns)

    def owed(self):
        left = [credit(each.total - self.paid) for each in self.difference(self.deal, [self.right])]
        return self.unless_hedged(left) if self.paid else []
