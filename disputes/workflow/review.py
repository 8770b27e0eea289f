"""An officer's steps on a complaint, up to and including the decision."""

from dataclasses import replace
from datetime import datetime
from decimal import Decimal

from django.contrib.auth.models import User

from brokerage.access.roles import can_decide
from brokerage.access.users import name_of
from brokerage.changes import recording
from brokerage.market.incidents import IncidentKind
from brokerage.models import Incident
from disputes.models import Complaint, Decision, Letter, Proposal
from disputes.models.decisions import Ruling
from disputes.terms import rulebook_named
from disputes.workflow import clocks, correspondence, decisions, four_eyes, history, investigation
from disputes.workflow.choices import Choice, Draft, work_out
from disputes.workflow.errors import FiguresChanged, MayBePaid, NotAllowed, WorkflowError

_NEEDS_REASON = "Give your reason."
_CHANGED = "It replaces a proposal whose figures had changed."


def decide(complaint_id: int, choice: Choice, *, fingerprint: str, actor: User, now: datetime) -> Decision | None:
    """`fingerprint` is that of the draft that the officer saw. Gives None if it now waits for somebody else."""
    history.require_officer(actor)
    with history.locked(complaint_id, with_account=True) as complaint:
        if complaint.state not in (Complaint.State.IN_REVIEW, Complaint.State.AWAITING_CLIENT):
            raise WorkflowError(f"It cannot be decided now. Its state is: {complaint.get_state_display()}.")
        if actor.pk in barred_from_deciding(complaint):
            raise NotAllowed("An appeal goes to an officer who had no part in the first decision.")
        draft = _confirmed(complaint, choice, fingerprint, now, decider=actor)
        complaint.assigned_to = complaint.assigned_to or actor
        if not draft.second_officer_because and draft.outcome != Ruling.GOODWILL:
            return decisions.make(draft, decided_by=actor, seconded_by=None, actor=actor, now=now)
        propose(draft, actor=actor, now=now)
        return None


def propose(draft: Draft, *, actor: User, now: datetime) -> None:
    """Puts it to a second officer. The caller holds the locks of the complaint and its account."""
    history.move(draft.complaint.propose)
    _propose(draft, actor, now)


def decide_together(complaint_id: int, *, fingerprint: str, actor: User, seconder: User, now: datetime) -> Decision:
    """Follows the recommendation, for two officers who have approved this very remedy as part of a batch."""
    history.require_officer(actor)
    history.require_officer(seconder)
    with history.locked(complaint_id, with_account=True) as complaint:
        if actor == seconder or barred_from_deciding(complaint):
            raise NotAllowed("The second officer must be somebody who has not decided this complaint.")
        draft = _confirmed(complaint, Choice(), fingerprint, now)
        complaint.assigned_to = complaint.assigned_to or actor
        return decisions.make(draft, decided_by=actor, seconded_by=seconder, actor=seconder, now=now)


def _propose(draft: Draft, actor: User, now: datetime) -> None:
    Proposal.objects.filter(complaint=draft.complaint).delete()
    proposal = Proposal.objects.create(
        complaint=draft.complaint,
        choice=draft.choice.as_json(),
        outcome=draft.outcome,
        in_part=draft.in_part,
        remedies=draft.remedies,
        reason=draft.choice.reason.strip(),
        second_officer_because=draft.second_officer_because,
        fingerprint=draft.fingerprint,
        payee=draft.payee,
        proposed_by=actor,
        proposed_at=now,
    )
    history.record(
        draft.complaint,
        "proposed",
        actor=actor,
        now=now,
        reason=proposal.reason,
        outcome=draft.outcome,
        amount=f"{draft.total:f}",
        currency=proposal.currency,
        because=draft.second_officer_because,
    )


