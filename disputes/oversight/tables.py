"""A report's tables, as a page shows them and as CSV or xlsx. Text stays text in both."""

import csv
import io
import re
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from brokerage.market.money import round_half_up

Cell = str | int | Decimal | None
_STARTS_FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]|[\t\r\n]")
# A spreadsheet that splits on semicolons or tabs would start a new cell there.
_FORMULA_WITHIN = re.compile(r"([;\t\r\n][\s\"]*)(?=[=+\-@])")
_MOST_EXACT_DIGITS = 15
_WIDEST_COLUMN = 60


@dataclass(frozen=True)
class Table:
    # Also a sheet's name: at most 31 characters.
    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    note: str = ""

    def shown(self) -> list[list[tuple[str, bool]]]:
        """Each cell's text, and whether it is a number."""
        return [[(_text(cell), not isinstance(cell, str)) for cell in row] for row in self.rows]

    def shown_headers(self) -> list[tuple[str, bool]]:
        return [
            (header, any(not isinstance(row[place], str) for row in self.rows))
            for place, header in enumerate(self.headers)
        ]


def percent(part: int, whole: int) -> Decimal | None:
    return round_half_up(Fraction(100 * part, whole), 1) if whole else None


def _text(cell: Cell) -> str:
    if cell is None:
        return "–"
    return cell if isinstance(cell, str) else f"{Decimal(cell):,f}".replace("-", "−")


def as_csv(tables: Sequence[Table]) -> bytes:
    """One table under another, each after its title."""
    text = io.StringIO()
    writer = csv.writer(text)
    for table in tables:
        rows = [[table.title], table.headers, *table.rows, *([[table.note]] if table.note else []), []]
        writer.writerows([_csv_cell(cell) for cell in row] for row in rows)
    return text.getvalue().encode("utf-8-sig")


def _csv_cell(cell: Cell) -> str:
    if isinstance(cell, str):
        return ("'" if _STARTS_FORMULA.match(cell) else "") + _FORMULA_WITHIN.sub(r"\1'", cell)
    return "" if cell is None else f"{Decimal(cell):f}"


def as_xlsx(tables: Sequence[Table]) -> bytes:
    import xlsxwriter

    written = io.BytesIO()
    with xlsxwriter.Workbook(written, {"in_memory": True}) as book:
        bold = book.add_format({"bold": True})
        places = [book.add_format({"num_format": f"#,##0.{'0' * count}".rstrip(".")}) for count in range(9)]
        for table in tables:
            sheet = book.add_worksheet(table.title)
            sheet.freeze_panes(1, 0)
            for column, header in enumerate(table.headers):
                sheet.write_string(0, column, header, bold)
                longest = max(len(str(each)) for each in (header, *(row[column] for row in table.rows)))
                sheet.set_column(column, column, min(longest + 3, _WIDEST_COLUMN))
            for number, row in enumerate(table.rows, 1):
                for column, cell in enumerate(row):
                    if isinstance(cell, str):
                        sheet.write_string(number, column, cell)
                    elif cell is not None:
                        _, digits, exponent = Decimal(cell).as_tuple()
                        if len(digits) > _MOST_EXACT_DIGITS:
                            sheet.write_string(number, column, f"{Decimal(cell):f}")
                        else:
                            sheet.write_number(number, column, cell, places[min(max(-int(exponent), 0), 8)])
            if table.note:
                sheet.write_string(len(table.rows) + 2, 0, table.note)
    return written.getvalue()


def as_text(table: Table) -> str:
    """For a terminal."""
    from rich import console, text
    from rich import table as drawn

    columns = (
        drawn.Column(name, justify="right" if is_number else "left") for name, is_number in table.shown_headers()
    )
    grid, screen = drawn.Table(*columns, box=None), console.Console(width=120)
    for row in table.shown():
        grid.add_row(*(text.Text(cell) for cell, _ in row))
    with screen.capture() as printed:
        screen.print(grid)
    return printed.get()


WRITERS = {".csv": as_csv, ".xlsx": as_xlsx}
