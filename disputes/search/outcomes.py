"""What the queue shows as a complaint's outcome, and sorts it by."""

from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from disputes.engine.verdict import Outcome
from disputes.models import Complaint, Decision
from disputes.wording.labels import OUTCOMES

_DECIDED = (Complaint.State.SETTLING, Complaint.State.CLOSED)


class ShownOutcome(NamedTuple):
    label: str = ""
    amount: Decimal | None = None
    currency: str = ""
    # "recommended", or the occasion of a decision after the first.
    note: str = ""


def outcomes_of(complaints: Sequence[Complaint]) -> dict[int, ShownOutcome]:
    """The latest decision of each that is decided, and the recommendation of each that is still to be."""
    decided = [each.pk for each in complaints if each.state in _DECIDED]
    decisions = Decision.objects.issued().filter(complaint__in=decided).defer("verdict", "chart", "files")
    latest = {each.complaint_id: each for each in decisions.order_by("number")}
    return {each.pk: _outcome(each, latest.get(each.pk)) for each in complaints}


def _outcome(complaint: Complaint, decision: Decision | None) -> ShownOutcome:
    if decision:
        note = "" if decision.occasion == Decision.Occasion.FIRST else decision.get_occasion_display().lower()
        return ShownOutcome(decision.outcome_label, decision.total, decision.currency, note)
    if complaint.is_undecided and complaint.recommended:
        label = str(OUTCOMES.get(complaint.recommended, ""))
        note = "" if complaint.recommended == Outcome.NEEDS_REVIEW else "recommended"
        return ShownOutcome(label, complaint.recommended_amount, complaint.account.currency, note)
    return ShownOutcome(f"Merged into {complaint.merged_into}" if complaint.merged_into_id else "")
