"""Complaints that already deal with what a sweep found."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import timedelta

from django.db.models import Exists, OuterRef

from disputes.models import Complaint, Decision, SweepItem
from ledger.hashing import digest

OPENED = (SweepItem.Group.HARMED, SweepItem.Group.GAINED, SweepItem.Group.REVIEW)
# A client who names no ticket may also be vague about the time.
_ABOUT_THEN = timedelta(days=1)


def key_of(item: SweepItem) -> str:
    """The same for one loss, whichever sweep finds it."""
    return f"sweep-{digest(item.loss)}"


def mark_disputed(items: Sequence[SweepItem]) -> None:
    """Moves each item that a complaint already covers into its own group, without saving it."""
    items = [item for item in items if item.group in OPENED]
    departed = Decision.objects.filter(complaint=OuterRef("pk"), departs=True)
    complaints = Complaint.objects.filter(
        account__in={item.account_id for item in items}, category=Complaint.Category.TRADING
    ).annotate(departed=Exists(departed))
    by_account = defaultdict(list)
    for complaint in complaints.defer("description"):
        by_account[complaint.account_id].append(complaint)
    for item in items:
        for complaint in by_account[item.account_id]:
            if note := _why_covered(item, complaint, departed=complaint.departed):
                item.group, item.complaint, item.note = SweepItem.Group.DISPUTED, complaint, note
                break


def _why_covered(item: SweepItem, complaint: Complaint, *, departed: bool) -> str:
    names_it = not set(complaint.tickets).isdisjoint(item.related_tickets)
    may_mean_it = not complaint.tickets and abs(complaint.occurred_at - item.occurred_at) <= _ABOUT_THEN
    is_ours = complaint.submission_key == key_of(item)
    if complaint.is_undecided or complaint.state == Complaint.State.SETTLING:
        return "It is under an open complaint." if names_it or may_mean_it or is_ours else ""
    if is_ours:
        return "A sweep opened a dispute about it before. Take that up again to pay more."
    return (
        "An officer has ruled on this ticket. Take that complaint up again to pay more."
        if names_it and departed
        else ""
    )