def second(
    complaint_id: int, *, fingerprint: str, actor: User, now: datetime, proposal_id: int | None = None
) -> Decision | None:
    """The second officer approves exactly what was proposed. An offer then goes to the client.

    If the figures have moved since, to confirm them makes a new proposal, this officer's, which another must approve.
    """
    history.require_officer(actor)
    with history.locked(complaint_id, with_account=True) as complaint:
        proposal = _proposal(complaint)
        if proposal_id not in (None, proposal.pk):
            raise FiguresChanged(
                "Another proposal has taken the place of the one that you saw. Check it and confirm again."
            )
        first_deciders = (
            complaint.decisions.values_list("decided_by", flat=True) if barred_from_deciding(complaint) else ()
        )
        if actor.pk in (proposal.proposed_by_id, *(() if proposal.choice.get("is_award") else first_deciders)):
            raise NotAllowed("The second officer must be somebody who has not decided this complaint.")
        draft = _confirmed(complaint, Choice.from_json(proposal.choice), fingerprint, now)
        if draft.outcome != proposal.outcome:
            raise WorkflowError("New evidence has changed the outcome since this was proposed: send it back.")
        if not draft.is_as(proposal):
            if actor.pk in barred_from_deciding(complaint):
                raise NotAllowed("The figures have changed since this was proposed: send it back.")
            draft = work_out(complaint, draft.choice, now=now, decider=actor)
            _propose(replace(draft, second_officer_because=[_CHANGED, *draft.second_officer_because]), actor, now)
            return None
        draft = replace(draft, payee=proposal.payee or draft.payee)
        if draft.outcome != Ruling.GOODWILL:
            return decisions.make(draft, decided_by=proposal.proposed_by, seconded_by=actor, actor=actor, now=now)
        proposal.seconded_by = actor
        proposal.save()
        history.move(complaint.offer)
        history.record(
            complaint,
            "offered",
            actor=actor,
            now=now,
            reason=proposal.reason,
            amount=f"{draft.total:f}",
            currency=proposal.currency,
        )
        correspondence.tell_of_offer(complaint, now=now)
        return None


def send_back(complaint_id: int, *, reason: str, actor: User, now: datetime) -> None:
    """Drops a proposal, or takes back an offer that the client has not accepted."""
    history.require_officer(actor)
    with history.locked(complaint_id) as complaint:
        if not Proposal.objects.filter(complaint=complaint).delete()[0]:
            raise WorkflowError("Nothing is proposed or offered.")
        history.move(complaint.resume)
        history.record(complaint, "sent_back", actor=actor, now=now, reason=history.require_text(reason, _NEEDS_REASON))


def barred_from_deciding(complaint: Complaint) -> set[int]:
    """While an appeal is undecided: the officers who made the decision appealed against."""
    if decisions.occasion(complaint) != Decision.Occasion.APPEAL:
        return set()
    return {
        officer for pair in complaint.decisions.values_list("decided_by", "seconded_by") for officer in pair if officer
    }


def _proposal(complaint: Complaint) -> Proposal:
    if complaint.state != Complaint.State.AWAITING_SECOND:
        raise WorkflowError("It is not waiting for a second officer.")
    return Proposal.objects.get(complaint=complaint)


def _confirmed(
    complaint: Complaint, choice: Choice, fingerprint: str, now: datetime, decider: User | None = None
) -> Draft:
    draft = work_out(complaint, choice, now=now, decider=decider)
    if draft.fingerprint != fingerprint:
        raise FiguresChanged("The figures have changed since you saw them. Check the new ones and confirm again.")
    if draft.unanswered:
        listed = "; ".join(map(str, draft.unanswered))
        raise MayBePaid(f"This may have been paid before. Deduct it, or say why it was for something else: {listed}.")
    return draft


def waive(complaint_id: int, *, reason: str, actor: User, now: datetime) -> None:
    history.require_officer(actor)
    with history.locked(complaint_id) as complaint:
        history.require_undecided(complaint)
        if complaint.waived:
            raise WorkflowError("The formal grounds are already waived.")
        complaint.waived = True
        investigation.request(complaint, now=now)
        history.record(complaint, "waived", actor=actor, now=now, reason=history.require_text(reason, _NEEDS_REASON))


def may_extend(complaint: Complaint) -> bool:
    allowed = rulebook_named(complaint.rulebook).procedure.extended_decide_within_days is not None
    return allowed and complaint.is_undecided and not complaint.extended and not complaint.by_company


