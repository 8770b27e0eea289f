"""Fills sentences with a verdict's figures, each written as the end of its name says."""

from collections.abc import Iterable, Mapping
from datetime import date, tzinfo
from decimal import Decimal
from string import Formatter
from typing import TYPE_CHECKING, Any, TypeAlias

from django.utils.translation import gettext

from disputes.wording import formats, labels

if TYPE_CHECKING:
    from django_stubs_ext import StrOrPromise

Json = Mapping[str, Any]
# A tuple holds alternatives, of which the first that has all its figures is said. With none, nothing is.
Sentence: TypeAlias = "StrOrPromise | tuple[StrOrPromise, ...]"

_BY_ENDING = {
    "on": formats.day,
    "price": formats.price,
    "percent": formats.percent,
    "lots": formats.lots,
    "points": formats.points,
}
_WORDS = {
    "order": labels.ORDERS,
    "side": labels.SIDES,
    "action": labels.ACTIONS,
    "reason": labels.REASONS,
    "charge": labels.CHARGES,
    "incident": labels.INCIDENTS,
    "setting": labels.SETTINGS,
    "taken_as": labels.REASONS,
    "unwanted_order": labels.ORDERS,
    "channel": labels.CHANNEL_LABELS,
}


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


class Passage:
    """`{x_at}` is a bare date and time. `{x_when}` is the same figure as an adverb, without a day just named."""

    def __init__(self, figures: Json, *, zone: tzinfo, currency: str, point: Decimal | None = None) -> None:
        """With the size of a `point`, a number of points is written as a difference in price."""
        self.figures, self.zone, self.currency, self.point = figures, zone, currency, point
        self._last_day: date | None = None

    def say(self, sentences: Iterable[Sentence]) -> str:
        return " ".join(filter(None, (capitalised(self.phrase(each)) for each in sentences)))

    def phrase(self, sentence: Sentence) -> str:
        for text in map(str, sentence if isinstance(sentence, tuple) else (sentence,)):
            if all(self._value(name) not in (None, "") for _, name, _, _ in Formatter().parse(text) if name):
                return text.format_map(self)
        return ""

    def _value(self, name: str) -> Any:
        return self.figures.get(name.removesuffix("when") + "at" if name.endswith("when") else name)

    def __getitem__(self, name: str) -> str:
        value, ending = self._value(name), name.rpartition("_")[2]
        if ending in ("at", "when"):
            return self._moment(value, as_adverb=ending == "when")
        if ending == "amount":
            return formats.money(value, self.currency)
        if ending == "points" and self.point:
            return formats.price(Decimal(f"{Decimal(value).normalize():f}") * self.point)
        if ending in _BY_ENDING:
            return _BY_ENDING[ending](value)
        if name == "fields":
            return formats.listed([str(labels.FIELD_LABELS.get(each, each)) for each in value.split(",")])
        return str(_WORDS[name].get(value, value.replace("_", " ")) if name in _WORDS else value)

    def _moment(self, value: str, *, as_adverb: bool) -> str:
        there = formats.local(value, self.zone)
        same_day, self._last_day = there.date() == self._last_day, there.date()
        if not as_adverb:
            return formats.moment(there, self.zone)
        if same_day:
            return gettext("at {time}").format(time=formats.clock(there))
        return gettext("on {moment}").format(moment=formats.moment(there, self.zone))
