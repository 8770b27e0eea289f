"""Orders that were triggered and never executed."""

from tests.simulation.account import Execution, Order, Position, cents
from tests.simulation.allowed import allowed_prices
from tests.simulation.faults.fault import Fault
from tests.simulation.faults.owed import REJECTED, REVIEW, UPHELD, Owed, proposed, upheld
from tests.simulation.terms import SECOND


class MissedExit(Fault):
    """The remedies for a stop loss or a take profit that was reached and not executed."""

    def owed_for(self, missed, position):
        """`position` is the victim as it stood then."""
        if closes := self.closes():
            # Of a larger close at several prices, the rules do not say which part is this volume's.
            if len(closes) > 1 or self.victim.lots or (closes[0].lots != missed.lots and not closes[0].has_one_price):
                return []
            owed = self.difference(closes[0], self.prices_due(missed), missed.since, lots=missed.lots)
            # Closed at no loss while the order may still have been in the queue: slowness alone is no breach.
            slow = closes[0].at <= missed.since + self.terms.request_limit + SECOND and Owed(UPHELD) in owed
            return owed + [Owed(REJECTED)] * slow
        # With no execution to be near to, any allowed price will do.
        prices = {*allowed_prices(self.server, missed, missed.since), *self.prices_due(missed)}
        results = {price: cents(position.result(self.market, price, missed.lots, missed.since)) for price in prices}
        if self.terms.has_book:
            return proposed([upheld("close", result) for result in results.values()])
        return [upheld("close", result, price) for price, result in results.items()]


class MissedTrigger(MissedExit):
    complaint_kind = "not_executed"
    steps_in = 0.6

    def queue(self, execution):
        subject, server = execution.subject, self.server
        if subject is self.victim and execution.cause == self.missed.cause:
            return
        linked = isinstance(subject, Order) and (subject.oco or subject.expires_at)
        whole = execution.lots == subject.lots and not any(e.subject is subject and e.limit for e in server.executions)
        if linked or not whole or not self.picks(execution) or not self.strikes(subject):
            self.honest.queue(execution)
            return
        self.missed = execution
        server.left_alone.add(subject.ticket)
        if self.random.random() < self.steps_in:
            server.at(self.now + self.random.randint(200, 290) * SECOND, self.client_steps_in)

    def picks(self, execution):
        return execution.cause != "stop_out"

    def client_steps_in(self):
        victim, server = self.victim, self.server
        if victim.queued or not self.market.is_quoting(victim.symbol, self.now):
            return
        if isinstance(victim, Order):
            server.remove(victim, "client")
            order = Order(
                ticket=server.new_ticket(), symbol=victim.symbol, side=victim.side, type="market", lots=victim.lots
            )
            self.also_named = (order.ticket,)
            self.replacement = self.deal("open", order)
        elif victim.ticket in server.positions:
            self.deal("close", victim)

    def deal(self, action, subject):
        side = subject.side if action == "open" else -subject.side
        asked = {"symbol": subject.symbol, "side": side} if action == "open" else {}
        self.server.write("request", subject, action=action, volume=subject.lots, **asked)
        deal = Execution(cause="market", subject=subject, side=side, lots=subject.lots, since=self.now)
        getattr(self.server, action)(deal)
        return deal

    def owed(self):
        missed, as_uk = self.missed, self.terms.family == "uk"
        if missed.cause != "order":
            return self.owed_for(missed, self.victim)
        if self.also_named:
            owed = self.difference(self.replacement, self.prices_due(missed), missed.since)
            return owed if as_uk else proposed(owed)
        # An order that has gone may have been replaced by chance.
        return [Owed(REJECTED if as_uk else REVIEW, priced=False)] * (self.victim.ticket in self.server.orders)


class MissedExitOnly(MissedTrigger):
    def picks(self, execution):
        return isinstance(execution.subject, Position) and super().picks(execution)


class MissedThenGrown(MissedExitOnly):
    """The client adds to the netted position before closing it. Only the volume that was held then is owed for."""

    needs = {"netting": True, "thin": False}
    steps_in = 1

    def client_steps_in(self):
        victim = self.victim
        if victim.lots and not victim.queued and self.market.is_quoting(victim.symbol, self.now):
            self.deal("open", Order(symbol=victim.symbol, side=victim.side, type="market", lots=victim.lots * 2))
            self.server.at(self.now + 5 * SECOND, super().client_steps_in)

    def owed(self):
        since = [
            each for each in self.server.executions if each.netted_into is self.victim and each.at >= self.struck_at
        ]
        only_grew = since and all(each.side == self.victim.side for each in since)
        return super().owed() if only_grew and self.closes() else []
