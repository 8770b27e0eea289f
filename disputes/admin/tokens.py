"""API tokens: a senior officer makes one, sees its secret once, and can revoke it."""

from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.template.response import TemplateResponse
from django.urls import URLPattern, path
from django.utils import timezone
from django.utils.decorators import method_decorator
from django.views.decorators.http import require_POST
from unfold.decorators import display
from unfold.widgets import UnfoldAdminCheckboxSelectMultipleWidget

from brokerage.access.roles import is_senior
from brokerage.admin.base import BrokerageAdmin
from disputes.api import tokens
from disputes.models import ApiToken
from disputes.models.tokens import Scope
from ledger.admin import minute_text

_CHANGES_SHOWN = 20


class TokenForm(forms.ModelForm):
    scopes = forms.MultipleChoiceField(
        choices=[(scope.value, f"{scope.label} ({scope.value})") for scope in Scope],
        widget=UnfoldAdminCheckboxSelectMultipleWidget,
    )


@admin.register(ApiToken)
class ApiTokenAdmin(BrokerageAdmin):
    list_display = ["name", "prefix", "may", "client", "status", "last_used"]
    list_select_related = ["client"]
    form = TokenForm
    fields = ["name", "scopes", "client", "expires_at"]
    autocomplete_fields = ["client"]
    actions = None

    def has_add_permission(self, request: HttpRequest) -> bool:
        return is_senior(request.user)

    def has_change_permission(self, request: HttpRequest, obj: ApiToken | None = None) -> bool:
        """A token's powers never grow: make another."""
        return False

    def has_delete_permission(self, request: HttpRequest, obj: ApiToken | None = None) -> bool:
        return False

    def get_urls(self) -> list[URLPattern]:
        revoke = path("<int:pk>/revoke/", self.admin_site.admin_view(self.revoke_view), name="disputes_apitoken_revoke")
        return [revoke, *super().get_urls()]

    def save_model(self, request: Any, obj: Any, form: TokenForm, change: bool) -> None:
        obj.secret = tokens.issue(obj, actor=request.user, now=timezone.now())

    def response_add(self, request: HttpRequest, obj: Any, post_url_continue: str | None = None) -> HttpResponse:
        """No redirect, so that the secret passes through no cookie and no session."""
        return self._show(request, obj, secret=obj.secret)

    def change_view(
        self, request: HttpRequest, object_id: str, form_url: str = "", extra_context: Any = None
    ) -> HttpResponse:
        self.require(self.has_view_permission(request) and request.method != "POST")
        return self._show(request, get_object_or_404(ApiToken, pk=object_id if _is_key(object_id) else 0))

    @method_decorator(require_POST)
    def revoke_view(self, request: HttpRequest, pk: int) -> HttpResponse:
        self.require(is_senior(request.user))
        token = get_object_or_404(ApiToken, pk=pk)
        if tokens.revoke(token.pk, now=timezone.now()):
            self.log_change(request, token, "Revoked.")
        return redirect("admin:disputes_apitoken_change", pk)

    def _show(self, request: HttpRequest, token: ApiToken, secret: str = "") -> HttpResponse:
        maker = token.created_by
        facts = {
            "State": self.status(token),
            "Starts with": token.prefix,
            "Scopes": self.may(token),
            "Client": token.client or "All",
            "Made": f"{minute_text(token.created_at)}, {f'by {maker}' if maker else 'on the command line'}",
            "Expires": minute_text(token.expires_at) if token.expires_at else "Never",
            "Revoked": token.revoked_at and minute_text(token.revoked_at),
            "Last used": self.last_used(token),
        }
        context = {
            **self.admin_site.each_context(request),
            "opts": self.opts,
            "original": token,
            "title": token.name,
            "secret": secret,
            "facts": [(label, value) for label, value in facts.items() if value],
            "changes": [(minute_text(each.at), each) for each in token.requests.all()[:_CHANGES_SHOWN]],
            "may_revoke": not token.revoked_at and is_senior(request.user),
        }
        return TemplateResponse(request, "api/token.html", context)

    @admin.display(description="Scopes")
    def may(self, token: ApiToken) -> str:
        return ", ".join(token.scopes)

    @display(description="State", label={"Active": "success"})
    def status(self, token: ApiToken) -> str:
        return "Revoked" if token.revoked_at else "Expired" if token.has_expired(timezone.now()) else "Active"

    @admin.display(ordering="last_used_at")
    def last_used(self, token: ApiToken) -> str:
        return minute_text(token.last_used_at) if token.last_used_at else "Never"


def _is_key(text: str) -> bool:
    return text.isdecimal() and len(text) < 19
