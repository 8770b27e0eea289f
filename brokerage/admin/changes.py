"""Every change to a setting or a record, newest first."""

from typing import Any

from django.contrib import admin
from django.http import HttpRequest

from brokerage.admin.base import BrokerageAdmin, moment_text
from brokerage.models import Change


@admin.register(Change)
class ChangeAdmin(BrokerageAdmin):
    list_display = ["when", "who", "through", "what"]
    fields = ["when", "who", "through", "what", "reason"]
    list_filter = ["action", "model"]
    search_fields = ["subject", "actor_name"]
    show_facets = admin.ShowFacets.NEVER

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    @admin.display(ordering="at")
    def when(self, change: Change) -> str:
        return moment_text(change.at.replace(microsecond=0))

    @admin.display
    def who(self, change: Change) -> str:
        return change.actor_name or "–"

    @admin.display
    def what(self, change: Change) -> str:
        return str(change)
