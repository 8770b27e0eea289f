"""What every fault shares: how it gets into a server, when it strikes, and the arithmetic of its sums."""

from types import SimpleNamespace

from tests.simulation.account import Order, cents
from tests.simulation.allowed import allowed_prices, worst
from tests.simulation.faults.owed import credit, proposed, upheld
from tests.simulation.terms import MINUTE, SECOND

_HOOKS = (
    *("answers", "queue", "fills", "close", "record", "result", "commission", "swap"),
    *("on_error_quote", "watch_position", "watch_margin", "is_breached", "stop_out"),
)


class Fault:
    """Stands in for those of the server's methods that it defines, and finds the ones that it replaced in `honest`.

    `owed()` lists the right answers: several where a whole second hides which quote was used or the rules allow a
    range, and none where they do not settle what the run led to.
    """

    complaint_kind = "executed_wrongly"
    # The settings and the market that it needs.
    needs = {}
    company_may_complain = False
    struck_at = victim = None
    # Other tickets that the complaint names.
    also_named = ()

    def __init__(self, server):
        self.server, self.market, self.terms, self.random = server, server.market, server.terms, server.random
        self.honest = SimpleNamespace(**{name: getattr(server, name) for name in _HOOKS})
        for name in _HOOKS:
            if hasattr(self, name):
                setattr(server, name, getattr(self, name))

    @property
    def now(self):
        return self.server.now

    @property
    def tickets(self):
        return tuple(filter(None, (self.ticket_then or self.victim.ticket, *self.also_named)))

    def strikes(self, subject, chance=0.35):
        """Not so late that the server could still be at work, nor within a second of a change to the order."""
        in_time = self.now < self.market.end - 5 * MINUTE and self.now > subject.changed_at + 2 * SECOND
        if self.struck_at or not in_time or not self.server.lets_strike(self, subject, chance):
            return False
        self.struck_at, self.victim, self.ticket_then = self.now, subject, subject.ticket
        return True

    def may_be_cut(self):
        """2020 2.11 lets the leverage of an MT4 account be cut before the weekend, which may make a stop out right."""
        return (self.terms.family, self.server.settings.mt5, self.market.scene) == ("2020", False, "weekend")

    def instants(self, when):
        """The moments that a log's time may stand for, one for each state of the quotes."""
        first, last = self.server.journal.earliest(when), self.server.journal.latest(when)
        return [first] + [t for feed in self.market.feeds.values() for t in feed.times if first < t <= last]

    def flow_since(self, when):
        return self.market.feeds[self.victim.symbol].flow(when, self.market.end)

    def closes(self):
        mine = (each for each in self.server.executions if each.subject.first_ticket == self.victim.first_ticket)
        return [each for each in mine if not isinstance(each.subject, Order) and each.at >= self.struck_at]

    def booked(self):
        return self.server.booked[self.victim.first_ticket]

    def credits(self, points, lots, *moments, price=None):
        """Converted at each rate that the moments may stand for."""
        instants = [each for when in moments for each in self.instants(when)]
        return [credit(cents(self.market.dollars(self.victim.symbol, points, lots, each)), price) for each in instants]

    def difference(self, deal, prices, *moments, lots=None):
        points = [deal.side * (deal.price - price) for price in prices]
        return [owed for each in points for owed in self.credits(each, lots or deal.lots, deal.at, *moments)]

    def difference_to_the_quote(self, deal):
        return self.difference(deal, [self.flow_since(when)[0].price(deal.side) for when in self.instants(deal.at)])

    def void(self):
        """On the client's own complaint, a credit is left and an officer asked."""
        if self.booked() > 0 and not self.server.by_company:
            return proposed([upheld("void")])
        return [upheld("void", -self.booked())]

    def prices_due(self, missed):
        """For an execution that never came. "As UK" may also be read as the level, in a normal market."""
        allowed = allowed_prices(self.server, missed, missed.since)
        as_uk = self.terms.family != "uk" and not self.market.is_abnormal(self.victim.symbol, missed.trigger)
        return [worst(allowed, missed.side)] + [missed.level] * (as_uk and self.terms.family != "grand")
