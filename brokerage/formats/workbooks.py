"""The sheets of an xlsx workbook, each as delimited text, so that every table reader takes them."""

import csv
import io
import re
import zipfile
from collections.abc import Iterator

from brokerage.formats import limits
from brokerage.formats.source import Source, refusing_damage
from brokerage.market.errors import InputError

_CELL = re.compile(rb"""\br\s*=\s*["']([A-Za-z]{0,9})(\d{1,12})["']""")
# A cell that holds only a time of day comes with the day that spreadsheets count from.
_DAY_ZERO = re.compile(r"^1899-12-3[01] (?=\d)")


def sheets(source: Source) -> Iterator[Source]:
    """Row numbers are kept as line numbers, unless a cell holds several lines."""
    import fastexcel

    data = source.data()
    _require_limits(data, source.name)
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
