"""Earlier remedies on the account that may be for the loss now being paid. Each is deducted, or answered for."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from enum import StrEnum
from functools import cached_property
from typing import Any

from brokerage.evidence import facts
from brokerage.evidence.server_log import logs_for
from brokerage.market.errors import InputError
from brokerage.market.money import total
from disputes.engine.case import Case
from disputes.engine.replay.history import History
from disputes.engine.replay.sources import Record
from disputes.engine.verdict import Deduction, Verdict
from disputes.models import Complaint, Remedy
from disputes.terms import rulebook_named
from disputes.workflow import cases
from ledger.models import REVERSAL


class Treatment(StrEnum):
    DEDUCTED = "deducted"
    # Neither deducted in full nor answered for yet.
    OPEN = "open"
    SOMETHING_ELSE = "something_else"


@dataclass(frozen=True)
class Earlier:
    remedy: Remedy
    treatment: Treatment
    deducted: Decimal = Decimal(0)
    # The tickets that the officer found it to be for, where the evidence did not say.
    tickets: Sequence[str] = ()

    def __str__(self) -> str:
        return label(self.remedy)


def label(remedy: Remedy) -> str:
    decision = remedy.decision
    amount = f" of {remedy.amount:,} {decision.currency}" if remedy.amount else ""
    on = f"on ticket {remedy.ticket}" if remedy.ticket else "that names no ticket"
    return f"the {remedy.kind}{amount} {on} ({decision.complaint.reference}, {decision.decided_at:%d %b %Y})"


def deductions_of(verdict: Verdict) -> list[Deduction]:
    """With each question answered as the proposal has it."""
    if verdict.proposal:
        return list(verdict.proposal.deducted)
    return [deduction for each in verdict.findings for deduction in each.deducted]


def by_key(deductions: Iterable[Deduction]) -> dict[str, Decimal]:
    sums: dict[str, Decimal] = defaultdict(Decimal)
    for key, amount in deductions:
        sums[key] += amount
    return dict(sums)


def bearing_on(complaint: Complaint, *, now: datetime) -> list[Remedy]:
    """All that an officer may be asked about, whatever they go on to choose."""
    try:
        rulebook = rulebook_named(complaint.rulebook)
        case = cases.bare_case(complaint.account, cases.engine_complaint(complaint), rulebook, now=now)
    except InputError:
        return cases.standing_remedies([complaint.account])
    return EarlierRemedies(complaint, case).bearing_on()


class EarlierRemedies:
    """Those that stand on a complaint's account."""

    def __init__(self, complaint: Complaint, case: Case) -> None:
        self.complaint, self.case = complaint, case
        self.standing = cases.standing_remedies([complaint.account])

    @cached_property
    def _history(self) -> History:
        """A complaint that is not about trading has no log in its case, and may still name a ticket."""
        case = self.case
        events = Record(case.logs or logs_for(self.complaint.account), case.account, case.decided_at).events
        return History(events, netting=case.account.netting, request_limit_us=case.rulebook.execution.request_limit_us)

    def chain(self, *tickets: str) -> set[str]:
        """Every number of those positions, by the log as it is now or as it was at an earlier remedy."""
        trades = filter(None, map(self._history.trades.get, tickets))
        chain = {*tickets, *(each for trade in trades for each in trade.tickets)} - {""}
        return chain | {each for remedy in self.standing if remedy.numbers & chain for each in remedy.numbers}

    def may_be_deducted(self, remedy: Remedy) -> bool:
        return remedy.amount >= 0 and remedy.decision.currency == self.complaint.account.currency

    def unspoken_for(self, remedy: Remedy) -> Decimal:
        """Less what officers found to be for other tickets than this complaint's."""
        chain = self.chain(*self.complaint.tickets)
        others = (each for each in cases.found_to_be_for(remedy) if chain.isdisjoint(each.tickets))
        return remedy.amount - total({tuple(each.tickets): each.deducted for each in others}.values())

    def bearing_on(self, remedies: Sequence[Mapping[str, Any]] | None = None) -> list[Remedy]:
        """All that may be for the same loss as one of `remedies`, or as any that an officer might give."""
        if not self.standing:
            return []
        tickets = {*self.complaint.tickets, *(each.get("ticket", "") for each in remedies or ())} - {""}
        trades = [trade for each in tickets if (trade := self._history.trades.get(each))]
        # Which of a netted position's deals a sum belongs to depends on the source.
        kin = (each.ticket for trade in trades for each in (trade.netted_into, *trade.netted_by) if each)
        chain, symbols = self.chain(*tickets, *kin), {each.symbol for each in trades}
        is_unplaced = not tickets and (remedies is None or any("working" not in each for each in remedies))
        logged = {ticket for each in self._history.all_trades if each.opens or each.placed for ticket in each.tickets}
        resolve, known = facts.symbol_resolver(), facts.contract_sizes()

        def bears(remedy: Remedy) -> bool:
            found = {ticket for each in cases.found_to_be_for(remedy) for ticket in each.tickets}
            # An officer's own sum may be for any ticket of its complaint.
            named = remedy.decision.complaint.tickets if "working" not in remedy.details else ()
            if (
                is_unplaced
                or remedy.decision.complaint_id == self.complaint.pk
                or chain & {*remedy.numbers, *found, *named}
            ):
                return True
            # A position that the log no longer has may be this one, under a number that nothing links to the old.
            symbol = resolve(remedy.details.get("symbol", ""))
            is_gone = logged.isdisjoint(remedy.numbers) and (symbol in symbols or symbol not in known)
            return (not remedy.ticket or is_gone) and not (found and self.unspoken_for(remedy) <= 0)

        return list(filter(bears, self.standing))

    def account_for(
        self,
        remedies: Sequence[Mapping[str, Any]],
        deducted: Mapping[str, Decimal],
        *,
        said_to_be_this: Collection[str],
        said_to_be_else: Collection[str],
    ) -> list[Earlier]:
        """A decision that grants nothing cannot pay twice, so it is asked about nothing."""
        granted = [each for each in remedies if each["kind"] != REVERSAL]
        undone = {each.get("reverses_key") for each in remedies}
        found = []
        for remedy in (each for each in self.bearing_on(granted) if each.key not in undone):
            amount, is_this = deducted.get(remedy.key), remedy.key in said_to_be_this
            is_spent = amount is not None and (is_this or abs(amount) >= abs(remedy.amount))
            if remedy.key in said_to_be_else:
                treatment = Treatment.SOMETHING_ELSE
            elif is_spent or (amount and not granted):
                treatment = Treatment.DEDUCTED
            else:
                treatment = Treatment.OPEN
            if granted or treatment is Treatment.DEDUCTED:
                tickets = sorted(self.chain(*self.complaint.tickets)) if is_this and amount is not None else ()
                found.append(Earlier(remedy, treatment, amount or Decimal(0), tickets))
        return found
