"""What an officer chooses, and what that comes to at this moment."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from functools import cached_property
from typing import Any

from brokerage.market.errors import InputError
from disputes.engine.verdict import Outcome, RemedyKind, Standing, to_json
from disputes.models import Complaint, Desk
from disputes.models.decisions import Ruling, total_of
from disputes.workflow import investigation, priced_reviews
from disputes.workflow.errors import WorkflowError
from disputes.workflow.investigation import Judged
from disputes.workflow.own_remedies import OwnRemedy, own_remedies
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

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> "Choice":
        def own(each: dict[str, Any]) -> OwnRemedy:
            sums: dict[str, Any] = {name: Decimal(each[name]) for name in ("amount", "price") if name in each}
            return OwnRemedy(**each | sums)

        remedies = [own(each) for each in data["remedies"]] if "remedies" in data else None
        return cls(
            outcome=data.get("outcome"), remedies=remedies, reason=data.get("reason", ""), answers=data.get("answers")
        )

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

    @cached_property
    def verdict(self) -> dict[str, Any]:
        return self.judged.verdict.as_json()

    @property
    def total(self) -> Decimal:
        return total_of(self.remedies)

    @property
    def fingerprint(self) -> str:
        """Of all that the officer confirms. It changes if the outcome, a remedy, a sum or a price does."""
        return digest([self.complaint.pk, self.outcome, [_essence(each) for each in self.remedies]])

    @property
    def cause(self) -> str:
        if self.complaint.category != Complaint.Category.TRADING:
            return self.complaint.category
        verdict = self.judged.verdict
        wanted = {Outcome.UPHELD: Standing.BREACH, Outcome.REFUSED: Standing.FORMAL_GROUND}.get(verdict.outcome)
        live = [each for each in verdict.findings if not each.set_aside and each.standing is not Standing.NOTE]
        live.sort(key=lambda each: (each.standing is not wanted, not each.question, not each.disputed))
        return live[0].code if live else ""


def work_out(complaint: Complaint, choice: Choice, *, now: datetime) -> Draft:
    try:
        judged = investigation.judge(complaint, now=now)
    except InputError as error:
        raise WorkflowError(f"The case cannot be worked out: {error}") from error
    answered = None
    if choice.answers is not None:
        if choice.outcome or choice.remedies is not None:
            raise WorkflowError("Answer the questions, or choose an outcome and remedies of your own, and not both.")
        judged, answered = priced_reviews.answer(judged, choice.answers)
    verdict = judged.verdict
    recommended = to_json(verdict.remedies)
    outcome = choice.outcome or (answered or verdict).outcome.value
    if outcome not in Ruling.values:
        raise WorkflowError("The evidence does not settle this complaint: choose an outcome and give your reason.")
    if answered:
        remedies = to_json(answered.remedies)
    elif choice.remedies is not None:
        remedies = own_remedies(complaint, judged, choice.remedies)
    else:
        remedies = recommended if outcome == verdict.outcome else []
    if outcome in (Ruling.REJECTED, Ruling.REFUSED) and any(each["kind"] != REVERSAL for each in remedies):
        raise WorkflowError("A complaint that is not upheld carries no remedy. To pay something, offer goodwill.")
    if outcome == Ruling.GOODWILL and not (remedies and all(each["kind"] == RemedyKind.CREDIT for each in remedies)):
        raise WorkflowError("An offer of goodwill is a credit, and must be more than was already paid.")

    departs = outcome != verdict.outcome or list(map(_essence, remedies)) != list(map(_essence, recommended))
    if departs and not choice.reason.strip():
        raise WorkflowError("Give your reason. The client will read it.")
    return Draft(
        complaint=complaint,
        choice=choice,
        judged=judged,
        outcome=outcome,
        remedies=remedies,
        departs=departs,
        second_officer_because=_needs_second_officer(
            complaint, remedies, departs=departs, undecided=verdict.outcome is Outcome.NEEDS_REVIEW
        ),
    )


def _essence(remedy: dict[str, Any]) -> list[str]:
    names = ("kind", "ticket", "amount", "price", "volume", "stop_loss", "take_profit", "reverses_key")
    return [remedy.get(name, "") for name in names]


def _needs_second_officer(
    complaint: Complaint, remedies: list[dict[str, Any]], *, departs: bool, undecided: bool
) -> list[str]:
    currency, because = complaint.account.currency, []
    amounts = [Decimal(each.get("amount", 0)) for each in remedies]
    limit = Desk.current().limit(currency)
    if sum(map(abs, amounts)) > limit:
        because.append(f"The sum is over the limit of {limit:,} {currency}.")
    # A close books a loss that the position already had; anything else below zero takes money back.
    if any(amount < 0 and each["kind"] != RemedyKind.CLOSE for amount, each in zip(amounts, remedies, strict=True)):
        because.append("It takes money from the client.")
    if departs and not undecided:
        because.append("It departs from the recommendation.")
    elif undecided and remedies:
        because.append("It gives a remedy that the evidence does not prove.")
    return because
