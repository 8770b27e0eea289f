"""Draws a chart as SVG. Shapes and dashes tell its parts apart, so it reads in greyscale too."""

import re
from decimal import Decimal
from io import StringIO
from itertools import cycle
from threading import Lock
from typing import TYPE_CHECKING, Any

from django.utils.translation import gettext as _

from disputes.charts.legend import describe, label, stop_out_label, time_in
from disputes.wording import formats
from disputes.wording.sentences import Json

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

__all__ = ["describe", "draw_svg"]

# In inches. Narrow, so that the text is still legible when the drawing is shrunk to a phone.
_WIDTH, _LEFT, _RIGHT = 5.6, 0.8, 0.25
_TITLE, _PRICES, _GAP, _MARGIN, _TIMES, _LEGEND_ROW, _FOOT = 0.3, 1.9, 0.12, 0.85, 0.3, 0.22, 0.12
_LONGEST_LABEL_IN_TWO_COLUMNS = 33
_INK, _BID, _ASK, _RED, _GREEN = "#1c2430", "#14406e", "#7fa3c7", "#b3261e", "#1b6b45"
_SETTINGS: Any = {
    "svg.fonttype": "none",
    "svg.hashsalt": "chart",
    "text.parse_math": False,
    "font.size": 10,
    "font.sans-serif": ["DejaVu Sans"],
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#8a929c",
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e8ebee",
    "text.color": _INK,
}
_MARKS: dict[str, dict[str, Any]] = {
    "trigger": {"marker": "o", "markersize": 12, "markerfacecolor": "none", "color": _INK},
    "error": {"marker": "x", "markersize": 10, "markeredgewidth": 2.2, "color": _RED},
    "best": {"marker": "*", "markersize": 13, "color": _GREEN},
    "nearest": {"marker": "s", "markersize": 8, "markerfacecolor": "none", "color": _INK},
    "fill": {"marker": "D", "markersize": 6, "color": _INK},
}
_STEPS_IN_SECONDS = (60, 120, 300, 600, 900, 1800, 3600, 7200, 14400, 43200, 86400, 172800, 604800, 2419200)
# Matplotlib's settings are global.
_drawing = Lock()


