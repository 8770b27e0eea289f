"""Sums that were booked wrongly, or taken with no ground."""

from dataclasses import replace
from fractions import Fraction

from tests.simulation.account import Order, Position, cents
from tests.simulation.faults.fault import Fault
from tests.simulation.faults.owed import EITHER, credit, proposed, upheld
from tests.simulation.terms import SECOND


class WrongSwap(Fault):
    complaint_kind = "swap"
    needs = {"scenes": ("night", "weekend")}

    def swap(self, position, nights):
        right = self.honest.swap(position, nights)
        if position.changed_at > self.now - 20 * SECOND or position.queued or not self.strikes(position, 0.7):
            return right
        self.points, self.lots = self.server.settings.swap_points[position.side] * nights, position.lots
        self.paid = self.random.choice((right - Fraction(self.random.randint(20, 900), 100), min(3 * right, 0)))
        return self.paid

    def owed(self):
        # The rate is that of the rollover or of its booking, which the terms leave open.
        rollover = max(when for when, _ in self.market.rollovers if when <= self.struck_at)
        moments = [rollover, *self.instants(self.struck_at)]
        due = [cents(self.market.dollars(self.victim.symbol, self.points, self.lots, when)) for when in moments]
        # UK 2.11: a position that is closed before the day is out need not be rolled at all.
        if not self.terms.has_book and any(each.at < rollover + 15 * SECOND for each in self.closes()):
            due += [0]
        return [credit(amount - self.paid) for amount in due]


class ShortResult(Fault):
    complaint_kind = "wrong_price"
    needs = {"logs_results": True}

    def result(self, position, price, lots):
        right = self.honest.result(position, price, lots)
        if lots < position.lots or not self.strikes(position):
            return right
        self.before, self.price = replace(position), price
        self.shortfall = cents(abs(right) / 20) + self.random.randint(1, 40)
        self.paid = right - self.shortfall
        return self.paid

    def owed(self):
        deal, before, instants = self.closes()[-1], self.before, self.instants(self.struck_at)
        last_row = [cents(before.result(self.market, self.price, before.lots, when)) - self.paid for when in instants]
        # A close in several rows may also be worked out whole, and rounded once.
        booked = sum(fill.result for fill in self.server.journal.fills.values() if fill.execution is deal)
        whole = [cents(before.result(self.market, deal.price, deal.lots, when)) - booked for when in instants]
        return proposed(map(credit, last_row + whole))


class CommissionTwice(Fault):
    """The whole of it is due at the opening. It is doubled there, or taken again at a close."""

    complaint_kind = "charge"
    needs = {"commission": 7, "commission_each_side": False}

    def commission(self, subject, lots):
        right = self.honest.commission(subject, lots)
        # What a position paid before the log began is not shown.
        carried = any(held.ticket == subject.first_ticket for held, _ in self.server.carried)
        if carried or not self.picks(subject) or not self.strikes(subject, 0.2):
            return right
        self.extra = cents(self.server.settings.commission * lots)
        return right - self.extra

    def picks(self, subject):
        return True

    def owed(self):
        return [credit(self.extra)]


class OpeningCommissionTwice(CommissionTwice):
    def picks(self, subject):
        return isinstance(subject, Order)


class Debit(Fault):
    """Some time after a position has closed, a row that names it takes money."""

    complaint_kind = "charge"

    def record(self, execution):
        self.honest.record(execution)
        if isinstance(execution.subject, Position) and not execution.subject.lots:
            self.server.at(self.now + self.random.randint(3, 120) * SECOND, self.take, execution.subject)

    def take(self, position):
        if not self.strikes(position):
            return
        self.shortfall, ticket = self.amount(), position.ticket
        naming = self.random.choice(({"ticket": ticket}, {"comment": f"Adjustment #{ticket}"}))
        self.server.move_money(self.random.choice(("balance", "correction")), -self.shortfall, **naming)

    def amount(self):
        return Fraction(self.random.randint(100, 6000), 100)

    def owed(self):
        return proposed([credit(self.shortfall)])


class CommissionByDebit(Debit):
    needs = CommissionTwice.needs

    def take(self, position):
        opened = [each for each in self.server.executions if each.subject.ticket == position.first_ticket]
        lots = sum(each.lots for each in opened if isinstance(each.subject, Order))
        if lots and self.strikes(position):
            self.shortfall = cents(self.server.settings.commission * lots)
            self.server.move_money("balance", -self.shortfall, ticket=position.ticket, comment="commission")

    def owed(self):
        return proposed(super().owed(), EITHER)


class GroundlessVoid(Debit):
    """A profit made at valid quotes is taken back."""

    complaint_kind = "executed_wrongly"

    def take(self, position):
        if self.server.booked[position.first_ticket] > 0 and self.strikes(position, 1):
            self.shortfall = self.booked()
            self.server.move_money("void", -self.shortfall, ticket=position.ticket, comment="non-market quotes")

    def owed(self):
        return proposed([upheld(None, self.shortfall)])
