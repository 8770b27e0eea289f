"""Rightful deals and rollovers, booked at the wrong figure."""

from fractions import Fraction
from math import ceil

from tests.simulation.account import cents
from tests.simulation.faults.owed import REVIEW, FaultyServer, Owed, worst
from tests.simulation.terms import MINUTE, SECOND


class WrongPrice(FaultyServer):
    complaint_kind = "wrong_price"

    def fills(self, execution):
        subject, side = execution.subject, execution.side
        in_parts = execution.limit and (execution.lots != subject.lots or self.was_dealt_in_part(subject))
        fresh = execution.cause != "market" and execution.since < subject.changed_at + 2 * SECOND
        if in_parts or fresh or not self.picks(execution):
            return super().fills(execution)
        self.execution = execution
        self.right = worst(self.allowed(execution, self.journal.latest(self.now)), side)
        beyond = worst([self.right, execution.limit or self.right], side) if self.terms.has_book else self.right
        return [(execution.lots, side * (ceil(side * beyond) + self.random.randint(1, 30)))]

    def picks(self, execution):
        return execution.cause != "stop_out" and self.strikes(execution.subject, 0.2)

    def was_dealt_in_part(self, subject):
        return any(each.subject is subject and each.limit for each in self.executions)

    def owed(self):
        deal = self.execution
        if self.terms.family == "2020":
            return [REVIEW]
        return self.credits(deal.side * (deal.price - self.right), deal.lots, deal.at)


class WrongStopOutPrice(WrongPrice):
    """Only at the first breach, and one that a quote brought about: then the flow begins at a known quote."""

    first_breach = None

    def is_breached(self):
        breached = super().is_breached()
        if breached and not self.first_breach:
            self.first_breach = self.now
        return breached

    def picks(self, execution):
        settled = all(each.at < execution.since - 30 * SECOND for each in self.executions)
        first = execution.cause == "stop_out" and execution.since == self.first_breach
        at_night = any(abs(when - execution.since) < MINUTE for when, _ in self.market.rollovers)
        return first and settled and not at_night and not self.may_be_cut() and self.strikes(execution.subject, 1)


class WrongSwap(FaultyServer):
    complaint_kind = "swap"

    def swap(self, position, nights):
        right = super().swap(position, nights)
        if position.changed_at > self.now - 20 * SECOND or position.queued or not self.strikes(position, 0.7):
            return right
        self.points, self.lots = self.settings.swap_points[position.side] * nights, position.lots
        self.paid = self.random.choice((right - Fraction(self.random.randint(20, 900), 100), min(3 * right, 0)))
        return self.paid

    def owed(self):
        # The rate is that of the rollover or of its booking, which the terms leave open.
        rollover = max(when for when, _ in self.market.rollovers if when <= self.struck_at)
        moments = [rollover, *self.instants(self.struck_at)]
        due = [cents(self.market.dollars(self.victim.symbol, self.points, self.lots, when)) for when in moments]
        return [Owed("upheld", "credit", amount - self.paid) for amount in due]
