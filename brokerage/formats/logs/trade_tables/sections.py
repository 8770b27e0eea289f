"""Parts a file into the rows under each of its headers."""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from brokerage.formats.cells import is_number
from brokerage.formats.logs.statements.values import MOST_ROWS
from brokerage.formats.logs.trade_tables.headers import Candidate, Header, fit, may_be_header
from brokerage.formats.logs.trade_tables.layouts import Layout
from brokerage.formats.logs.trade_tables.words import is_figures
from brokerage.formats.source import Source
from brokerage.formats.tables import split_cells
from brokerage.market.errors import InputError

_DIGIT = re.compile(r"\d")
_LEAST_FIGURES = 3


class Line(NamedTuple):
    number: int
    cells: list[str]

    @property
    def text(self) -> str:
        return " | ".join(cell for cell in self.cells if cell)


@dataclass
class Section:
    # None for a table of a kind that the layout does not have.
    header: Header | None
    lines: list[Line] = field(default_factory=list)


def split_sections(source: Source, start: Candidate, header: Header, layouts: Sequence[Layout]) -> list[Section]:
    """Titles, empty rows and headers are all that is left out."""
    sections, is_under_title = [Section(header)], False
    for line in _lines(source, start):
        if not (filled := [cell for cell in line.cells if cell]):
            continue
        is_title = len(filled) == 1 and not _DIGIT.search(filled[0])
        if may_be_header(line.cells) and ((found := fit(line.cells, layouts)) or is_under_title):
            # A header that is repeated on each page goes on with its table.
            if not (found and sections[-1].header and found.cells == sections[-1].header.cells):
                sections.append(Section(found, [] if found else [line]))
        elif not is_title and not (is_under_title and len(filled) == 1 and is_number(filled[0])):
            sections[-1].lines.append(line)
        is_under_title = is_title
    return [*sections, Section(None, _rows_above(source, start))]


def _rows_above(source: Source, start: Candidate) -> list[Line]:
    """Those of a table whose header is not known, which must not pass for a title."""
    texts = enumerate(source.head_lines[: start.line - 1], 1)
    lines = (Line(number, split_cells(text, start.delimiter)) for number, text in texts)
    return [line for line in lines if sum(map(is_figures, line.cells)) >= _LEAST_FIGURES]


def _lines(source: Source, start: Candidate) -> Iterator[Line]:
    texts = (f"{text}\n" for number, text in source.lines() if number > start.line)
    reader, number = csv.reader(texts, delimiter=start.delimiter, skipinitialspace=True), start.line + 1
    try:
        for cells in reader:
            if any("\n" in cell and cell.count(start.delimiter) >= len(start.cells) // 2 for cell in cells):
                raise csv.Error("a quote is opened and not closed, so other rows would be lost in this one")
            if number > MOST_ROWS:
                raise InputError(f"it has over {MOST_ROWS:,} rows, which is the limit: export it in parts")
            yield Line(number, [cell.strip() for cell in cells])
            number = start.line + reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"the row cannot be split into cells: {error}", file=source.name, line=number) from None
