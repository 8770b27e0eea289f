"""How one or two faults meet in a run, and the server that they corrupt."""

from itertools import product

from tests.simulation.faults.owed import REVIEW
from tests.simulation.server import Server


class Alone:
    def __init__(self, *faults, **needs):
        self.faults, self.needs = faults, needs

    def suits(self, terms):
        return terms.may_net or not any(each.needs.get("netting") for each in (self, *self.faults))

    def cast(self, random):
        return self.faults

    def chance(self, faults, fault, subject, usual):
        return usual

    def owed(self, faults):
        return [sum(rest, first) for first, *rest in product(*(dict.fromkeys(each.owed()) for each in faults))]


class OnOneTicket(Alone):
    """The second fault strikes what the first did, and each has its own sum."""

    def chance(self, faults, fault, subject, usual):
        first = faults[0]
        if fault is first:
            return usual
        return bool(first.struck_at) and subject.first_ticket == first.victim.first_ticket


class Swallowed(OnOneTicket):
    """The first fault's remedy undoes the second as well, which must not be paid again."""

    def owed(self, faults):
        first = faults[0].owed()
        # What a credit that is left to the client does to the second sum, the rules do not say.
        return [] if any(each.outcomes == REVIEW and not each.total for each in first) else first


class OnTwoTickets(Alone):
    """Any two of the faults. The account is rich, so that neither reaches the other through the margin."""

    def __init__(self, *faults):
        super().__init__(*faults, thin=False)

    def cast(self, random):
        return random.choices(self.faults, k=2)

    def chance(self, faults, fault, subject, usual):
        others = [each for each in faults if each is not fault and each.struck_at]
        taken = {ticket for each in others for ticket in (each.victim.first_ticket, *each.also_named)}
        return usual if subject.ticket and subject.first_ticket not in taken else 0


class Chained(Alone):
    """The first fault leaves the account short, and that brings on another ticket's stop out."""

    def chance(self, faults, fault, subject, usual):
        return fault is faults[0] or subject.first_ticket != faults[0].victim.first_ticket


class FaultyServer(Server):
    def __init__(self, terms, settings, market, random, plot, faults):
        super().__init__(terms, settings, market, random)
        self.plot, self.faults = plot, [fault(self) for fault in faults]
        self.by_company = all(each.company_may_complain for each in faults) and random.random() < 0.3

    def lets_strike(self, fault, subject, chance):
        return self.random.random() < self.plot.chance(self.faults, fault, subject, chance)

    def owed(self):
        return self.plot.owed(self.faults) if all(each.struck_at for each in self.faults) else []
