"""Following a complaint, and the client's steps on it."""

from collections.abc import Iterator
from contextlib import contextmanager
from http import HTTPStatus

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone
from django.utils.translation import gettext as _
from django.views.decorators.http import require_http_methods, require_POST

from disputes.letters.lodged import as_lodged
from disputes.models import Complaint, Desk, Message
from disputes.personal_area import allowance, explanations, log_extract, progress, visibility
from disputes.personal_area.forms import AppealForm, MessageForm, WithdrawalForm
from disputes.personal_area.visibility import ClientRequest, for_clients, own_complaint
from disputes.workflow import conversation, corrections, near_tickets
from disputes.workflow.errors import Invalid, KeyReused, WorkflowError

page_with_a_form = require_http_methods(["GET", "HEAD", "POST"])


@page_with_a_form
@for_clients
def follow(request: ClientRequest, reference: str) -> HttpResponse:
    complaint = own_complaint(request.user, reference)
    form, now, status = MessageForm(request.POST or None, request.FILES or None), timezone.now(), HTTPStatus.OK
    if form.is_valid():
        text, key, uploads = (form.cleaned_data[name] for name in ("text", "key", "attachments"))
        try:
            with allowance.writing(complaint, uploads, key=key, now=now):
                conversation.write_as_client(complaint.pk, text, key=key, uploads=uploads, actor=request.user, now=now)
        except allowance.Exceeded as error:
            form.add_error(None, str(error))
            status = HTTPStatus.TOO_MANY_REQUESTS
        except Invalid as error:
            form.show(error.problems)
        except KeyReused as error:
            form.add_error(None, [str(error), _("Send it again if this is a further message.")])
            form.renew_key()
        else:
            messages.success(request, _("Your message has been sent."))
            return redirect(complaint.merged_into or complaint)
    return render(request, "area/complaint.html", {**_case(complaint), "form": form}, status=status)


def _case(complaint: Complaint) -> dict[str, object]:
    now = timezone.now()
    decisions = list(visibility.settled_decisions(complaint).select_related("letter"))
    return {
        "complaint": complaint,
        "zone": complaint.zone,
        "now": now,
        "summary": progress.summary(complaint, now=now),
        "lodged": as_lodged(complaint),
        "steps": progress.steps(complaint),
        "near_tickets": near_tickets.suggestions(complaint) if corrections.may_correct(complaint) else [],
        "offer": visibility.open_offer(complaint),
        "decisions": explanations.of_decisions(complaint, decisions, Desk.current()),
        "conversation": visibility.messages_of(complaint).prefetch_related("attachments"),
        "from_client": Message.Kind.FROM_CLIENT,
        "attachments": visibility.attachments_of(complaint).filter(message=None),
        "letters": complaint.letters.all(),
        "has_log": log_extract.is_offered(complaint),
        "may_withdraw": conversation.may_withdraw(complaint),
        "may_appeal": conversation.may_appeal(complaint),
    }


@contextmanager
def _reported(request: ClientRequest, success: str) -> Iterator[None]:
    try:
        yield
    except Invalid:
        raise
    except WorkflowError as error:
        messages.error(request, str(error))
    else:
        messages.success(request, success)


@page_with_a_form
@for_clients
def withdraw(request: ClientRequest, reference: str) -> HttpResponse:
    complaint = own_complaint(request.user, reference)
    form = WithdrawalForm(request.POST if request.method == "POST" else None, label_suffix="")
    if form.is_valid():
        done = (
            _("You have withdrawn your appeal.") if complaint.appealed_at else _("You have withdrawn your complaint.")
        )
        with _reported(request, done):
            reason = form.cleaned_data["reason"]
            conversation.withdraw(complaint.pk, reason=reason, actor=request.user, now=timezone.now())
    elif conversation.may_withdraw(complaint):
        return render(request, "area/withdraw.html", {"complaint": complaint, "form": form})
    return redirect(complaint)


@page_with_a_form
@for_clients
def appeal(request: ClientRequest, reference: str) -> HttpResponse:
    complaint = own_complaint(request.user, reference)
    form, now, status = AppealForm(request.POST or None, request.FILES or None), timezone.now(), HTTPStatus.OK
    if form.is_valid():
        text, uploads = form.cleaned_data["text"], form.cleaned_data["attachments"]
        try:
            with (
                _reported(request, _("We have received your appeal.")),
                allowance.appealing(complaint, uploads, now=now),
            ):
                conversation.appeal(complaint.pk, text, uploads=uploads, actor=request.user, now=now)
            return redirect(complaint)
        except allowance.Exceeded as error:
            form.add_error(None, str(error))
            status = HTTPStatus.TOO_MANY_REQUESTS
        except Invalid as error:
            form.show(error.problems)
    if not conversation.may_appeal(complaint):
        return redirect(complaint)
    return render(request, "area/appeal.html", {"complaint": complaint, "form": form}, status=status)


@require_POST
@for_clients
def take_suggestion(request: ClientRequest, reference: str) -> HttpResponse:
    complaint = own_complaint(request.user, reference)
    given = {name: request.POST.get(name, "") for name in ("typed", "meant", "login")}
    with _reported(request, _("Thank you. We are examining that ticket instead.")):
        corrections.take_suggestion(complaint.pk, **given, actor=request.user, now=timezone.now())
    return redirect(complaint)


@require_POST
@for_clients
def accept_offer(request: ClientRequest, reference: str, proposal_id: int) -> HttpResponse:
    complaint = own_complaint(request.user, reference)
    with _reported(request, _("You have accepted the offer. We will confirm it by letter.")):
        conversation.accept_offer(complaint.pk, proposal_id, actor=request.user, now=timezone.now())
    return redirect(complaint)


@require_POST
@for_clients
def decline_offer(request: ClientRequest, reference: str, proposal_id: int) -> HttpResponse:
    complaint = own_complaint(request.user, reference)
    with _reported(request, _("You have declined the offer. We will go on examining your complaint.")):
        conversation.decline_offer(complaint.pk, proposal_id, actor=request.user, now=timezone.now())
    return redirect(complaint)
