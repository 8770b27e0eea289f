"""Watched folders and their files. No page takes a path: only `watch_folder` says what is read from the machine."""

import hashlib
import json
from typing import Any

from django import forms
from django.contrib import admin, messages
from django.db.models import QuerySet
from django.http import FileResponse, Http404, HttpRequest, HttpResponse, HttpResponseNotAllowed
from django.shortcuts import redirect
from django.urls import URLPattern, path, reverse
from django.utils import timezone
from django.utils.html import format_html, format_html_join
from unfold.decorators import display
from unfold.widgets import UnfoldBooleanSwitchWidget

from brokerage.access.roles import is_senior
from brokerage.admin.base import BrokerageAdmin, moment_text
from brokerage.admin.import_forms import OptionsForm
from brokerage.market.errors import InputError
from brokerage.models import Import, WatchedFile, WatchedFolder
from brokerage.watched_folders import steps
from brokerage.watched_folders.attention import trouble_of

_State = WatchedFile.State
_COLOURS = {_State.IMPORTED: "success", _State.HELD: "warning", _State.FAILED: "danger", "withdrawn": "danger"}
_OWN = ("is_on", "server", "quiet_minutes", "warn_after_days", "holds_doubtful_files")
_OptionFields: Any = type(
    "_OptionFields", (forms.ModelForm,), {name: OptionsForm.base_fields[name] for name in steps.FOLDER_OPTIONS}
)


class _FolderForm(_OptionFields):
    forget_accepted_doubts = forms.BooleanField(required=False, widget=UnfoldBooleanSwitchWidget())

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.initial.update(self.instance.options)

    def clean(self) -> None:
        try:
            self.instance.options = steps.checked_options(self.instance.options | self.cleaned_data)
        except InputError as error:
            raise forms.ValidationError(str(error)) from None


@admin.register(WatchedFolder)
class WatchedFolderAdmin(BrokerageAdmin):
    form = _FolderForm
    list_display = ["__str__", "state", "last_look", "files"]
    list_before_template = "admin/brokerage/watched_folders_help.html"
    readonly_fields = ["path", "pattern", "with_subfolders", "state", "last_look", "files", "stated", "accepted"]
    actions = None
    view_on_site = False

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_change_permission(self, request: HttpRequest, obj: WatchedFolder | None = None) -> bool:
        return is_senior(request.user)

    def has_delete_permission(self, request: HttpRequest, obj: WatchedFolder | None = None) -> bool:
        return False

    def get_fieldsets(self, request: HttpRequest, obj: WatchedFolder | None = None) -> Any:
        may_change = self.has_change_permission(request, obj)
        return [
            (None, {"fields": ["state", "path", "pattern", "with_subfolders", "last_look", "files"]}),
            ("Watching", {"fields": [*_OWN, "accepted", *["forget_accepted_doubts"] * may_change]}),
            ("How its files are read", {"fields": steps.FOLDER_OPTIONS if may_change else ["stated"]}),
        ]

    def save_model(self, request: Any, obj: Any, form: Any, change: bool) -> None:
        """Only what the form holds, as a worker may be writing the rest. It is no fact of a dispute, so no `Change`."""
        folder = WatchedFolder.objects.filter(pk=obj.pk)
        folder.update(**{name: getattr(obj, name) for name in (*_OWN, "options")})
        if form.cleaned_data["forget_accepted_doubts"]:
            folder.update(accepted_doubts=[])

    @admin.display
    def state(self, folder: WatchedFolder) -> str:
        if trouble := trouble_of(folder, timezone.now()):
            return format_html('<strong class="text-red-600 dark:text-red-500" role="alert">{}</strong>', trouble)
        return "Watched" if folder.is_on else "Off"

    @admin.display
    def last_look(self, folder: WatchedFolder) -> str:
        return _to_the_second(folder.looked_at)

    @admin.display
    def files(self, folder: WatchedFolder) -> str:
        page = "admin:brokerage_watchedfile_changelist"
        links = [
            (reverse(page, query={"folder__id__exact": folder.pk, "state__exact": state}), count, state.label.lower())
            for state in _State
            if (count := folder.files.filter(state=state).count())
        ]
        return format_html_join(" · ", '<a class="text-link" href="{}">{} {}</a>', links) or "None yet"

    @admin.display(description="Options")
    def stated(self, folder: WatchedFolder) -> str:
        return ", ".join(f"{name.replace('_', ' ')} {value}" for name, value in folder.options.items()) or "–"

    @admin.display(description="Accepted doubts")
    def accepted(self, folder: WatchedFolder) -> str:
        return format_html_join("", "<p>{}</p>", ([doubt] for doubt in folder.accepted_doubts)) or "–"


