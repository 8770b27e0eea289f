"""What a measurement gives, and how it is summed up and printed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import ceil
from time import perf_counter
from typing import TypeVar

T = TypeVar("T")


class WrongResult(Exception):
    """The work came out wrong, so its time means nothing."""


@dataclass(frozen=True)
class Row:
    work: str
    target: str
    measured: str
    met: bool
    peer: str = ""
    is_right: bool = True


def expect(what: str, found: object, right: object) -> None:
    if found != right:
        raise WrongResult(f"{what}: {found}, where {right} is right")


def timed(work: Callable[..., T], *args: object, **options: object) -> tuple[float, T]:
    started = perf_counter()
    result = work(*args, **options)
    return perf_counter() - started, result


def percentile(seconds: Sequence[float], percent: int) -> float:
    """By nearest rank."""
    return sorted(seconds)[ceil(percent * len(seconds) / 100) - 1]


def slowest_of_95(seconds: Sequence[float]) -> float:
    return percentile(seconds, 95)


def millions(count: float) -> str:
    return f"{count / 1e6:.3g} million"


def markdown(rows: Sequence[Row], *, judged: bool) -> str:
    lines = [("Work", "Target", "Tickcourt", "Peer", "Met"), ("---",) * 5]
    for row in rows:
        met = ("yes" if row.met else "**no**") if judged else "not judged"
        lines.append((row.work, row.target, row.measured, row.peer, met))
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)
