"""What passes between the client and the desk: messages, questions, offers, withdrawal and appeal."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from uuid import uuid4

from django.contrib.auth.models import User
from django.db.models import Q
from django.utils.translation import gettext as _

from brokerage.market.zones import utc_text
from disputes.models import Complaint, Decision, Message, Proposal
from disputes.terms import rulebook_named
from disputes.workflow import (
    attachments,
    clocks,
    correspondence,
    decisions,
    follow_up,
    four_eyes,
    history,
    investigation,
)
from disputes.workflow.attachments import Upload
from disputes.workflow.choices import Choice, work_out
from disputes.workflow.errors import Invalid, KeyReused, WorkflowError, moved_on
from disputes.workflow.intake import LONGEST_TEXT, arrival


def write_as_client(
    complaint_id: int,
    text: str,
    *,
    key: str = "",
    uploads: Sequence[Upload] = (),
    received_at: datetime | None = None,
    actor: User | None,
    now: datetime,
) -> Message:
    """A message from a client who was asked for information is their answer. It is dated `received_at`, if given.

    One for a merged complaint goes to the complaint that stands.
    """
    kept = Complaint.objects.filter(pk=complaint_id).values_list("merged_into", flat=True).first()
    with history.locked(kept or complaint_id) as complaint:
        message, is_new = _say(complaint, Message.Kind.FROM_CLIENT, text, key, uploads, actor, received_at or now)
        if is_new:
            answered = complaint.state == Complaint.State.AWAITING_CLIENT
            if answered:
                complaint.resume()
            history.record(
                complaint, "answered" if answered else "client_wrote", actor=actor, now=now, message=message.pk
            )
            correspondence.tell_desk_of_message(complaint, now=now)
        return message


def write_as_officer(
    complaint_id: int,
    text: str,
    *,
    asks: bool = False,
    key: str = "",
    uploads: Sequence[Upload] = (),
    actor: User,
    now: datetime,
) -> Message:
    """With `asks`, the complaint waits for the answer. No clock stops for it."""
    history.require_officer(actor)
    with history.locked(complaint_id) as complaint:
        message, is_new = _say(complaint, Message.Kind.TO_CLIENT, text, key, uploads, actor, now)
        if is_new:
            if asks and complaint.state != Complaint.State.AWAITING_CLIENT:
                history.move(complaint.ask_client)
            history.record(complaint, "asked" if asks else "officer_wrote", actor=actor, now=now, message=message.pk)
            correspondence.tell_of_message(complaint, asks=asks, now=now, message=message)
        return message


def note(
    complaint_id: int, text: str, *, key: str = "", uploads: Sequence[Upload] = (), actor: User, now: datetime
) -> Message:
    history.require_officer(actor)
    with history.locked(complaint_id) as complaint:
        return _say(complaint, Message.Kind.NOTE, text, key, uploads, actor, now)[0]


def _say(
    complaint: Complaint, kind: str, text: str, key: str, uploads: Sequence[Upload], actor: User | None, now: datetime
) -> tuple[Message, bool]:
    text = history.storable(text)
    if key and (earlier := complaint.messages.filter(submission_key=key).first()):
        if (earlier.kind, earlier.text) != (kind, text):
            raise KeyReused(_("Another message was already sent from this form."))
        return earlier, False
    problems = attachments.problems(uploads)
    if not text or len(text) > LONGEST_TEXT:
        problems["text"] = _("Write a message of at most %(most)d characters.") % {"most": LONGEST_TEXT}
    if problems:
        raise Invalid(problems)
    message = Message.objects.create(
        complaint=complaint, kind=kind, author=actor, text=text, at=now, submission_key=key or uuid4().hex
    )
    attachments.attach(complaint, uploads, message)
    return message, True


def may_withdraw(complaint: Complaint) -> bool:
    """A complaint before its first decision, or an appeal while the decision that it contests still stands."""
    if not complaint.is_undecided:
        return False
    occasion = decisions.occasion(complaint)
    if occasion == Decision.Occasion.APPEAL:
        turns = complaint.history.filter(action__in=("appealed", "reopening_reversed"))
        return list(turns.values_list("action", flat=True))[-1] == "appealed"
    return occasion == Decision.Occasion.FIRST and not complaint.by_company


def withdraw(
    complaint_id: int, *, reason: str = "", received_at: datetime | None = None, actor: User | None, now: datetime
) -> None:
    with history.locked(complaint_id) as complaint:
        came_at = arrival(received_at, after=complaint.appealed_at or complaint.lodged_at, now=now)
        if not (
            may_withdraw(complaint)
            or (complaint.by_company and actor and actor.is_staff and not complaint.decisions.exists())
        ):
            raise moved_on()
        if actor and actor.is_staff:
            own = "" if complaint.by_company else ", or ask the client to withdraw it in the personal area"
            four_eyes.require_within_limit(complaint, f"Decide it with a second officer{own}.", actor=actor, now=now)
        history.move(complaint.withdraw_appeal if complaint.appealed_at else complaint.withdraw)
        Proposal.objects.filter(complaint=complaint).delete()
        complaint.closed_at, complaint.reopen_by, complaint.investigate_after = came_at, None, None
        if complaint.appealed_at:
            # The decision stands, and with it any top-up that the appeal set aside.
            investigation.request(complaint, now=now)
        history.record(
            complaint, "withdrawn", actor=actor, now=now, reason=history.storable(reason), **_came(received_at)
        )
    follow_up.refresh_follow_up(complaint.reference, now=now)


def _came(received_at: datetime | None) -> dict[str, str]:
    """For the history, whose own time is that of recording."""
    return {"received_at": utc_text(received_at)} if received_at else {}


def _offer(complaint: Complaint, proposal_id: int) -> Proposal:
    proposal = Proposal.objects.filter(complaint=complaint, pk=proposal_id).first()
    if proposal is None or complaint.state != Complaint.State.OFFERED:
        raise WorkflowError(_("This offer is no longer open."))
    return proposal


def accept_offer(complaint_id: int, proposal_id: int, *, actor: User | None, now: datetime) -> Decision:
    """`proposal_id` is the offer that the client saw."""
    with history.locked(complaint_id, with_account=True) as complaint:
        proposal = _offer(complaint, proposal_id)
        try:
            draft = work_out(complaint, Choice.from_json(proposal.choice), now=now)
        except WorkflowError:
            draft = None
        if draft is None or not draft.is_as(proposal):
            raise WorkflowError(_("This offer is no longer open."))
        return decisions.make(
            replace(draft, payee=proposal.payee or draft.payee),
            decided_by=proposal.proposed_by,
            seconded_by=proposal.seconded_by,
            actor=actor,
            now=now,
        )


def decline_offer(complaint_id: int, proposal_id: int, *, actor: User | None, now: datetime) -> None:
    with history.locked(complaint_id) as complaint:
        _offer(complaint, proposal_id).delete()
        history.move(complaint.resume)
        history.record(complaint, "offer_declined", actor=actor, now=now)
        correspondence.tell_desk(complaint, "The client has declined the offer", now=now)


def may_appeal(complaint: Complaint) -> bool:
    """Once, and not against a settlement that the client agreed to, or the ombudsman's award."""
    if complaint.state != Complaint.State.CLOSED or complaint.appealed_at:
        return False
    return not complaint.decisions.filter(Q(outcome=Decision.Ruling.GOODWILL) | Q(referral__isnull=False)).exists()


