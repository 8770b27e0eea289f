"""Deals that should not have happened."""

from dataclasses import replace
from fractions import Fraction

from tests.simulation.account import Execution
from tests.simulation.faults.owed import REVIEW, FaultyServer, Owed, reaches
from tests.simulation.reference import best_quote
from tests.simulation.server import Server
from tests.simulation.terms import MINUTE, SECOND


class WrongClose(FaultyServer):
    """The remedies for a position that should have stayed open."""

    def owed(self):
        deal, family = self.wrong, self.terms.family
        if family == "uk" and self.market.end > self.journal.earliest(deal.at) + 15 * MINUTE:
            return [owed for when in self.instants(deal.at) for owed in self.best_quote(when)]
        if family == "direct" and deal.cause == "stop_out":
            quotes = [self.flow_since(when)[0].price(deal.side) for when in self.instants(deal.at)]
            return [o for price in quotes for o in self.credits(deal.side * (deal.price - price), deal.lots, deal.at)]
        if family == "direct":
            return self.undoing("void", deal.result)
        if any(self.victim.reached(tick) for tick in self.flow_since(deal.at)):
            return [REVIEW]
        return self.undoing("reopen", deal.result)

    def best_quote(self, when):
        deal = self.wrong
        best = best_quote(self.flow_since(when), deal.side)
        return self.credits(deal.side * (deal.price - best), deal.lots, deal.at, best)

    def close_wrongly(self, position, cause, price=None):
        self.wrong = Execution(cause=cause, subject=position, side=-position.side, lots=position.lots, since=self.now)
        self.wrong.turn, self.wrong_fill = len(self.executions), price and [(position.lots, price)]
        self.by_company = self.random.random() < 0.3
        self.close(self.wrong)

    def fills(self, execution):
        is_wrong = self.struck_at and execution is self.wrong
        return (is_wrong and self.wrong_fill) or super().fills(execution)

    def is_idle(self, position):
        """Nothing else is about to close it."""
        flow = self.market.feeds[position.symbol].flow(self.now - SECOND, self.now + SECOND)
        return not position.queued and position.ticket not in self.orders and not any(map(position.reached, flow))


class SpikeCloses(WrongClose):
    def on_error_quote(self, symbol, tick):
        for position in self.positions.values():
            if position.symbol == symbol:
                self.soon(self.close_at, position, tick)

    def close_at(self, position, tick):
        cause = position.lots and position.changed_at < tick.time and position.reached(tick)
        if cause and self.is_idle(position) and self.strikes(position, 0.7):
            prices = [quote.price(-position.side) for quote in (tick, self.quote(position.symbol))]
            self.close_wrongly(position, cause, self.random.choice((getattr(position, cause), *prices)))


class FalseTrigger(WrongClose):
    """Watches the wrong side, so it closes a position one spread too soon."""

    def watch_position(self, position, tick):
        super().watch_position(position, tick)
        cause = position.reached(replace(tick, bid=tick.ask, ask=tick.bid))
        if cause and self.is_idle(position) and self.strikes(position, 0.7):
            self.close_wrongly(position, cause, getattr(position, cause))


class EarlyStopOut(WrongClose):
    complaint_kind = "stop_out"
    last_breach = 0

    def watch_margin(self):
        if self.is_breached():
            self.last_breach = self.now
        elif self.positions and self.is_clear():
            position = self.first_to_close()
            quoting = self.market.is_quoting(position.symbol, self.now)
            if quoting and self.is_idle(position) and self.strikes(position, 0.01):
                slip = self.random.choice((0, 7))
                price = self.quote(position.symbol).price(-position.side) - position.side * slip
                self.close_wrongly(position, "stop_out", price)
        super().watch_margin()

    def is_clear(self):
        recent = self.now <= self.last_breach + self.terms.request_limit + MINUTE
        return not (self.struck_at or self.may_be_cut() or recent)


class SpikeStopsOut(EarlyStopOut):
    def watch_margin(self):
        if self.is_breached():
            self.last_breach = self.now
        Server.watch_margin(self)

    def on_error_quote(self, symbol, tick):
        positions = list(self.positions.values())
        if not positions or not self.is_clear():
            return
        results = {p: p.floating(self.market, self.now, tick if p.symbol == symbol else None) for p in positions}
        equity, position = self.cash + sum(results.values()), min(positions, key=results.get)
        breached = self.terms.is_breached(equity, self.stop_out_equity)
        if breached and self.is_idle(position) and self.strikes(position, 1):
            quote = tick if position.symbol == symbol else self.quote(position.symbol)
            self.close_wrongly(position, "stop_out", quote.price(-position.side))


class StopOutOfOrder(WrongClose):
    complaint_kind = "stop_out"

    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.last_first = {}

    def stop_out(self, position):
        self.last_first[position] = self.now
        # Not one that was first in line a moment ago, nor one that is nearly so now.
        others = [
            each
            for each in self.positions.values()
            if self.last_first.get(each, 0) < self.now - self.terms.request_limit - MINUTE
            and self.is_well_behind(each, position)
            and self.is_idle(each)
            and self.market.is_quoting(each.symbol, self.now)
        ]
        if others and self.strikes(others[0], 1):
            self.close_wrongly(others[0], "stop_out")
            return None
        return super().stop_out(position)

    def is_well_behind(self, position, first):
        if self.settings.mt5:
            return position.value < first.value * Fraction(9, 10)
        moments = self.instants(self.now)
        return all(position.floating(self.market, when) > first.floating(self.market, when) for when in moments)

    def owed(self):
        return [Owed("rejected")] if self.terms.has_book else super().owed()


class SpikeOpens(FaultyServer):
    def on_error_quote(self, symbol, tick):
        for order in self.orders.values():
            if order.symbol == symbol and order.type in ("limit", "stop") and not (order.oco or order.if_done):
                self.soon(self.open_at, order, tick)

    def open_at(self, order, tick):
        waiting = order.ticket in self.orders and order.left == order.lots and not order.queued
        valid = self.market.feeds[order.symbol].flow(order.changed_at - SECOND, self.now + SECOND)
        only_there = reaches(order, tick) and not any(reaches(order, each) for each in valid)
        if waiting and only_there and self.strikes(order, 0.7):
            self.by_company = self.random.random() < 0.3
            self.wrong_fill = [(order.lots, self.random.choice((order.level, tick.price(order.side))))]
            self.open(Execution(cause="order", subject=order, side=order.side, lots=order.lots, since=self.now))

    def fills(self, execution):
        return self.wrong_fill if self.struck_at and execution.subject is self.victim else super().fills(execution)

    def owed(self):
        return self.undoing("void", self.booked[self.victim.ticket])
