"""What an officer chooses, and what that comes to at this moment."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from decimal import Decimal
from functools import cached_property
from typing import Any

from django.contrib.auth.models import User

from brokerage.market.errors import InputError
from disputes.engine.verdict import Outcome, RemedyKind, Standing, to_json
from disputes.models import Complaint, Proposal
from disputes.models.decisions import Ruling, shown_outcome, total_of
from disputes.workflow import four_eyes, investigation, partly_upheld, payees, priced_reviews
from disputes.workflow.earlier_remedies import Earlier, EarlierRemedies, Treatment, by_key, deductions_of
from disputes.workflow.errors import Undecided, WorkflowError
from disputes.workflow.investigation import Judged
from disputes.workflow.own_remedies import OwnRemedy, Paying
from ledger.hashing import digest
from ledger.models import REVERSAL


@dataclass(frozen=True, kw_only=True)
class Choice:
    """Empty, it follows the recommendation."""

    outcome: str | None = None
    remedies: Sequence[OwnRemedy] | None = None
    reason: str = ""
    # To the questions of the verdict's proposal, by key. The outcome and the remedies then follow from them.
    answers: Mapping[str, bool] | None = None
    # By key: whether an earlier remedy was for this loss. Where it is None, `reason` answers for any not deducted.
    earlier: Mapping[str, bool] | None = None
    why_else: str = ""
    # Whether it is upheld only in part. None leaves that to the sum claimed and the findings.
    in_part: bool | None = None
    # It pays the ombudsman's award.
    is_award: bool = False

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> "Choice":
        def own(each: dict[str, Any]) -> OwnRemedy:
            sums: dict[str, Any] = {name: Decimal(each[name]) for name in ("amount", "price") if name in each}
            return OwnRemedy(**each | sums)

        remedies = [own(each) for each in data["remedies"]] if "remedies" in data else None
        return cls(**{**data, "remedies": remedies})

    def as_json(self) -> dict[str, Any]:
        return to_json(self)


@dataclass(frozen=True, kw_only=True)
class Draft:
    """A choice worked out: what would be decided and paid if it were confirmed now."""

    complaint: Complaint
    choice: Choice
    judged: Judged
    outcome: str
    remedies: list[dict[str, Any]]
    departs: bool
    second_officer_because: list[str]
    earlier: Sequence[Earlier] = ()
    payee: payees.Payee = field(default_factory=dict)

    @cached_property
    def verdict(self) -> dict[str, Any]:
        return self.judged.verdict.as_json()

    @property
    def total(self) -> Decimal:
        return total_of(self.remedies)

    @property
    def in_part(self) -> bool:
        if self.choice.in_part is None:
            deducted = sum((each.deducted for each in self.earlier), Decimal(0))
            return partly_upheld.is_in_part(
                self.complaint, self.outcome, self.remedies, self.verdict, deducted=deducted
            )
        return self.choice.in_part and self.outcome == Ruling.UPHELD

    @property
    def shown_outcome(self) -> str:
        return shown_outcome(self.outcome, self.in_part)

    @property
    def fingerprint(self) -> str:
        """Of all that the officer confirms. It changes if the outcome, a remedy, a sum, a price or the payee does."""
        beside = [each.remedy.key for each in self.earlier if each.treatment is not Treatment.DEDUCTED]
        essence = [_essence(each) for each in self.remedies]
        return digest([self.complaint.pk, self.outcome, essence, payees.identity(self.payee), beside])

    @property
    def unanswered(self) -> list[Earlier]:
        return [each for each in self.earlier if each.treatment is Treatment.OPEN]

    @property
    def why_else(self) -> str:
        return (self.choice.reason if self.choice.earlier is None else self.choice.why_else).strip()

    def is_as(self, proposal: Proposal) -> bool:
        if proposal.fingerprint:
            return proposal.fingerprint == self.fingerprint
        proposed = (proposal.outcome, list(map(_essence, proposal.remedies)))
        is_same_payee = not payees.what_differs(proposal.payee, self.complaint.account)
        return is_same_payee and proposed == (self.outcome, list(map(_essence, self.remedies)))

    @property
    def cause(self) -> str:
        if self.complaint.category != Complaint.Category.TRADING:
            return self.complaint.category
        verdict = self.judged.verdict
        wanted = {Outcome.UPHELD: Standing.BREACH, Outcome.REFUSED: Standing.FORMAL_GROUND}.get(verdict.outcome)
        live = [each for each in verdict.findings if not each.set_aside and each.standing is not Standing.NOTE]
        live.sort(key=lambda each: (each.standing is not wanted, not each.question, not each.disputed))
        return live[0].code if live else ""


def work_out(complaint: Complaint, choice: Choice, *, now: datetime, decider: User | None = None) -> Draft:
    """With a `decider`, it also asks whether that officer's own changes have altered it."""
    draft = _work_out(complaint, choice, now)
    if decider is None:
        return draft

    def again() -> Draft:
        fresh = Complaint.objects.select_related("account__server", "account__client").get(pk=complaint.pk)
        return _work_out(fresh, replace(choice, reason=choice.reason or "A reason."), now)

    own_changes = four_eyes.own_changes(draft, decider, again)
    return replace(draft, second_officer_because=[*draft.second_officer_because, *own_changes])


