"""Orders and instructions that were not carried out."""

from dataclasses import replace

from tests.simulation.account import Execution, Order, cents
from tests.simulation.desk import keeps_its_distance
from tests.simulation.faults.owed import REVIEW, FaultyServer, Owed, reaches, worst
from tests.simulation.terms import SECOND


class MissedTrigger(FaultyServer):
    complaint_kind = "not_executed"

    def queue(self, execution):
        subject = execution.subject
        if self.struck_at and subject is self.victim and execution.cause == self.missed.cause:
            return
        linked = isinstance(subject, Order) and (subject.oco or subject.expires_at)
        whole = execution.lots == subject.lots and not any(e.subject is subject and e.limit for e in self.executions)
        if execution.cause == "stop_out" or linked or not whole or not self.strikes(subject):
            super().queue(execution)
            return
        self.missed = execution
        self.left_alone.add(subject.ticket)
        if self.random.random() < 0.6:
            self.at(self.now + self.random.randint(200, 290) * SECOND, self.client_steps_in)

    def client_steps_in(self):
        victim = self.victim
        if victim.queued or not self.market.is_quoting(victim.symbol, self.now):
            return
        deal = {"cause": "market", "side": self.missed.side, "lots": victim.lots, "since": self.now}
        if isinstance(victim, Order):
            self.remove(victim, "client")
            order = Order(symbol=victim.symbol, side=victim.side, type="market", lots=victim.lots)
            self.replacement = Execution(subject=order, **deal)
            self.open(self.replacement)
            self.tickets += (order.ticket,)
        elif victim.ticket in self.positions:
            self.close(Execution(subject=victim, **deal))

    def owed(self):
        missed, family = self.missed, self.terms.family
        allowed = self.allowed(missed, missed.since)
        if missed.cause == "order":
            if family != "uk":
                return [REVIEW]
            if len(self.tickets) == 1:
                return [] if self.replaced_by_chance() else [Owed("rejected")]
            return self.difference(self.replacement, allowed)
        if closes := self.closes():
            if len(closes) > 1 or self.victim.lots:
                return []
            owed = self.difference(closes[0], allowed)
            if family == "2020" and not self.market.is_abnormal(self.victim.symbol, missed.trigger):
                # Its remedy is "as UK", which in a normal market may also be read as the level.
                owed += self.difference(closes[0], [missed.level])
            # Closed at no loss while the order may still have been in the queue: slowness alone is no breach.
            slow = closes[0].at <= missed.since + self.terms.request_limit + SECOND and Owed("upheld") in owed
            return owed + [Owed("rejected")] * slow
        if family == "direct":
            return [REVIEW]
        # With no execution to be near to, any allowed price will do.
        result = self.victim.result
        return [Owed("upheld", "close", cents(result(self.market, p, missed.lots, missed.since)), p) for p in allowed]

    def replaced_by_chance(self):
        return self.victim.ticket not in self.orders

    def difference(self, deal, allowed):
        right = worst(allowed, deal.side)
        points = deal.side * (deal.price - right)
        return self.credits(points, deal.lots, deal.at) + self.credits(points, deal.lots, self.missed.since)


class IgnoredRequest(FaultyServer):
    complaint_kind = "instruction"

    def answers(self, action, subject, changes):
        market, soon = self.market, self.now + self.terms.request_limit + SECOND
        flow = market.feeds[subject.symbol].flow(self.now - SECOND, self.now + SECOND)
        if action == "open":
            fit = not subject.stop_loss and not subject.take_profit and self.can_afford(subject, subject.lots)
        elif action == "cancel":
            plain = subject.type in ("limit", "stop") and subject.left == subject.lots and not subject.expires_at
            fit = plain and not subject.oco and not any(reaches(subject, tick) for tick in flow)
        elif action == "close":
            fit = not any(map(subject.reached, flow))
        elif getattr(subject, "type", "") == "trailing_stop":
            fit = False
        else:
            wanted = replace(subject, **changes)
            fit = self.would_be_accepted(wanted, flow) and not self.is_ever_reached(wanted, subject)
        quoting = market.is_quoting(subject.symbol, self.now) and soon < market.end
        if not fit or not quoting or subject.queued or not self.strikes(subject):
            return True
        self.action, self.client_has_left = action, True
        self.asked, self.before = replace(subject, **changes), replace(subject)
        return False

    def would_be_accepted(self, wanted, flow):
        return all(keeps_its_distance(wanted, tick, self.settings.stop_level + 1) for tick in flow)

    def is_ever_reached(self, *subjects):
        """What an order would have led to is for an officer, so only one that stays out of reach is ignored."""
        flow = self.market.feeds[subjects[0].symbol].flow(self.now - SECOND, self.market.end)
        if not isinstance(subjects[0], Order):
            return any(each.reached(tick) for each in subjects for tick in flow)
        plain = subjects[0].type in ("limit", "stop") and not subjects[0].expires_at
        return not plain or any(reaches(each, tick) for each in subjects for tick in flow)

    def owed(self):
        if self.terms.has_book:
            return [REVIEW]
        victim, instants = self.victim, self.instants(self.struck_at)
        if self.action in ("place", "modify"):
            stands = self.action == "place" or victim.ticket in self.orders or victim.ticket in self.positions
            return [Owed("upheld", self.action, None, getattr(self.asked, "level", None))] * stands
        if self.action == "cancel":
            if victim.ticket in self.orders:
                return [Owed("upheld", "cancel")]
            return self.undoing("void", self.booked[victim.ticket]) if victim.ticket in self.booked else []
        side = victim.side if self.action == "open" else -victim.side
        prices = [self.flow_since(when)[0].price(side) for when in instants]
        if self.action == "open":
            return [Owed("upheld", "open", None, price) for price in prices]
        if closes := self.closes():
            deal, lots = closes[0], self.asked.lots
            rates = (deal.at, self.struck_at)
            return [o for p in prices for when in rates for o in self.credits(side * (deal.price - p), lots, when)]
        results = [(self.before.result(self.market, p, self.asked.lots, when), p) for p in prices for when in instants]
        return [Owed("upheld", "close", cents(result), price) for result, price in results]
