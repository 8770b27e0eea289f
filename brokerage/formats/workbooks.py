"""The sheets of an xlsx workbook, each as delimited text, so that every table reader takes them."""

import csv
import io
import re
import zipfile
from collections.abc import Iterator

from brokerage.formats import limits
from brokerage.formats.cells import NO_RESULT
from brokerage.formats.source import Source, refusing_damage
from brokerage.market.errors import InputError

_CELL = re.compile(rb"""\br\s*=\s*["']([A-Za-z]{0,9})(\d{1,12})["']""")
_ERROR_TYPE = re.compile(rb"""(<(?:\w+:)?c\s[^<>]*?\bt\s*=\s*["'])e(?=["'])""")
_UNCALCULATED = re.compile(
    rb"""<((?:\w+:)?)c((?:\s+(?:r|s|t(?=\s*=\s*.n))\s*=\s*["'][^<>"']*["'])*)\s*>\s*"""
    rb"<\1f\b[^<>]*(?:/>|>[^<>]*</\1f>)\s*(?:<\1v\s*/>|<\1v></\1v>)?\s*</\1c>"
)
# A cell that holds only a time of day comes with the day that spreadsheets count from.
_DAY_ZERO = re.compile(r"^1899-12-3[01] (?=\d)")


def sheets(source: Source) -> Iterator[Source]:
    """Row numbers are kept as line numbers, unless a cell holds several lines."""
    import fastexcel

    data = source.data()
    _require_limits(data, source.name)
    data = _with_errors_as_text(data, source.name)
    try:
        workbook = fastexcel.read_excel(data)
        loaded = [
            workbook.load_sheet(index, header_row=None, skip_rows=0, dtypes="string")
            for index in range(len(workbook.sheet_names))
        ]
        tables = [(sheet.name, sheet.to_arrow()) for sheet in loaded if sheet.width and sheet.visible == "visible"]
    except BaseException as error:
        # A panic in the library's Rust is no `Exception`, and has no class that can be imported.
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        cause = str(error).partition("\n")[0][:200]
        raise InputError(f"the workbook is damaged ({cause})", file=source.name) from None
    for name, table in tables:
        text = io.StringIO()
        rows = zip(*(column.to_pylist() for column in table.columns), strict=True)
        csv.writer(text, lineterminator="\n").writerows([_DAY_ZERO.sub("", cell or "") for cell in row] for row in rows)
        yield Source.of_text(text.getvalue(), f"{source.name} [{name}]" if len(tables) > 1 else source.name)


def _with_errors_as_text(data: bytes, name: str) -> bytes:
    """The library gives an error, and a formula with no saved result, as an empty cell."""

    def uncalculated(cell: re.Match[bytes]) -> bytes:
        prefix, place = cell[1], re.sub(rb"\s+t\s*=\s*.n.", b"", cell[2])
        return b'<%bc%b t="str"><%bv>%b</%bv></%bc>' % (prefix, place, prefix, NO_RESULT.encode(), prefix, prefix)

    with refusing_damage(name), zipfile.ZipFile(io.BytesIO(data)) as archive:
        mended = {}
        for part in (part for part in archive.namelist() if "worksheets/" in part.lower()):
            xml = archive.read(part)
            text = _ERROR_TYPE.sub(rb"\1str", xml) if b'"e"' in xml or b"'e'" in xml else xml
            text = _UNCALCULATED.sub(uncalculated, text) if b"<f" in xml or b":f" in xml else text
            if text != xml:
                mended[part] = text
        if not mended:
            return data
        copy = io.BytesIO()
        with zipfile.ZipFile(copy, "w") as written:
            for part in dict.fromkeys(archive.namelist()):
                written.writestr(part, mended.get(part) or archive.read(part))
    return copy.getvalue()


def _require_limits(data: bytes, name: str) -> None:
    """The library holds every cell from the first to the last in memory, the empty ones too."""
    with refusing_damage(name), zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = archive.infolist()
        unpacked = sum(part.file_size for part in parts)
        limits.require_size(unpacked, limits.WHOLE_FILE_BYTES, what="the workbook's unpacked size", file=name)
        for part in parts:
            rows, columns = 0, 1
            for cell in _CELL.finditer(archive.read(part).replace(b"\0", b"")):
                rows, columns = max(rows, int(cell[2])), max(columns, _column_number(cell[1]))
            if rows * columns > limits.SHEET_CELLS:
                raise InputError(f"a sheet spans over {limits.SHEET_CELLS:,} cells, which is the limit", file=name)


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters.upper():
        number = number * 26 + letter - ord("A") + 1
    return number
