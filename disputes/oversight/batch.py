"""Approves a sweep, and settles its items one by one through the same steps as any other dispute."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from datetime import datetime
from decimal import Decimal
from typing import Any

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import Q, QuerySet
from django.utils import translation
from django.utils.translation import gettext as _

from brokerage.access.users import name_of
from brokerage.changes.identity import has_changed_since
from brokerage.models import Account
from disputes.engine.case import ComplaintKind, Party
from disputes.models import Complaint, Desk, Sweep, SweepItem
from disputes.models.decisions import Ruling
from disputes.oversight import chunks, overlaps
from disputes.workflow import conversation, four_eyes, history, intake, investigation, review
from disputes.workflow.choices import Choice, work_out
from disputes.workflow.errors import FiguresChanged, NotAllowed, WorkflowError

Group, Result = SweepItem.Group, SweepItem.Result
_ITEMS_PER_CHUNK = 10
_AGREED = ("kind", "ticket", "amount", "price", "volume", "stop_loss", "take_profit")


def gains_to_take_back(sweep: Sweep) -> QuerySet[SweepItem]:
    return sweep.items.filter(group=Group.GAINED, verdict__remedies__0__isnull=False)


def _to_open(sweep: Sweep) -> QuerySet[SweepItem]:
    wanted = Q(group__in=(Group.HARMED, Group.REVIEW))
    if sweep.take_back_gains:
        wanted |= Q(pk__in=gains_to_take_back(sweep).values("pk"))
    return sweep.items.filter(wanted)


def _needs_second_officer(sweep: Sweep) -> list[str]:
    """The rule for one complaint, applied to the whole: no item is over a limit unless the total is."""
    totals: dict[str, Any] = Counter()
    for currency, remedies in _to_open(sweep).exclude(group=Group.REVIEW).values_list("currency", "verdict__remedies"):
        totals[currency] += sum(abs(Decimal(each.get("amount", 0))) for each in remedies)
    desks = (Desk.current(), four_eyes.desk_without(_approver(sweep)))
    limits = {currency: min(each.limit(currency) for each in desks) for currency in totals}
    because = [
        f"The total is over the limit of {limits[currency]:,} {currency}."
        for currency, total in sorted(totals.items())
        if total > limits[currency]
    ]
    return [*because, "It takes gains back from clients."] if sweep.take_back_gains else because


def approve(sweep_id: int, *, take_back_gains: bool = False, actor: User, now: datetime) -> Sweep:
    history.require_officer(actor)
    with chunks.locked(sweep_id) as sweep:
        _require(sweep, Sweep.State.READY)
        sweep.take_back_gains = take_back_gains and gains_to_take_back(sweep).exists()
        if not _to_open(sweep).exists():
            raise WorkflowError("There is nothing to open a dispute about.")
        sweep.approved_by, sweep.approved_at = actor, now
        sweep.second_officer_because = _needs_second_officer(sweep)
        if sweep.second_officer_because:
            sweep.state = Sweep.State.PROPOSED
            sweep.save()
        else:
            _begin_settling(sweep, now)
        return sweep


def second(sweep_id: int, *, take_back_gains: bool = False, actor: User, now: datetime) -> Sweep:
    """`take_back_gains` is the choice that this officer was shown."""
    history.require_officer(actor)
    with chunks.locked(sweep_id) as sweep:
        _require(sweep, Sweep.State.PROPOSED)
        if actor.pk == sweep.approved_by_id:
            raise NotAllowed("The second officer must be somebody else.")
        if take_back_gains != sweep.take_back_gains:
            raise FiguresChanged("The proposal has changed since you saw it. Check it and confirm again.")
        sweep.seconded_by, sweep.seconded_at = actor, now
        _begin_settling(sweep, now)
        return sweep


def send_back(sweep_id: int, *, actor: User) -> None:
    history.require_officer(actor)
    with chunks.locked(sweep_id) as sweep:
        _require(sweep, Sweep.State.PROPOSED)
        sweep.state, sweep.take_back_gains, sweep.second_officer_because = Sweep.State.READY, False, []
        sweep.approved_by = sweep.approved_at = None
        sweep.save()


def close(sweep_id: int, *, actor: User) -> None:
    """Stops a sweep, or sets it aside, before anything was opened."""
    history.require_officer(actor)
    with chunks.locked(sweep_id) as sweep:
        _require(sweep, Sweep.State.SCANNING, Sweep.State.REPLAYING, Sweep.State.READY)
        sweep.state, sweep.closed_by = Sweep.State.CLOSED, actor
        sweep.save()


def _require(sweep: Sweep, *states: Sweep.State) -> None:
    if sweep.state not in states:
        raise WorkflowError(f"This cannot be done now. The sweep’s state is: {sweep.get_state_display()}.")


def _begin_settling(sweep: Sweep, now: datetime) -> None:
    ids = list(_to_open(sweep).order_by("account", "occurred_at", "pk").values_list("pk", flat=True))
    chunks.begin_stage(sweep, Sweep.State.SETTLING, ids, size=_ITEMS_PER_CHUNK, now=now)
    chunks.queue_workers(sweep.pk)


def settle_items(item_ids: Iterable[int], *, clock: Callable[[], datetime]) -> None:
    """An item that fails is tried again with its chunk, and holds up no other."""
    failures = []
    for item_id in item_ids:
        try:
            _settle(item_id, clock())
        except Exception as error:
            failures.append(error)
    if failures:
        raise failures[0]


@transaction.atomic
def _settle(item_id: int, now: datetime) -> None:
    """Opens and decides in one transaction, so that a killed worker leaves no dispute half done."""
    item = SweepItem.objects.select_for_update(of=["self"]).select_related("sweep").get(pk=item_id)
    if item.result:
        return
    history.lock_client(Account.objects.filter(pk=item.account_id).values("client"))
    # Lodging takes this lock too, so no complaint can slip in between the check and the dispute.
    Account.objects.select_for_update(no_key=True).get(pk=item.account_id)
    group = item.group
    overlaps.mark_disputed([item])
    if item.complaint:
        item.group, item.result = group, Result.LEFT_OUT
    else:
        try:
            with transaction.atomic():
                _open(item, now)
        except WorkflowError as refusal:
            item.complaint, item.result, item.note = None, Result.LEFT_OUT, str(refusal)
    item.save()


def _open(item: SweepItem, now: datetime) -> None:
    sweep = item.sweep
    with translation.override(item.account.client.language):
        description = _("We reviewed our own execution and opened this dispute ourselves. You need not do anything.")
    submission = intake.Submission(
        account=item.account,
        key=overlaps.key_of(item),
        kind=ComplaintKind(item.kind),
        name=item.account.client.name,
        occurred_at=item.occurred_at,
        tickets=item.tickets,
        description=description,
        initiated_by=Party.COMPANY,
    )
    complaint_id = intake.lodge(submission, actor=sweep.approved_by, now=now).pk
    investigation.investigate(complaint_id, now=now)
    item.complaint = complaint = Complaint.objects.select_related("account__server").get(pk=complaint_id)
    if _was_paid_meanwhile(item, complaint):
        raise WorkflowError("It was paid after the sweep ran.")
    item.result = Result.QUEUED
    try:
        with transaction.atomic():
            approvers = " and ".join(name_of(each) for each in (sweep.approved_by, sweep.seconded_by) if each)
            text = f"Opened by {str(sweep).lower()}, which {approvers} approved."
            conversation.note(complaint_id, text, actor=_approver(sweep), now=now)
        if item.group != Group.REVIEW:
            _decide(item, complaint, now)
    except WorkflowError as obstacle:
        item.note = str(obstacle)


def _was_paid_meanwhile(item: SweepItem, complaint: Complaint) -> bool:
    if item.group == Group.REVIEW or complaint.recommended != Ruling.UPHELD:
        return False
    verdict = complaint.recommendation.verdict
    return not verdict["remedies"] and any(
        each.get("figures", {}).get("settled_before") for each in verdict["findings"]
    )


def _decide(item: SweepItem, complaint: Complaint, now: datetime) -> None:
    sweep = item.sweep
    if complaint.recommended != Ruling.UPHELD:
        raise WorkflowError(complaint.investigation_error or "The recommendation is no longer to uphold it.")
    draft = work_out(complaint, Choice(), now=now)
    if item.currency != complaint.account.currency:
        raise FiguresChanged(f"It was approved in {item.currency}, and the account is now in another currency.")
    if has_changed_since(complaint.account, sweep.started_at):
        raise FiguresChanged("The account’s client, server or login has changed since the sweep ran.")
    if draft.outcome != Ruling.UPHELD or _agreed(draft.remedies) != _agreed(item.verdict["remedies"]):
        raise FiguresChanged(f"The remedy is not the one approved: it comes to {draft.total:,} {item.currency}.")
    approved: dict[str, Any] = {"fingerprint": draft.fingerprint, "actor": _approver(sweep), "now": now}
    if sweep.seconded_by:
        review.decide_together(complaint.pk, seconder=sweep.seconded_by, **approved)
    elif review.decide(complaint.pk, Choice(), **approved) is None:
        raise WorkflowError("It now needs a second officer.")
    item.result = Result.DECIDED


def _agreed(remedies: Iterable[Mapping[str, Any]]) -> list[list[str]]:
    return sorted([each.get(name, "") for name in _AGREED] for each in remedies)


def _approver(sweep: Sweep) -> User:
    if sweep.approved_by is None:
        raise NotAllowed("No officer has approved the sweep.")
    return sweep.approved_by