def extend(complaint_id: int, *, reason: str, actor: User, now: datetime) -> None:
    history.require_officer(actor)
    with history.locked(complaint_id) as complaint:
        if not may_extend(complaint):
            raise WorkflowError("The terms allow no further time for this complaint.")
        complaint.extended = True
        lodge_by = complaint.lodge_by
        clocks.set_deadlines(complaint, rulebook_named(complaint.rulebook), occurred_at=complaint.occurred_at)
        complaint.lodge_by = lodge_by
        investigation.request(complaint, now=now)
        reason = history.require_text(reason, _NEEDS_REASON)
        history.record(
            complaint, "extended", actor=actor, now=now, reason=reason, decide_by=complaint.decide_by.isoformat()
        )
        correspondence.owe_letter(complaint, Letter.Kind.HOLDING, now=now, occasion="extension")


def rule_on_quotes(
    complaint_id: int,
    *,
    symbol: str,
    start: datetime,
    end: datetime,
    erroneous: bool,
    reason: str,
    actor: User,
    now: datetime,
) -> Incident:
    """The ruling is an incident, so it holds for every complaint about those quotes. It replaces an opposite one."""
    history.require_officer(actor)
    if end < start or not symbol:
        raise WorkflowError("Name the symbol, and a time that does not end before it starts.")
    reason = history.require_text(reason, _NEEDS_REASON)
    kind, opposite = (IncidentKind.ERROR_QUOTE, IncidentKind.VALID_QUOTE)[:: 1 if erroneous else -1]
    with history.locked(complaint_id) as complaint:
        history.require_undecided(complaint)
        contrary = Incident.objects.filter(kind=opposite, symbol__in=("", symbol), start__lte=end, end__gte=start)
        author = recording.Author(actor, f"a ruling in {complaint.reference}", reason)
        for replaced in contrary.filter(symbol=symbol, start__gte=start, end__lte=end, listed_in=None):
            recording.remove(replaced, author)
        if wider := contrary.first():
            raise WorkflowError(f"The incident “{wider}” rules otherwise on these quotes: change it first.")
        incident = Incident.objects.create(
            kind=kind, symbol=symbol, start=start, end=end, note=reason, entered_by=actor
        )
        recording.saved(incident, None, author)
        investigation.request(complaint, now=now)
        history.record(complaint, "ruled_on_quotes", actor=actor, now=now, reason=reason, ruling=str(incident))
        return incident


def investigate_again(complaint_id: int, *, actor: User, now: datetime) -> None:
    history.require_officer(actor)
    with history.locked(complaint_id) as complaint:
        history.require_undecided(complaint)
        investigation.request(complaint, now=now)
        history.save(complaint)


def assign(complaint_id: int, officer: User | None, *, actor: User, now: datetime) -> None:
    history.require_officer(actor)
    with history.locked(complaint_id) as complaint:
        if officer and (not can_decide(officer) or officer.pk in barred_from_deciding(complaint)):
            raise NotAllowed(f"{name_of(officer)} may not decide this complaint.")
        if complaint.assigned_to != officer:
            complaint.assigned_to = officer
            history.record(complaint, "assigned", actor=actor, now=now, to=officer and name_of(officer))


def reconsider(complaint_id: int, *, reason: str, actor: User, now: datetime) -> None:
    """Takes up a closed complaint again: for a top-up, to reverse a mistake, or after an import was withdrawn."""
    history.require_officer(actor)
    with history.locked(complaint_id) as complaint:
        history.move(complaint.take_up_again)
        complaint.follow_up, complaint.closed_at = "", None
        investigation.request(complaint, now=now)
        history.record(
            complaint, "reconsidered", actor=actor, now=now, reason=history.require_text(reason, _NEEDS_REASON)
        )


def dismiss_top_up(complaint_id: int, *, reason: str, actor: User, now: datetime) -> None:
    history.require_officer(actor)
    with history.locked(complaint_id) as complaint:
        if complaint.follow_up != Complaint.FollowUp.TOP_UP:
            raise WorkflowError("No top-up is on offer.")
        offered = complaint.history.filter(action="top_up_offered").latest("number").details["amount"]
        otherwise = "Reconsider, and decide it with a second officer."
        four_eyes.require_within_limit(complaint, otherwise, actor=actor, now=now, at_least=Decimal(offered))
        complaint.follow_up = ""
        history.record(
            complaint, "top_up_dismissed", actor=actor, now=now, reason=history.require_text(reason, _NEEDS_REASON)
        )
