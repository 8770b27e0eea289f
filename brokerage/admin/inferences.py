"""Inferred accounts and instruments, and their confirmation."""

from typing import Any

from django.contrib import admin, messages
from django.db.models import F, QuerySet
from django.http import HttpRequest
from django.urls import reverse
from django.utils import timezone
from django.utils.html import format_html, format_html_join

from brokerage import models
from brokerage.admin.base import BrokerageAdmin, moment_text
from brokerage.changes.recording import as_text
from brokerage.inference import marks
from brokerage.inference.gaps import still_open

_LINK = '<a class="text-link" href="{}">{}</a>'


class _StateFilter(admin.SimpleListFilter):
    title = "state"
    parameter_name = "state"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        return [("waiting", "Not confirmed"), ("confirmed", "Confirmed")]

    def queryset(self, request: HttpRequest, rows: QuerySet[models.Inference]) -> QuerySet[models.Inference]:
        return rows.filter(confirmed_at__isnull=self.value() == "waiting") if self.value() else rows


@admin.register(models.Inference)
class InferenceAdmin(BrokerageAdmin):
    list_display = ["record", "inferred", "not_known", "origin", "state"]
    list_display_links = None
    list_filter = [_StateFilter]
    search_fields = ["=account__login", "instrument__symbol"]
    ordering = [F("confirmed_at").desc(nulls_first=True), "-pk"]
    fields = readonly_fields = ["record", "inferred", "not_known", "origin", "state"]
    actions = ["confirm"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[models.Inference]:
        related = ("account__server", "account__client", "instrument", "source", "confirmed_by")
        rows = super().get_queryset(request).select_related(*related).prefetch_related("account__terms")
        return rows.defer("source__logins", "source__previews")

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    @admin.action(description="Confirm: I have checked these values", permissions=["change"])
    def confirm(self, request: HttpRequest, rows: QuerySet[models.Inference]) -> None:
        count = marks.confirm(rows, request.user, now=timezone.now())
        self.message_user(request, f"Confirmed: {count}.", messages.SUCCESS)

    @admin.display
    def record(self, inference: models.Inference) -> str:
        row = inference.account or inference.instrument
        assert row is not None
        return format_html(_LINK, reverse(f"admin:brokerage_{row._meta.model_name}_change", args=[row.pk]), inference)

    @admin.display(description="Inferred, and why")
    def inferred(self, inference: models.Inference) -> str:
        row, lines = inference.account or inference.instrument, []
        for name, value, grounds in inference.values:
            now = as_text(getattr(row, name))
            since = "" if now == value else f" Since changed to {now or 'nothing'}."
            lines.append((name.replace("_", " ").capitalize(), value, grounds, since))
        return format_html_join("", "<p><strong>{} {}</strong>: {}.{}</p>", lines)

    @admin.display(description="Not known")
    def not_known(self, inference: models.Inference) -> str:
        return ", ".join(still_open(inference.account) if inference.account else ()) or "–"

    @admin.display(description="From")
    def origin(self, inference: models.Inference) -> str:
        source = inference.source
        status = " (withdrawn)" if source.status == models.Import.Status.WITHDRAWN else ""
        return format_html(_LINK, source.get_absolute_url(), f"Import {source.pk}{status}")

    @admin.display
    def state(self, inference: models.Inference) -> str:
        if inference.confirmed_at is None:
            return "Not confirmed"
        return f"Confirmed by {inference.confirmed_by}, {moment_text(inference.confirmed_at.replace(microsecond=0))}"


class MarksInferred:
    """For the pages of accounts and instruments."""

    @admin.display(description="Origin")
    def inferred(self, row: Any) -> str:
        inference = getattr(row, "inference", None)
        return "Inferred, not confirmed" if inference and not inference.confirmed_at else "–"

    def change_view(self, request: HttpRequest, object_id: str, *args: Any, **kwargs: Any) -> Any:
        page: Any = super()
        if request.method == "GET" and object_id.isdecimal() and len(object_id) < 19:
            for each in marks.unconfirmed().filter(**{self.opts.model_name: object_id}):  # type: ignore[attr-defined]
                link = format_html(_LINK, reverse("admin:brokerage_inference_changelist"), "Confirm it")
                page.message_user(request, format_html("Inferred: {}. {}", each.in_words, link), messages.WARNING)
        return page.change_view(request, object_id, *args, **kwargs)
