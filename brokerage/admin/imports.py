"""Imports: upload, preview, confirm, watch, withdraw.

The work is loaded inside the views, because every command loads the admin and few need the readers.
"""

from collections.abc import Iterator
from typing import Any

from django.contrib import admin, messages
from django.db.models import QuerySet
from django.http import FileResponse, Http404, HttpRequest, HttpResponse, HttpResponseNotAllowed
from django.shortcuts import redirect
from django.urls import URLPattern, path
from unfold.decorators import display

from brokerage.admin.base import BrokerageAdmin
from brokerage.admin.coverage import coverage_context
from brokerage.admin.import_forms import OptionsForm, UploadForm, WithdrawalForm
from brokerage.admin.import_page import facts_of, previews_of
from brokerage.changes.recording import Author
from brokerage.inference.gaps import gaps_of, listed
from brokerage.market.errors import InputError
from brokerage.models import Import

Status = Import.Status
_COLOURS = {Status.ACTIVE: "success", Status.PREVIEWED: "warning", Status.REFUSED: "danger", Status.WITHDRAWN: "danger"}


class _OriginFilter(admin.SimpleListFilter):
    """A sync comes every minute, so syncs are listed only when asked for."""

    title = "origin"
    parameter_name = "origin"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        return [("syncs", "Syncs"), ("changes", "Syncs with doubts")]

    def choices(self, changelist: Any) -> Iterator[Any]:
        default, *others = super().choices(changelist)
        yield from (default | {"display": "Files"}, *others)

    def queryset(self, request: HttpRequest, imports: QuerySet[Import]) -> QuerySet[Import]:
        if self.value() == "changes":
            imports = imports.exclude(doubts=[])
        return imports.filter(link__isnull=not self.value())


class _KindFilter(admin.SimpleListFilter):
    title = "kind"
    parameter_name = "kind"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        kinds = Import.objects.filter(link=None).exclude(kind="").values_list("kind", flat=True)
        return [(each, each) for each in kinds.order_by("kind").distinct()]

    def queryset(self, request: HttpRequest, imports: QuerySet[Import]) -> QuerySet[Import]:
        return imports.filter(kind=self.value().replace("\0", "")) if self.value() else imports  # type: ignore[union-attr]


