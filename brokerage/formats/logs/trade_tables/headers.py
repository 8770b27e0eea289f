"""Finds a header, and the layout that fits it."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import tzinfo
from typing import NamedTuple

from brokerage.formats.logs.trade_tables.layouts import MONEY, Layout, lacking_fields, shape_of
from brokerage.formats.logs.trade_tables.words import header_keys, heading_of, is_figures, is_known_heading, named_key
from brokerage.formats.source import Source
from brokerage.formats.tables import DELIMITERS, leading_lines, split_cells

MOST_COLUMNS = 100
_LEAST_COLUMNS = 3
_LEAST_TRANSLATED = 5
# A heading with the name of one of these fields can mean nothing else.
_PLAIN_FIELDS = (
    *("ticket", "login", "symbol", "open_time", "open_price", "close_time", "close_price", "stop_loss", "take_profit"),
    *("commission", "swap", "net_profit", "comment"),
)


class Candidate(NamedTuple):
    """A line that may be a header."""

    line: int
    delimiter: str
    cells: list[str]


@dataclass(frozen=True, eq=False)
class Header:
    layout: Layout
    cells: list[str]
    positions: dict[str, int]
    # Its language is not known, and its columns were told by their order.
    is_by_order: bool = False

    @property
    def zones(self) -> list[tzinfo]:
        return [zone for place in self.positions.values() if (zone := heading_of(self.cells[place]).zone)]

    @property
    def currencies(self) -> list[str]:
        named = (heading_of(self.cells[place]).currency for field, place in self.positions.items() if field in MONEY)
        return [currency for currency in named if currency]


def candidates(source: Source) -> Iterator[Candidate]:
    for line, text in leading_lines(source):
        delimiter = max(DELIMITERS, key=lambda mark: sum(map(bool, split_cells(text, mark))))
        if may_be_header(cells := split_cells(text, delimiter)):
            yield Candidate(line, delimiter, cells)


def may_be_header(cells: Sequence[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return _LEAST_COLUMNS <= len(filled) <= MOST_COLUMNS and not any(map(is_figures, filled))


def find_header(source: Source, layouts: Iterable[Layout]) -> tuple[Candidate, Header] | None:
    if opening := [layout for layout in layouts if not (layout.is_later_section or layout.is_summary)]:
        for candidate in candidates(source):
            if header := fit(candidate.cells, opening):
                return candidate, header
    return None


def fit(cells: list[str], layouts: Sequence[Layout]) -> Header | None:
    keys = {translated: header_keys(cells, translated=translated) for translated in (True, False)}
    for layout in layouts:
        if positions := _fit_by_name(keys[not layout.is_exact], layout):
            return Header(layout, cells, positions)
    for layout in layouts:
        if positions := _fit_by_order(cells, layout):
            return Header(layout, cells, positions, is_by_order=True)
    return None


def compare(cells: list[str], layout: Layout) -> tuple[int, list[str]]:
    """How many of the layout's columns the header has, and the headings that it lacks."""
    keys = header_keys(cells, translated=True)
    positions = _positions(keys, layout)
    return len(positions), _lacking(keys, layout, positions)


def likely_positions(cells: list[str]) -> dict[str, int]:
    """A start for a mapping. Lots or units, and gross or net, are for the officer to say."""
    keys = header_keys(cells, translated=True)
    found = {field: named_key(field, translated=True) for field in _PLAIN_FIELDS}
    return {field: keys.index(key) for field, key in found.items() if key in keys}


def _positions(keys: list[str], layout: Layout) -> dict[str, int]:
    positions = {}
    for field, names in layout.columns.items():
        wanted = (named_key(name, translated=not layout.is_exact) for name in names)
        if (key := next((key for key in wanted if key in keys), None)) is not None:
            positions[field] = keys.index(key)
    return positions


def _lacking(keys: list[str], layout: Layout, positions: dict[str, int]) -> list[str]:
    absent = [[field] for field in layout.columns if field not in positions and field not in layout.optional]
    if not (absent or layout.is_summary):
        absent = lacking_fields(positions)
    named = ([layout.columns[field][0] for field in either if field in layout.columns] for either in absent)
    lacking = [" or ".join(names).replace("#2", " a second time") for names in named]
    if layout.telling and not any(named_key(name, translated=True) in keys for name in layout.telling):
        lacking.append(" or ".join(layout.telling))
    return lacking


def _fit_by_name(keys: list[str], layout: Layout) -> dict[str, int] | None:
    positions = _positions(keys, layout)
    if layout.is_exact:
        is_same = {*keys} - {""} == {*header_keys(layout.header, translated=False)} - {""}
        return positions if is_same and len(positions) == len(layout.columns) else None
    read = {keys[place] for place in positions.values()}
    # `Net EUR` beside `Net USD`: only a mapping can say which is meant.
    has_rival = any(f"{key}#2" in keys and f"{key}#2" not in read for key in read)
    # Closed trades must never pass for open ones because their other columns were not understood.
    shows_closes = shape_of(positions) == "open" and any(key.startswith("close") for key in keys)
    return None if has_rival or shows_closes or _lacking(keys, layout, positions) else positions


def _fit_by_order(cells: list[str], layout: Layout) -> dict[str, int] | None:
    """In any language, the same headings repeat at the same places, and some are the same as in English."""
    if layout.is_exact or not layout.header:
        return None
    places, native = [place for place, cell in enumerate(cells) if cell], header_keys(layout.header, translated=True)
    headings = [cells[place] for place in places]
    if _repeats(filled := header_keys(headings, translated=True)) != _repeats(native):
        return None
    # An English header with `Net result` for `Profit` is another layout, not another language.
    written = zip(header_keys(headings, translated=False), header_keys(layout.header, translated=False), strict=True)
    if sum(key != own for key, own in written) < _LEAST_TRANSLATED:
        return None
    known = [(key, own) for key, own in zip(filled, native, strict=True) if is_known_heading(key)]
    if not known or any(key != own for key, own in known):
        return None
    return {field: places[place] for field, place in _positions(native, layout).items()}


def _repeats(keys: list[str]) -> list[int]:
    names = [key.partition("#")[0] for key in keys]
    return [names.index(name) for name in names]