@admin.register(WatchedFile)
class WatchedFileAdmin(BrokerageAdmin):
    list_display = ["name", "status", "why", "folder", "seen"]
    list_filter = ["state", "folder"]
    search_fields = ["name", "=sha256"]
    actions = ["try_again", "set_aside"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[WatchedFile]:
        return WatchedFile.objects.select_related("folder", "source").defer("source__logins", "source__previews")

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_change_permission(self, request: HttpRequest, obj: WatchedFile | None = None) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: WatchedFile | None = None) -> bool:
        return False

    def has_import_permission(self, request: HttpRequest) -> bool:
        return request.user.has_perm("brokerage.add_import")

    def get_urls(self) -> list[URLPattern]:
        guarded = self.admin_site.admin_view
        return [
            path("<int:pk>/act/", guarded(self.act_view), name="brokerage_watchedfile_act"),
            path("<int:pk>/copy/", guarded(self.copy_view), name="brokerage_watchedfile_copy"),
            *super().get_urls(),
        ]

    def change_view(
        self, request: HttpRequest, object_id: str, form_url: str = "", extra_context: Any = None
    ) -> HttpResponse:
        from brokerage.watched_folders.copies import has_copy

        file = self._find(request, object_id)
        row, may_act = WatchedFile.objects.filter(pk=file.pk), self.has_import_permission(request)
        is_held = file.state == _State.HELD
        buttons = {
            "confirm": is_held and "Confirm and import",
            "accept": is_held and file.doubts and is_senior(request.user) and "Accept these doubts for the folder",
            "try_again": row.filter(steps.MAY_BE_TRIED).exists()
            and ("Take it now" if file.state == _State.WAITING else "Try again"),
            "set_aside": row.filter(steps.MAY_BE_SET_ASIDE).exists() and "Set aside",
        }
        facts = {
            "Size": f"{file.size:,} bytes",
            "First seen": _to_the_second(file.first_seen_at),
            "Unchanged since": _to_the_second(file.unchanged_since),
            "Confirmed by": file.confirmed_by,
            "SHA-256": file.sha256,
        }
        return self.page(
            request,
            "watched_file",
            file.name,
            original=file,
            status=self._status(file)[1],
            facts=[(label, value) for label, value in facts.items() if value],
            buttons=[(step, label) for step, label in buttons.items() if label and may_act],
            reasons_seen=_reasons_digest(file),
            has_copy=has_copy(file),
        )

    def act_view(self, request: HttpRequest, pk: int) -> HttpResponse:
        self.require(self.has_import_permission(request))
        if request.method != "POST":
            return HttpResponseNotAllowed(["POST"])
        file, step = self._find(request, pk), request.POST.get("step")
        row, is_as_seen = WatchedFile.objects.filter(pk=pk), request.POST.get("seen") == _reasons_digest(file)
        if step == "try_again":
            self.try_again(request, row)
        elif step == "set_aside":
            self.set_aside(request, row)
        elif step == "confirm" and is_as_seen and steps.confirm(file, request.user):
            self.log_change(request, file, "Confirmed.")
            steps.queue_looks([file.folder_id])
        elif step == "accept" and is_as_seen:
            self.require(is_senior(request.user))
            freed = steps.accept_doubts(file.folder, file.doubts)
            self.log_change(request, file.folder, f"Accepted the doubts: {' '.join(file.doubts)}")
            self.message_user(request, f"Accepted. Held files that are now queued: {freed:,}.")
            steps.queue_looks([file.folder_id])
        else:
            self.message_user(request, "Nothing was done, as the file has moved on. Look again.", messages.WARNING)
        return redirect(file)

    def copy_view(self, request: HttpRequest, pk: int) -> FileResponse:
        from brokerage.watched_folders.copies import copy_path, has_copy

        if not has_copy(file := self._find(request, pk)):
            raise Http404("No copy is kept.")
        return FileResponse(copy_path(file).open("rb"), as_attachment=True, content_type="application/octet-stream")

    @admin.action(description="Try again", permissions=["import"])
    def try_again(self, request: HttpRequest, files: QuerySet[WatchedFile]) -> None:
        folder_ids = set(files.values_list("folder", flat=True))
        self.message_user(request, f"Files queued: {steps.try_again(files):,}.")
        steps.queue_looks(folder_ids)

    @admin.action(description="Set aside", permissions=["import"])
    def set_aside(self, request: HttpRequest, files: QuerySet[WatchedFile]) -> None:
        self.message_user(request, f"Files set aside: {steps.set_aside(files, request.user):,}.")

    def _find(self, request: HttpRequest, pk: int | str) -> WatchedFile:
        self.require(self.has_view_permission(request))
        if (file := self.get_object(request, str(pk))) is None:
            raise Http404("There is no such file.")
        return file

    def _status(self, file: WatchedFile) -> tuple[str, str]:
        was_imported = file.state in (_State.IMPORTED, _State.REPEATED)
        if was_imported and file.source and file.source.status == Import.Status.WITHDRAWN:
            return "withdrawn", "Imported, then withdrawn"
        return file.state, file.get_state_display()

    @display(ordering="state", label=_COLOURS)
    def status(self, file: WatchedFile) -> tuple[str, str]:
        return self._status(file)

    @admin.display(description="Cause")
    def why(self, file: WatchedFile) -> str:
        return (" ".join([*file.objections, *file.doubts]) if file.state == _State.HELD else file.cause) or "–"

    @admin.display(description="First seen", ordering="first_seen_at")
    def seen(self, file: WatchedFile) -> str:
        return _to_the_second(file.first_seen_at)


def _to_the_second(moment: Any) -> str:
    return moment_text(moment and moment.replace(microsecond=0))


def _reasons_digest(file: WatchedFile) -> str:
    """Goes with the buttons, so that an officer confirms only what the page showed."""
    return hashlib.sha256(json.dumps([file.state, file.doubts, file.objections]).encode()).hexdigest()
