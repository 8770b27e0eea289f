"""Instruments, incidents and holidays."""

from typing import Any

from django.contrib import admin
from django.http import HttpRequest

from brokerage import models
from brokerage.admin.base import BrokerageAdmin, Removable, Rows, moment_text


class DividendRows(Rows):
    model = models.Dividend


@admin.register(models.Instrument)
class InstrumentAdmin(BrokerageAdmin):
    list_display = ["symbol", "base", "quote", "digits", "contract_size", "stop_level"]
    search_fields = ["symbol", "aliases"]
    inlines = [DividendRows]
    fieldsets = [
        (None, {"fields": ["symbol", "base", "quote", "digits", "contract_size", "asset_class", "aliases"]}),
        ("Orders and margin", {"fields": ["stop_level", "hedged_margin", "leverage"]}),
        ("Charges", {"fields": ["swap_long", "swap_short", "triple_swap_day", "commission"]}),
        ("Trading hours", {"fields": ["sessions", "sessions_zone", "close_only_from", "expires_at"]}),
    ]


@admin.register(models.Incident)
class IncidentAdmin(Removable, BrokerageAdmin):
    list_display = ["kind", "symbol", "starts", "ends", "entered_by"]
    list_select_related = ["entered_by"]
    list_filter = ["kind"]
    search_fields = ["symbol", "note"]
    readonly_fields = ["starts", "ends", "entered_by"]

    def get_fields(self, request: HttpRequest, obj: models.Incident | None = None) -> list[str]:
        # Django's own read-only display drops the seconds.
        editing = obj is None or self.has_change_permission(request, obj)
        times = ["start", "end"] if editing else ["starts", "ends"]
        return ["kind", *times, "symbol", "note", *(["entered_by"] if obj else [])]

    def save_model(self, request: Any, obj: models.Incident, form: Any, change: bool) -> None:
        if not change:
            obj.entered_by = request.user
        super().save_model(request, obj, form, change)

    @admin.display(ordering="start")
    def starts(self, incident: models.Incident) -> str:
        return moment_text(incident.start)

    @admin.display(ordering="end")
    def ends(self, incident: models.Incident) -> str:
        return moment_text(incident.end)


@admin.register(models.Holiday)
class HolidayAdmin(Removable, BrokerageAdmin):
    list_display = ["date", "name"]
    search_fields = ["name"]
