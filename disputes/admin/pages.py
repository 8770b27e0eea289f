"""What every page of the desk begins and ends with: who may see it, its complaint, and its frame."""

from typing import Any, cast

from django.contrib import admin
from django.contrib.auth.models import User
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.template.response import TemplateResponse

from brokerage.access.roles import can_decide
from brokerage.access.users import name_of as name_of
from disputes.models import Complaint


def acting_officer(request: HttpRequest) -> User:
    if not can_decide(request.user):
        raise PermissionDenied
    return cast(User, request.user)


def find_complaint(pk: int) -> Complaint:
    return get_object_or_404(
        Complaint.objects.select_related("account__server", "account__client", "assigned_to"), pk=pk
    )


def page(request: HttpRequest, template: str, title: str, **context: Any) -> HttpResponse:
    context = {**admin.site.each_context(request), "title": title, **context}
    return TemplateResponse(request, f"admin/desk/{template}.html", context)
