"""The rows of a report, as the platform wrote it or as a spreadsheet saved it again."""

from collections.abc import Iterable, Iterator
from itertools import islice
from weakref import WeakKeyDictionary

from brokerage.formats.cells import DecimalMark, decimal_mark, is_number, require_no_error
from brokerage.formats.logs.markup import MarkupRow, html_rows, is_html, is_workbook, workbook_rows
from brokerage.formats.logs.statements.values import TIME
from brokerage.formats.source import Source, split_block
from brokerage.formats.tables import DELIMITERS, split_cells

_LEADING_ROWS = 300
_TELLING_LINES = 60
# Several readers look at the start of each file, and a workbook is slow to open.
_leading: WeakKeyDictionary[Source, list[MarkupRow]] = WeakKeyDictionary()


def report_rows(source: Source) -> list[MarkupRow]:
    """Of a page, a workbook or delimited text. In the last two, a merged cell is followed by empty ones."""
    if is_html(source):
        return list(html_rows(source))
    return _without_margins(workbook_rows(source) if is_workbook(source) else _text_rows(source))


def leading_rows(source: Source) -> list[MarkupRow]:
    """Enough of `report_rows` to tell the layout."""
    if source not in _leading:
        if is_html(source):
            _leading[source] = list(islice(html_rows(source), _LEADING_ROWS))
        elif not (is_workbook(source) or _has_wide_line(source)):
            _leading[source] = []
        else:
            rows = workbook_rows(source) if is_workbook(source) else _split(source, enumerate(source.head_lines, 1))
            _leading[source] = _without_margins(islice(rows, _LEADING_ROWS))
    return _leading[source]


def report_mark(source: Source) -> DecimalMark:
    records = (row for row in leading_rows(source) if len(row.cells) >= 5 and any(map(TIME.match, row.cells[:4])))
    return (not is_workbook(source) and decimal_mark(cell for row in records for cell in row.cells[3:])) or "."


def is_header(row: MarkupRow) -> bool:
    """Whether it names the columns of a table of trades, in any language."""
    filled = [cell for cell in row.cells if cell]
    return len(filled) >= 9 and not any(TIME.match(cell) or is_number(cell) for cell in filled)


def require_values(cells: Iterable[str]) -> None:
    """A row with a spreadsheet's error in it is not read, whichever cell that stands for."""
    for cell in cells:
        require_no_error(cell)


def _without_margins(rows: Iterable[MarkupRow]) -> list[MarkupRow]:
    """Drops empty rows, the empty cells that end a row, and the columns that a table does not use."""
    kept = [(row, filled) for row in rows if (filled := [index for index, cell in enumerate(row.cells) if cell])]
    margin = min((filled[0] for _, filled in kept if len(filled) >= 9), default=0)
    used = {index for _, filled in kept for index in filled}
    # With no header, an empty column may be one of levels or comments.
    has_header = any(is_header(row) for row, _ in kept)
    trimmed = []
    for row, filled in kept:
        columns = range(min(margin, filled[0]), filled[-1] + 1)
        trimmed.append(row._replace(cells=[row.cells[index] for index in columns if index in used or not has_header]))
    return trimmed


def _has_wide_line(source: Source) -> bool:
    """Spares a folder of quotes the splitting of its files."""
    return any(line.count(mark) >= 8 for line in source.head_lines[:_LEADING_ROWS] for mark in DELIMITERS)


def _text_rows(source: Source) -> list[MarkupRow]:
    lines: list[tuple[int, str]] = []
    is_ended = True
    for first_line, block in source.blocks():
        lines += enumerate(split_block(block), first_line)
        is_ended = block.endswith(b"\n")
    rows = list(_split(source, lines))
    # What is left of a number in a row that breaks off must not pass for the number.
    if not is_ended and rows and any(map(TIME.match, last := rows[-1].cells)):
        last[-1] += "…" * is_number(last[-1])
    return rows


def _split(source: Source, lines: Iterable[tuple[int, str]]) -> Iterator[MarkupRow]:
    def fit(delimiter: str) -> tuple[int, int, int]:
        rows = [split_cells(text[:2000], delimiter) for text in source.head_lines[:_TELLING_LINES]]
        times = sum(len(cell) < 28 and bool(TIME.match(cell)) for cells in rows for cell in cells)
        return times, sum(is_header(MarkupRow(0, cells)) for cells in rows), sum(map(len, rows))

    delimiter = max(DELIMITERS, key=fit)
    for number, text in lines:
        yield MarkupRow(number, [" ".join(cell.split()) for cell in split_cells(text, delimiter)])
