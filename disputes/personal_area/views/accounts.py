"""The home page and an account's statement."""

from django.core.paginator import Paginator
from django.db.models import OuterRef, Subquery
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render
from django.utils import timezone
from django.views.decorators.http import require_safe

from brokerage.evidence.facts import account_value
from disputes.models import Complaint, Decision
from disputes.personal_area import explanations
from disputes.personal_area.visibility import ClientRequest, accounts_of, complaints_of, for_clients, own_account
from disputes.workflow.statement import statement

PAGE_SIZE = 25


@require_safe
def home(request: HttpRequest) -> HttpResponseBase:
    return redirect("admin:index") if request.user.is_staff else _clients_home(request)


@for_clients
def _clients_home(request: ClientRequest) -> HttpResponse:
    # Only a closed complaint's last decision is sure to be settled.
    last = Decision.objects.filter(complaint=OuterRef("pk"), complaint__state=Complaint.State.CLOSED)
    complaints = complaints_of(request.user)
    listed = complaints.annotate(outcome=Subquery(last.order_by("-number").values("outcome")[:1]))
    context = {
        "accounts": accounts_of(request.user),
        "waiting": complaints.filter(state__in=(Complaint.State.AWAITING_CLIENT, Complaint.State.OFFERED)),
        "complaints": Paginator(listed, PAGE_SIZE).get_page(request.GET.get("page")),
    }
    return render(request, "area/home.html", context)


@require_safe
@for_clients
def account_statement(request: ClientRequest, account_id: int) -> HttpResponse:
    account, now = own_account(request.user, account_id), timezone.now()
    stated = statement(account, now=now)
    ended = [line for line in stated.lines if line.state in ("closed", "cancelled")]
    context = {
        "account": account,
        "zone": account.server.zone,
        "now": now,
        "statement": stated,
        "lacks_snapshot": stated.balance is None and account_value(account, before=now).balance is None,
        "corrections": [explanations.of_correction(entry, account.server.zone) for entry in stated.corrections],
        "history": Paginator(ended, PAGE_SIZE).get_page(request.GET.get("page")),
        "transfers": Paginator(stated.transfers, PAGE_SIZE).get_page(request.GET.get("transfers")),
    }
    return render(request, "area/statement.html", context)
