"""Stop outs that were not due, or that took the wrong position."""

from fractions import Fraction

from tests.simulation.faults.owed import REJECTED, Owed
from tests.simulation.faults.wrongful import SPIKY, WrongClose
from tests.simulation.terms import MINUTE


class WrongStopOut(WrongClose):
    complaint_kind = "stop_out"
    needs = {"thin": True}
    last_breach = 0

    def watch_margin(self):
        if self.server.is_breached_at_any_rate(self.missing_cash()):
            self.last_breach = self.now
        self.honest.watch_margin()

    def missing_cash(self):
        return 0

    def is_clear(self):
        """No breach of the level is recent enough to make a stop out right."""
        recent = self.now <= self.last_breach + self.terms.request_limit + MINUTE
        soon = any(self.is_breached_at(when) for when in self.instants(self.now) if when >= self.now)
        return not (self.struck_at or self.may_be_cut() or recent or soon)

    def is_breached_at(self, when):
        now, self.server.now = self.now, when
        breached = self.server.is_breached_at_any_rate(self.missing_cash())
        self.server.now = now
        return breached


class EarlyStopOut(WrongStopOut):
    def watch_margin(self):
        super().watch_margin()
        if self.server.positions and self.random.random() < 0.01 and self.is_clear():
            position = self.server.first_to_close()
            quoting = self.market.is_quoting(position.symbol, self.now)
            if quoting and self.is_idle(position) and self.strikes(position, 1):
                slip = self.random.choice((0, 7))
                price = self.server.quote(position.symbol).price(-position.side) - position.side * slip
                self.close_wrongly(position, "stop_out", price)


class SpikeStopsOut(WrongStopOut):
    needs = WrongStopOut.needs | SPIKY

    def on_error_quote(self, symbol, tick):
        server = self.server
        positions = list(server.positions.values())
        if not positions or not self.is_clear():
            return
        results = {p: p.floating(self.market, self.now, tick if p.symbol == symbol else None) for p in positions}
        equity, position = server.cash + sum(results.values()), min(positions, key=results.get)
        breached = self.terms.is_breached(equity, server.stop_out_equity)
        if breached and self.is_idle(position) and self.strikes(position, 1):
            quote = tick if position.symbol == symbol else server.quote(position.symbol)
            self.close_wrongly(position, "stop_out", quote.price(-position.side))


class StopOutOfOrder(WrongClose):
    complaint_kind = "stop_out"
    needs = {"thin": True}

    def __init__(self, server):
        super().__init__(server)
        self.last_first = {}

    def stop_out(self, position):
        self.last_first[position] = self.now
        # Not one that was first in line a moment ago, nor one that is nearly so now.
        others = [
            each
            for each in self.server.positions.values()
            if self.last_first.get(each, 0) < self.now - self.terms.request_limit - MINUTE
            and self.is_well_behind(each, position)
            and self.is_idle(each)
            and self.market.is_quoting(each.symbol, self.now)
        ]
        if others and self.strikes(others[0], 1):
            self.close_wrongly(others[0], "stop_out")
            return None
        return self.honest.stop_out(position)

    def is_well_behind(self, position, first):
        if self.server.settings.mt5:
            return position.value < first.value * Fraction(9, 10)
        moments = self.instants(self.now)
        return all(position.floating(self.market, when) > first.floating(self.market, when) for when in moments)

    def owed(self):
        return [Owed(REJECTED)] if self.terms.has_book else super().owed()
