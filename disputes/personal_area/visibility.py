"""What a client may see. Every page and download starts from here, so what is not theirs is simply not found."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from django.contrib.auth.decorators import login_required
from django.contrib.auth.models import User
from django.core.exceptions import PermissionDenied
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import get_object_or_404
from django.views.decorators.cache import never_cache

from brokerage.access.roles import Role, role_of
from brokerage.models import Account
from disputes.models import Attachment, Complaint, Decision, Message, Proposal, Remedy

View = Callable[..., HttpResponseBase]


class ClientRequest(HttpRequest):
    user: User


def for_clients(view: View) -> View:
    @wraps(view)
    def guarded(request: HttpRequest, **arguments: Any) -> HttpResponseBase:
        if role_of(request.user) is not Role.CLIENT:
            raise PermissionDenied
        return view(request, **arguments)

    return never_cache(login_required(guarded))


def accounts_of(user: User) -> QuerySet[Account]:
    return Account.objects.filter(client__user=user).select_related("server", "client")


def complaints_of(user: User) -> QuerySet[Complaint]:
    return Complaint.objects.filter(client__user=user).select_related("account__server")


def own_account(user: User, account_id: int) -> Account:
    return get_object_or_404(accounts_of(user), pk=account_id)


def own_complaint(user: User, reference: str) -> Complaint:
    return get_object_or_404(complaints_of(user), reference=reference)


def messages_of(complaint: Complaint) -> QuerySet[Message]:
    return complaint.messages.filter(kind__in=(Message.Kind.FROM_CLIENT, Message.Kind.TO_CLIENT))


def attachments_of(complaint: Complaint) -> QuerySet[Attachment]:
    return complaint.attachments.exclude(message__kind=Message.Kind.NOTE)


def settled_decisions(complaint: Complaint) -> QuerySet[Decision]:
    """Newest first. Until it is settled, a decision can still be held or dropped."""
    unposted = [state for state in Remedy.State if state != Remedy.State.POSTED]
    decisions = complaint.decisions.exclude(remedy_rows__state__in=unposted).order_by("-number")
    if complaint.state == Complaint.State.SETTLING:
        return decisions.filter(number__lt=complaint.decisions.count())
    return decisions


def open_offer(complaint: Complaint) -> Proposal | None:
    """In any other state a proposal is still between officers."""
    return Proposal.objects.filter(complaint=complaint, complaint__state=Complaint.State.OFFERED).first()
