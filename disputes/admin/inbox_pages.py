"""The inbox, a mail's own page, and the steps that an officer takes there."""

from collections.abc import Callable

from django.contrib import messages
from django.core.paginator import Paginator
from django.db.models import Q
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect
from django.utils import timezone
from django.views.decorators.http import require_POST, require_safe

from brokerage.access.roles import can_decide
from brokerage.market.errors import InputError
from disputes import blobs
from disputes.admin import queue
from disputes.admin.downloads import as_file
from disputes.admin.inbox_forms import JoinForm, LodgeForm, SearchForm, SetAsideForm
from disputes.admin.pages import acting_officer, name_of, page
from disputes.admin.recording import PickerForm, pick_account
from disputes.admin.step_forms import DeskForm
from disputes.inbox import attention, filing, suggestions
from disputes.inbox.reading.message import is_same_address
from disputes.models import Complaint, IncomingMail
from disputes.workflow.attachments import plain_name
from disputes.workflow.errors import WorkflowError

_INBOX = "admin:disputes_incomingmail_changelist"
_MOST_CASES = 10


@require_safe
def show_inbox(request: HttpRequest) -> HttpResponse:
    form = SearchForm(request.GET)
    form.full_clean()
    show, mails = form.cleaned_data.get("show"), attention.waiting()
    if show:
        mails = IncomingMail.objects.filter(Q() if show == "all" else Q(state=show)).reverse()
    if text := form.cleaned_data.get("q"):
        mails = mails.filter(Q(sender__icontains=text) | Q(subject__icontains=text))
    rows = Paginator(mails.select_related("complaint").defer("text"), queue.PER_PAGE)
    listed, notices = rows.get_page(request.GET.get("page")), attention.notices(timezone.now())
    return page(request, "inbox/list", "Inbox", form=form, listed=listed, notices=notices)


@require_safe
def show_mail(request: HttpRequest, pk: int) -> HttpResponse:
    return _mail_page(request, get_object_or_404(IncomingMail, pk=pk))


def _mail_page(request: HttpRequest, mail: IncomingMail, **sent: DeskForm) -> HttpResponse:
    clients = suggestions.clients_at(mail.sender)
    cases = Complaint.objects.filter(client__in=clients).defer("description")[:_MOST_CASES]
    return page(
        request,
        "inbox/mail",
        "Inbox",
        mail=mail,
        clients=clients,
        cases=[(each, queue.subject_of(each)) for each in cases],
        officer=name_of(mail.handled_by),
        may_act=can_decide(request.user),
        **{"join": JoinForm(mail=mail), "aside": SetAsideForm(), **sent},
    )


@require_POST
def act(request: HttpRequest, pk: int) -> HttpResponse:
    actor, mail, now = acting_officer(request), get_object_or_404(IncomingMail, pk=pk), timezone.now()
    step, join, aside = request.POST.get("do"), JoinForm(request.POST, mail=mail), SetAsideForm(request.POST)
    try:
        if step == "join":
            if not join.is_valid():
                return _mail_page(request, mail, join=join)
            as_note = join.cleaned_data["counts_as"] == "note"
            complaint = filing.join(pk, join.cleaned_data["reference"], as_note=as_note, actor=actor, now=now)
            mail.refresh_from_db()
            messages.success(request, f"The mail has joined this case. {mail.remark}")
            return redirect(complaint.get_admin_url())
        if step == "seen":
            filing.mark_seen(pk, actor=actor, now=now)
        elif step == "bounce":
            filing.confirm_bounce(pk, actor=actor, now=now)
        elif aside.is_valid():
            filing.set_aside(pk, reason=aside.cleaned_data["reason"], actor=actor, now=now)
        else:
            return _mail_page(request, mail, aside=aside)
    except (WorkflowError, blobs.BlobDamaged) as error:
        messages.error(request, f"Nothing was done: {error}")
        return redirect(mail.get_admin_url())
    messages.success(request, "Done. The mail is kept under “All mail”.")
    return redirect(_INBOX)


def lodge(request: HttpRequest, pk: int) -> HttpResponse:
    actor, mail, title = acting_officer(request), get_object_or_404(IncomingMail, pk=pk), "Make it a complaint"
    if not mail.may_be_lodged:
        return redirect((mail.complaint or mail).get_admin_url())
    picker = PickerForm(request.GET)
    picker.full_clean()
    if (account := picker.cleaned_data.get("account")) is None:
        likely = suggestions.accounts(mail)
        if len(likely) == 1 and not request.GET:
            return redirect(f"{request.path}?account={likely[0].pk}")
        return pick_account(request, title, picker, suggested=likely)
    form = LodgeForm(request.POST if request.method == "POST" else None, account=account, mail=mail)
    if form.is_valid():
        try:
            complaint = filing.lodge(pk, form.submission(), actor=actor, now=timezone.now())
        except (WorkflowError, InputError) as error:
            form.refuse(error)
        except blobs.BlobDamaged as error:
            form.add_error(None, f"Its files cannot be read: {error}. Restore it from a backup.")
        else:
            messages.success(request, f"Recorded as {complaint.reference}.")
            if complaint.attachments.count() < len(mail.files):
                messages.warning(request, "Some files are too large or too many for a case, and stay with the mail.")
            return redirect(complaint.get_admin_url())
    is_clients = is_same_address(mail.sender, account.client.email)
    return page(request, "inbox/lodge", title, form=form, account=account, mail=mail, is_clients=is_clients)


@require_safe
def original(request: HttpRequest, pk: int) -> HttpResponseBase:
    mail = get_object_or_404(IncomingMail, pk=pk)
    return _download(request, mail, f"mail-{pk}.eml", lambda: blobs.read(mail.sha256))


@require_safe
def file(request: HttpRequest, pk: int, number: int) -> HttpResponseBase:
    mail = get_object_or_404(IncomingMail, pk=pk)
    if not 1 <= number <= len(mail.files):
        raise Http404("This mail has no such file.")
    name = plain_name(mail.files[number - 1][0])
    return _download(request, mail, name, lambda: filing.files_of(mail)[number - 1].content)


def _download(request: HttpRequest, mail: IncomingMail, name: str, read: Callable[[], bytes]) -> HttpResponseBase:
    """Never as the type that its sender gave, so that no browser shows or runs it."""
    try:
        return as_file(read(), name, "application/octet-stream")
    except blobs.BlobDamaged as error:
        messages.error(request, f"{name} cannot be given: {error}. Restore it from a backup.")
        return redirect(mail.get_admin_url())
