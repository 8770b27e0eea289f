"""From an officer's choice, through the figures as they are now, to the decision.

A form says by its `do` button what is wanted: `edit`, `check`, `letter` or `confirm`. Only the last changes anything.
"""

from decimal import Decimal

from django.contrib import messages
from django.contrib.auth.models import User
from django.db import transaction
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect
from django.utils import timezone

from brokerage.access.users import name_of
from disputes.admin import downloads, font_notices, next_steps
from disputes.admin.decision_forms import AnswersForm, ChoiceForm, GoodwillForm, OtherwiseForm
from disputes.admin.pages import acting_officer, find_complaint, page
from disputes.admin.verdict_display import VerdictDisplay
from disputes.letters import rendering
from disputes.models import Complaint, Decision, Letter, Proposal, Referral
from disputes.models.decisions import Ruling
from disputes.replies.client_words import ClientWords
from disputes.wording import formats
from disputes.workflow import conversation, decisions, earlier_remedies, near_tickets, review
from disputes.workflow.choices import Choice, Draft, work_out
from disputes.workflow.errors import FiguresChanged, MayBePaid, Undecided, WorkflowError

_DECIDED = "Decided. Any remedy is being posted, and the letter sent."
_OFFERED = "Approved. The offer is with the client."
_PROPOSED_ANEW = "The new figures are now your proposal, and wait for another officer."
_WROTE_AGAIN = "The client has written more since you opened this page. Read it, and confirm again."
_TICKED = "I have read what the client wrote, and it needs no paragraph beside the findings."


def approve(request: HttpRequest, pk: int) -> HttpResponseBase:
    return _choose(request, pk, ChoiceForm, template="")


def decide(request: HttpRequest, pk: int) -> HttpResponseBase:
    return _choose(request, pk, OtherwiseForm, template="decide")


def answer(request: HttpRequest, pk: int) -> HttpResponseBase:
    return _choose(request, pk, AnswersForm, template="answer")


def goodwill(request: HttpRequest, pk: int) -> HttpResponseBase:
    return _choose(request, pk, GoodwillForm, template="goodwill")


def _choose(request: HttpRequest, pk: int, form_class: type[ChoiceForm], *, template: str) -> HttpResponseBase:
    """With no `template` there is nothing to fill in first."""
    actor, complaint = acting_officer(request), find_complaint(pk)
    wanted = None if "insert_reply" in request.POST else request.POST.get("do")
    if complaint.state not in (Complaint.State.IN_REVIEW, Complaint.State.AWAITING_CLIENT):
        return _back(request, complaint, f"It cannot be decided now. Its state is: {complaint.get_state_display()}.")
    form = form_class(request.POST if request.method == "POST" or not template else None, complaint=complaint)
    if wanted != "edit" and form.is_valid():
        choice, changed = form.whole_choice(), ""
        try:
            draft = work_out(complaint, choice, now=timezone.now(), decider=None if wanted == "confirm" else actor)
            form.fit_to(ClientWords.beside_draft(draft))
            if _has_written_since(request, form.client_words):
                changed = _WROTE_AGAIN
                form.untick()
            elif wanted == "confirm":
                form.check_paragraph()
                # The box may be far down the page.
                form.fields["reason"].widget.attrs["autofocus"] = "reason" in form.errors
            if wanted == "confirm":
                try:
                    if not changed and not form.errors:
                        return _decide(request, form, choice, actor)
                except (FiguresChanged, MayBePaid) as error:
                    changed = str(error)
                draft = work_out(complaint, choice, now=timezone.now(), decider=actor)
        except WorkflowError as error:
            form.refuse(error)
        else:
            if wanted == "letter":
                return _letter(draft, decided_by=actor)
            return _confirmation(request, draft, changed=changed, form=form, may_edit=bool(template))
    earlier = form.about(earlier_remedies.bearing_on(complaint, now=timezone.now()) if form.standing else ())
    return page(request, template or "refused", complaint.reference, complaint=complaint, form=form, earlier=earlier)


def _has_written_since(request: HttpRequest, words: ClientWords) -> bool:
    return request.POST.get("words_seen", words.fingerprint) != words.fingerprint


def _decide(request: HttpRequest, form: ChoiceForm, choice: Choice, actor: User) -> HttpResponse:
    complaint, now, seen = form.complaint, timezone.now(), request.POST.get("fingerprint", "")
    with transaction.atomic():
        decision = review.decide(complaint.pk, choice, fingerprint=seen, actor=actor, now=now)
        if form.cleaned_data["findings_answer"] and not choice.reason:
            conversation.note(complaint.pk, _TICKED, actor=actor, now=now)
    messages.success(request, _DECIDED if decision else "Proposed. It now waits for a second officer.")
    return redirect(complaint.get_admin_url())