def draw_svg(chart: Json) -> str:
    """An `<svg>` element with no styles, which a content security policy would drop."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    with _drawing, rc_context(_SETTINGS):
        heights = [_height(panel) for panel in chart["panels"]]
        figure, top = Figure(figsize=(_WIDTH, sum(heights))), sum(heights)
        for panel, height in zip(chart["panels"], heights, strict=True):
            _draw_panel(figure, panel, chart["time_zone"], top)
            top -= height
        text = StringIO()
        figure.savefig(text, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    svg = text.getvalue()
    svg = re.sub(r"<style.*?</style>", "", svg[svg.index("<svg") :], flags=re.DOTALL)
    return re.sub(r'(<[^<>]*?) style="([^"]*)"', _as_attributes, svg)


def _as_attributes(match: re.Match[str]) -> str:
    declarations = (each.split(":", 1) for each in match[2].split(";") if ":" in each)
    return match[1] + "".join(f' {name.strip()}="{value.strip()}"' for name, value in declarations)


def _legend_shape(panel: Json) -> tuple[int, int]:
    names = [label(each.get("name") or each["role"], each["price"]) for each in (*panel["levels"], *panel["marks"])]
    count = len(set(names)) + (2 if panel["ticks"] else 1) + (2 if "margin" in panel else 0)
    columns = 2 if all(len(name) <= _LONGEST_LABEL_IN_TWO_COLUMNS for name in names) else 1
    return columns, -(-count // columns)


def _plots_height(panel: Json) -> float:
    return _TITLE + _PRICES + (_GAP + _MARGIN if "margin" in panel else 0) + _TIMES


def _height(panel: Json) -> float:
    return _plots_height(panel) + _legend_shape(panel)[1] * _LEGEND_ROW + _FOOT


def _draw_panel(figure: "Figure", panel: Json, zone: str, top: float) -> None:
    whole = figure.get_figheight()

    def plot(below_top: float, height: float) -> "Axes":
        width = 1 - (_LEFT + _RIGHT) / _WIDTH
        return figure.add_axes((_LEFT / _WIDTH, (top - below_top - height) / whole, width, height / whole))

    plots = [plot(_TITLE, _PRICES)]
    _draw_prices(plots[0], panel)
    if "margin" in panel:
        plots.append(plot(_TITLE + _PRICES + _GAP, _MARGIN))
        _draw_margin(plots[1], panel["margin"])
    places, times = _time_ticks(panel, zone)
    for axes in plots:
        axes.set_xticks(places, times if axes is plots[-1] else [""] * len(times))
        axes.set_xlim(0, panel["length"])
        axes.tick_params(length=0, pad=5)

    middle = time_in(panel, panel["length"] / 2, zone)
    symbol = "".join(filter(str.isprintable, panel["symbol"]))[:20]
    title = f"{symbol}, {formats.day(middle.date())} ({formats.offset(middle)})"
    figure.text(0.01, (top - 0.18) / whole, title, fontweight="bold")
    entries = {name: line for axes in plots for line, name in zip(*axes.get_legend_handles_labels(), strict=True)}
    figure.legend(
        list(entries.values()),
        list(entries),
        loc="upper left",
        bbox_to_anchor=(0.01, (top - _plots_height(panel)) / whole),
        ncols=_legend_shape(panel)[0],
        frameon=False,
        borderaxespad=0,
        columnspacing=1,
        handletextpad=0.5,
        fontsize=9.5,
    )


def _draw_prices(axes: "Axes", panel: Json) -> None:
    for run in panel["ticks"]:
        times = [point[0] for point in run]
        for column, name, colour, width in ((2, _("Ask"), _ASK, 1.1), (1, _("Bid"), _BID, 1.5)):
            prices = [float(point[column]) for point in run]
            dot = "." if len(run) == 1 else ""
            axes.plot(times, prices, drawstyle="steps-post", color=colour, linewidth=width, marker=dot, label=name)
    if rows := panel["bars"]:
        middles, lows = [(row[0] + row[1]) / 2 for row in rows], [float(row[2]) for row in rows]
        highs = [float(row[3]) for row in rows]
        width = min(6, 200 / len(rows))
        # A bar with no range would otherwise not show.
        axes.plot(middles, lows, linestyle="", marker="_", markersize=width, color=_ASK)
        axes.vlines(middles, lows, highs, color=_ASK, linewidth=width, label=_("Bid range of each bar"))
    for level, dashes in zip(panel["levels"], cycle(("--", "-.", ":")), strict=False):
        colour = _GREEN if level["name"] == "best" else _INK
        name = label(level["name"], level["price"])
        axes.plot([0, panel["length"]], [float(level["price"])] * 2, dashes, color=colour, linewidth=1, label=name)
    for mark in panel["marks"]:
        name = label(mark["role"], mark["price"])
        if mark["price"] is None:
            axes.axvline(mark["time"], color=_INK, linestyle=":", linewidth=1.4, label=name)
        else:
            axes.plot([mark["time"]], [float(mark["price"])], linestyle="", label=name, **_MARKS[mark["role"]])

    axes.margins(y=0.1)
    low, high = axes.dataLim.intervaly
    point = 10.0 ** -panel["digits"]
    if high - low < 6 * point:
        axes.set_ylim(low - 4 * point, high + 4 * point)
    axes.locator_params(axis="y", nbins=5, steps=[1, 2, 5, 10])
    axes.yaxis.set_major_formatter(lambda value, _: formats.price(f"{value:.{panel['digits']}f}"))


def _draw_margin(axes: "Axes", margin: Json) -> None:
    times, levels = [point[0] for point in margin["points"]], [float(point[1]) for point in margin["points"]]
    name = _("Margin level")
    axes.plot(times, levels, drawstyle="steps-post", color=_INK, marker="o", markersize=4, markevery=[-1], label=name)
    axes.axhline(float(margin["stop_out_percent"]), color=_RED, linestyle=(0, (1, 1.5)), label=stop_out_label(margin))
    low, high = min(*levels, float(margin["stop_out_percent"])), max(*levels, float(margin["stop_out_percent"]))
    padding = max((high - low) / 6, 1)
    axes.set_ylim(low - padding, high + padding)
    axes.locator_params(axis="y", nbins=3, steps=[1, 2, 5, 10])
    axes.yaxis.set_major_formatter(lambda value, _: formats.percent(Decimal(f"{value:.2f}")))


def _time_ticks(panel: Json, zone: str) -> tuple[list[int], list[str]]:
    """At most six, on round times of the platform's clock."""
    step = 1000 * next((each for each in _STEPS_IN_SECONDS if panel["length"] < 6000 * each), panel["length"] // 5000)
    start = time_in(panel, 0, zone)
    since_midnight = ((start.hour * 60 + start.minute) * 60 + start.second) * 1000 + start.microsecond // 1000
    places = list(range(-since_midnight % step, panel["length"] + 1, step))
    pattern = "%d/%m" if step >= 86_400_000 else "%H:%M"
    return places, [time_in(panel, place, zone).strftime(pattern) for place in places]
