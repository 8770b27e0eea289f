"""Instructions that were ignored, booked otherwise than asked, or filled after a refusal."""

from dataclasses import replace
from fractions import Fraction

from tests.simulation.account import Execution, Order, Position, cents
from tests.simulation.allowed import reaches
from tests.simulation.desk import keeps_its_distance
from tests.simulation.faults.fault import Fault
from tests.simulation.faults.missed import MissedExit
from tests.simulation.faults.owed import EITHER, UPHELD, Due, Owed, proposed, upheld
from tests.simulation.faults.wrongful import WrongClose, own_close
from tests.simulation.market import CONTRACTS
from tests.simulation.reference import walk
from tests.simulation.terms import SECOND


class IgnoredRequest(Fault):
    complaint_kind = "instruction"
    actions = ("open", "close", "place", "modify", "cancel")

    def answers(self, action, subject, changes):
        market, soon = self.market, self.now + self.terms.request_limit + SECOND
        quoting = market.is_quoting(subject.symbol, self.now) and soon < market.end
        gone = action in ("close", "modify") and not subject.lots
        fit = not self.struck_at and action in self.actions and quoting and not (subject.queued or gone)
        if not (fit and self.is_plain(action, subject, changes) and self.strikes(subject)):
            return self.honest.answers(action, subject, changes)
        self.action, self.server.client_has_left = action, True
        self.asked, self.before = replace(subject, **changes), replace(subject)
        return False

    def is_plain(self, action, subject, changes):
        """Whether it is sure that an honest server would have carried it out."""
        flow = self.market.feeds[subject.symbol].flow(self.now - SECOND, self.now + SECOND)
        if action == "open":
            return not subject.stop_loss and not subject.take_profit and self.server.can_afford(subject, subject.lots)
        if action == "cancel":
            plain = subject.type in ("limit", "stop") and subject.left == subject.lots and not subject.expires_at
            return plain and not subject.oco and not any(reaches(subject, tick) for tick in flow)
        if action == "close":
            return not any(map(subject.reached, flow))
        if getattr(subject, "type", "") == "trailing_stop":
            return False
        wanted, distance = replace(subject, **changes), self.server.settings.stop_level + 1
        accepted = all(keeps_its_distance(wanted, tick, distance) for tick in flow)
        return accepted and not self.is_ever_reached(wanted, subject)

    def is_ever_reached(self, *subjects):
        """What an order would have led to is for an officer, so only one that stays out of reach is ignored."""
        flow = self.market.feeds[subjects[0].symbol].flow(self.now - SECOND, self.market.end)
        if not isinstance(subjects[0], Order):
            return any(each.reached(tick) for each in subjects for tick in flow)
        plain = subjects[0].type in ("limit", "stop") and not subjects[0].expires_at
        return not plain or any(reaches(each, tick) for each in subjects for tick in flow)

    def owed(self):
        return proposed(self.as_uk()) if self.terms.has_book else self.as_uk()

    def as_uk(self):
        victim, server, instants = self.victim, self.server, self.instants(self.struck_at)
        if self.action in ("place", "modify"):
            stands = self.action == "place" or victim.ticket in server.orders or victim.ticket in server.positions
            filled = isinstance(victim, Order) and victim.left != self.before.left
            return [upheld(self.action, 0, getattr(self.asked, "level", None))] * (stands and not filled)
        if self.action == "cancel":
            if victim.left < victim.lots:
                return self.void() * (victim.ticket not in server.orders)
            return [upheld("cancel")] * (victim.ticket in server.orders)
        side, lots = victim.side if self.action == "open" else -victim.side, self.asked.lots
        quotes = [self.flow_since(when)[0] for when in instants]
        prices = {tick.price(side) for tick in quotes}
        # On a book, "the quote in force" may also be read as the walk through it.
        prices |= {sum(part * price for part, price in walk(tick, side, lots)) / lots for tick in quotes}
        if self.action == "open":
            return [upheld("open", 0, None if self.terms.has_book else price) for price in prices]
        if closes := self.closes():
            deal = closes[0]
            whole = deal.lots == lots or (deal.lots > lots and deal.has_one_price)
            return self.difference(deal, prices, self.struck_at, lots=lots) if whole else []
        results = [(self.before.result(self.market, p, lots, when), p) for p in prices for when in instants]
        return [upheld("close", cents(result), None if self.terms.has_book else price) for result, price in results]


