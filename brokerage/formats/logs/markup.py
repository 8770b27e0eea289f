"""The rows of an HTML page or a workbook, as text."""

import io
import re
import zipfile
from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from decimal import Decimal
from typing import NamedTuple

from lxml import etree

from brokerage.formats import limits
from brokerage.formats.cells import NO_RESULT
from brokerage.formats.source import Source, refusing_damage
from brokerage.market.errors import InputError

MOST_COLUMNS = 100

_HTML = re.compile(r"<(?:!doctype html|html|table|tr)[\s>]", re.IGNORECASE)
_ROW_MARK = re.compile(r"<(/?)t(?:r|able)\b", re.IGNORECASE)
_SHEET = re.compile(r"xl/worksheets/sheet(\d{1,4})\.xml")
_DATE_FORMAT = re.compile(r"yy|h+:mm", re.IGNORECASE)
_BUILT_IN_DATE_FORMATS = {str(number) for number in range(14, 23)}
# Chinese and Japanese templates fill empty cells with a wide space. Where that is all that is not ASCII, nothing tells
# the encoding, and it comes as two letters of another one.
_WIDE_SPACES = {
    "\u3000".encode(written).decode(read, "replace")
    for written in ("gbk", "cp932", "cp950")
    for read in ("cp1252", "cp1251", "cp1250")
}


class MarkupRow(NamedTuple):
    line: int
    # The visible cells. In a workbook, a merged cell is followed by empty ones.
    cells: list[str]
    # What the first cell says when it is pointed at.
    title: str = ""

    @property
    def text(self) -> str:
        return " | ".join(cell for cell in self.cells if cell)


def is_html(source: Source) -> bool:
    if source.start.startswith(b"PK\x03\x04"):
        return False
    return source.head.lstrip().startswith("<") and bool(_HTML.search(source.head))


def is_workbook(source: Source) -> bool:
    if not source.start.startswith(b"PK\x03\x04"):
        return False
    with refusing_damage(source.name), source.open() as stream, zipfile.ZipFile(stream) as archive:
        return any(map(_SHEET.fullmatch, archive.namelist()))


def html_rows(source: Source) -> Iterator[MarkupRow]:
    """Streams. A row that only holds another table is passed over."""
    parser = etree.HTMLPullParser(events=("start", "end"), tag="tr", encoding="utf-8", huge_tree=True)
    starts: list[int] = []

    def finished_rows(line: int, ending: str = "") -> Iterator[MarkupRow]:
        for happening, row in parser.read_events():
            if happening == "start":
                starts.append(line)
                continue
            start = starts.pop()
            cells = [cell for cell in row.iterchildren("td", "th") if "hidden" not in cell.get("class", "").split()]
            if cells and row.find(".//table") is None:
                texts = [" ".join("".join(cell.itertext()).split()) for cell in cells]
                texts = ["" if text in _WIDE_SPACES else text for text in texts]
                texts[-1] += ending
                yield MarkupRow(start, texts, cells[0].get("title", "").strip())
            row.clear()
            while (parent := row.getparent()) is not None and row.getprevious() is not None:
                del parent[0]

    line, is_cut = 0, False
    try:
        for line, text in source.lines():
            if marks := _ROW_MARK.findall(text):
                is_cut = not marks[-1]
            parser.feed(f"{text}\n".encode())
            yield from finished_rows(line)
        parser.close()
    except etree.LxmlError as error:
        raise InputError(f"the page cannot be read: {error}", file=source.name, line=line) from None
    # What is left of a number in a row that breaks off must not pass for the number.
    yield from finished_rows(line, "…" if is_cut else "")


def workbook_rows(source: Source) -> Iterator[MarkupRow]:
    """The first sheet. MT5 writes its parts in UTF-16, which the usual libraries refuse."""
    try:
        with refusing_damage(source.name), zipfile.ZipFile(io.BytesIO(source.data())) as archive:
            sheet = min(filter(_SHEET.fullmatch, archive.namelist()), key=lambda name: (len(name), name))
            strings = [
                "".join(text.text or "" for text in item.iterfind(".//{*}t"))
                for item in _elements(archive, "xl/sharedStrings.xml", "si", source)
            ]
            dated = _date_styles(_elements(archive, "xl/styles.xml", "styleSheet", source))
            for number, row in enumerate(_elements(archive, sheet, "row", source), 1):
                yield MarkupRow(int(row.get("r", number)), _workbook_cells(row, strings, dated))
    except (etree.LxmlError, IndexError, ArithmeticError) as error:
        raise InputError(f"the workbook is damaged ({error})", file=source.name) from None


def _elements(archive: zipfile.ZipFile, part: str, tag: str, source: Source) -> Iterator[etree._Element]:
    if part not in archive.namelist():
        return
    size = archive.getinfo(part).file_size
    limits.require_size(size, limits.WHOLE_FILE_BYTES, what="the workbook's unpacked size", file=source.name)
    with archive.open(part) as stream:
        for _, element in etree.iterparse(stream, tag=f"{{*}}{tag}", resolve_entities=False, no_network=True):
            yield element
            element.clear()


def _date_styles(sheets: Iterable[etree._Element]) -> set[str]:
    for styles in sheets:
        custom = styles.iterfind("{*}numFmts/{*}numFmt")
        formats = {entry.get("numFmtId") for entry in custom if _DATE_FORMAT.search(entry.get("formatCode", ""))}
        formats |= _BUILT_IN_DATE_FORMATS
        cell_styles = enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
        return {str(index) for index, style in cell_styles if style.get("numFmtId") in formats}
    return set()


def _workbook_cells(row: etree._Element, strings: list[str], dated: set[str]) -> list[str]:
    cells: list[str] = []
    for cell in row.iterchildren("{*}c"):
        column = 0
        for letter in cell.get("r", "").rstrip("0123456789")[:3]:
            column = column * 26 + ord(letter) - ord("A") + 1
        if max(column, len(cells)) > MOST_COLUMNS:
            break
        cells += [""] * (column - 1 - len(cells))
        value, kind = cell.findtext("{*}v") or "", cell.get("t", "n")
        if kind == "inlineStr":
            value = "".join(text.text or "" for text in cell.iterfind(".//{*}t"))
        elif not value and kind == "n" and cell.find("{*}f") is not None:
            value = NO_RESULT
        elif value and kind == "s":
            value = strings[int(value)]
        elif value and kind == "n" and cell.get("s") in dated:
            value = _time_text(value)
        cells.append(" ".join(value.split()))
    return cells


def _time_text(days: str) -> str:
    moment = datetime.fromisoformat("1899-12-30") + timedelta(seconds=round(Decimal(days) * 86_400))
    return f"{moment:%Y.%m.%d %H:%M:%S}"
