"""The broker's letterhead, limits and regulator, on one page."""

from base64 import b64encode
from io import BytesIO
from typing import Any

from django import forms
from django.contrib import admin, messages
from django.db import models
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.html import format_html
from unfold import widgets

from brokerage.admin.base import BrokerageAdmin
from brokerage.changes.recording import Values, values_of
from disputes.models import Desk
from disputes.regulators import PRESETS

_LARGEST_LOGO_KB = 500
_LARGEST_LOGO_PIXELS = 4000
_CHECK_THE_RULE = "Presets come partly from second-hand summaries: check them against the live rule."
_FINAL_ANSWER = [
    "refer_website",
    "refer_leaflet",
    "refer_contacts",
    "refer_is_free",
    "late_referrals",
    "confirm_resolved_within",
    "names_regulator_and_courts",
    "lists_each_issue",
]
_CLOCKS = [name for name in PRESETS["fca"] if name not in _FINAL_ANSWER]


class DeskForm(forms.ModelForm):
    new_logo = forms.FileField(
        required=False, help_text=f"A PNG of up to {_LARGEST_LOGO_KB} kB.", widget=widgets.UnfoldAdminFileFieldWidget()
    )
    remove_logo = forms.BooleanField(required=False, widget=widgets.UnfoldBooleanWidget())
    preset = forms.ChoiceField(
        label="Apply a preset",
        required=False,
        choices=[("", "Keep the values below"), *((name, each["regulator_name"]) for name, each in PRESETS.items())],
        help_text=f"On saving, it replaces the values below. {_CHECK_THE_RULE}",
        widget=widgets.UnfoldAdminSelectWidget(),
    )

    def clean_new_logo(self) -> bytes:
        from PIL import Image

        if not (upload := self.cleaned_data["new_logo"]):
            return b""
        if upload.size > _LARGEST_LOGO_KB * 1000:
            raise forms.ValidationError(f"The file is over {_LARGEST_LOGO_KB} kB.")
        content = upload.read()
        try:
            with Image.open(BytesIO(content), formats=["PNG"]) as image:
                if max(image.size) > _LARGEST_LOGO_PIXELS:
                    raise forms.ValidationError(f"Use at most {_LARGEST_LOGO_PIXELS} pixels each way.")
                # Not load(): WeasyPrint tells Pillow to load an image that was cut short.
                image.verify()
        except (OSError, IndexError, SyntaxError, ValueError, Image.DecompressionBombError):
            raise forms.ValidationError("This is not a whole PNG image.") from None
        return content

    def clean(self) -> dict[str, Any]:
        given = self.cleaned_data
        if given.get("new_logo") or given.get("remove_logo"):
            self.instance.logo = given.get("new_logo", b"")
        return given | PRESETS.get(given.get("preset", ""), {})


@admin.register(Desk)
class DeskAdmin(BrokerageAdmin):
    form = DeskForm
    readonly_fields = ["current_logo"]
    formfield_overrides = {models.TextField: {"widget": widgets.UnfoldAdminTextareaWidget({"rows": 5})}}

    def get_fieldsets(self, request: HttpRequest, obj: Desk | None = None) -> list:
        may_change = self.has_change_permission(request)
        letterhead = ["broker_name", "address", "email", "phone", "small_print", "current_logo"]
        return [
            ("Letterhead", {"fields": letterhead + ["new_logo", "remove_logo"] * may_change}),
            ("Deciding", {"fields": ["second_officer_above", "decide_within", "act_within", "appeal_to"]}),
            ("The regulator’s clocks", {"fields": ["preset"] * may_change + _CLOCKS}),
            ("What a final answer holds", {"fields": _FINAL_ANSWER}),
        ]

    def get_object(self, request: HttpRequest, object_id: str, from_field: str | None = None) -> Desk:
        return Desk.current()

    def held_values(self, obj: models.Model) -> Values:
        """Until it is first saved, the defaults were in force."""
        return values_of(Desk.current())

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Desk | None = None) -> bool:
        return False

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        self.require(self.has_view_permission(request))
        return redirect("admin:disputes_desk_change", 1)

    def save_model(self, request: HttpRequest, obj: Desk, form: DeskForm, change: bool) -> None:
        super().save_model(request, obj, form, change)
        if form.cleaned_data["preset"]:
            self.message_user(request, _CHECK_THE_RULE, messages.WARNING)

    @admin.display(description="Logo")
    def current_logo(self, desk: Desk) -> str:
        if not desk.logo:
            return "–"
        data = b64encode(desk.logo).decode()
        return format_html('<img class="desk-logo" alt="The current logo" src="data:image/png;base64,{}">', data)
