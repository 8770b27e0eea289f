"""Instruments, incidents and holidays."""

from typing import Any

from django.contrib import admin
from django.http import HttpRequest
from django.urls import reverse
from django.utils.html import format_html_join

from brokerage import models
from brokerage.admin.base import BrokerageAdmin, Removable, Rows, moment_text
from brokerage.admin.dated import WHEN, DatedAdmin, former_rows
from brokerage.admin.inferences import MarksInferred
from brokerage.changes.recording import as_text
from brokerage.market.instruments import MARGIN_SETTINGS, MARKUPS, SWAP_SETTINGS
from brokerage.models.settings import INSTRUMENT_COLUMNS


class DividendRows(Rows):
    model = models.Dividend


class _RollRows(Rows):
    model = models.Roll


class _SplitRows(Rows):
    model = models.Split


_SETTINGS: list[Any] = [
    ("Margin", {"fields": [*MARGIN_SETTINGS, "tick_value", "tick_size", "retail_class"]}),
    ("Charges", {"fields": [*SWAP_SETTINGS, "commission"]}),
    ("Quotes and orders", {"fields": [*MARKUPS, "max_spread", "stop_level"]}),
]


@admin.register(models.Instrument)
class InstrumentAdmin(MarksInferred, DatedAdmin):
    list_display = ["symbol", "base", "quote", "digits", "contract_size", "margin_mode", "stop_level", "inferred"]
    list_select_related = ["inference"]
    search_fields = ["symbol", "aliases"]
    inlines = [former_rows(models.Instrument), DividendRows, _RollRows, _SplitRows]
    readonly_fields = ["groups"]
    fieldsets = [
        (None, {"fields": ["symbol", "base", "quote", "digits", "contract_size", "asset_class", "aliases"]}),
        *_SETTINGS,
        ("Trading hours", {"fields": ["sessions", "sessions_zone", "close_only_from", "expires_at"]}),
        ("Scope and dates", {"fields": ["groups", "known_from"]}),
    ]

    def get_fieldsets(self, request: HttpRequest, obj: models.Instrument | None = None) -> Any:
        return [*self.fieldsets, *([WHEN] if obj and self.has_change_permission(request, obj) else [])]

    @admin.display(description="Servers and groups that differ")
    def groups(self, instrument: models.Instrument) -> str:
        if not instrument.pk:
            return "–"
        rows = instrument.group_settings.select_related("server")
        links = [(reverse("admin:brokerage_groupsettings_change", args=[each.pk]), each.scope) for each in rows]
        links.append((reverse("admin:brokerage_groupsettings_add", query={"instrument": instrument.pk}), "Add one"))
        return format_html_join(" · ", '<a class="text-link" href="{}">{}</a>', links)


@admin.register(models.GroupSettings)
class GroupSettingsAdmin(DatedAdmin):
    list_display = ["instrument", "server", "group", "differences"]
    list_select_related = ["instrument", "server"]
    list_filter = ["server"]
    search_fields = ["instrument__symbol", "group"]
    autocomplete_fields = ["instrument"]
    inlines = [former_rows(models.GroupSettings)]
    fieldsets = [
        (
            None,
            {
                "fields": ["instrument", "server", "group", "contract_size"],
                "description": "A setting that is left empty is the server's, or else the instrument's own.",
            },
        ),
        *_SETTINGS,
        ("Trading hours", {"fields": ["sessions", "sessions_zone"]}),
    ]

    def get_fieldsets(self, request: HttpRequest, obj: models.GroupSettings | None = None) -> Any:
        return [*self.fieldsets, *([WHEN] if obj is None or self.has_change_permission(request, obj) else [])]

    def get_readonly_fields(self, request: HttpRequest, obj: models.GroupSettings | None = None) -> list[str]:
        """To move them to another scope would rewrite the past of both."""
        return ["instrument", "server", "group"] if obj else []

    @admin.display
    def differences(self, row: models.GroupSettings) -> str:
        given = ((name, as_text(getattr(row, name))) for name in INSTRUMENT_COLUMNS)
        return ", ".join(f"{name} {value}" for name, value in given if value) or "–"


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
