"""The form on which an officer says what each column of a table of trades holds."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from django import forms
from unfold import widgets

from brokerage.evidence.mappings import TableToMap
from brokerage.formats.logs.trade_tables.headers import likely_positions
from brokerage.formats.logs.trade_tables.layouts import FIELDS, Layout
from brokerage.formats.logs.trade_tables.words import column_names
from brokerage.market.errors import InputError

_WORDS = {
    "buy": "a buy",
    "sell": "a sell",
    "balance": "a payment",
    "client": "a close by the client",
    "stop_loss": "a stop loss",
    "take_profit": "a take profit",
    "stop_out": "a stop out",
}
_SWITCHES = {
    "costs_are_positive": "A commission or fee that is charged has no minus sign",
    "empty_is_zero": "An empty profit is zero",
    "averages": "A row may join several deals at their average price",
    "whole_minutes": "The times are good only to the minute",
}


class MappingForm(forms.Form):
    date_order = forms.ChoiceField(
        required=False,
        choices=[("", "As the file shows"), ("dmy", "Day first"), ("mdy", "Month first")],
        help_text="For files in which no date tells.",
        widget=widgets.UnfoldAdminSelectWidget(),
    )

    def __init__(self, data: Any, table: TableToMap) -> None:
        super().__init__(data, initial=_initial(table))
        self._table, self._names = table, column_names(table.start.cells)
        for place, name in self._names.items():
            self.fields[f"column_{place}"] = forms.ChoiceField(
                required=False,
                label=name,
                choices=[("", "Not read"), *FIELDS.items()],
                widget=widgets.UnfoldAdminSelectWidget(),
            )
        for meaning, label in _WORDS.items():
            widget = widgets.UnfoldAdminTextInputWidget()
            self.fields[meaning] = forms.CharField(required=False, max_length=200, label=f"For {label}", widget=widget)
        for name, label in _SWITCHES.items():
            self.fields[name] = forms.BooleanField(required=False, label=label, widget=widgets.UnfoldBooleanWidget())

    def columns(self) -> Iterator[tuple[forms.BoundField, list[str]]]:
        """Each with its first cells."""
        for place in self._names:
            cells = [row[place][:40] if place < len(row) else "" for row in self._table.samples]
            yield self[f"column_{place}"], cells

    def word_fields(self) -> list[forms.BoundField]:
        return [self[meaning] for meaning in _WORDS]

    def switch_fields(self) -> list[forms.BoundField]:
        return [self[name] for name in (*_SWITCHES, "date_order")]

    def clean(self) -> dict[str, Any]:
        """Adds `layout`."""
        stated = self.cleaned_data
        chosen = [(field, name) for place, name in self._names.items() if (field := stated.get(f"column_{place}"))]
        if twice := [field for field, count in Counter(field for field, _ in chosen).items() if count > 1]:
            raise forms.ValidationError(f"Only one column can hold “{FIELDS[twice[0]]}”.")
        words = {meaning: [*filter(None, map(str.strip, stated.get(meaning, "").split(",")))] for meaning in _WORDS}
        if {word.casefold() for word in words["buy"]} & {word.casefold() for word in words["sell"]}:
            raise forms.ValidationError("One word cannot stand for both a buy and a sell.")
        data = {
            "name": "mapped_table",
            "title": "a mapping made for this file",
            "is_exact": True,
            "header": self._table.start.cells,
            "columns": dict(chosen),
            "words": {meaning: listed for meaning, listed in words.items() if listed},
            "date_order": stated.get("date_order") or None,
            **{name: stated[name] for name in _SWITCHES},
        }
        try:
            return stated | {"layout": Layout.of(data)}
        except InputError as error:
            raise forms.ValidationError(f"{error.cause[0].upper()}{error.cause[1:]}.") from None


class NameForm(forms.Form):
    name = forms.CharField(
        max_length=100,
        help_text="Such as the platform that writes these files.",
        widget=widgets.UnfoldAdminTextInputWidget(),
    )


def _initial(table: TableToMap) -> dict[str, Any]:
    header = table.header
    positions = header.positions if header else likely_positions(table.start.cells)
    initial: dict[str, Any] = {f"column_{place}": field for field, place in positions.items()}
    if header:
        initial |= {meaning: ", ".join(words) for meaning, words in header.layout.words.items()}
        initial |= {name: getattr(header.layout, name) for name in (*_SWITCHES, "date_order")}
    return initial
