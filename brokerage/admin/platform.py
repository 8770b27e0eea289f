"""Report databases, and the rows that were read from them."""

from typing import Any

from django.contrib import admin
from django.db.models import QuerySet
from django.http import Http404, HttpRequest, HttpResponse
from django.urls import reverse
from django.utils import timezone
from django.utils.html import format_html, format_html_join
from unfold.paginator import InfinitePaginator

from brokerage import models
from brokerage.admin.base import BrokerageAdmin, moment_text
from brokerage.changes import recording
from brokerage.models.log import line_ids
from brokerage.platform_sync.freshness import age_of

_LINK = '<a class="text-link" href="{}">{}</a>'


@admin.register(models.PlatformLink)
class PlatformLinkAdmin(BrokerageAdmin):
    """Only `sync_platform` sets an address, so that no page can send the password elsewhere."""

    list_display = ["server", "address", "platform", "state"]
    readonly_fields = ["server", "address", "platform", "state", "whole", "compared", "evidence", "open_points"]
    fields = [*readonly_fields, "is_paused"]
    actions = None

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def save_model(self, request: Any, obj: Any, form: Any, change: bool) -> None:
        # A sync may be writing the other columns.
        before = recording.values_of(obj) | {"is_paused": str(form.initial["is_paused"])}
        obj.save(update_fields=["is_paused"])
        recording.saved(obj, before, recording.Author(request.user, "a form"))

    @admin.display
    def state(self, link: models.PlatformLink) -> str:
        return age_of(link, timezone.now()).text

    @admin.display(description="The log is whole")
    def whole(self, link: models.PlatformLink) -> str:
        return f"from {moment_text(link.whole_from)} to {moment_text(link.whole_until)}" if link.whole_from else "–"

    @admin.display(description="Every row was last compared")
    def compared(self, link: models.PlatformLink) -> str:
        return moment_text(link.compared_at and link.compared_at.replace(microsecond=0))

    @admin.display
    def evidence(self, link: models.PlatformLink) -> str:
        def syncs(origin: str) -> str:
            return reverse(
                "admin:brokerage_import_changelist", query={"origin": origin, "server__id__exact": link.server_id}
            )

        pages = [(syncs("syncs"), "Syncs"), (syncs("changes"), "Syncs that found rows changed, gone or unreadable")]
        return format_html_join(" · ", _LINK, pages)

    @admin.display(description="Left open")
    def open_points(self, link: models.PlatformLink) -> str:
        return format_html_join("", "<p>{}</p>", ([each] for each in sorted(link.left_open.values()))) or "Nothing"


class _SyncFilter(admin.SimpleListFilter):
    title = "sync"
    parameter_name = "import"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        return [(number, f"Import {number}")] if (number := self.value()) else []

    def has_output(self) -> bool:
        return True

    def queryset(self, request: HttpRequest, rows: QuerySet[Any]) -> QuerySet[Any]:
        if (chosen := self.value()) is None:
            return rows
        number = int(chosen) if chosen.isdecimal() and len(chosen) < 18 else 0
        ids = list(models.LogFile.objects.filter(source=number).values_list("pk", flat=True)) or [0]
        return rows.filter(file__in=ids, id__range=(line_ids(min(ids))[0], line_ids(max(ids))[1]))


@admin.register(models.PlatformRow)
class PlatformRowAdmin(BrokerageAdmin):
    list_display = ["__str__", "what_happened", "cells", "sync"]
    list_filter = [_SyncFilter, "is_rewrite"]
    list_select_related = ["file"]
    search_fields = ["key__exact"]
    search_help_text = "Number of a deal, an order or a ticket"
    ordering = ["-id"]
    paginator = InfinitePaginator
    show_full_result_count = False
    show_facets = admin.ShowFacets.NEVER
    actions = None

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def get_search_results(self, request: HttpRequest, queryset: Any, search_term: str) -> tuple[Any, bool]:
        if not (term := search_term.strip().lstrip("#")):
            return queryset, False
        journals = [each for link in models.PlatformLink.objects.only("pk") for each in link.journals.values()]
        return queryset.filter(
            journal__in=journals, key=int(term) if term.isdecimal() and len(term) < 19 else -1
        ), False

    def change_view(
        self, request: HttpRequest, object_id: str, form_url: str = "", extra_context: Any = None
    ) -> HttpResponse:
        self.require(self.has_view_permission(request))
        if (row := self.get_object(request, object_id)) is None:
            raise Http404("There is no such row.")
        return show_versions(self, request, row.file.source.server_id, row.file.name, row.key)

    @admin.display(description="Version")
    def what_happened(self, row: models.PlatformRow) -> str:
        return _version(row)

    @admin.display
    def cells(self, row: models.PlatformRow) -> str:
        shown = ("login", "symbol", "time", "open_time", "time_setup", "price", "open_price", "price_order", "profit")
        return ", ".join(
            f"{name.replace('_', ' ')} {text}" for name, text in _cells(row).items() if name in shown and text
        )

    @admin.display
    def sync(self, row: models.PlatformRow) -> str:
        number = row.file.source_id
        return format_html(_LINK, reverse("admin:brokerage_import_change", args=[number]), f"Import {number}")


def show_versions(
    page: BrokerageAdmin, request: HttpRequest, server_id: int | None, table: str, key: int
) -> HttpResponse:
    """Side by side, those of withdrawn syncs too, as an old decision may cite them."""
    link = models.PlatformLink.objects.filter(server=server_id).only("pk").first()
    found = models.PlatformRow.objects.filter(journal=link.journals.get(table, 0) if link else 0, key=key)
    found = found.select_related("file__source").defer("file__source__logins")
    rows = [each for each in sorted(found, key=lambda each: each.pk) if each.file.source.activated_at]
    if not rows:
        raise Http404("No imported file has this line.")
    cells = [_cells(each) for each in rows]
    lines = [
        (
            name.replace("_", " "),
            [each.get(name, "") for each in cells],
            len({each[name] for each in cells if each}) > 1,
        )
        for name in next(filter(None, cells), {})
        if any(each.get(name) for each in cells)
    ]
    versions = [
        (_version(each), each.file.source, moment_text(each.file.source.received_at.replace(microsecond=0)))
        for each in rows
    ]
    return page.page(request, "platform_row", f"Row {key} of {table}", versions=versions, lines=lines)


def _cells(row: models.PlatformRow) -> dict[str, str]:
    from brokerage.platform_sync.journals import JOURNALS

    return JOURNALS[row.file.name].cells(row.text) if row.text else {}


def _version(row: models.PlatformRow) -> str:
    if not row.text:
        return "Vanished"
    return "Changed after booking" if row.is_rewrite else "Moved on" if row.former_login else "First seen"
