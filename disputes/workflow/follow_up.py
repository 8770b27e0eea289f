"""After posting: what the platform confirms, and what an officer does when it does not."""

from datetime import datetime

from django.contrib.auth.models import User

from brokerage.access.users import name_of
from brokerage.models import Account
from disputes.models import Complaint
from disputes.workflow import history, investigation
from disputes.workflow.errors import WorkflowError
from ledger import handover, posting, reconciliation
from ledger.models import Entry, Handover

_NEEDS_REASON = "Say what you found."


def reconcile(account: Account, *, now: datetime) -> None:
    reconciliation.reconcile(account, now=now)
    for reference in set(account.entries.values_list("reference", flat=True)):
        refresh_follow_up(reference, now=now)


def refresh_follow_up(reference: str, *, now: datetime) -> None:
    """Puts a closed complaint back in the queue while the platform's side of a remedy needs an officer."""
    complaint_id = (
        Complaint.objects.filter(reference=reference, state=Complaint.State.CLOSED).values_list("pk", flat=True).first()
    )
    if complaint_id is None:
        return
    with history.locked(complaint_id) as complaint:
        handovers = Handover.objects.filter(entry__reference=reference, state__in=handover.UNCONFIRMED)
        held = handovers.filter(state=Handover.State.HELD).first()
        lapsed = handovers.filter(lapses_at__lt=now).exists()
        kept = complaint.follow_up if complaint.follow_up == Complaint.FollowUp.TOP_UP else ""
        wanted = Complaint.FollowUp.HELD if held else Complaint.FollowUp.REOPEN_LAPSED if lapsed else kept
        if complaint.state == Complaint.State.CLOSED and wanted != complaint.follow_up:
            complaint.follow_up = wanted
            if wanted:
                history.record(complaint, str(wanted), actor=None, now=now, reason=held.hold_reason if held else "")
            else:
                # A top-up that came up meanwhile was not offered.
                investigation.request(complaint, now=now)
                history.save(complaint)


def confirm_entry(entry: Entry, *, reason: str, actor: User | None, now: datetime) -> None:
    """The platform has carried it out, or a manual payment was this same money. No actor means the platform says so."""
    if actor:
        history.require_officer(actor)
    reason = history.require_text(reason, _NEEDS_REASON)
    with history.locked(Complaint.objects.get(reference=entry.reference).pk, with_account=True) as complaint:
        by = f"{name_of(actor)}: {reason}" if actor else reason
        state = Handover.objects.select_for_update().get(entry=entry).state
        if state == Handover.State.CALLED_OFF:
            raise WorkflowError(f"{entry} was called off. If the platform carried it out, it must undo it.")
        if state == Handover.State.HELD and actor:
            reconciliation.accept_as_carried_out(entry)
        elif state == Handover.State.HELD:
            # It may now have been paid twice, so the hold stays for an officer.
            Handover.objects.filter(entry=entry).update(confirmed_at=now, confirmed_by=by, rests_on_log=False)
        if handover.confirm(entry, by=by, now=now, despite_hold=actor is not None):
            history.record(complaint, "confirmed", actor=actor, now=now, reason=reason, entry=entry.number)
    refresh_follow_up(entry.reference, now=now)


def release_entry(entry: Entry, *, reason: str, actor: User, now: datetime) -> None:
    history.require_officer(actor)
    with history.locked(Complaint.objects.get(reference=entry.reference).pk, with_account=True) as complaint:
        if Handover.objects.get(entry=entry).state != Handover.State.HELD:
            raise WorkflowError(f"{entry} is not held.")
        reconciliation.release(entry, now=now)
        history.record(
            complaint,
            "released",
            actor=actor,
            now=now,
            reason=history.require_text(reason, _NEEDS_REASON),
            entry=entry.number,
        )
    refresh_follow_up(entry.reference, now=now)


def give_way_to_best_quote(complaint_id: int, *, reason: str, actor: User, now: datetime) -> None:
    """The platform did not reopen in time: reverses the reopening, and the complaint is decided again."""
    history.require_officer(actor)
    reason = history.require_text(reason, _NEEDS_REASON)
    with history.locked(complaint_id, with_account=True) as complaint:
        lapsed = Handover.objects.filter(
            entry__reference=complaint.reference, state__in=handover.UNCONFIRMED, lapses_at__lt=now
        ).filter(confirmed_at=None, rests_on_log=False)
        if not (entries := [each.entry for each in lapsed]):
            raise WorkflowError("No reopening of this complaint has lapsed.")
        if not complaint.is_undecided:
            history.move(complaint.take_up_again)
        reversals = [
            posting.reverse(each, reason="not carried out in time", now=now, was_carried_out=False) for each in entries
        ]
        complaint.follow_up, complaint.closed_at = "", None
        investigation.request(complaint, now=now)
        history.record(
            complaint,
            "reopening_reversed",
            actor=actor,
            now=now,
            reason=reason,
            entries={str(each.number): each.hash for each in reversals},
        )
