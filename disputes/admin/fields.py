"""Form fields that several of the desk's forms need."""

from datetime import UTC, datetime, tzinfo
from typing import Any
from uuid import uuid4

from django import forms
from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.db.models import Q, QuerySet

from brokerage.access.roles import GROUP_NAMES, Role
from brokerage.access.users import name_of
from brokerage.formats.times import parse_time
from brokerage.market.errors import InputError
from disputes.workflow.attachments import Upload
from disputes.workflow.intake import LONGEST_TEXT


def text_field(label: str, help_text: str = "", *, rows: int = 4, required: bool = True) -> forms.CharField:
    widget = forms.Textarea({"rows": rows})
    return forms.CharField(label=label, help_text=help_text, required=required, max_length=LONGEST_TEXT, widget=widget)


def new_key() -> str:
    return uuid4().hex


def key_field() -> forms.CharField:
    """The same form, sent twice, acts once."""
    return forms.CharField(initial=new_key, max_length=100, widget=forms.HiddenInput)


def number_field(label: str, help_text: str = "", *, required: bool = False) -> forms.DecimalField:
    """Typed as text: a browser's number box changes under the mouse wheel, and drops what it cannot read."""
    return forms.DecimalField(
        label=label,
        help_text=help_text,
        required=required,
        max_digits=24,
        decimal_places=10,
        widget=forms.TextInput({"inputmode": "decimal", "autocomplete": "off"}),
        error_messages={"invalid": "Write a number like 1250.50, with no separator of thousands."},
    )


def officers() -> QuerySet[User]:
    deciding = Q(groups__name__in=[GROUP_NAMES[Role.OFFICER], GROUP_NAMES[Role.SENIOR_OFFICER]]) | Q(is_superuser=True)
    return User.objects.filter(deciding, is_staff=True, is_active=True).distinct().order_by("first_name", "email")


class OfficerField(forms.ModelChoiceField):
    def __init__(self) -> None:
        super().__init__(officers(), required=False, empty_label="Nobody")

    def label_from_instance(self, obj: User) -> str:
        return name_of(obj)


class PlatformTimeField(forms.Field):
    """In the platform's time unless it ends with another zone. The form sets `zone`."""

    zone: tzinfo = UTC

    def widget_attrs(self, widget: forms.Widget) -> dict[str, Any]:
        return {"placeholder": "2024.03.05 14:30:00", "autocomplete": "off"}

    def prepare_value(self, value: Any) -> Any:
        if not isinstance(value, datetime):
            return value
        precision = "microseconds" if value.microsecond % 1000 else "milliseconds"
        return value.astimezone(self.zone).isoformat(" ", precision)

    def to_python(self, value: Any) -> datetime | None:
        if not (text := (value or "").strip()):
            return None
        try:
            written = parse_time(text)
        except InputError:
            raise ValidationError("Write the date and time like 2024.03.05 14:30:00.") from None
        if not written.has_clock:
            raise ValidationError("Give the time of day too, like 2024.03.05 14:30:00.")
        if not 1990 <= written.wall.year < 2200:
            raise ValidationError("Check the year.")
        moment = written.wall.replace(tzinfo=written.wall.tzinfo or self.zone)
        if moment.utcoffset() != moment.replace(fold=1).utcoffset():
            raise ValidationError("The clocks changed in that hour: end the time with its offset, like +02:00.")
        return moment.astimezone(UTC)


class _ManyFilesInput(forms.FileInput):
    allow_multiple_selected = True


class UploadsField(forms.FileField):
    widget = _ManyFilesInput

    def __init__(self) -> None:
        super().__init__(required=False)

    def clean(self, data: Any, initial: Any = None) -> list[Upload]:
        files = [super(UploadsField, self).clean(each) for each in data or ()]
        return [Upload(each.name, each.read()) for each in files]
