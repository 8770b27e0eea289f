"""Delimited tables as people save them: any delimiter, a title above the header, any case, spaces and quotes."""

import csv
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import tzinfo
from functools import cached_property
from typing import NamedTuple

from brokerage.formats.cells import DecimalMark, decimal_mark, is_number, located, require_no_error
from brokerage.formats.source import Source
from brokerage.formats.times import zone_in_text
from brokerage.market.errors import InputError
from brokerage.market.zones import parse_zone

DELIMITERS = (",", ";", "\t", "|")
# A header is looked for this far down.
TITLE_LINES = 50
# Canonical column names, each with the other names that it goes by, the likeliest first.
Aliases = Mapping[str, Collection[str]]

# People may write anything in these, even what looks like a spreadsheet's error.
_FREE_TEXT = ("comment", "note")
_TOTALS = ("total", "totals", "grandtotal", "sum", "summe", "gesamt", "итого", "всего", "合计", "合計")
_BRACKETED = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]\s*$")
_ZONE_WORD = re.compile(r"(?<![a-z])(?:utc|gmt)(?:\s*[+-]\d\d?(?::?\d\d)?)?(?![a-z])", re.IGNORECASE)
_TIME_WORD = re.compile(r"time|date|start|end|from|until|since|rolls|splits|(?<![a-z])at(?![a-z])", re.IGNORECASE)


class Row(NamedTuple):
    line: int
    # Trimmed, by canonical name, with every column that the table has.
    cells: dict[str, str]


@dataclass(frozen=True, kw_only=True)
class Table:
    source: Source
    delimiter: str
    # The last line before the rows: 0 in a table with neither title nor header.
    header_line: int
    # As written, and empty where there is none.
    header: tuple[str, ...]
    width: int
    positions: dict[str, int]
    # Named in the header, as in `Time (UTC)`.
    zone: tzinfo | None = None
    # Canonical names that two columns claim equally.
    repeated: tuple[str, ...] = ()
    # Passes over a row of sums, like `Total,,1200`.
    drops_totals: bool = False

    @property
    def unknown_columns(self) -> list[str]:
        return [name for position, name in enumerate(self.header) if name and position not in self.positions.values()]

    @cached_property
    def sample(self) -> list[Row]:
        """The first rows, as far as they can be read."""
        rows: list[Row] = []
        with suppress(InputError):
            for row in self._rows(enumerate(self.source.head_lines[: self.header_line + 300], 1)):
                rows.append(row)
        return rows

    def decimal_mark(self, columns: Collection[str], *, three_decimals: bool = False) -> DecimalMark | None:
        """The mark of these columns of numbers, for `parse_decimal`. With `three_decimals`, 86,655 is under 100."""
        cells = [cell for row in self.sample for name, cell in row.cells.items() if name in columns]
        if mark := decimal_mark(cells):
            return mark
        # Spreadsheets part cells with semicolons where the comma is the decimal mark.
        only_commas = any("," in cell for cell in cells) and not any("." in cell for cell in cells)
        return "," if only_commas and (self.delimiter == ";" or three_decimals) else None

    def rows(self) -> Iterator[Row]:
        """In the file's order, without empty rows and repeats of the header. A quoted cell may span lines."""
        return self._rows(self.source.lines())

    def row(self, line: int, cells: list[str]) -> Row | None:
        if self.repeated:
            raise InputError(
                f"two columns both stand for {self.repeated[0]}: remove one",
                file=self.source.name,
                line=self.header_line,
            )
        trimmed = tuple(map(str.strip, cells))
        if not any(trimmed) or trimmed == self.header or (self.drops_totals and _is_totals(trimmed)):
            return None
        if len(trimmed) < self.width:
            trimmed += ("",) * (self.width - len(trimmed))
        elif len(trimmed) > self.width and any(trimmed[self.width :]):
            raise InputError(
                f"the row has {len(cells)} cells where the table has {self.width}: "
                f"put a cell that holds {self.delimiter!r} in quotes",
                file=self.source.name,
                line=line,
            )
        row = Row(line, {name: trimmed[position] for name, position in self.positions.items()})
        if "#" in (joined := "".join(trimmed)) or "Err:" in joined:
            for name, text in row.cells.items():
                if text.startswith(("#", "Err:")) and name not in _FREE_TEXT:
                    with located(self.source.name, line, name):
                        require_no_error(text)
        return row

    def _rows(self, lines: Iterable[tuple[int, str]]) -> Iterator[Row]:
        ran_out = False

        def note_the_end() -> Iterator[str]:
            nonlocal ran_out
            for number, text in lines:
                if number > self.header_line:
                    yield f"{text}\n"
            ran_out = True

        reader = csv.reader(note_the_end(), delimiter=self.delimiter, skipinitialspace=True)
        line = self.header_line + 1
        try:
            for cells in reader:
                if ran_out:
                    raise csv.Error("a quote is opened and never closed")
                if row := self.row(line, cells):
                    yield row
                line = self.header_line + reader.line_num + 1
        except csv.Error as error:
            raise InputError(f"the row cannot be split into cells: {error}", file=self.source.name, line=line) from None


