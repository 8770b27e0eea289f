"""Mappings of tables of trades: made on an import's page, saved from it, and listed.

The work is loaded inside the views, because every command loads the admin and few need the readers.
"""

from typing import Any

from django.contrib import admin, messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import URLPattern, path

from brokerage.admin.base import BrokerageAdmin, moment_text
from brokerage.admin.import_page import mapping_text
from brokerage.market.errors import InputError
from brokerage.models import ColumnMapping, Import

_NO_TABLE = "No table was found in it. A mapping needs a CSV file or a workbook, with a header above its rows."


@admin.register(ColumnMapping)
class ColumnMappingAdmin(BrokerageAdmin):
    list_display = ["name", "saved_by", "saved"]
    list_select_related = ["saved_by"]
    fields = readonly_fields = ["name", "header", "reading", "saved_by", "saved"]
    search_fields = ["name"]
    actions = None

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        """A mapping is changed on an import's page, where its preview shows what the change does."""
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return request.user.has_perm("brokerage.change_columnmapping")

    def delete_model(self, request: HttpRequest, obj: ColumnMapping) -> None:
        """Not recorded as a change that bears on disputes: every import has its own copy."""
        obj.delete()

    def get_urls(self) -> list[URLPattern]:
        guarded = self.admin_site.admin_view
        own = [
            path(f"import/<int:pk>/{name}/", guarded(view), name=f"brokerage_columnmapping_{name}")
            for name, view in (("map", self.map_view), ("keep", self.keep_view))
        ]
        return [*own, *super().get_urls()]

    def map_view(self, request: HttpRequest, pk: int) -> HttpResponse:
        from brokerage.admin.mapping_forms import MappingForm
        from brokerage.evidence import importing, mappings

        self.require(request.user.has_perm("brokerage.add_import"))
        source = get_object_or_404(Import, pk=pk)
        try:
            tables = mappings.tables_to_map(source)
        except InputError as error:
            return self._back(request, source, str(error))
        if not tables:
            return self._back(request, source, _NO_TABLE)
        table = {str(number): each for number, each in enumerate(tables)}.get(request.GET.get("table", ""), tables[0])
        form = MappingForm(request.POST if request.method == "POST" else None, table)
        if form.is_valid():
            try:
                importing.revise(source, mappings.with_mapping(source, form.cleaned_data["layout"]))
            except InputError as error:
                form.add_error(None, str(error))
            else:
                self.log_change(request, source, "Mapped the columns.")
                return redirect(source)
        context = {"form": form, "table": table, "tables": tables, "original": source, "opts": Import._meta}
        return self.page(request, "import_mapping", "Map the columns", **context)

    def keep_view(self, request: HttpRequest, pk: int) -> HttpResponse:
        from brokerage.admin.mapping_forms import NameForm
        from brokerage.evidence.mappings import save_mapping

        self.require(request.user.has_perm("brokerage.add_columnmapping"))
        source = get_object_or_404(Import, pk=pk)
        if source.status not in (Import.Status.PREVIEWED, Import.Status.ACTIVE) or "mappings" not in source.options:
            return self._back(request, source, "A mapping can be saved once a file has been read with it.")
        layout = source.options["mappings"][0]
        form = NameForm(request.POST if request.method == "POST" else None)
        if form.is_valid():
            try:
                replaced = save_mapping(layout, form.cleaned_data["name"], request.user)
            except InputError as error:
                form.add_error("name", str(error))
            else:
                instead = "".join(f" It takes the place of “{name}”." for name in replaced)
                self.message_user(request, f"Saved. The next file with this header is read with it.{instead}")
                return redirect(source)
        context = {"form": form, "reading": mapping_text(layout), "original": source, "opts": Import._meta}
        return self.page(request, "import_mapping_name", "Save the mapping", **context)

    def _back(self, request: HttpRequest, source: Import, cause: str) -> HttpResponse:
        self.message_user(request, cause, messages.ERROR)
        return redirect(source)

    @admin.display(description="For files with the header")
    def header(self, mapping: ColumnMapping) -> str:
        return ", ".join(filter(None, mapping.layout.get("header", ())))

    @admin.display(description="Reads")
    def reading(self, mapping: ColumnMapping) -> str:
        return mapping_text(mapping.layout)

    @admin.display(ordering="saved_at")
    def saved(self, mapping: ColumnMapping) -> str:
        return moment_text(mapping.saved_at.replace(microsecond=0))
