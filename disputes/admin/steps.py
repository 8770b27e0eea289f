"""The steps that are one form and one call into the workflow."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from django.contrib import messages
from django.contrib.auth.models import User
from django.db import transaction
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils import timezone

from brokerage.market.errors import InputError
from brokerage.models import Import
from disputes.admin import journals, putting_right
from disputes.admin import step_forms as forms
from disputes.admin.pages import acting_officer, find_complaint, page
from disputes.models import Complaint, HistoryEntry
from disputes.workflow import (
    conversation,
    corrections,
    follow_up,
    intake,
    mailing,
    merging,
    ombudsman,
    review,
    settlement,
)
from disputes.workflow.errors import WorkflowError


@dataclass(frozen=True)
class Step:
    title: str
    about: str
    done: str
    # Takes the complaint's id, the form's fields by name, `actor` and `now`.
    call: Callable[..., Any]
    form: type[forms.StepForm] = forms.ReasonForm


def _ask(pk: int, *, attachments: list, **rest: Any) -> None:
    conversation.write_as_officer(pk, asks=True, uploads=attachments, **rest)


def _with_uploads(call: Callable[..., Any]) -> Callable[..., Any]:
    return lambda pk, *, attachments, **rest: call(pk, uploads=attachments, **rest)


def _on_entry(call: Callable[..., Any]) -> Callable[..., Any]:
    return lambda _, **rest: call(**rest)


def _rule(pk: int, *, ruling: str, **rest: Any) -> None:
    review.rule_on_quotes(pk, erroneous=ruling == "erroneous", **rest)


@transaction.atomic
def _answer_offer(
    pk: int, *, proposal: int, answer: str, how: str, received_at: datetime | None, actor: User, now: datetime
) -> None:
    offered = HistoryEntry.objects.filter(complaint=pk, action="offered").last()
    came_at = intake.arrival(received_at, after=offered.at if offered else now, now=now)
    call = conversation.accept_offer if answer == "accepts" else conversation.decline_offer
    call(pk, proposal, actor=actor, now=now)
    conversation.note(pk, f"The client {answer} the offer. {how}", actor=actor, now=came_at)


def _client_wrote(pk: int, *, attachments: list, received_at: datetime | None, now: datetime, **rest: Any) -> None:
    came_at = intake.arrival(received_at, after=Complaint.objects.get(pk=pk).lodged_at, now=now)
    conversation.write_as_client(pk, uploads=attachments, received_at=came_at, now=now, **rest)


STEPS = {
    "ask": Step(
        "Ask the client",
        "The client gets the question by e-mail, and can reply. No clock stops meanwhile, and you can still decide.",
        "The client has been asked.",
        _ask,
        forms.MessageForm,
    ),
    "write": Step(
        "Write to the client",
        "A client who complained by e-mail gets it by e-mail. Any other is told to sign in. No answer is awaited.",
        "Your message is in the client’s personal area.",
        _with_uploads(conversation.write_as_officer),
        forms.MessageForm,
    ),
    "note": Step("Add a note", "The client never sees it.", "Noted.", conversation.note, forms.NoteForm),
    "assign": Step(
        "Assign",
        "Reminders and the client’s messages go to this officer. Any officer can still act.",
        "Assigned.",
        review.assign,
        forms.AssignForm,
    ),
    "correct": Step(
        "Correct the complaint",
        "The client’s own words stay, and so does what they first gave. It is then investigated again.",
        "Corrected. The complaint is investigated again.",
        corrections.correct,
        putting_right.CorrectionForm,
    ),
    "merge": Step(
        "Merge into another complaint",
        "This one ends, and the other takes over its tickets, its claim and, if it came first, its clocks. "
        "The client is told. This cannot be undone.",
        "Merged.",
        merging.merge,
        putting_right.MergerForm,
    ),
    "refer": Step(
        "Record the ombudsman’s referral",
        "Take this step again to put it right, or to say that the dossier was sent.",
        "Recorded.",
        ombudsman.record_referral,
        putting_right.ReferralForm,
    ),
    "ombudsman-ruling": Step(
        "Record the ombudsman’s ruling",
        "An award goes to a second officer, and is then paid through the ledger.",
        "The ruling is recorded.",
        ombudsman.record_ruling,
        putting_right.OmbudsmanRulingForm,
    ),
    "waive": Step(
        "Waive the formal grounds",
        "The complaint is then judged on its merits, however late or incomplete it was. This cannot be undone.",
        "Waived. The complaint is judged on its merits.",
        review.waive,
    ),
    "extend": Step(
        "Extend the time",
        "The terms allow this once. The client gets a holding letter with the new date. No regulator’s clock moves.",
        "Extended. A holding letter is on its way.",
        review.extend,
    ),
    "rule": Step(
        "Rule on quotes",
        "Your ruling overrides the spike test, for every complaint about these quotes. "
        "Times are the platform’s unless they end with a zone.",
        "Ruled. The complaint is investigated again.",
        _rule,
        forms.RulingForm,
    ),
    "investigate": Step(
        "Investigate again",
        "Replays the case on the evidence held now. An import does this by itself; "
        "a change to an account, instrument or incident does not.",
        "The complaint is investigated again.",
        review.investigate_again,
        forms.StepForm,
    ),
    "send-back": Step(
        "Send back", "The proposal is dropped, and the complaint returns to review.", "Sent back.", review.send_back
    ),
    "take-back": Step(
        "Take back the offer",
        "The client can no longer accept it, and the complaint returns to review.",
        "The offer is taken back.",
        review.send_back,
    ),
    "reconsider": Step(
        "Reconsider",
        "The complaint is investigated and decided again. What was paid stays paid, and is deducted from any new sum. "
        "To undo a payment, choose “Decide otherwise” afterwards and reverse its entry.",
        "The complaint is taken up again.",
        review.reconsider,
    ),
    "dismiss-top-up": Step(
        "Dismiss the top-up", "Nothing more is paid.", "The top-up is dismissed.", review.dismiss_top_up
    ),
    "release": Step(
        "Release the remedy",
        "Do this only if the payment that held it was other money. The remedy is then posted as it was approved.",
        "Released.",
        settlement.release,
    ),
    "return": Step(
        "Return to review",
        "The held remedy is dropped, and the complaint is decided again on the evidence held now.",
        "Returned to review.",
        settlement.return_to_review,
    ),
    "give-way": Step(
        "Give way to the best quote",
        "First check that the platform has not reopened the position. "
        "The reopening is reversed, and the complaint is decided again.",
        "The reopening is reversed. Decide the complaint again.",
        follow_up.give_way_to_best_quote,
    ),
    "confirm-entry": Step(
        "Confirm as carried out",
        "Do this only when you have seen it on the platform, or an earlier manual payment was this same money.",
        "Confirmed.",
        _on_entry(follow_up.confirm_entry),
        forms.EntryForm,
    ),
    "release-entry": Step(
        "Release to the platform",
        "Do this only if the payment that held it was other money, or the platform has not carried it out. "
        "If it is not confirmed, the platform is then asked to carry it out.",
        "Released.",
        _on_entry(follow_up.release_entry),
        forms.EntryForm,
    ),
    "send-otherwise": Step(
        "Use another address, or the post",
        "Be sure that the address is the client’s. It is used for this mail only, so mend their record too.",
        "Recorded.",
        mailing.send_otherwise,
        forms.UnsentMailForm,
    ),
    "import-journal": Step(
        "Import a terminal journal",
        "Its lines are shown beside the server’s log, and never outrank it. You see a preview before it counts.",
        "Check the preview, then confirm it.",
        journals.receive,
        forms.JournalForm,
    ),
    "drop": Step("Drop the dispute", "It ends with no decision.", "The dispute is dropped.", conversation.withdraw),
    "client-message": Step(
        "Record a message",
        "For what the client said by e-mail, phone or post. It counts as their answer to an open question, "
        "and they see it in their personal area.",
        "Recorded.",
        _client_wrote,
        forms.ClientMessageForm,
    ),
    "offer-answer": Step(
        "Record an answer to the offer",
        "An accepted offer is paid at once, and cannot be appealed.",
        "The answer is recorded.",
        _answer_offer,
        forms.OfferAnswerForm,
    ),
    "withdraw": Step(
        "Record a withdrawal",
        "The complaint ends with no decision, and cannot be taken up again. Say how the client withdrew it.",
        "The complaint is withdrawn.",
        conversation.withdraw,
        forms.WithdrawalForm,
    ),
    "appeal": Step(
        "Record an appeal",
        "It goes to an officer who had no part in the decision. Its clock runs from when it came.",
        "The appeal is recorded.",
        _with_uploads(conversation.appeal),
        forms.AppealForm,
    ),
}


def take(request: HttpRequest, pk: int, name: str) -> HttpResponse:
    if (step := STEPS.get(name)) is None:
        raise Http404("There is no such step.")
    actor, complaint = acting_officer(request), find_complaint(pk)
    sent = (request.POST, request.FILES) if request.method == "POST" else ()
    form = step.form(*sent, complaint=complaint, initial=request.GET.dict())
    if form.is_valid():
        try:
            result = step.call(pk, **form.arguments(), actor=actor, now=timezone.now())
        except (WorkflowError, InputError) as error:
            form.refuse(error)
        else:
            messages.success(request, step.done)
            return redirect(result if isinstance(result, Import) else complaint.get_admin_url())
    return page(request, "step", complaint.reference, complaint=complaint, step=step, form=form)