def find_table(source: Source, aliases: Aliases, accepts: Callable[[Collection[str]], bool]) -> Table | None:
    """The table under the first line whose canonical column names `accepts` takes for a header."""
    ranks = _ranks(aliases)
    for number, text in leading_lines(source):
        tables = [_table_under(source, number, split_cells(text, mark), mark, ranks) for mark in DELIMITERS]
        table = max(tables, key=lambda table: len(table.positions))
        if table.positions and accepts(table.positions.keys()):
            return table
    return None


def table_under(source: Source, line: int, header: list[str], delimiter: str, aliases: Aliases) -> Table:
    """For a header that is already in hand."""
    return _table_under(source, line, header, delimiter, _ranks(aliases))


def leading_lines(source: Source) -> list[tuple[int, str]]:
    """The numbered lines among which a table may start."""
    return [(number, text) for number, text in enumerate(source.head_lines, 1) if text.strip()][:TITLE_LINES]


def split_cells(text: str, delimiter: str) -> list[str]:
    """The trimmed cells of one line."""
    if '"' in text:
        with suppress(csv.Error):
            return [cell.strip() for cell in next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))]
    return [cell.strip() for cell in text.split(delimiter)]


def column_key(name: str) -> str:
    """`Stop Loss`, `stop_loss` and `<STOPLOSS>` are one name."""
    return re.sub(r"[\W_]+", "", name.casefold())


def _is_totals(cells: tuple[str, ...]) -> bool:
    label, *sums = filter(None, cells)
    return column_key(label) in _TOTALS and all(map(is_number, sums))


def _ranks(aliases: Aliases) -> dict[str, tuple[int, str]]:
    return {
        column_key(spelling): (rank, name)
        for name, others in aliases.items()
        for rank, spelling in enumerate((name, *others))
    }


def _table_under(
    source: Source, line: int, header: list[str], delimiter: str, ranks: Mapping[str, tuple[int, str]]
) -> Table:
    claims: dict[str, list[tuple[int, int, tzinfo | None]]] = {}
    for position, cell in enumerate(header[:1000]):
        bare, note = _without_note(cell[:200])
        if found := ranks.get(column_key(cell)) or ranks.get(column_key(bare)):
            claims.setdefault(found[1], []).append((found[0], position, _zone_noted(bare, note)))
    for rivals in claims.values():
        rivals.sort(key=lambda claim: claim[:2])
    return Table(
        source=source,
        delimiter=delimiter,
        header_line=line,
        header=tuple(header),
        width=len(header),
        positions={name: rivals[0][1] for name, rivals in claims.items()},
        zone=next((rivals[0][2] for rivals in claims.values() if rivals[0][2]), None),
        repeated=tuple(name for name, rivals in claims.items() if len(rivals) > 1 and rivals[0][0] == rivals[1][0]),
    )


def _without_note(name: str) -> tuple[str, str]:
    """`Volume (lots)` is `Volume`, and `Time (EET)` and `Gmt time` are `Time`, each with a note."""
    match = _BRACKETED.search(name) or _ZONE_WORD.search(name)
    return (name, "") if match is None else (name[: match.start()] + name[match.end() :], match[0].strip(" ()[]"))


def _zone_noted(name: str, note: str) -> tzinfo | None:
    if note and _TIME_WORD.search(name):
        # Over a whole column, CET means the zone with its summer time.
        for parse in (parse_zone, zone_in_text):
            with suppress(InputError):
                return parse(note)
    return None
