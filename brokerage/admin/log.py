"""The lines of the imported logs, read-only."""

import json
from typing import Any

from django.contrib import admin
from django.db.models import Q, QuerySet
from django.http import Http404, HttpRequest, HttpResponse
from django.urls import URLPattern, path
from unfold.paginator import InfinitePaginator

from brokerage import models
from brokerage.admin.base import BrokerageAdmin, moment_text
from brokerage.admin.platform import show_versions
from brokerage.models.log import line_ids


class ImportFilter(admin.SimpleListFilter):
    """The lines of the active imports, or of one import whatever has become of it."""

    title = "import"
    parameter_name = "import"

    def __init__(self, request: HttpRequest, params: Any, model: Any, model_admin: Any) -> None:
        self.repeats = model_admin.repeats
        super().__init__(request, params, model, model_admin)

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        files = models.LogFile.objects.filter(link=None)
        logs = models.Import.objects.filter(activated_at__isnull=False, pk__in=files.values("source"))
        return [(str(source.pk), str(source)) for source in logs.only("name")[:15]]

    def has_output(self) -> bool:
        return True

    def queryset(self, request: HttpRequest, lines: QuerySet[Any]) -> QuerySet[Any]:
        files = models.LogFile.objects.filter(source__status=models.Import.Status.ACTIVE)
        held = Q(file__in=files)
        if (chosen := self.value()) is not None:
            number = int(chosen) if chosen.isdecimal() and len(chosen) < 18 else 0
            files = models.LogFile.objects.filter(source=number, source__activated_at__isnull=False)
            ids = list(files.values_list("pk", flat=True)) or [0]
            held = Q(file__in=files, id__range=(line_ids(min(ids))[0], line_ids(max(ids))[1]))
        return lines.filter(held | Q(pk__in=self.repeats.objects.filter(held).values("first")))


class LineAdmin(BrokerageAdmin):
    list_filter = [ImportFilter]
    list_select_related = ["file"]
    paginator = InfinitePaginator
    show_full_result_count = False
    show_facets = admin.ShowFacets.NEVER
    actions = None

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def change_view(
        self, request: HttpRequest, object_id: str, form_url: str = "", extra_context: Any = None
    ) -> HttpResponse:
        self.require(self.has_view_permission(request))
        if (stored := self.get_object(request, object_id)) is None:
            raise Http404("There is no such line.")
        if stored.file.link_id:
            return show_versions(self, request, stored.file.source.server_id, stored.file.name, stored.line)
        return self.show_line(request, [stored.file], stored.line)

    def show_line(self, request: HttpRequest, files: list[models.LogFile], line: int) -> HttpResponse:
        from brokerage.evidence.source_lines import events_on, lines_around

        places = [
            {"file": file, "lines": lines_around(file, line), "events": [*map(_summary, events_on(file, line))]}
            for file in files
        ]
        return self.page(request, "line", f"Line {line} of {files[0].name}", places=places, line=line)

    @admin.display(description="Time", ordering="time_us")
    def moment(self, stored: models.LogEvent | models.UnreadLine) -> str:
        return moment_text(stored.time)

    @admin.display(description="First read from")
    def place(self, stored: models.LogEvent | models.UnreadLine) -> str:
        return f"{stored.file.name}, line {stored.line}"


@admin.register(models.LogEvent)
class LogEventAdmin(LineAdmin):
    repeats = models.RepeatedEvent
    list_display = ["moment", "login", "kind", "ticket", "symbol", "particulars", "place"]
    ordering = ["-time_us", "-id"]
    search_fields = ["login__exact", "ticket__exact"]
    search_help_text = "Login or ticket"

    def get_urls(self) -> list[URLPattern]:
        line = path("line/", self.admin_site.admin_view(self.line_view), name="brokerage_logevent_line")
        return [line, *super().get_urls()]

    def line_view(self, request: HttpRequest) -> HttpResponse:
        """Where `server_log.line_url` leads."""
        from brokerage.evidence.source_lines import files_named

        self.require(self.has_view_permission(request))
        server, login, name, line = (request.GET.get(key, "") for key in ("server", "login", "file", "line"))
        is_sound = all(text.isdecimal() and len(text) < 18 for text in (server, line)) and "\0" not in login + name
        if not is_sound:
            raise Http404("No imported file has this line.")
        if not (files := files_named(name, int(server), login)):
            return show_versions(self, request, int(server), name, int(line))
        return self.show_line(request, files, int(line))

    @admin.display
    def particulars(self, event: models.LogEvent) -> str:
        return _particulars(event)


@admin.register(models.UnreadLine)
class UnreadLineAdmin(LineAdmin):
    repeats = models.RepeatedUnreadLine
    list_display = ["moment", "login", "start_of_text", "place"]
    ordering = ["id"]
    search_fields = ["text", "login__exact"]

    @admin.display(description="Text")
    def start_of_text(self, unread: models.UnreadLine) -> str:
        return unread.text[:300]


def _particulars(event: models.LogEvent) -> str:
    details = json.loads(event.details)
    return ", ".join(f"{name.replace('_', ' ')} {text}" for name, text in details.items() if name != "whole_second")


def _summary(event: models.LogEvent) -> str:
    parts = (moment_text(event.time), f"login {event.login}", f"{event} {event.symbol}".strip(), _particulars(event))
    return " · ".join(filter(None, parts))
