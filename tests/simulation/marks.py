"""Marks the engine's verdicts against what the simulated server knows that it did."""

from enum import StrEnum
from fractions import Fraction

from tests.simulation.market import CONTRACTS

_DOUBTS = ("breach", "judgement", "missing_evidence")


class Mark(StrEnum):
    RIGHT = "right"
    OTHER_OUTCOME = "right sum, other outcome"
    UNPRICED = "review with no proposal"
    MISPRICED = "review with a wrong proposal"
    CONFIDENTLY_WRONG = "confidently wrong"

    @property
    def has_right_sum(self):
        return self in (Mark.RIGHT, Mark.OTHER_OUTCOME)


def offered(verdict):
    """The remedies that a verdict gives or proposes. None for a review with no price."""
    if verdict.outcome != "needs_review":
        return verdict.remedies

    return verdict.proposal.remedies if verdict.proposal else None


def total(verdict):
    remedies = offered(verdict)
    return None if remedies is None else sum(Fraction(each.amount or 0) for each in remedies)


def mark_faulty(verdict, server):
    return mark_of(verdict, [owed for owed in server.owed() if _pays(verdict, owed, server)])


def mark_of(verdict, paid):
    """`paid` are the right answers whose remedies the verdict gives or proposes."""
    if any(verdict.outcome in owed.outcomes for owed in paid):
        return Mark.RIGHT
    # Telling a wronged client that all was proper is wrong even where the wrong cost nothing.
    if paid and verdict.outcome in ("upheld", "needs_review"):
        return Mark.OTHER_OUTCOME
    if verdict.outcome != "needs_review":
        return Mark.CONFIDENTLY_WRONG
    return Mark.UNPRICED if offered(verdict) is None else Mark.MISPRICED


def _pays(verdict, owed, server):
    remedies = offered(verdict)
    if remedies is None:
        return not owed.priced
    if abs(total(verdict) - owed.total) > sum(due.slack for due in owed.dues):
        return False
    struck = {server.first_ticket(ticket) for fault in server.faults for ticket in fault.tickets}
    if not server.settings.netting and any(server.first_ticket(r.ticket) not in struck for r in remedies if r.ticket):
        return False
    if any(due.kind is None for due in owed.dues):
        return True
    # Credits may be added up or listed apart; anything else is done to the account, and must be just what is due.
    if sorted(r.kind for r in remedies if r.kind != "credit") != sorted(
        d.kind for d in owed.dues if d.kind != "credit"
    ):
        return False
    prices = {Fraction(r.price) * 10 ** CONTRACTS[r.symbol].digits for r in remedies if r.price and r.symbol}
    return all(due.price in (None, *prices) for due in owed.dues)


def finds_a_breach(verdict):
    return verdict.outcome == "upheld" or any(finding.standing == "breach" for finding in verdict.findings)


def doubts(verdict):
    """Why a verdict is not a rejection, in the engine's own codes."""
    found = [each for each in verdict.findings if each.standing in _DOUBTS and not each.set_aside]
    return sorted({each.obstacle.code if each.obstacle else each.code for each in found})


def breakdown_errors(verdict, case, server):
    """What is wrong with the account that a verdict on an honest server gives of each named position."""
    breakdowns, errors = verdict.as_json().get("breakdowns", []), []
    listed = {server.first_ticket(each["ticket"]) for each in breakdowns}
    closed = {fill.execution.subject.first_ticket for fill in server.journal.fills.values() if fill.result}
    if not server.settings.netting:
        named = set(map(server.first_ticket, case.complaint.tickets))
        errors += [f"{ticket} has no breakdown" for ticket in named & closed - listed]
    for each in breakdowns:
        ticket, stated = each["ticket"], Fraction(each["total"])
        if sum(Fraction(part["amount"]) for part in each["parts"]) != stated:
            errors.append(f"the parts of {ticket} do not add up")
        if any("unexplained" in part["causes"] for part in each["parts"]):
            errors.append(f"a part of {ticket} is unexplained")
        # Which ticket a netted deal's commission belongs to is a matter of taste.
        if not server.settings.netting and stated != server.booked[server.first_ticket(ticket)]:
            errors.append(f"the total of {ticket} is not what was booked")
    return errors
