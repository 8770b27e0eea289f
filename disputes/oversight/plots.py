"""The reports' charts, as SVG. Matplotlib is loaded only when one is drawn."""

import base64
import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BLUES = ("#14406e", "#8fb0d0")
FOR_AND_AGAINST = ("#14406e", "#c5cbd2", "#c2571a")
# In inches. Narrow, so that the text is still legible on a phone.
_WIDTH = 4.8
_LONGEST_LABEL = 28
_MOST_TIME_LABELS = 4
_BINS = 21


@dataclass(frozen=True)
class Chart:
    title: str
    svg: bytes

    @property
    def uri(self) -> str:
        return f"data:image/svg+xml;base64,{base64.b64encode(self.svg).decode()}"


def bars(
    title: str, labels: Sequence[str], series: Mapping[str, Sequence[int]], *, colours: Sequence[str] = _BLUES
) -> Chart:
    """Stacked counts, one row for each label."""
    axes, places, left = _axes(0.9 + 0.32 * len(labels)), range(len(labels)), np.zeros(len(labels))
    for (name, counts), colour in zip(series.items(), colours, strict=False):
        drawn = axes.barh(places, counts, 0.65, left=left, label=name, color=colour)
        left = left + counts
    axes.bar_label(drawn, [f"{int(each):,}" for each in left], padding=3)
    short = [each if len(each) <= _LONGEST_LABEL else f"{each[: _LONGEST_LABEL - 1]}…" for each in labels]
    axes.set_yticks(places, short, parse_math=False)
    axes.set(xlim=(0, max(left.max(), 1) * 1.18), ylim=(len(labels) - 0.4, -0.6), xticks=[])
    axes.spines["bottom"].set_visible(False)
    return _finished(title, axes, len(series))


def columns(title: str, labels: Sequence[str], series: Mapping[str, Sequence[int]]) -> Chart:
    """Counts side by side, along time."""
    axes, width = _axes(2.6), 0.8 / len(series)
    for place, ((name, counts), colour) in enumerate(zip(series.items(), _BLUES, strict=False)):
        axes.bar(np.arange(len(labels)) - 0.4 + width * (place + 0.5), counts, width, label=name, color=colour)
    step = -(-len(labels) // _MOST_TIME_LABELS)
    axes.set_xticks(range(0, len(labels), step), labels[::step])
    axes.locator_params(axis="y", integer=True)
    return _finished(title, axes, len(series))


def histogram(title: str, series: Mapping[str, Sequence[float]], *, label: str) -> Chart:
    """Two samples about zero, the second in outline. The outer bins take in what lies beyond them."""
    axes, (first, second) = _axes(2.8), series.items()
    values = np.abs(np.concatenate([first[1], second[1]]))
    reach = float(np.percentile(values, 99)) or float(values.max()) or 1.0
    # Slippage comes in whole points: bins of another width would draw a comb.
    steps = values[values > reach / 1000]
    unit = float(np.percentile(steps, 5, method="lower")) if len(steps) else reach
    width = unit * max(1, round(2 * reach / _BINS / unit))
    count = int(np.ceil(reach / width))
    edges = ((np.arange(-count, count + 2) - 0.5) * width).tolist()
    axes.hist(np.clip(first[1], -reach, reach), edges, label=first[0], color="#c5cbd2")
    axes.hist(np.clip(second[1], -reach, reach), edges, label=second[0], color=_BLUES[0], histtype="step", linewidth=2)
    axes.set(xlabel=label, ylabel="Fills")
    axes.locator_params(axis="y", integer=True)
    return _finished(title, axes, len(series))


def _axes(height: float) -> "Axes":
    from matplotlib.figure import Figure

    axes = Figure(figsize=(_WIDTH, height), layout="constrained").add_subplot()
    axes.spines[["top", "right"]].set_visible(False)
    return axes


def _finished(title: str, axes: "Axes", series_count: int) -> Chart:
    figure, svg = axes.get_figure(root=True), io.BytesIO()
    if figure is not None:
        if series_count > 1:
            figure.legend(loc="outside upper center", ncols=series_count, frameon=False)
        figure.savefig(svg, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    return Chart(title, svg.getvalue())
