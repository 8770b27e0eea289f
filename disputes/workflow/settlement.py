"""Posts a decision's remedies to the ledger: all in one transaction, and once however often it runs."""

from collections.abc import Sequence
from datetime import datetime

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import QuerySet

from brokerage.evidence.server_log import logs_for
from brokerage.market.calendars import end_of_day
from brokerage.market.errors import InputError
from brokerage.models import Account
from brokerage.site.queue import enqueue
from disputes import tasks
from disputes.engine.verdict import Basis
from disputes.models import Complaint, Decision, Letter, Remedy
from disputes.terms import rulebook_named
from disputes.workflow import correspondence, history, investigation, payees
from disputes.workflow.errors import WorkflowError
from ledger import posting, reconciliation
from ledger.models import REVERSAL, Entry

_NEEDS_REASON = "Say what you found."


def unsettled() -> QuerySet[Complaint]:
    return Complaint.objects.filter(state=Complaint.State.SETTLING).exclude(follow_up=Complaint.FollowUp.HELD)


def settle(complaint_id: int, *, now: datetime) -> None:
    with history.locked(complaint_id, with_account=True) as complaint:
        if complaint.state != Complaint.State.SETTLING or complaint.follow_up == Complaint.FollowUp.HELD:
            return
        decision = complaint.decisions.latest("number")
        remedies = list(decision.remedy_rows.all())
        if any((lapses_at := _moment(each, "reopen_by")) and now > lapses_at for each in remedies):
            _drop(complaint, remedies, "The time for reopening ran out before it could be posted.", actor=None, now=now)
            return
        try:
            with transaction.atomic():
                if reason := _possible_earlier_payment(complaint.account, remedies):
                    raise posting.LedgerError(reason)
                entries = [_post(complaint, decision, each, now) for each in remedies]
        except (posting.LedgerError, InputError) as error:
            decision.remedy_rows.update(state=Remedy.State.HELD, hold_reason=str(error))
            complaint.follow_up = Complaint.FollowUp.HELD
            history.record(complaint, "held", actor=None, now=now, reason=str(error))
            return

        history.move(complaint.close)
        complaint.closed_at = now
        if any(each.details.get("basis") == Basis.BEST_QUOTE for each in remedies):
            # The best quote runs until the payment, and quotes may have come since the decision.
            investigation.request(complaint, now=now)
        history.record(
            complaint, "settled", actor=None, now=now, entries={str(each.number): each.hash for each in entries}
        )
        kind = Letter.Kind.REFUSAL if decision.outcome == Decision.Ruling.REFUSED else Letter.Kind.DECISION
        correspondence.owe_letter(complaint, kind, now=now, decision=decision)
        if entries:
            investigation.request_for_others(complaint, now=now)
        for entry in entries:
            enqueue(tasks.deliver_to_platform, entry.handover.pk, background=True)


def _moment(remedy: Remedy, key: str) -> datetime | None:
    return datetime.fromisoformat(remedy.details[key]) if key in remedy.details else None


def _possible_earlier_payment(account: Account, remedies: Sequence[Remedy]) -> str:
    if not remedies:
        return ""
    events = reconciliation.platform_events(logs_for(account))
    done = reconciliation.carried_out(account.entries.select_related("handover", "reversal__handover"), events)
    reasons = (
        reconciliation.possible_earlier_payment(
            reconciliation.unaccounted(events, done, each.rows_seen),
            tickets={each.ticket, each.details.get("original_ticket", "")} - {""},
            amount=each.amount,
            since=_moment(each, "occurred_at"),
            explained=(),
            reference=each.decision.complaint.reference,
        )
        for each in remedies
        if each.kind != REVERSAL
    )
    return next(filter(None, reasons), "")


def _post(complaint: Complaint, decision: Decision, remedy: Remedy, now: datetime) -> Entry:
    if remedy.kind == REVERSAL:
        entry = posting.reverse(Entry.objects.get(key=remedy.details["reverses_key"]), reason=decision.reason, now=now)
        if Remedy.objects.filter(entry=entry).exists():
            raise posting.LedgerError(f"entry {remedy.details['entry']} was already reversed")
    else:
        if decision.currency != complaint.account.currency:
            raise posting.LedgerError(
                f"the decision is in {decision.currency}, and the account now in {complaint.account.currency}"
            )
        if changed := payees.what_differs(remedy.payee, complaint.account):
            raise posting.LedgerError(f"the account's {' and '.join(changed)} changed after this was approved")
        comment = rulebook_named(decision.verdict["rulebook"]).procedure.credit_comment
        wanted = posting.Posting(
            key=remedy.key,
            account=complaint.account,
            kind=remedy.kind,
            amount=remedy.amount,
            loss=remedy.loss,
            entries_before=remedy.remedies_before,
            narrative=" ".join(filter(None, (comment, remedy.ticket and f"#{remedy.ticket}", complaint.reference))),
            reference=complaint.reference,
            ticket=remedy.ticket,
            details=remedy.details,
            due_at=end_of_day(decision.act_by, complaint.zone),
            lapses_at=_moment(remedy, "reopen_by"),
            rows_seen=tuple(remedy.rows_seen),
            server=remedy.payee.get("server_name", ""),
            heading=comment,
        )
        entry = posting.post(wanted, now=now)
    Remedy.objects.filter(pk=remedy.pk).update(state=Remedy.State.POSTED, entry=entry, hold_reason="")
    return entry


def _drop(complaint: Complaint, remedies: Sequence[Remedy], reason: str, *, actor: User | None, now: datetime) -> None:
    Remedy.objects.filter(pk__in=[each.pk for each in remedies]).update(state=Remedy.State.DROPPED)
    history.move(complaint.resume)
    complaint.follow_up = ""
    investigation.request(complaint, now=now)
    history.record(complaint, "returned_to_review", actor=actor, now=now, reason=reason)


def _held(complaint: Complaint) -> list[Remedy]:
    if not (remedies := list(Remedy.objects.filter(decision__complaint=complaint, state=Remedy.State.HELD))):
        raise WorkflowError("No remedy of this complaint is held.")
    return remedies


def release(complaint_id: int, *, reason: str, actor: User, now: datetime) -> None:
    """The rows behind the hold are other money: post the remedies as they were approved."""
    history.require_officer(actor)
    with history.locked(complaint_id, with_account=True) as complaint:
        seen = reconciliation.money_rows(reconciliation.platform_events(logs_for(complaint.account)))
        Remedy.objects.filter(pk__in=[each.pk for each in _held(complaint)]).update(
            state=Remedy.State.DUE, rows_seen=seen
        )
        complaint.follow_up = ""
        history.record(complaint, "released", actor=actor, now=now, reason=history.require_text(reason, _NEEDS_REASON))
        enqueue(tasks.settle, complaint.pk)


def return_to_review(complaint_id: int, *, reason: str, actor: User, now: datetime) -> None:
    """Drops the held remedies, so that the sum is worked out again with the earlier payment deducted."""
    history.require_officer(actor)
    with history.locked(complaint_id, with_account=True) as complaint:
        _drop(complaint, _held(complaint), history.require_text(reason, _NEEDS_REASON), actor=actor, now=now)