@admin.register(Import)
class ImportAdmin(BrokerageAdmin):
    list_display = ["number", "name", "state", "holds", "period", "rows", "doubt_count"]
    list_display_links = ["number", "name"]
    list_filter = [_OriginFilter, "status", _KindFilter, "server"]
    show_full_result_count = False
    search_fields = ["name", "=sha256"]
    list_before_template = "admin/brokerage/import_links.html"
    actions = None

    def get_queryset(self, request: HttpRequest) -> QuerySet[Import]:
        return Import.objects.defer("logins", "previews")

    def has_delete_permission(self, request: HttpRequest, obj: Import | None = None) -> bool:
        return False

    def get_urls(self) -> list[URLPattern]:
        guarded = self.admin_site.admin_view
        own = [
            path(f"<int:pk>/{name}/", guarded(getattr(self, f"{name}_view")), name=f"brokerage_import_{name}")
            for name in ("confirm", "infer", "revise", "withdraw", "original")
        ]
        coverage = path("coverage/", guarded(self.coverage_view), name="brokerage_import_coverage")
        return [*own, coverage, *super().get_urls()]

    def add_view(self, request: HttpRequest, form_url: str = "", extra_context: Any = None) -> HttpResponse:
        from brokerage.evidence import importing

        self.require(self.has_add_permission(request))
        form = UploadForm(request.POST, request.FILES) if request.method == "POST" else UploadForm()
        if form.is_valid():
            upload = form.cleaned_data["file"]
            try:
                source = importing.receive(upload, upload.name, form.cleaned_data, request.user)
            except InputError as error:
                form.add_error(None, str(error))
            else:
                if source.status == Status.ACTIVE:
                    self.message_user(request, "This file is already imported, so nothing has changed.")
                return redirect(source)
        return self.page(request, "import_form", "Import a file", form=form)

    def change_view(
        self, request: HttpRequest, object_id: str, form_url: str = "", extra_context: Any = None
    ) -> HttpResponse:
        from brokerage.evidence.originals import original_path
        from brokerage.evidence.withdrawal import decisions_using

        source = self._find(request, object_id)
        has_original = bool(source.sha256) and original_path(source).is_file()
        may_add, gaps = self.has_add_permission(request), gaps_of(source)
        return self.page(
            request,
            "import",
            str(source),
            original=source,
            facts=facts_of(source),
            previews=previews_of(source),
            decisions=decisions_using(source),
            gaps=gaps,
            unknown_logins=listed(gaps.unknown_logins, "login"),
            unknown_symbols=listed(gaps.unknown_symbols),
            may_infer=self._may_infer(request, source) and (gaps.unknown_logins or gaps.unknown_symbols),
            has_original=has_original,
            has_lines=source.activated_at and source.log_files.exists(),
            may_confirm=may_add and source.status == Status.PREVIEWED,
            may_revise=may_add and has_original and source.status in (Status.PREVIEWED, Status.REFUSED),
            may_withdraw=self.has_change_permission(request) and source.status == Status.ACTIVE,
        )

    def confirm_view(self, request: HttpRequest, pk: int) -> HttpResponse:
        from brokerage.evidence import importing

        self.require(self.has_add_permission(request))
        if request.method != "POST":
            return HttpResponseNotAllowed(["POST"])
        source = self._find(request, pk)
        try:
            importing.confirm(source)
        except InputError as error:
            self.message_user(request, str(error), messages.ERROR)
        else:
            self.log_change(request, source, "Confirmed.")
        return redirect(source)

    def infer_view(self, request: HttpRequest, pk: int) -> HttpResponse:
        from brokerage.inference.inferring import infer

        self.require(self.has_add_permission(request))
        if request.method != "POST":
            return HttpResponseNotAllowed(["POST"])
        source = self._find(request, pk)
        before = source.inferences.count()
        try:
            infer(source, Author(request.user, f"inference from import {pk}"))  # type: ignore[arg-type]
        except InputError as error:
            self.message_user(request, str(error), messages.ERROR)
        else:
            self.message_user(request, f"Accounts and instruments made: {source.inferences.count() - before}.")
        return redirect(source)

    def _may_infer(self, request: HttpRequest, source: Import) -> bool:
        is_open = source.status == Status.ACTIVE and not source.link_id and self.has_add_permission(request)
        return is_open and source.log_files.exists()

    def revise_view(self, request: HttpRequest, pk: int) -> HttpResponse:
        from brokerage.evidence import importing

        self.require(self.has_add_permission(request))
        source = self._find(request, pk)
        form = OptionsForm(request.POST) if request.method == "POST" else OptionsForm(initial=source.options)
        if form.is_valid():
            try:
                importing.revise(source, form.cleaned_data)
            except InputError as error:
                form.add_error(None, str(error))
            else:
                self.log_change(request, source, "Changed the options.")
                return redirect(source)
        return self.page(request, "import_form", "Read it again with other options", form=form, original=source)

    def withdraw_view(self, request: HttpRequest, pk: int) -> HttpResponse:
        from brokerage.evidence.withdrawal import decisions_using, withdraw

        self.require(self.has_change_permission(request))
        source = self._find(request, pk)
        form = WithdrawalForm(request.POST if request.method == "POST" else None)
        if form.is_valid():
            try:
                decisions = withdraw(source, reason=form.cleaned_data["reason"], user=request.user)
            except InputError as error:
                form.add_error(None, str(error))
            else:
                self.log_change(request, source, "Withdrawn.")
                level = messages.WARNING if decisions else messages.SUCCESS
                self.message_user(request, f"Withdrawn. Decisions that used it: {len(decisions)}.", level)
                return redirect(source)
        decisions = decisions_using(source)
        return self.page(request, "import_withdraw", "Withdraw it", form=form, original=source, decisions=decisions)

    def original_view(self, request: HttpRequest, pk: int) -> FileResponse:
        from brokerage.evidence.originals import download_name, original_path

        source = self._find(request, pk)
        if not source.sha256 or not (kept := original_path(source)).is_file():
            raise Http404("The original was not kept.")
        return FileResponse(
            kept.open("rb"), as_attachment=True, filename=download_name(source), content_type="application/octet-stream"
        )

    def coverage_view(self, request: HttpRequest) -> HttpResponse:
        self.require(self.has_view_permission(request))
        return self.page(request, "coverage", "Coverage", **coverage_context(request.GET))

    def _find(self, request: HttpRequest, pk: int | str) -> Import:
        self.require(self.has_view_permission(request))
        if (source := self.get_object(request, str(pk))) is None:
            raise Http404("There is no such import.")
        return source

    @admin.display(description="No.", ordering="pk")
    def number(self, source: Import) -> int:
        return source.pk

    @display(description="Status", ordering="status", label=_COLOURS)
    def state(self, source: Import) -> tuple[str, str]:
        return source.status, source.get_status_display()

    @admin.display
    def holds(self, source: Import) -> str:
        symbols = ", ".join(source.symbols[:3]) + (", …" if source.symbols[3:] else "")
        feed = f"({source.feed})" if source.feed else ""
        return f"{source.kind.replace('_', ' ').capitalize()} {symbols} {feed}".strip() or "–"

    @admin.display(ordering="covers_from")
    def period(self, source: Import) -> str:
        first, last = source.covers_from, source.covers_until
        return f"{first:%Y-%m-%d %H:%M} to {last:%Y-%m-%d %H:%M} UTC" if first and last else "–"

    @admin.display(ordering="rows_read")
    def rows(self, source: Import) -> str:
        return f"{source.rows_read:,}"

    @admin.display(description="Doubts")
    def doubt_count(self, source: Import) -> int | str:
        return len(source.doubts) or "–"