def _judge(complaint: Complaint, now: datetime, said: Mapping[str, Decimal | None] | None = None) -> Judged:
    try:
        return investigation.judge(complaint, now=now, said=said)
    except InputError as error:
        raise WorkflowError(f"The case cannot be worked out: {error}") from error


def _said_of_earlier(choice: Choice, earlier: EarlierRemedies, judged: Judged) -> dict[str, Decimal | None]:
    """By key: how much of it the officer sets against this complaint, or None if it was for something else."""
    said: dict[str, Decimal | None] = {}
    deducted = by_key(deductions_of(judged.verdict))
    for remedy in earlier.standing:
        is_this = (choice.earlier or {}).get(remedy.key)
        # One that the engine has placed needs no placing, unless the sum is the officer's own.
        is_placed = deducted.get(remedy.key) == remedy.amount and not any(each.amount for each in choice.remedies or ())
        if is_this is False:
            said[remedy.key] = None
        elif is_this and earlier.may_be_deducted(remedy) and not is_placed:
            said[remedy.key] = earlier.unspoken_for(remedy)
    if None in said.values() and not choice.why_else.strip():
        raise WorkflowError("Say why the earlier remedy was for something else.")
    return said


def _work_out(complaint: Complaint, choice: Choice, now: datetime) -> Draft:
    judged = _judge(complaint, now)
    unanswered, earlier = judged.verdict, EarlierRemedies(complaint, judged.case)
    if said := _said_of_earlier(choice, earlier, judged):
        judged = _judge(complaint, now, said)
    answered = None
    if choice.answers is not None:
        if choice.outcome or choice.remedies is not None:
            raise WorkflowError("Answer the questions, or choose an outcome and remedies of your own, and not both.")
        judged, answered = priced_reviews.answer(judged, choice.answers)
    verdict = judged.verdict
    recommended, deducted = to_json(verdict.remedies), by_key(deductions_of(verdict))
    outcome = choice.outcome or (answered or verdict).outcome.value
    if outcome not in Ruling.values:
        raise Undecided(has_price=four_eyes.has_whole_price(verdict))
    if answered:
        remedies = to_json(answered.remedies)
    elif choice.remedies is not None:
        paying = Paying(complaint, judged, earlier, said)
        remedies, deducted = paying.remedies(choice.remedies), paying.deducted
    else:
        remedies = recommended if outcome == verdict.outcome else []
    _require_fitting(complaint, outcome, remedies)

    departs = (
        choice.is_award
        or outcome != verdict.outcome
        or list(map(_essence, remedies)) != list(map(_essence, recommended))
    )
    if departs and not choice.reason.strip():
        raise WorkflowError("Give your reason. The client will read it.")
    this = {key for key, amount in said.items() if amount is not None}
    accounted = earlier.account_for(remedies, deducted, said_to_be_this=this, said_to_be_else=said.keys() - this)
    if choice.earlier is None and choice.reason.strip():
        accounted = [
            replace(each, treatment=Treatment.SOMETHING_ELSE) if each.treatment is Treatment.OPEN else each
            for each in accounted
        ]
    draft = Draft(
        complaint=complaint,
        choice=choice,
        judged=judged,
        outcome=outcome,
        remedies=remedies,
        departs=departs,
        second_officer_because=[],
        earlier=accounted,
        payee=payees.payee_of(complaint.account),
    )
    return replace(draft, second_officer_because=list(four_eyes.reasons(draft, unanswered=unanswered)))


def _require_fitting(complaint: Complaint, outcome: str, remedies: list[dict[str, Any]]) -> None:
    grants = any(each["kind"] != REVERSAL for each in remedies)
    if grants and complaint.account_has_passed_on:
        raise WorkflowError("The account now belongs to another client, so nothing can be booked on it for this one.")
    if grants and outcome in (Ruling.REJECTED, Ruling.REFUSED):
        raise WorkflowError("A complaint that is not upheld carries no remedy. To pay something, offer goodwill.")
    if outcome == Ruling.GOODWILL and not (remedies and all(each["kind"] == RemedyKind.CREDIT for each in remedies)):
        raise WorkflowError("An offer of goodwill is a credit, and must be more than was already paid.")


def _essence(remedy: dict[str, Any]) -> list[str]:
    names = ("kind", "ticket", "amount", "price", "volume", "stop_loss", "take_profit", "reverses_key")
    return [remedy.get(name, "") for name in names]
