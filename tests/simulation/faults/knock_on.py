"""A fault on one ticket that costs so much that another ticket is stopped out."""

from math import ceil

from tests.simulation.account import cents, margin
from tests.simulation.faults.prices import WrongLastPrice
from tests.simulation.faults.stop_outs import WrongStopOut
from tests.simulation.faults.sums import Debit
from tests.simulation.terms import MILLISECOND, SECOND


def ruinous_sum(server, closing=None):
    """A little more than the account can lose before the positions that stay open are stopped out."""
    staying = [each for each in server.positions.values() if each is not closing]
    level = margin(staying, server.settings) * server.settings.stop_out_percent / 100
    return cents(max(server.equity(server.positions.values()) - level, 0)) + server.random.randint(5, 30)


class RuinousSlip(WrongLastPrice):
    """Of a stop loss or a take profit: a market deal so far from the flow would be one at an error quote."""

    def picks(self, execution):
        return execution.level and len(self.server.positions) > 1 and super().picks(execution)

    def slip(self, execution):
        point = self.market.dollars(execution.subject.symbol, 1, execution.lots, self.now)
        return ceil(ruinous_sum(self.server, execution.subject) / point)


class RuinousDebit(Debit):
    def take(self, position):
        if self.server.positions:
            super().take(position)

    def amount(self):
        return ruinous_sum(self.server)


class KnockOn(WrongStopOut):
    """Right on the books as they stood, and not due had another fault not left them short."""

    needs = {"thin": True, "slowest": 300 * MILLISECOND, "moves_money": False}

    def missing_cash(self):
        cause = self.server.faults[0]
        return cause.shortfall if cause.struck_at else 0

    def close(self, execution):
        position = execution.subject
        due = execution.cause == "stop_out" and execution.turn == self.server.turn and self.missing_cash()
        first = not any(each.cause == "stop_out" for each in self.server.executions)
        flow = self.market.feeds[position.symbol].flow(execution.since - SECOND, self.now + SECOND)
        if due and first and not any(map(position.reached, flow)) and self.is_clear() and self.strikes(position):
            self.wrong = execution
        self.honest.close(execution)
