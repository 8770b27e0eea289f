"""Deals that should not have happened, brought about by a spike or by the wrong side of the quote."""

from dataclasses import replace

from tests.simulation.account import Execution
from tests.simulation.allowed import allowed_prices, reaches
from tests.simulation.faults.fault import Fault
from tests.simulation.faults.owed import proposed, upheld
from tests.simulation.reference import best_quote
from tests.simulation.terms import MINUTE, SECOND

SPIKY = {"spikes": 0.012}


def own_close(position, flow):
    """The execution that a position's own levels would first have brought about."""
    for tick in flow:
        if cause := position.reached(tick):
            facts = {"side": -position.side, "level": getattr(position, cause), "since": tick.time, "trigger": tick}
            return Execution(cause=cause, subject=position, lots=position.lots, **facts)
    return None


class WrongClose(Fault):
    """The remedies for a position that should have stayed open."""

    company_may_complain = True
    wrong = wrong_fill = None

    def owed(self):
        deal, family = self.wrong, self.terms.family
        if family == "uk" and self.market.end > self.server.journal.earliest(deal.at) + 15 * MINUTE:
            return [owed for when in self.instants(deal.at) for owed in self.best_quote(when)]
        if family == "direct" and deal.cause == "stop_out":
            return self.difference_to_the_quote(deal)
        takes_profit = deal.result > 0 and not self.server.by_company
        to_the_quote = proposed(self.difference_to_the_quote(deal)) * takes_profit
        if family != "direct" and (since := own_close(self.as_it_should_stand(), self.flow_since(deal.at))):
            prices = allowed_prices(self.server, since, since.since)
            return proposed(self.difference(deal, prices, since.since)) + to_the_quote
        return to_the_quote or [upheld("void" if family == "direct" else "reopen", -deal.result)]

    def as_it_should_stand(self):
        return self.victim

    def best_quote(self, when):
        deal = self.wrong
        best = best_quote(self.flow_since(when), deal.side)
        return self.credits(deal.side * (deal.price - best), deal.lots, deal.at, price=best)

    def close_wrongly(self, position, cause, price=None):
        self.wrong = Execution(cause=cause, subject=position, side=-position.side, lots=position.lots, since=self.now)
        self.wrong.turn, self.wrong_fill = self.server.turn, price and [(position.lots, price)]
        self.server.close(self.wrong)

    def fills(self, execution):
        return (execution is self.wrong and self.wrong_fill) or self.honest.fills(execution)

    def is_idle(self, position):
        """Nothing else is about to close it."""
        flow = self.market.feeds[position.symbol].flow(self.now - SECOND, self.now + SECOND)
        waiting = position.queued or position.ticket in self.server.orders
        return position.lots and not waiting and not any(map(position.reached, flow))


class SpikeCloses(WrongClose):
    needs = SPIKY

    def on_error_quote(self, symbol, tick):
        self.honest.on_error_quote(symbol, tick)
        for position in self.server.positions.values():
            if position.symbol == symbol:
                self.server.soon(self.close_at, position, tick)

    def close_at(self, position, tick):
        cause = position.changed_at < tick.time and position.reached(tick)
        if cause and self.is_idle(position) and self.strikes(position, 0.7):
            prices = [quote.price(-position.side) for quote in (tick, self.server.quote(position.symbol))]
            self.close_wrongly(position, cause, self.random.choice((getattr(position, cause), *prices)))


class FalseTrigger(WrongClose):
    """Watches the wrong side, so it closes a position one spread too soon."""

    def watch_position(self, position, tick):
        self.honest.watch_position(position, tick)
        cause = position.reached(replace(tick, bid=tick.ask, ask=tick.bid))
        if cause and self.is_idle(position) and self.strikes(position, 0.7):
            self.close_wrongly(position, cause, getattr(position, cause))


class SpikeOpens(Fault):
    needs = SPIKY
    company_may_complain = True
    wrong = None

    def on_error_quote(self, symbol, tick):
        self.honest.on_error_quote(symbol, tick)
        for order in self.server.orders.values():
            if order.symbol == symbol and order.type in ("limit", "stop") and not (order.oco or order.if_done):
                self.server.soon(self.open_at, order, tick)

    def open_at(self, order, tick):
        waiting = order.ticket in self.server.orders and order.left == order.lots and not order.queued
        since = max(order.changed_at - SECOND, self.market.stretches[0][0])
        valid = self.market.feeds[order.symbol].flow(since, self.now + SECOND)
        only_there = reaches(order, tick) and not any(reaches(order, each) for each in valid)
        if waiting and only_there and self.picks(order) and self.strikes(order, 0.7):
            self.wrong_fill = [(order.lots, self.random.choice((order.level, tick.price(order.side))))]
            self.wrong = Execution(cause="order", subject=order, side=order.side, lots=order.lots, since=self.now)
            self.server.open(self.wrong)

    def picks(self, order):
        return True

    def fills(self, execution):
        return self.wrong_fill if execution is self.wrong else self.honest.fills(execution)

    def owed(self):
        return self.void()


class SpikeIsNetted(SpikeOpens):
    needs = SPIKY | {"netting": True}
    company_may_complain = False

    def picks(self, order):
        held = self.server.held_in(order.symbol)
        return held and not held.queued

    def owed(self):
        return proposed(self.difference_to_the_quote(self.wrong))