def second(request: HttpRequest, pk: int) -> HttpResponseBase:
    actor, complaint, wanted = acting_officer(request), find_complaint(pk), request.POST.get("do")
    proposal = Proposal.objects.filter(complaint=complaint, complaint__state=Complaint.State.AWAITING_SECOND).first()
    if proposal is None:
        return _back(request, complaint, "It is not waiting for a second officer.")
    words = ClientWords.beside_verdict(complaint, None)
    if words.appeal and not proposal.reason:
        return _back(request, complaint, "The proposal does not answer the grounds of the appeal: send it back.")
    changed = _WROTE_AGAIN if _has_written_since(request, words) else ""
    try:
        if wanted == "confirm" and not changed:
            try:
                seen = request.POST.get("fingerprint", "")
                shown = request.POST.get("proposal", "")
                proposal_id = int(shown) if shown.isdecimal() and len(shown) < 19 else None
                decision = review.second(pk, fingerprint=seen, actor=actor, now=timezone.now(), proposal_id=proposal_id)
            except FiguresChanged as error:
                changed = str(error)
            else:
                is_offered = Complaint.objects.filter(pk=pk, state=Complaint.State.OFFERED).exists()
                messages.success(request, _DECIDED if decision else _OFFERED if is_offered else _PROPOSED_ANEW)
                return redirect(complaint.get_admin_url())
        choice = Choice.from_json(proposal.choice)
        draft = work_out(complaint, choice, now=timezone.now())
        if not draft.is_as(proposal):
            draft = work_out(complaint, choice, now=timezone.now(), decider=actor)
    except Undecided:
        return _back(request, complaint, "It has come to need review since this was proposed: send it back.")
    except WorkflowError as error:
        return _back(request, complaint, str(error))
    if wanted == "letter":
        return _letter(draft, decided_by=proposal.proposed_by, seconded_by=actor)
    return _confirmation(request, draft, changed=changed, proposal=proposal)


def _back(request: HttpRequest, complaint: Complaint, problem: str) -> HttpResponse:
    messages.error(request, problem)
    return redirect(complaint.get_admin_url())


def _confirmation(
    request: HttpRequest,
    draft: Draft,
    *,
    changed: str,
    form: ChoiceForm | None = None,
    may_edit: bool = False,
    proposal: Proposal | None = None,
) -> HttpResponse:
    complaint = draft.complaint
    display = VerdictDisplay(complaint, draft.verdict)
    answered = display.proposal if draft.choice.answers is not None else None
    clauses = draft.verdict["proposal"]["clauses"] if answered else () if draft.departs else draft.verdict["clauses"]
    if proposal:
        before = (proposal.outcome, proposal.total)
    else:
        before = (complaint.recommended, complaint.recommended_amount or Decimal(0))
    currency = proposal.currency if proposal else complaint.account.currency
    has_moved = not draft.is_as(proposal) if proposal else not may_edit and before != (draft.outcome, draft.total)
    words = form.client_words if form else ClientWords.beside_draft(draft)
    said = [draft.choice.reason, words.appeal.text if words.appeal else ""]
    referral = Referral.objects.get(complaint=complaint) if draft.choice.is_award else None
    near = [] if referral else near_tickets.suggestions(complaint)
    return page(
        request,
        "confirm",
        complaint.reference,
        complaint=complaint,
        draft=draft,
        conclusion=display.conclusion(draft.shown_outcome, draft.remedies, clauses),
        answered=answered,
        recommended=display.recommended,
        worked_out=display.words.moment(draft.judged.case.decided_at.replace(microsecond=0)),
        before=has_moved and f"{display.words.outcome(before[0])}, {formats.money(before[1], currency)}",
        because=proposal.second_officer_because if proposal and not has_moved else draft.second_officer_because,
        earlier=form.about(each.remedy for each in draft.earlier) if form else (),
        proposal=proposal,
        is_offer=draft.outcome == Ruling.GOODWILL,
        changed=changed,
        referral=referral,
        award=referral and referral.award and formats.money(referral.award, referral.currency),
        near_tickets=near,
        correction=next_steps.correction(complaint, near[0]) if near and not proposal else None,
        words=words,
        shown_reason=draft.choice.reason if proposal or may_edit else "",
        font_notice=font_notices.before_letter(complaint, draft.verdict, said),
        form=form,
        may_edit=may_edit,
        proposer=proposal and name_of(proposal.proposed_by),
    )


def _letter(draft: Draft, *, decided_by: User, seconded_by: User | None = None) -> HttpResponseBase:
    complaint = draft.complaint
    kind = Letter.Kind.REFUSAL if draft.outcome == Decision.Ruling.REFUSED else Letter.Kind.DECISION
    decision = decisions.unsaved(draft, decided_by=decided_by, seconded_by=seconded_by)
    pdf = rendering.render_pdf(kind, complaint, decision=decision, issued_at=decision.decided_at)
    return downloads.as_file(pdf, f"{complaint.reference}-draft.pdf", "application/pdf")
