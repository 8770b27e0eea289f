"""What a chart's lines and marks are called, and the chart in words."""

from datetime import datetime, timedelta
from decimal import Decimal

from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from disputes.wording import formats, labels
from disputes.wording.sentences import Json, capitalised

_NAMES = {**labels.ORDERS, **labels.QUOTE_ROLES, "fill": _("Execution"), "instruction": _("Instruction")}


def label(name: str, price: str | None) -> str:
    text = capitalised(str(_NAMES.get(name, _("Level"))))
    return f"{text} {formats.price(price)}" if price else text


def stop_out_label(margin: Json) -> str:
    return gettext("Stop-out level {level}").format(level=formats.percent(margin["stop_out_percent"]))


def time_in(panel: Json, millis: float, zone: str) -> datetime:
    return formats.local(datetime.fromisoformat(panel["start_at"]) + timedelta(milliseconds=millis), zone)


def describe(chart: Json) -> str:
    """For readers who cannot see the drawing."""
    return " ".join(sentence for panel in chart["panels"] for sentence in _sentences(panel, chart["time_zone"]))


def _sentences(panel: Json, zone: str) -> list[str]:
    opening = (
        gettext("Chart of the {symbol} bid and ask from {start} to {end}, between {low} and {high}.")
        if panel["ticks"]
        else gettext("Chart of the {symbol} price bars from {start} to {end}, between {low} and {high}.")
    )
    rows = [*(point for run in panel["ticks"] for point in run), *panel["bars"]]
    prices = [Decimal(price) for row in rows for price in row[-2:]]
    start, end = (time_in(panel, millis, zone).replace(microsecond=0) for millis in (0, panel["length"]))
    sentences = [
        opening.format(
            symbol=panel["symbol"],
            start=formats.moment(start, zone),
            end=formats.moment(end, zone),
            low=formats.price(min(prices)),
            high=formats.price(max(prices)),
        ),
        *(f"{label(each['name'], each['price'])}." for each in panel["levels"]),
    ]
    for mark in panel["marks"]:
        when = gettext("at {time}").format(time=formats.clock(time_in(panel, mark["time"], zone)))
        sentences.append(f"{label(mark['role'], mark['price'])} {when}.")
    if margin := panel.get("margin"):
        lowest = formats.percent(min(Decimal(level) for _, level in margin["points"]))
        sentences += [gettext("The lowest margin level shown is {level}.").format(level=lowest)]
        sentences += [f"{stop_out_label(margin)}."]
    return sentences
