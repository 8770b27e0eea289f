"""Makes one complaint of several about one matter, so that it is decided, paid and counted once."""

from datetime import datetime

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import QuerySet

from disputes.models import Complaint
from disputes.terms import rulebook_named
from disputes.workflow import clocks, correspondence, four_eyes, history, intake, investigation
from disputes.workflow.corrections import Particulars, may_correct
from disputes.workflow.errors import WorkflowError

State = Complaint.State


def may_be_merged(complaint: Complaint) -> bool:
    return may_correct(complaint) and not complaint.decisions.exists() and not hasattr(complaint, "referral")


def targets(complaint: Complaint) -> QuerySet[Complaint]:
    """A client's complaint never gives way to the company's own dispute, which has no regulator's clocks."""
    same = Complaint.objects.filter(account=complaint.account_id, client=complaint.client_id).exclude(pk=complaint.pk)
    same = same.exclude(state__in=(State.WITHDRAWN, State.MERGED)).order_by("lodged_at", "pk")
    return same if complaint.by_company else same.filter(initiated_by=complaint.initiated_by)


def on_the_same_tickets(complaint: Complaint) -> list[Complaint]:
    return [each for each in targets(complaint).defer("description") if {*each.tickets} & {*complaint.tickets}]


@transaction.atomic
def merge(complaint_id: int, *, into: Complaint, reason: str, actor: User, now: datetime) -> None:
    history.require_officer(actor)
    reason = history.require_text(reason, "Say why they are one matter.")
    both = Complaint.objects.filter(pk__in=(complaint_id, into.pk)).order_by("pk")
    history.lock_client(both.values("client"))
    list(both.select_for_update(no_key=True).values_list("pk"))
    with history.locked(into.pk) as kept, history.locked(complaint_id, with_account=True) as merged:
        if not may_be_merged(merged):
            raise WorkflowError(
                "Only a complaint that is in review, and was never decided, can be merged into another."
            )
        if not targets(merged).filter(pk=kept.pk).exists():
            raise WorkflowError(f"{kept} is not a standing complaint of the same client on the same account.")
        if kept.state in (State.AWAITING_SECOND, State.OFFERED, State.SETTLING):
            raise WorkflowError(f"A decision on {kept} is under way. Let it finish, or send it back, first.")
        stake = four_eyes.stake_of(merged, now=now)
        intake.require_unaltered(kept)
        _take_over(kept, merged)
        # What the merged one was owed must not be lost on the way.
        if stake > (four_eyes.stake_of(kept, now=now) if kept.is_undecided else 0):
            raise WorkflowError(
                f"{stake:,} {merged.account.currency} is at stake in {merged}, which {kept} would not take up. "
                + (
                    "Merge them the other way, or decide each."
                    if kept.is_undecided
                    else "Decide it, or reconsider that."
                )
            )
        four_eyes.require_not_corrected_away(merged, "Decide it with a second officer.")
        if kept.is_undecided:
            clocks.set_deadlines(kept, rulebook_named(kept.rulebook), occurred_at=kept.occurred_at)
            investigation.request(kept, now=now)
        about = {"change": merged.reference, "content": intake.content_hash(kept)}
        history.record(kept, "took_in", actor=actor, now=now, reason=reason, **about)
        history.move(merged.merge)
        merged.merged.update(merged_into=kept)
        merged.merged_into, merged.closed_at, merged.reopen_by, merged.investigate_after = kept, now, None, None
        merged.recommended, merged.recommended_amount = "", None
        history.record(merged, "merged", actor=actor, now=now, reason=reason, change=f"into {kept.reference}")
        if not merged.by_company:
            correspondence.tell_of_merger(merged, now=now)


def _take_over(kept: Complaint, merged: Complaint) -> None:
    if not kept.is_undecided:
        if further := [each for each in merged.tickets if each not in kept.tickets]:
            raise WorkflowError(f"The decision on {kept} did not cover ticket {further[0]}. Decide this one by itself.")
    else:
        if merged.category == Complaint.Category.TRADING != kept.category:
            raise WorkflowError(f"{kept} is not about trading. Merge it into this one instead.")
        intake.keep_as_lodged(kept, Particulars.of(kept).as_json())
        kept.tickets = list(dict.fromkeys([*kept.tickets, *merged.tickets]))
        if len(kept.tickets) > intake.MOST_TICKETS:
            raise WorkflowError(f"Together they name more than {intake.MOST_TICKETS} tickets.")
        kept.claims = list(dict.fromkeys([*kept.claims, *merged.claims]))
        # Each states the claim for the one matter, so they are not added up.
        kept.claimed_amount = max(filter(None, (kept.claimed_amount, merged.claimed_amount)), default=None)
        if not merged.by_company and merged.category == kept.category:
            kept.missing_fields = [each for each in kept.missing_fields if each in merged.missing_fields]
    if not merged.by_company and merged.clock_starts_at < kept.clock_starts_at:
        kept.first_lodged_at = merged.clock_starts_at
