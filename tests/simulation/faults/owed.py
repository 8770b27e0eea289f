"""What every faulty server shares: when it strikes, and the sums that it then owes."""

from dataclasses import dataclass
from fractions import Fraction

from tests.simulation.account import Order, cents
from tests.simulation.reference import walk
from tests.simulation.server import Server
from tests.simulation.terms import MINUTE, SECOND


@dataclass(frozen=True)
class Owed:
    """An outcome with at most one remedy. An amount or a price of None is not compared."""

    outcome: str
    remedy: str | None = None
    amount: Fraction | None = None
    price: Fraction | None = None


REVIEW = Owed("needs_review")


class FaultyServer(Server):
    """`owed()` lists the right answers: several where a whole second hides which quote was used, none if unsure."""

    complaint_kind = "executed_wrongly"
    struck_at = None
    by_company = False
    tickets = ()

    def strikes(self, subject, chance=0.35):
        """Not so late that the server could still be at work, nor within a second of a change to the order."""
        in_time = self.now < self.market.end - 5 * MINUTE and self.now > subject.changed_at + 2 * SECOND
        if self.struck_at or not in_time or self.random.random() > chance:
            return False
        self.struck_at, self.victim = self.now, subject
        self.tickets = (subject.ticket,) if subject.ticket else ()
        return True

    def may_be_cut(self):
        """2020 2.11 lets the leverage of an MT4 account be cut before the weekend, which may make a stop out right."""
        return (self.terms.family, self.settings.mt5, self.market.scene) == ("2020", False, "weekend")

    def instants(self, when):
        """The moments that a log's time may stand for, one for each state of the quotes."""
        first, last = self.journal.earliest(when), self.journal.latest(when)
        return [first] + [t for feed in self.market.feeds.values() for t in feed.times if first < t <= last]

    def flow_since(self, when):
        return self.market.feeds[self.victim.symbol].flow(when, self.market.end)

    def credits(self, points, lots, when, price=None):
        sums = [cents(self.market.dollars(self.victim.symbol, points, lots, each)) for each in self.instants(when)]
        return [Owed("upheld", "credit", amount, price) if amount > 0 else Owed("upheld") for amount in sums]

    def undoing(self, remedy, booked):
        return [REVIEW if booked > 0 and not self.by_company else Owed("upheld", remedy, -booked)]

    def closes(self):
        mine = (each for each in self.executions if each.subject.ticket == self.victim.ticket)
        return [each for each in mine if not isinstance(each.subject, Order) and each.at >= self.struck_at]

    def allowed(self, execution, until):
        """The prices that the terms allow, as far as the log's times show."""
        subject, side, family = execution.subject, execution.side, self.terms.family
        feed = self.market.feeds[subject.symbol]
        since = execution.since
        if execution.cause == "market":
            since = self.journal.earliest(since) if execution.requested else self.journal.earliest(until) - 15 * SECOND
        flow = feed.flow(since, until)
        if self.terms.has_book:
            walks = [walk(tick, side, execution.lots, limit=execution.limit) for tick in flow]
            whole = [fills for fills in walks if sum(lots for lots, _ in fills) == execution.lots]
            return [sum(lots * price for lots, price in fills) / execution.lots for fills in whole]
        prices = [tick.price(side) for tick in flow]
        if execution.level is None:
            return prices
        if family == "uk":
            return prices if self.market.is_abnormal(subject.symbol, flow[0]) else [execution.level]
        if family == "2020":
            return [execution.level, *prices]
        if execution.cause == "take_profit":
            return [execution.level, prices[0]] if feed.is_gap(flow[0]) else [execution.level]
        return [prices[0], feed.after(flow[0]).price(side)]


def worst(prices, side):
    return max(prices, key=lambda price: side * price)


def reaches(order, tick):
    beyond = order.side * (tick.price(order.watches or order.side) - order.level)
    return beyond <= 0 if order.type == "limit" else beyond >= 0
