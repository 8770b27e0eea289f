"""Complaints have pages of their own in place of the admin's generic forms, which could bypass the workflow."""

from collections.abc import Callable
from typing import Any

from django.contrib import admin
from django.http import HttpRequest, HttpResponseBase
from django.urls import URLPattern, path
from django.utils.module_loading import import_string

from disputes.models import Complaint
from ledger.admin import ReadOnlyAdmin

_ROUTES = {
    "changelist": ("", "queue.show"),
    "assign": ("assign/", "queue.assign"),
    "record": ("record/", "recording.record"),
    "open": ("open/", "recording.open_dispute"),
    "account": ("account/<int:pk>/", "account_identity.change"),
    "change": ("<int:pk>/", "case_page.show"),
    "reference": ("<int:pk>/reference/", "case_page.reference"),
    "approve": ("<int:pk>/approve/", "deciding.approve"),
    "answer": ("<int:pk>/answer/", "deciding.answer"),
    "decide": ("<int:pk>/decide/", "deciding.decide"),
    "goodwill": ("<int:pk>/goodwill/", "deciding.goodwill"),
    "second": ("<int:pk>/second/", "deciding.second"),
    "step": ("<int:pk>/step/<slug:name>/", "steps.take"),
    "chart": ("<int:pk>/chart.svg", "downloads.chart"),
    "quotes": ("<int:pk>/quotes.json", "chart_quotes.show"),
    "letter": ("<int:pk>/letters/<int:letter_id>/", "downloads.letter"),
    "attachment": ("<int:pk>/attachments/<int:attachment_id>/", "downloads.attachment"),
    "dossier": ("<int:pk>/dossier/", "downloads.dossier"),
    "evidence": ("<int:pk>/decisions/<int:number>/evidence/", "downloads.evidence"),
}


class OwnPagesAdmin(ReadOnlyAdmin):
    # By name, each page's path and its view in this package.
    routes: dict[str, tuple[str, str]]

    def get_urls(self) -> list[URLPattern]:
        return [
            path(route, self._guarded(view), name=f"disputes_{self.opts.model_name}_{name}")
            for name, (route, view) in self.routes.items()
        ]

    def _guarded(self, view: str) -> Callable[..., HttpResponseBase]:
        """Loads the view on first use: every command loads the admin, and few need the workflow."""

        def call(request: HttpRequest, **arguments: Any) -> HttpResponseBase:
            self.require(self.has_view_permission(request))
            return import_string(f"disputes.admin.{view}")(request, **arguments)

        return self.admin_site.admin_view(call)


@admin.register(Complaint)
class ComplaintAdmin(OwnPagesAdmin):
    routes = _ROUTES
