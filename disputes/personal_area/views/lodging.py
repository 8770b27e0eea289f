"""Lodging, in three steps: the account, the trade, the complaint."""

from datetime import date, datetime
from http import HTTPStatus

from django.contrib import messages
from django.core.paginator import Paginator
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone
from django.utils.translation import gettext as _
from django.views.decorators.http import require_http_methods, require_safe

from brokerage.access import limits
from brokerage.models import Account
from disputes.personal_area import allowance, trades, typed_time
from disputes.personal_area.forms import OTHER_CATEGORIES, TRADING_KINDS, LodgingForm
from disputes.personal_area.visibility import ClientRequest, accounts_of, for_clients, own_account
from disputes.wording import KIND_LABELS, day
from disputes.workflow import intake
from disputes.workflow.errors import Invalid, KeyReused

PAGE_SIZE = 15


@require_safe
@for_clients
def choose_account(request: ClientRequest) -> HttpResponse:
    accounts = list(accounts_of(request.user))
    if len(accounts) == 1:
        return redirect("area:choose_trade", accounts[0].pk)
    return render(request, "area/choose_account.html", {"accounts": accounts})


@require_safe
@for_clients
def choose_trade(request: ClientRequest, account_id: int) -> HttpResponse:
    account, now = own_account(request.user, account_id), timezone.now()
    if not (lines := trades.history(account, now=now)):
        return redirect("area:lodge", account.pk)
    search = request.GET.get("search", "")
    page = Paginator(trades.matching(lines, search), PAGE_SIZE).get_page(request.GET.get("page"))
    context = {"account": account, "zone": account.server.zone, "now": now, "search": search, "lines": page}
    return render(request, "area/choose_trade.html", context)


@require_http_methods(["GET", "HEAD", "POST"])
@for_clients
def lodge(request: ClientRequest, account_id: int) -> HttpResponse:
    account, now = own_account(request.user, account_id), timezone.now()
    if request.method != "POST":
        picked, zone = _picked(request, account, now), account.server.zone
        initial = {"tickets": picked.line.ticket, "time": typed_time.as_printed(picked.at, zone)} if picked else {}
        form = LodgingForm(account=account, now=now, initial=initial)
        return _form_page(request, form, picked, picked.at if picked else None)

    form, status = LodgingForm(request.POST, request.FILES, account=account, now=now), HTTPStatus.OK
    is_valid, submission = form.is_valid(), form.submission()
    late_since = intake.late_since(submission, now=now)
    if is_valid and (late_since is None or request.POST.get("warned_of") == late_since.isoformat()):
        try:
            if response := _lodged(request, form, now):
                return response
        except allowance.Exceeded as error:
            form.add_error(None, str(error))
            status = HTTPStatus.TOO_MANY_REQUESTS
    picked = _picked(request, account, now)
    still_picked = picked if picked and picked.line.ticket in submission.tickets else None
    return _form_page(request, form, still_picked, submission.occurred_at, status)


def _lodged(request: ClientRequest, form: LodgingForm, now: datetime) -> HttpResponse | None:
    submission = form.submission()
    try:
        with allowance.lodging(form.account, submission.uploads, key=submission.key, now=now):
            is_repeat = form.account.complaints.filter(submission_key=submission.key).exists()
            if not (is_repeat or limits.allow(request, "lodge")):
                raise allowance.Exceeded(_("You have lodged many complaints in a short time. Please try again later."))
            complaint = intake.lodge(submission, actor=request.user, now=now)
    except Invalid as error:
        form.show(error.problems)
    except KeyReused as error:
        form.add_error(None, [str(error), _("Send it again if this is a further complaint.")])
        form.renew_key()
    else:
        text = _("We have received your complaint. Its reference is %(reference)s, and we will decide it by %(day)s.")
        messages.success(request, text % {"reference": complaint.reference, "day": day(complaint.decide_by)})
        return redirect(complaint)
    return None


def _picked(request: ClientRequest, account: Account, now: datetime) -> trades.Pick | None:
    return trades.pick(account, request.GET.get("ticket", ""), at_start=request.GET.get("at") == "start", now=now)


def _late_since(form: LodgingForm, occurred_at: datetime | None) -> date | None:
    """A picked trade is warned of at once, before anything is typed or attached."""
    blank = intake.Submission(account=form.account, key="", kind=None, occurred_at=occurred_at)
    return intake.late_since(form.submission() if form.is_bound else blank, now=form.now)


def _form_page(
    request: ClientRequest,
    form: LodgingForm,
    picked: trades.Pick | None,
    occurred_at: datetime | None,
    status: int = HTTPStatus.OK,
) -> HttpResponse:
    rulebook = intake.rulebook_for(form.account, occurred_at or form.now)
    context = {
        "form": form,
        "account": form.account,
        "zone": form.account.server.zone,
        "now": form.now,
        "picked": picked,
        "kinds": [(kind.value, KIND_LABELS[kind], intake.clause_for(kind, rulebook)) for kind in TRADING_KINDS],
        "categories": OTHER_CATEGORIES,
        "late_since": _late_since(form, occurred_at),
    }
    return render(request, "area/lodge.html", context, status=status)
