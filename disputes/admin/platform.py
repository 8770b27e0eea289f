"""What the trading platform has still to carry out, and the dealing desk's list of it."""

from datetime import datetime
from typing import Any

from django.contrib import admin
from django.db.models import OuterRef, QuerySet, Subquery
from django.http import HttpRequest, HttpResponse
from django.urls import URLPattern, path, reverse
from django.utils import timezone
from django.utils.decorators import method_decorator
from django.utils.html import format_html, format_html_join
from django.views.decorators.http import require_POST
from unfold.decorators import display

from brokerage.access.roles import can_decide
from disputes.admin.pages import acting_officer
from disputes.models import Complaint
from ledger import handover
from ledger.admin import ReadOnlyAdmin, minute_text, sum_text
from ledger.models import Handover

State = Handover.State
_COLOURS = dict.fromkeys(State, "info") | {"overdue": "danger", State.HELD: "warning", State.CONFIRMED: "success"}
_PROGRESS = {"unconfirmed": "Unconfirmed", "overdue": "Overdue", "confirmed": "Confirmed", "all": "All"}


class ProgressFilter(admin.SimpleListFilter):
    """Chosen by the links above the list."""

    title = parameter_name = "progress"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        return list(_PROGRESS.items())

    def value(self) -> str:
        return super().value() or "unconfirmed"

    def choices(self, changelist: Any) -> Any:
        return list(super().choices(changelist))[1:]

    def queryset(self, request: HttpRequest, queryset: QuerySet[Handover]) -> QuerySet[Handover]:
        if self.value() == "overdue":
            return queryset.filter(pk__in=handover.overdue(timezone.now())).order_by("due_at")
        if self.value() == "confirmed":
            return queryset.filter(state=State.CONFIRMED)
        return queryset if self.value() == "all" else queryset.filter(state__in=handover.UNCONFIRMED)


@admin.register(Handover)
class HandoverAdmin(ReadOnlyAdmin):
    list_display = ["remedy", "case", "login", "amount", "status", "due", "remark"]
    list_filter = [ProgressFilter]
    list_before_template = "admin/desk/platform.html"
    search_fields = ["=entry__reference", "=entry__login", "=entry__ticket"]
    search_help_text = "Reference, login or ticket"
    fields = ["remedy", "case", "login", "amount", "state", "due", "attempts", "delivered", "confirmed", "remark"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[Handover]:
        complaint = Complaint.objects.filter(reference=OuterRef("entry__reference")).order_by().values("pk")
        return Handover.objects.select_related("entry").annotate(complaint_id=Subquery(complaint))

    def get_list_display(self, request: HttpRequest) -> list[str]:
        return [*self.list_display, "steps"] if can_decide(request.user) else self.list_display

    def get_urls(self) -> list[URLPattern]:
        csv = path("dealing-desk/", self.admin_site.admin_view(self.csv_view), name="ledger_handover_csv")
        return [csv, *super().get_urls()]

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        return super().changelist_view(request, {"may_act": can_decide(request.user), "progress": _PROGRESS})

    @method_decorator(require_POST)
    def csv_view(self, request: HttpRequest) -> HttpResponse:
        acting_officer(request)
        now = timezone.now()
        return HttpResponse(
            handover.dealing_desk_csv(handover.to_carry_out(now), now=now),
            content_type="text/csv; charset=utf-8",
            headers={"Content-Disposition": f'attachment; filename="dealing-desk-{now:%Y%m%d-%H%M%S}.csv"'},
        )

    @admin.display
    def remedy(self, row: Handover) -> str:
        return f"{row.entry}: {row.entry.kind} {row.entry.ticket}"

    @admin.display(description="Complaint")
    def case(self, row: Any) -> str:
        if row.complaint_id is None:
            return row.entry.reference
        url = Complaint(pk=row.complaint_id).get_admin_url()
        return format_html('<a class="text-link whitespace-nowrap" href="{}">{}</a>', url, row.entry.reference)

    @admin.display
    def login(self, row: Handover) -> str:
        return row.entry.login

    @admin.display
    def amount(self, row: Handover) -> str:
        return sum_text(row.entry)

    @display(description="State", label=_COLOURS)
    def status(self, row: Handover) -> tuple[str, str]:
        last = _last_moment(row)
        if row.state in handover.UNCONFIRMED and last and last < timezone.now():
            return "overdue", f"Overdue: {row.get_state_display().lower()}"
        return row.state, row.get_state_display()

    @admin.display(ordering="due_at")
    def due(self, row: Handover) -> str:
        return minute_text(_last_moment(row))

    @admin.display
    def delivered(self, row: Handover) -> str:
        return minute_text(row.delivered_at)

    @admin.display
    def confirmed(self, row: Handover) -> str:
        return minute_text(row.confirmed_at)

    @admin.display
    def remark(self, row: Handover) -> str:
        return row.hold_reason or row.confirmed_by or row.last_error or "–"

    @admin.display
    def steps(self, row: Any) -> str:
        if row.state not in handover.UNCONFIRMED or row.complaint_id is None:
            return "–"
        steps = {"confirm-entry": "Confirm"} | ({"release-entry": "Release"} if row.state == State.HELD else {})
        query = {"entry": row.entry.number}
        links = [
            (reverse("admin:disputes_complaint_step", args=[row.complaint_id, name], query=query), label)
            for name, label in steps.items()
        ]
        return format_html_join(" · ", '<a class="text-link" href="{}">{}</a>', links)


def _last_moment(row: Handover) -> datetime | None:
    return min(filter(None, (row.due_at, row.lapses_at)), default=None)
