"""What a case page puts first: an appeal's grounds, a likely slip, the same matter twice, and the ombudsman."""

from datetime import datetime
from itertools import takewhile
from typing import Any

from django.db.models import Q
from django.urls import reverse

from brokerage.watched_folders.attention import Notice
from disputes.models import Complaint, Message, Referral
from disputes.wording import KIND_LABELS, formats
from disputes.workflow import conversation, corrections, merging, near_tickets
from disputes.workflow.corrections import Particulars

_MOST_NOTICES = 10
_LABELS = {
    "account": "account",
    "category": "category",
    "kind": "subject",
    "tickets": "tickets",
    "occurred_at": "time",
    "claimed_amount": "sum claimed",
}


def matters_of(complaint: Complaint) -> dict[str, Any]:
    may_correct = corrections.may_correct(complaint)
    referral = Referral.objects.filter(complaint=complaint).first()
    return {
        "appeal": conversation.grounds_of_appeal(complaint),
        "written_since": _written_since_decision(complaint),
        "may_appeal": conversation.may_appeal(complaint),
        "near_tickets": near_tickets.suggestions(complaint) if may_correct else [],
        "same_matter": merging.on_the_same_tickets(complaint) if merging.may_be_merged(complaint) else [],
        "merged": list(complaint.merged.order_by("lodged_at").prefetch_related("messages", "attachments")),
        "first_given": first_given(complaint),
        "claimed": complaint.claimed_amount and formats.money(complaint.claimed_amount, complaint.account.currency),
        "referral": referral,
        "award": referral and referral.award and formats.money(referral.award, referral.currency),
    }


def _written_since_decision(complaint: Complaint) -> list[Message]:
    """By when each joined the case: a mail may have waited in the inbox since before the decision."""
    if complaint.state not in (Complaint.State.SETTLING, Complaint.State.CLOSED):
        return []
    lines = complaint.history.order_by("-pk").filter(action__in=("client_wrote", "decided", "withdrawn"))
    since = takewhile(lambda line: line.action == "client_wrote", lines)
    return list(complaint.messages.filter(pk__in=[line.details["message"] for line in since]).order_by("at", "pk"))


def first_given(complaint: Complaint) -> str:
    """Those of its particulars that are no longer as they were lodged."""
    now = Particulars.of(complaint).as_json()
    differing = {name: value for name, value in complaint.as_lodged.items() if value != now[name]}
    return "; ".join(
        f"{_LABELS[name]} {particular(name, differing[name], complaint)}" for name in _LABELS if name in differing
    )


def changes_in_words(changes: dict[str, list[Any]], complaint: Complaint) -> str:
    shown = (
        (name, [particular(name, each, complaint) for each in changes[name]]) for name in _LABELS if name in changes
    )
    return "; ".join(f"{_LABELS[name]} from {old} to {new}" for name, (old, new) in shown)


def particular(name: str, value: Any, complaint: Complaint) -> str:
    if not value:
        return "none"
    if name == "occurred_at":
        return formats.moment(value, complaint.zone)
    if name == "kind":
        return f"“{KIND_LABELS.get(value, value)}”"
    return ", ".join(value) if name == "tickets" else str(value).replace("_", " ")


def referral_notices(now: datetime) -> list[Notice]:
    """For Today: dossiers that are owed, and awards that are not yet approved."""
    notices = []
    unsent = Q(ruled_on=None, file_sent_on=None)
    unpaid = Q(to_pay__isnull=False, complaint__state__in=Complaint.UNDECIDED)
    for each in (
        Referral.objects.filter(unsent | unpaid)
        .select_related("complaint")
        .order_by("file_due_on", "pk")[:_MOST_NOTICES]
    ):
        url = reverse("admin:disputes_complaint_change", args=[each.complaint_id])
        if each.ruled_on is None:
            due = f" by {formats.day(each.file_due_on)}" if each.file_due_on else ""
            is_late = each.file_due_on is not None and each.file_due_on < now.date()
            notices.append(
                Notice(
                    f"The ombudsman is to have the dossier of {each.complaint}{due}.", "bad" if is_late else "warn", url
                )
            )
        elif each.is_award_owed:
            notices.append(Notice(f"The ombudsman’s award on {each.complaint} is not yet approved.", "bad", url))
    return notices
