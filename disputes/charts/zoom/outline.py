"""What the browser is told once: each panel's levels, marks and clock, and the words of the reader's language."""

from bisect import bisect_left
from collections.abc import Iterator
from datetime import datetime, timedelta
from decimal import Decimal
from typing import Any

from babel.numbers import get_decimal_symbol
from django.utils.translation import gettext as _

from brokerage.market.zones import DAY_US, SECOND_US, from_micros, to_micros
from disputes.charts.legend import label
from disputes.charts.zoom.sources import Span
from disputes.engine.timeline import TERMINAL
from disputes.wording import formats
from disputes.wording.sentences import Json

_MOST_TELLING = ("error", "trigger", "fill", "instruction", "nearest")


def home_of(panel: Json) -> Span:
    start_us = _micros(panel["start_at"])
    return start_us, start_us + panel["length"] * 1000


def mark_time(panel: Json, mark: Json, verdict: Json) -> int:
    """The stored chart cuts a time to milliseconds from its start, and the verdict has the rest."""
    cut_us = int(home_of(panel)[0] + mark["time"] * 1000)
    events = verdict["findings"]
    if mark["role"] not in ("fill", "instruction"):
        quotes = (quote for each in events for quote in each["quotes"])
        events = [each for each in quotes if (each["symbol"], each["role"]) == (panel["symbol"], mark["role"])]
    return next((at_us for each in events if 0 <= (at_us := _micros(each["at"])) - cut_us < 1000), cut_us)


def _micros(text: str) -> int:
    return to_micros(datetime.fromisoformat(text))


def outline_of(panel: Json, verdict: Json, extent: Span) -> dict[str, Any]:
    marks = [
        {"role": each["role"], "at": mark_time(panel, each, verdict), "price": each["price"]} for each in panel["marks"]
    ]
    telling = [each["at"] for role in _MOST_TELLING for each in marks if each["role"] == role]
    fills = {(each["at"], Decimal(each["price"])) for each in marks if each["role"] == "fill"}
    for at_us, price in _logged_fills(verdict, panel["symbol"]):
        if extent[0] <= at_us <= extent[1] and (at_us, Decimal(price)) not in fills:
            # A log may leave out a price's last zeros.
            digits = max(panel["digits"], len(price.partition(".")[2]))
            marks.append({"role": "fill", "at": at_us, "price": f"{Decimal(price):.{digits}f}"})
    home = home_of(panel)
    return {
        "symbol": panel["symbol"],
        "digits": panel["digits"],
        "home": home,
        "extent": extent,
        "moment": telling[0] if telling else sum(home) // 2,
        "offsets": _offsets(verdict["time_zone"], extent),
        "levels": [{**each, "label": label(each["name"], each["price"])} for each in panel["levels"]],
        "marks": [{**each, "label": label(each["role"], each["price"])} for each in marks],
        "has_margin": "margin" in panel,
    }


def _logged_fills(verdict: Json, symbol: str) -> Iterator[tuple[int, str]]:
    """The disputed tickets' openings and closes. Often only a ticket's first line names its symbol."""
    rows = [each for each in verdict["timeline"] if "logged" in each and each["state"] != TERMINAL]
    tickets = {each.get("ticket") for each in rows if each["logged"].get("symbol") == symbol} - {None}
    for row in rows:
        if row.get("ticket") in tickets and row["logged"]["kind"] in ("open", "close") and "price" in row["logged"]:
            yield _micros(row["at"]), row["logged"]["price"]


def _offsets(zone: str, extent: Span) -> list[tuple[int, int, str]]:
    """[from when, microseconds ahead of UTC, name]. A browser does not know zones such as NY+7."""

    def offset(second: int) -> tuple[int, str]:
        there = formats.local(from_micros(second * SECOND_US), zone)
        return int((there.utcoffset() or timedelta()).total_seconds()) * SECOND_US, formats.offset(there)

    first, day = extent[0] // SECOND_US, DAY_US // SECOND_US
    offsets = [(extent[0], *offset(first))]
    for start in range(first, extent[1] // SECOND_US + 1, day):
        if (after := offset(start + day)) != offset(start):
            second = start + bisect_left(range(start, start + day), True, key=lambda each: offset(each) == after)
            offsets.append((second * SECOND_US, *after))
    return offsets


def wording(zone: str, *, is_frozen: bool) -> dict[str, Any]:
    source = (
        _("These are the quotes on which the decision was made, with the account’s mark-ups. They never change.")
        if is_frozen
        else _("These are the quotes, mark-ups and rulings held today. The marks are those of the last investigation.")
    )
    return {
        "locale": str(formats.locale()).replace("_", "-"),
        "decimal": get_decimal_symbol(formats.locale()),
        "source": source,
        "clock": _("Times are the platform’s ({zone}). Levels are those at the disputed moment.").format(zone=zone),
        "help": _(
            "Drag to move. To zoom, pinch, double-click, or click the chart and scroll. Keys: + and − zoom, ← and → go "
            "from quote to quote, Page Up and Page Down move, and Home returns to the disputed moment."
        ),
        "name": _("Chart of the {symbol} quotes"),
        "zoomIn": _("Zoom in"),
        "zoomOut": _("Zoom out"),
        "earlier": _("Earlier"),
        "later": _("Later"),
        "home": _("Disputed moment"),
        "all": _("Whole period"),
        "range": _("From {start} to {end}."),
        "every": _("Ticks: {count}, all drawn."),
        "thinned": _("Ticks: {count}, drawn by their highs and lows."),
        "between": _("Prices lie between {low} and {high}."),
        "nothing": _("No quotes are held for this time."),
        "failed": _("The quotes could not be loaded. Reload the page to try again."),
        "blank": _("Market closed, or no quotes held"),
        "bid": _("Bid"),
        "ask": _("Ask"),
        "bars": _("Bid range of each bar"),
        "error": label("error", None),
        "table": _("The quotes as a table"),
        "time": _("Date and time"),
        "note": _("Note"),
        "tooMany": _("Zoom in to list them: the table holds up to {count}."),
    }
