"""What the admin pages of the brokerage share: exact numbers, times that show their zone, and plain pages."""

from datetime import UTC, datetime
from typing import Any

from django import forms
from django.core.exceptions import PermissionDenied, ValidationError
from django.db import models, transaction
from django.db.models import Q
from django.http import HttpRequest, HttpResponse
from django.template.response import TemplateResponse
from unfold import admin as unfold
from unfold.widgets import UnfoldAdminSelectWidget, UnfoldAdminTextInputWidget

from brokerage.changes import recording
from brokerage.evidence.rulebooks import rulebook_names
from brokerage.formats.times import parse_time
from brokerage.market.errors import InputError
from brokerage.market.zones import utc_text
from brokerage.models import Change
from brokerage.models.fields import ExactDecimalField

_MOST_CHANGES_SHOWN = 200


def moment_text(moment: datetime | None) -> str:
    """`2024-03-05 14:30:00.250 UTC`, with no more of the fraction than it has."""
    return utc_text(moment).replace("T", " ").removesuffix("Z").removesuffix(".000") + " UTC" if moment else "–"


class MomentField(forms.Field):
    """One line of text, to the microsecond. It is in UTC unless it ends with another zone."""

    def prepare_value(self, value: Any) -> Any:
        return moment_text(value) if isinstance(value, datetime) else value

    def to_python(self, value: Any) -> datetime | None:
        if value in self.empty_values or not value.strip():
            return None
        try:
            written = parse_time(value.strip())
        except InputError as error:
            raise ValidationError(error.cause.partition(": state it with")[0]) from None
        if not written.has_clock:
            raise ValidationError("Give the time of day too, like 2024-03-05 14:30:00.")
        moment = written.wall.replace(tzinfo=written.wall.tzinfo or UTC)
        if moment.utcoffset() != moment.replace(fold=1).utcoffset():
            raise ValidationError("The clocks of that zone changed then: give the time in UTC.")
        return moment.astimezone(UTC)


class _Fields:
    formfield_overrides: Any = {
        ExactDecimalField: {"widget": UnfoldAdminTextInputWidget({"inputmode": "decimal"})},
        models.DateTimeField: {
            "form_class": MomentField,
            "widget": UnfoldAdminTextInputWidget({"placeholder": "2024-03-05 14:30:00 UTC"}),
        },
    }

    def formfield_for_dbfield(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        if db_field.name == "rulebook":
            return RulebookField(help_text=db_field.help_text, initial=db_field.get_default())
        return super().formfield_for_dbfield(db_field, request, **kwargs)  # type: ignore[misc]

    def formfield_for_choice_field(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        """Unfold would preselect the first choice, and a ruling must not be made by default."""
        if not db_field.has_default():
            kwargs["choices"] = [("", "Select value"), *db_field.choices]
        return super().formfield_for_choice_field(db_field, request, **kwargs)  # type: ignore[misc]


class RulebookField(forms.ChoiceField):
    def __init__(self, **kwargs: Any) -> None:
        choices = [("", "Select value"), *((name, name) for name in rulebook_names())]
        super().__init__(choices=choices, widget=UnfoldAdminSelectWidget(), **kwargs)


class BrokerageAdmin(_Fields, unfold.ModelAdmin):
    """Whatever is saved or removed through one of these is recorded, with its old and new values."""

    object_history_template = "admin/brokerage/history.html"

    def held_values(self, obj: models.Model) -> recording.Values | None:
        return recording.held_values(obj)

    def save_model(self, request: Any, obj: Any, form: Any, change: bool) -> None:
        before = self.held_values(obj)
        super().save_model(request, obj, form, change)
        recording.saved(obj, before, _author(request))

    def save_formset(self, request: Any, form: Any, formset: Any, change: bool) -> None:
        rows = formset.save(commit=False)
        for row in formset.deleted_objects:
            recording.remove(row, _author(request))
        for row in rows:
            before = recording.held_values(row)
            row.save()
            recording.saved(row, before, _author(request))
        formset.save_m2m()

    def delete_model(self, request: Any, obj: Any) -> None:
        recording.remove(obj, _author(request))

    @transaction.atomic
    def delete_queryset(self, request: Any, queryset: Any) -> None:
        for row in queryset:
            recording.remove(row, _author(request))

    def history_view(self, request: HttpRequest, object_id: str, extra_context: Any = None) -> HttpResponse:
        changes: Any = ()
        if object_id.isdecimal() and len(object_id) < 19:
            own = Q(model=self.opts.label_lower, row_id=object_id) | Q(scope=f"{self.opts.model_name}:{object_id}")
            changes = Change.objects.filter(own)[:_MOST_CHANGES_SHOWN]
        return super().history_view(request, object_id, {"changes": changes, **(extra_context or {})})

    def require(self, allowed: bool) -> None:
        if not allowed:
            raise PermissionDenied

    def page(self, request: HttpRequest, template: str, title: str, **context: Any) -> HttpResponse:
        common = {**self.admin_site.each_context(request), "opts": self.opts, "title": title}
        return TemplateResponse(request, f"admin/brokerage/{template}.html", common | context)


def _author(request: Any) -> recording.Author:
    return recording.Author(request.user, "a form")


class Removable:
    """No role may delete records, yet a fact entered by mistake must be able to go. The admin's history keeps it."""

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return self.has_change_permission(request, obj)  # type: ignore[attr-defined]


class Rows(Removable, _Fields, unfold.TabularInline):
    extra = 0


class Cards(Removable, _Fields, unfold.StackedInline):
    extra = 0
