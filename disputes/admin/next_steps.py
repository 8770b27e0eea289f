"""Which steps the case page offers an officer now. The workflow checks each again when it is taken."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from django.urls import reverse

from brokerage.access.roles import Visitor
from brokerage.market.errors import InputError
from disputes.admin.steps import STEPS
from disputes.engine.verdict import Outcome
from disputes.models import Complaint, Decision, Proposal, Recommendation
from disputes.workflow import conversation, corrections, merging, ombudsman, review
from disputes.workflow.near_tickets import Suggestion

State, FollowUp = Complaint.State, Complaint.FollowUp
_DECIDING = {
    "approve": "Approve",
    "decide": "Decide otherwise",
    "goodwill": "Offer goodwill",
    "second": "Give second approval",
}


class Offered(NamedTuple):
    """Labels with their addresses."""

    main: list[tuple[str, str]]
    more: list[tuple[str, str]]
    from_client: list[tuple[str, str]]
    why_not: str


def offered(
    complaint: Complaint,
    basis: Decision | Recommendation | None,
    proposal: Proposal | None,
    user: Visitor,
    near_tickets: Sequence[Suggestion] = (),
) -> Offered:
    state, undecided = complaint.state, complaint.is_undecided
    outcome = basis.verdict["outcome"] if basis else ""
    in_review = state in (State.IN_REVIEW, State.AWAITING_CLIENT)
    why_not = _why_not(complaint, proposal, user) if undecided else ""
    may_decide = in_review and not why_not
    held = state == State.SETTLING and complaint.follow_up == FollowUp.HELD
    referral = getattr(complaint, "referral", None)
    top_up = complaint.follow_up == FollowUp.TOP_UP
    main = {
        "approve": may_decide and outcome != Outcome.NEEDS_REVIEW,
        "decide": may_decide,
        "waive": in_review and outcome == Outcome.REFUSED and not complaint.waived,
        "goodwill": may_decide,
        "second": state == State.AWAITING_SECOND and not why_not,
        "send-back": state == State.AWAITING_SECOND,
        "return": held,
        "release": held,
        "give-way": complaint.follow_up == FollowUp.REOPEN_LAPSED,
        "reconsider": top_up,
        "dismiss-top-up": top_up,
        "ask": in_review,
    }
    more = {
        "write": state != State.MERGED,
        "assign": True,
        "correct": corrections.may_correct(complaint),
        "merge": merging.may_be_merged(complaint) and merging.targets(complaint).exists(),
        "rule": undecided and complaint.category == Complaint.Category.TRADING,
        "investigate": undecided,
        "extend": _may_extend(complaint),
        "take-back": state == State.OFFERED,
        "reconsider": state == State.CLOSED and not top_up,
        "drop": undecided and complaint.by_company,
        "refer": ombudsman.may_be_referred(complaint),
        "ombudsman-ruling": referral is not None and (not referral.to_pay or referral.is_award_owed),
    }
    from_client = {
        "client-message": state != State.MERGED,
        "offer-answer": state == State.OFFERED,
        "withdraw": conversation.may_withdraw(complaint),
        "appeal": conversation.may_appeal(complaint),
    }

    def links(steps: dict[str, bool]) -> list[tuple[str, str]]:
        return [_link(complaint, name, outcome) for name, applies in steps.items() if applies]

    # A decision on a mistyped ticket answers nothing, so the likeliest correction comes before it.
    first = [correction(complaint, each) for each in near_tickets[:1]]
    return Offered([*first, *links(main)], links(more), links(from_client), why_not)


def correction(complaint: Complaint, near: Suggestion) -> tuple[str, str]:
    query = {"typed": near.typed, "meant": near.meant, "login": near.account.login}
    url = reverse("admin:disputes_complaint_step", args=[complaint.pk, "correct"], query=query)
    return f"Correct the ticket to {near.meant}", url


def _why_not(complaint: Complaint, proposal: Proposal | None, user: Visitor) -> str:
    barred = user.pk in review.barred_from_deciding(complaint)
    if proposal and complaint.state == State.AWAITING_SECOND:
        if user.pk == proposal.proposed_by_id:
            return "You proposed this, so another officer must approve it."
        barred = (
            barred and not proposal.choice.get("is_award") and complaint.decisions.filter(decided_by=user.pk).exists()
        )
    return "You had a part in the first decision, so the appeal goes to another officer." if barred else ""


def _may_extend(complaint: Complaint) -> bool:
    with suppress(InputError):
        return review.may_extend(complaint)
    return False


def _link(complaint: Complaint, name: str, outcome: str) -> tuple[str, str]:
    if name in STEPS:
        return STEPS[name].title, reverse("admin:disputes_complaint_step", args=[complaint.pk, name])
    label = "Decide" if (name, outcome) == ("decide", Outcome.NEEDS_REVIEW) else _DECIDING[name]
    return label, reverse(f"admin:disputes_complaint_{name}", args=[complaint.pk])
