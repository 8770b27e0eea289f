"""Forms whose settings change from a stated time, with their earlier values listed below."""

from collections.abc import Iterator
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.utils import timezone
from unfold.widgets import UnfoldAdminSelectWidget, UnfoldAdminTextInputWidget, UnfoldBooleanWidget

from brokerage import models
from brokerage.admin.base import BrokerageAdmin, MomentField, Rows
from brokerage.changes import recording
from brokerage.changes.dating import Dating, Owner, check_settings, date_changes, dated_columns
from brokerage.market.errors import InputError
from brokerage.models.instruments import check_sessions
from brokerage.models.settings import ACCOUNT_COLUMNS, INSTRUMENT_COLUMNS, column

WHEN = ("When does this change hold?", {"fields": ["in_force_from", "mistake"]})


class DatedForm(forms.ModelForm):
    in_force_from = MomentField(
        label="In force from",
        required=False,
        widget=UnfoldAdminTextInputWidget({"placeholder": "2024-03-05 14:30:00 UTC"}),
        help_text="Empty: from now. Earlier disputes keep the old value.",
    )
    mistake = forms.BooleanField(
        label="The old value was a mistake",
        required=False,
        widget=UnfoldBooleanWidget(),
        help_text="The new one then takes its place for the past too.",
    )
    # What the last try at saving found, which only the saved rows could show.
    fault: InputError | None = None

    def clean(self) -> None:
        super().clean()
        if self.cleaned_data.get("mistake") and self.cleaned_data.get("in_force_from"):
            self.add_error("mistake", "A mistake has no date. To put an earlier value right, change it in its list.")
        if self.fault:
            place = self.fault.place if self.fault.place in self.fields else None
            self.add_error(place, f"{self.fault.cause[:1].upper()}{self.fault.cause[1:]}.")


class _FormerForm(forms.ModelForm):
    owner: type[Owner]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        names = ACCOUNT_COLUMNS if self.owner is models.Account else INSTRUMENT_COLUMNS
        choices = [("", "Select value"), *((each, each) for each in sorted(names))]
        if "name" in self.fields:
            self.fields["name"] = forms.ChoiceField(label="Setting", choices=choices, widget=UnfoldAdminSelectWidget())
            self.fields["value"].widget = UnfoldAdminTextInputWidget()

    def clean(self) -> None:
        super().clean()
        name, value = self.cleaned_data.get("name"), self.cleaned_data.get("value", "")
        if self.cleaned_data.get("is_unknown") and value:
            self.add_error("value", "A value that was not known is left empty.")
        elif name and not self.cleaned_data.get("is_unknown"):
            try:
                field = column(self.owner, name)
                field.clean(value if value or field.empty_strings_allowed else None, None)
                check_sessions(value if name == "sessions" else "", "UTC")
            except ValidationError as error:
                self.add_error("value", error.messages[0])


def former_rows(owner: type[Owner]) -> type[Rows]:
    class FormerRows(Rows):
        model = models.FormerSetting
        form = type("FormerForm", (_FormerForm,), {"owner": owner})
        fields = ["name", "value", "until", *([] if owner is models.Account else ["is_unknown"])]

        def get_queryset(self, request: HttpRequest) -> QuerySet[models.FormerSetting]:
            rows = super().get_queryset(request)
            return rows.filter(group_settings=None) if owner is models.Instrument else rows

    return FormerRows


class DatedAdmin(BrokerageAdmin):
    form = DatedForm

    def changeform_view(self, request: Any, *args: Any, **kwargs: Any) -> HttpResponse:
        """Django has rolled everything back by the time that a fault gets here, so the form is shown again with it."""
        try:
            return super().changeform_view(request, *args, **kwargs)
        except InputError as error:
            request.settings_fault = error
            return super().changeform_view(request, *args, **kwargs)

    def get_form(self, request: HttpRequest, *args: Any, **kwargs: Any) -> Any:
        form: Any = super().get_form(request, *args, **kwargs)
        form.fault = getattr(request, "settings_fault", None)
        return form

    def save_model(self, request: Any, obj: Any, form: Any, change: bool) -> None:
        dating = Dating(
            now=timezone.now(),
            author=recording.Author(request.user, "a form"),
            since=form.cleaned_data.get("in_force_from"),
            is_mistake=bool(form.cleaned_data.get("mistake")),
        )
        if not change:
            if isinstance(obj, models.Instrument):
                obj.known_from = obj.known_from or dating.now
            super().save_model(request, obj, form, change)
            if isinstance(obj, models.GroupSettings):
                blank = models.GroupSettings(pk=obj.pk, instrument=obj.instrument, server=obj.server, group=obj.group)
                date_changes(blank, _changed(obj, blank), dating)
            return
        held = type(obj).objects.select_for_update(of=["self"]).get(pk=obj.pk)
        if isinstance(obj, models.Instrument):
            held.known_from = obj.known_from
        wanted = _changed(obj, held)
        for name in wanted.keys() - date_changes(held, wanted, dating).keys():
            # It was the value of an earlier time.
            setattr(obj, name, getattr(held, name))
        super().save_model(request, obj, form, change)

    def get_formsets_with_inlines(self, request: HttpRequest, obj: Any = None) -> Iterator[Any]:
        """A form from before a list was added to the page does not send that list, and changes nothing in it."""
        for formset, inline in super().get_formsets_with_inlines(request, obj):
            if request.method != "POST" or f"{formset.get_default_prefix()}-TOTAL_FORMS" in request.POST:
                yield formset, inline

    def save_formset(self, request: Any, form: Any, formset: Any, change: bool) -> None:
        if isinstance(form.instance, models.GroupSettings):
            for each in formset.forms:
                each.instance.instrument = form.instance.instrument
        super().save_formset(request, form, formset, change)

    def save_related(self, request: Any, form: Any, formsets: Any, change: bool) -> None:
        super().save_related(request, form, formsets, change)
        if not isinstance(row := form.instance, models.Account):
            check_settings(row if isinstance(row, models.Instrument) else row.instrument)


def _changed(row: Owner, held: Owner) -> dict[str, Any]:
    values = {name: getattr(row, name) for name in dated_columns(held)}
    return {
        name: value
        for name, value in values.items()
        if recording.as_text(value) != recording.as_text(getattr(held, name))
    }
