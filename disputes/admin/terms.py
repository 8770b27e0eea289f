"""The broker's own terms, and what each rulebook does with each of its clauses."""

import re
from typing import Any

from django.contrib import admin
from django.db import models
from django.http import Http404, HttpRequest, HttpResponse
from django.urls import URLPattern, path, reverse
from django.utils.html import format_html
from unfold.widgets import UnfoldAdminTextareaWidget

from brokerage.admin.base import BrokerageAdmin
from brokerage.market.errors import InputError
from disputes.admin.pages import page
from disputes.engine.files.rulebooks import built_in, built_in_names
from disputes.engine.rulebook import Treatment
from disputes.models import Terms
from disputes.terms import rulebook_named

_TREATMENTS = {
    Treatment.CHECKED: ("Checked", "good"),
    Treatment.JUDGEMENT: ("Left to an officer", "warn"),
    Treatment.NO_EFFECT: ("No effect on a dispute", ""),
}


@admin.register(Terms)
class TermsAdmin(BrokerageAdmin):
    list_display = ["name", "clause_map"]
    list_before_template = "admin/desk/built_in_terms.html"
    fields = ["name", "text"]
    formfield_overrides = {
        models.TextField: {
            "widget": UnfoldAdminTextareaWidget({"rows": 24, "class": "desk-code", "spellcheck": "false"})
        }
    }
    actions = None

    def get_readonly_fields(self, request: HttpRequest, obj: Terms | None = None) -> list[str]:
        """Accounts and complaints refer to terms by name."""
        return ["name"] if obj else []

    def has_delete_permission(self, request: HttpRequest, obj: Terms | None = None) -> bool:
        return False

    def get_urls(self) -> list[URLPattern]:
        clauses = path("clauses/<str:name>/", self.admin_site.admin_view(self.map_view), name="disputes_terms_clauses")
        return [clauses, *super().get_urls()]

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        return super().changelist_view(request, {"built_in": [built_in(name) for name in built_in_names()]})

    def map_view(self, request: HttpRequest, name: str) -> HttpResponse:
        self.require(self.has_view_permission(request))
        try:
            rulebook = rulebook_named(name if name.isprintable() else "")
        except InputError as error:
            raise Http404(str(error)) from error
        numbers = sorted(rulebook.clause_map, key=lambda number: re.sub(r"\d+", lambda run: run[0].zfill(9), number))
        clauses = [
            (number, rulebook.clause_map[number].about, *_TREATMENTS[rulebook.clause_map[number].treatment])
            for number in numbers
        ]
        return page(request, "clause_map", name, rulebook=rulebook, clauses=clauses)

    @admin.display
    def clause_map(self, terms: Terms) -> str:
        url = reverse("admin:disputes_terms_clauses", args=[terms.name])
        return format_html('<a class="text-link" href="{}">Its clauses</a>', url)
