"""The page of the step that changes whose an account is."""

from typing import Any

from django import forms
from django.contrib import admin, messages
from django.contrib.admin.widgets import AutocompleteSelect
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.utils import timezone

from brokerage.access.roles import is_senior
from brokerage.models import Account, Client, Server
from disputes.admin import fields
from disputes.admin.pages import acting_officer, page
from disputes.admin.step_forms import DeskForm
from disputes.workflow import account_identity
from disputes.workflow.errors import WorkflowError


class IdentityForm(DeskForm):
    server = forms.ModelChoiceField(Server.objects.all(), empty_label=None)
    login = forms.CharField(max_length=64)
    client = forms.ModelChoiceField(Client.objects.all())
    currency = forms.CharField(max_length=5)
    reason = fields.text_field("Reason", "It is kept in the history of the account and of each of its complaints.")

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        client: Any = self.fields["client"]
        client.widget = AutocompleteSelect(Account._meta.get_field("client"), admin.site, choices=client.choices)
        client.widget.is_required = True


def change(request: HttpRequest, pk: int) -> HttpResponse:
    if not is_senior(actor := acting_officer(request)):
        raise PermissionDenied
    account = get_object_or_404(Account, pk=pk)
    initial = {name: getattr(account, name) for name in ("server", "login", "client", "currency")}
    form = IdentityForm(request.POST if request.method == "POST" else None, initial=initial)
    if form.is_valid():
        try:
            account_identity.change(pk, **form.cleaned_data, actor=actor, now=timezone.now())
        except WorkflowError as error:
            form.refuse(error)
        else:
            messages.success(request, "The account is changed.")
            return redirect("admin:brokerage_account_change", pk)
    return page(request, "account_identity", f"Account {account}", account=account, form=form)
