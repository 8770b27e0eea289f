"""A letter's contents, before they are laid out."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from disputes.wording.sentences import Json


@dataclass(frozen=True)
class Paragraph:
    text: str
    # `quoted` is somebody's own words, `sum` is arithmetic, and `aside` is small print beside a fact.
    # `issue` heads one of several points.
    style: Literal["plain", "lead", "quoted", "sum", "aside", "issue"] = "plain"


@dataclass(frozen=True, kw_only=True)
class Section:
    title: str = ""
    rows: Sequence[tuple[str, str]] = ()
    paragraphs: Sequence[Paragraph] = ()
    chart: Json | None = None
    # Labels and amounts, of which the last is the total.
    sums: Sequence[tuple[str, str]] = ()

    def __bool__(self) -> bool:
        return bool(self.rows or self.sums or self.paragraphs or self.chart)


def plain(*texts: str) -> list[Paragraph]:
    return [Paragraph(text) for text in texts if text]
