"""What a faulty server owes. A review carries the remedies that it should propose."""

from dataclasses import dataclass, replace
from fractions import Fraction

UPHELD, REVIEW, REJECTED = (frozenset([outcome]) for outcome in ("upheld", "needs_review", "rejected"))
# Where the rules fix the sum and leave open whether an officer is asked.
EITHER = UPHELD | REVIEW


@dataclass(frozen=True)
class Due:
    """One remedy. A kind or a price of None is not compared."""

    kind: str | None
    amount: Fraction = Fraction(0)
    price: Fraction | None = None
    # How far the sum may be off, where it is a share of sums that were each rounded.
    slack: Fraction = Fraction(0)


@dataclass(frozen=True)
class Owed:
    outcomes: frozenset
    dues: tuple = ()
    # False where even an answer for the client gives nothing, so that a review needs no proposal.
    priced: bool = True

    @property
    def total(self):
        return sum(due.amount for due in self.dues)

    def __add__(self, other):
        weight = ("rejected", "upheld", "needs_review").index
        outcomes = frozenset(max(one, two, key=weight) for one in self.outcomes for two in other.outcomes)
        return Owed(outcomes, self.dues + other.dues, self.priced or other.priced)


def upheld(kind, amount=0, price=None):
    return Owed(UPHELD, (Due(kind, amount, price),))


def credit(amount, price=None):
    """A difference of nil or less lists no remedy."""
    return upheld("credit", amount, price) if amount > 0 else Owed(UPHELD)


def proposed(answers, outcomes=REVIEW):
    return [replace(each, outcomes=outcomes) for each in answers]