class IgnoredClose(IgnoredRequest):
    """Of a whole position that has a level, which a spike may then reach."""

    actions = ("close",)

    def is_plain(self, action, subject, changes):
        exposed = changes["lots"] == subject.lots and (subject.stop_loss or subject.take_profit)
        return exposed and super().is_plain(action, subject, changes)


class MoreThanAsked(Fault):
    needs = {"thin": False}

    def answers(self, action, subject, changes):
        if action == "open" and self.strikes(subject):
            self.asked, subject.lots = subject.lots, subject.lots * self.random.choice((2, 10))
        return self.honest.answers(action, subject, changes)

    def owed(self):
        excess = 1 - self.asked / self.victim.lots
        deals = [each for each in self.server.executions if each.subject.first_ticket == self.victim.ticket]
        # The rules do not say which volume a partial close took, nor which of several prices the excess had.
        if not deals or any(each.lots != self.victim.lots or not each.has_one_price for each in deals):
            return []
        rows = sum(each.ticket == self.victim.ticket for each in self.server.journal.events)
        amount = cents(max(-self.booked() * excess, 0))
        return [Owed(EITHER, (Due(None, amount, slack=Fraction(rows, 200) * bool(amount)),))]


class OtherLevel(Fault):
    """A stop loss is booked at another level than was asked, and the client leaves the position alone."""

    complaint_kind = "instruction"
    needs = {"thin": False}

    def answers(self, action, subject, changes):
        if action == "modify" and isinstance(subject, Position) and changes.get("stop_loss") and not self.struck_at:
            asked = replace(subject, **changes)
            shift = self.direction * subject.side * self.random.randint(1, 4 * CONTRACTS[subject.symbol].spread)
            booked = replace(asked, stop_loss=asked.stop_loss + shift)
            if self.stay_clear(subject, asked, booked) and self.strikes(subject, 0.7):
                self.asked, self.level, changes["stop_loss"] = asked, booked.stop_loss, booked.stop_loss
                self.server.left_alone.add(subject.ticket)
        return self.honest.answers(action, subject, changes)

    def stay_clear(self, *positions):
        """Whether every level is well away for as long as the dealer may take."""
        settings, feed = self.server.settings, self.market.feeds[positions[0].symbol]
        flow = feed.flow(self.now - SECOND, self.now + settings.slowest + SECOND)
        apart = len({each.stop_loss for each in positions}) == len(positions)
        return apart and all(keeps_its_distance(p, tick, settings.stop_level + 1) for p in positions for tick in flow)

    def was_booked(self):
        return self.victim.stop_loss == self.level


class StopLossTooFar(OtherLevel, MissedExit):
    direction = -1

    def owed(self):
        missed, closes = own_close(self.asked, self.flow_since(self.struck_at)), self.closes()
        if not self.was_booked():
            return []
        if missed and missed.cause == "stop_loss":
            plainly_missed = closes or missed.since < self.market.end - self.terms.request_limit - SECOND
            owed = [each for each in self.owed_for(missed, self.asked) if "rejected" not in each.outcomes]
            return proposed(owed, EITHER) if plainly_missed else []
        return proposed([Owed(UPHELD) if closes else upheld("modify")], EITHER)


class StopLossTooNear(OtherLevel, WrongClose):
    """It fires where the one that was asked for would not have: a wrongful close."""

    direction = 1
    company_may_complain = False

    def as_it_should_stand(self):
        return self.asked

    def owed(self):
        closes = self.closes()
        if not self.was_booked() or [(each.cause, each.lots) for each in closes] != [("stop_loss", self.asked.lots)]:
            return []
        self.wrong = closes[0]
        flow = self.market.feeds[self.victim.symbol].flow(self.struck_at, self.wrong.at + SECOND)
        return [] if own_close(self.asked, flow) else proposed(super().owed(), EITHER)


class FilledAfterRefusal(Fault):
    needs = {"thin": False}

    def answers(self, action, subject, changes):
        server = self.server
        quoting = all(self.market.is_quoting(subject.symbol, self.now + wait) for wait in (0, SECOND))
        bare = action == "open" and not subject.stop_loss and not subject.take_profit
        if not (bare and quoting and self.strikes(subject)):
            return self.honest.answers(action, subject, changes)
        server.write("reject", subject, action="open", reason="requote")
        deal = Execution(cause="market", subject=subject, side=subject.side, lots=subject.lots, since=self.now + SECOND)
        server.at(deal.since, server.open, deal)
        return False

    def owed(self):
        return proposed(self.void())
