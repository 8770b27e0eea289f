"""The ledger can be read in the admin, and nothing more."""

from datetime import UTC, datetime
from typing import Any

from django.contrib import admin
from django.http import HttpRequest
from unfold.admin import TabularInline

from brokerage.admin.base import BrokerageAdmin
from ledger.models import Entry, Leg


def minute_text(moment: datetime | None) -> str:
    return f"{moment.astimezone(UTC):%Y-%m-%d %H:%M} UTC" if moment else "–"


def sum_text(booked: Entry | Leg) -> str:
    return f"{booked.amount:,f} {booked.currency}"


class _ReadOnly:
    """Also for a superuser."""

    def has_add_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False


class ReadOnlyAdmin(_ReadOnly, BrokerageAdmin):
    show_facets = admin.ShowFacets.NEVER
    list_per_page = 50


class LegRows(_ReadOnly, TabularInline):
    model = Leg
    fields = readonly_fields = ["book", "sum"]
    hide_title = True

    @admin.display
    def sum(self, leg: Leg) -> str:
        return sum_text(leg)


@admin.register(Entry)
class EntryAdmin(ReadOnlyAdmin):
    list_display = ["__str__", "posted", "reference", "login", "kind", "ticket", "sum"]
    list_filter = ["kind", "currency"]
    search_fields = ["=reference", "=login", "=ticket"]
    search_help_text = "Reference, login or ticket"
    fields = ["posted", "reference", "login", "kind", "ticket", "sum", "narrative", "loss", "reverses", "key", "hash"]
    inlines = [LegRows]

    @admin.display(ordering="posted_at")
    def posted(self, entry: Entry) -> str:
        return minute_text(entry.posted_at)

    @admin.display(description="Change to the balance")
    def sum(self, entry: Entry) -> str:
        return sum_text(entry)