def appeal(
    complaint_id: int,
    text: str,
    *,
    uploads: Sequence[Upload] = (),
    received_at: datetime | None = None,
    actor: User | None,
    now: datetime,
) -> None:
    """Its clock runs from `received_at`, for one that came by other means."""
    with history.locked(complaint_id) as complaint:
        if not may_appeal(complaint):
            raise moved_on()
        came_at = arrival(received_at, after=complaint.decisions.latest("number").decided_at, now=now)
        message = _say(complaint, Message.Kind.FROM_CLIENT, text, "", uploads, actor, came_at)[0]
        history.move(complaint.take_up_again)
        complaint.appealed_at, complaint.closed_at, complaint.assigned_to = came_at, None, None
        if complaint.follow_up == Complaint.FollowUp.TOP_UP:
            complaint.follow_up = ""
        clocks.set_deadlines(complaint, rulebook_named(complaint.rulebook), occurred_at=complaint.occurred_at)
        investigation.request(complaint, now=now)
        history.record(
            complaint, "appealed", actor=actor, now=now, reason=message.text, message=message.pk, **_came(received_at)
        )
        correspondence.tell_desk(complaint, "The client has appealed", now=now)


def grounds_of_appeal(complaint: Complaint) -> Message | None:
    if complaint.appealed_at is None or (line := complaint.history.filter(action="appealed").last()) is None:
        return None
    return complaint.messages.filter(pk=line.details.get("message")).first()
