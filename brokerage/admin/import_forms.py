"""The forms of an import: its file and options, its withdrawal, and the choice of what the coverage page shows."""

from typing import Any

from django import forms
from unfold import widgets

from brokerage.formats.limits import PRICE_DIGITS
from brokerage.models import Server


def _text(help_text: str = "", *, label: str | None = None, **attrs: str) -> forms.CharField:
    widget = widgets.UnfoldAdminTextInputWidget(attrs)
    return forms.CharField(required=False, max_length=100, label=label, help_text=help_text, widget=widget)


def _choice(choices: Any, help_text: str = "") -> forms.ChoiceField:
    widget = widgets.UnfoldAdminSelectWidget()
    return forms.ChoiceField(required=False, choices=choices, help_text=help_text, widget=widget)


def _servers() -> list[tuple[str, str]]:
    return [("", "The only one, or none"), *((name, name) for name in Server.objects.values_list("name", flat=True))]


class OptionsForm(forms.Form):
    """Named as the options of `import_evidence`, because the readers' messages name those."""

    time_zone = _text("UTC, Europe/Athens, UTC+2 or NY+7. Empty: the format's own, or else the server's.")
    server = _choice(_servers)
    symbol = _text("For quotes that do not name theirs.")
    digits = forms.IntegerField(
        required=False,
        min_value=0,
        max_value=PRICE_DIGITS,
        help_text="Decimal places of the prices.",
        widget=widgets.UnfoldAdminIntegerFieldWidget(),
    )
    login = _text("For a log of one account that does not name it.")
    date = _text("For a file whose rows give only the time.", placeholder="2024-03-05")
    covers_from = _text("If the log is whole from before its first row. On the file's clock.")
    covers_until = _text("If the log is whole until after its last row.")
    feed = _text("A name for independent quotes. They are kept apart, and never decide a complaint.")
    date_order = _choice([("", "As the file shows"), ("dmy", "Day first"), ("mdy", "Month first")])
    encoding = _text("Only if names look wrong in the preview.", placeholder="cp1251")
    infer = forms.BooleanField(
        required=False,
        label="Infer what is missing",
        help_text="Makes the accounts and instruments that a statement names, as far as it proves them.",
        widget=widgets.UnfoldBooleanWidget(),
    )

    def option_fields(self) -> list[forms.BoundField]:
        return [self[name] for name in OptionsForm.base_fields]


class UploadForm(OptionsForm):
    file = forms.FileField(
        help_text="A log, a statement, quotes or a table, alone or in a .zip or .gz. The format is told by content.",
        widget=widgets.UnfoldAdminFileFieldWidget(),
    )


class WithdrawalForm(forms.Form):
    reason = forms.CharField(max_length=2000, widget=widgets.UnfoldAdminTextareaWidget({"rows": 3}))


class CoverageForm(forms.Form):
    month = forms.DateField(
        required=False, input_formats=["%Y-%m"], widget=widgets.UnfoldAdminTextInputWidget({"placeholder": "2024-03"})
    )
    feed = _choice([])
    login = _text(label="Logs of login")
    symbol = forms.CharField(required=False, widget=forms.HiddenInput)

    def __init__(self, data: Any, *, feeds: list[str]) -> None:
        super().__init__(data)
        self.fields["feed"].choices = [("", "The broker's own"), *((feed, feed) for feed in feeds)]  # type: ignore[attr-defined]

    def clean_month(self) -> Any:
        if (month := self.cleaned_data["month"]) and not 1900 <= month.year < 2200:
            raise forms.ValidationError("Write the month like 2024-03.")
        return month
