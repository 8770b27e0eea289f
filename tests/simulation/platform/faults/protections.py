"""Servers that keep their own terms, and not the law."""

from fractions import Fraction

from tests.simulation.account import cents
from tests.simulation.faults.owed import EITHER, UPHELD, Owed, credit, proposed, upheld
from tests.simulation.platform.case_text import Complaint
from tests.simulation.platform.faults.fault import FaultyServer
from tests.simulation.terms import MINUTE


class BeyondTheCap(FaultyServer):
    """Its void undoes whatever else went wrong on the position."""

    victim = None

    def is_within_cap(self, positions, equity):
        if super().is_within_cap(positions, equity):
            return True
        # Short even before the spread and the commission, and by more than any rate explains.
        if self.equity(self.positions) * Fraction(102, 100) > self.margin_due(positions) or not self.lets(positions):
            return False
        self.victim, self.client_has_left = positions[-1], True
        return True

    def lets(self, positions):
        return True

    def owed(self):
        victim = self.victim
        if victim not in self.closed or (self.complaint and self.complaint.tickets != (victim.ticket,)):
            return []
        self.complaint = Complaint("executed_wrongly", (victim.ticket,), victim.opened_at)
        if victim.booked < 0 and victim.result < 0:
            return proposed([upheld("void", -victim.booked)], EITHER)
        return [Owed(EITHER, priced=False)] if victim.booked > 0 else []


class HedgeRelieved(BeyondTheCap):
    """ASIC allows no relief."""

    def lets(self, positions):
        return self.equity(positions) > self.margin_due(positions, relief=True)


class LateCloseOut(FaultyServer):
    """Sleeps through the breach of one position, and then closes it at the market."""

    under_since = wakes_at = None
    made_good = 0

    def make_good(self, deficit):
        super().make_good(deficit)
        self.made_good += deficit

    def must_stop_out(self):
        if self.under_since is None:
            if not self.is_under_half():
                return super().must_stop_out()
            self.under_since = self.quote(self.scene.symbol).time
            self.wakes_at = self.now + self.random.randint(5, 35) * MINUTE
        elif not self.is_under_half():
            # It came back, so when the breach began is a matter of reading.
            self.wakes_at = self.end
        return self.now >= self.wakes_at

    def stop_out(self, position, margin=None):
        super().stop_out(position, margin)
        if self.under_since is None:
            return
        limit = self.under_since + self.terms.request_limit
        flow = self.market.feeds[position.symbol].flow(self.under_since, limit)
        points = min(position.side * (each.price(-position.side) - position.close_price) for each in flow)
        if points > 0:
            # The rules name no moment for the rate of a close that never came.
            due = {self.difference(position, points, when) for when in (self.now, limit, *(t.time for t in flow))}
            self.strike("stop_out", position.ticket, proposed((credit(each - self.made_good) for each in due), EITHER))


class Overdrawn(FaultyServer):
    """Leaves the balance below zero. What another remedy pays is not paid again."""

    def make_good(self, deficit):
        pass

    def owed(self):
        if self.positions or self.cash >= 0:
            return []
        return [each + credit(-self.cash - each.total) for each in self.other_remedies()]

    def other_remedies(self):
        last = self.closed[-1]
        kind = "stop_out" if last.reason == "stop_out" else "wrong_price"
        self.complaint = Complaint(kind, (last.ticket,), last.closed_at)
        return [Owed(UPHELD)]


class OverdrawnByAStopLoss(Overdrawn):
    """As MetaTrader does, it makes good only after a stop out."""

    def make_good(self, deficit):
        if self.closed[-1].reason == "stop_out":
            FaultyServer.make_good(self, deficit)


class PartlyMadeGood(Overdrawn):
    def make_good(self, deficit):
        FaultyServer.make_good(self, cents(deficit / 3))


class OverdrawnAsWell(Overdrawn):
    """It goes before another fault among a server's bases."""

    def other_remedies(self):
        return super(Overdrawn, self).owed()
