"""What every faulty server shares. Faults are subclasses, so that a server can have two."""

from tests.simulation.account import cents
from tests.simulation.platform.case_text import Complaint
from tests.simulation.platform.server import Server


class FaultyServer(Server):
    """`owed()` lists the right answers: several where the rules allow a range, and none if nothing struck."""

    complaint = None
    answers = ()

    def strike(self, kind, ticket, answers):
        self.complaint, self.answers = Complaint(kind, (ticket,), self.now), answers

    def owed(self):
        return list(self.answers)

    def first_settings(self, symbol):
        """Those of a server that missed every change."""
        return self.market.listings[symbol].first

    def difference(self, position, points, when=None):
        settings = self.settings(position.symbol)
        return cents(self.market.convert(settings.result(position.lots, points), settings.quote, when or self.now))
