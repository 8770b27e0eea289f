"""Officers' mappings of tables of trades: which of the saved ones fit a file, and saving one."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from django.db import DatabaseError, connection

from brokerage.evidence.options import ImportOptions
from brokerage.evidence.originals import checked_original
from brokerage.evidence.runs import changing_evidence
from brokerage.formats.detect import sources_in
from brokerage.formats.logs.markup import is_html
from brokerage.formats.logs.trade_tables.headers import Candidate, Header, candidates, find_header, fit
from brokerage.formats.logs.trade_tables.layouts import Layout, shipped_layouts
from brokerage.formats.source import Source
from brokerage.formats.tables import split_cells
from brokerage.market.errors import InputError
from brokerage.models import ColumnMapping, Import

_SAMPLE_ROWS = 3
_MOST_FILES = 50
_MOST_TABLES = 20


class TableToMap(NamedTuple):
    file: str
    start: Candidate
    samples: list[list[str]]
    # How it is read now, if it is.
    header: Header | None


def with_saved_mappings(options: ImportOptions, path: Path, name: str) -> ImportOptions:
    """Adds those that fit a table in the file which has no mapping yet."""
    if not (saved := [mapping.layout for mapping in ColumnMapping.objects.all()]):
        return options
    mappings, known = list(options.mappings), [*options.mappings, *saved]
    layouts = list(map(Layout.of, known))
    for source in sources_in(path, name, options.encoding):
        if (found := find_header(source, layouts)) and (data := known[layouts.index(found[1].layout)]) not in mappings:
            mappings.append(data)
    return replace(options, mappings=tuple(mappings))


def with_mappings_if_any_site(options: ImportOptions, path: Path, name: str) -> ImportOptions:
    """For a dry run, which must also work where there is no database, and must not make one."""
    is_absent = connection.vendor == "sqlite" and not Path(connection.settings_dict["NAME"]).exists()
    if connection.connection is not None or not is_absent:
        with suppress(DatabaseError):
            return with_saved_mappings(options, path, name)
    return options


def tables_to_map(source: Import) -> list[TableToMap]:
    """The lines of its original that may be the header of a table, the likeliest first."""
    options = ImportOptions.from_dict(source.options)
    layouts = [*map(Layout.of, options.mappings), *shipped_layouts()]
    files = islice(sources_in(checked_original(source), source.name, options.encoding), _MOST_FILES)
    tables = [
        TableToMap(file.name, start, samples, fit(start.cells, layouts))
        for file in files
        if not is_html(file)
        for start in candidates(file)
        if all(" ".join(cell.split()).isprintable() for cell in start.cells)
        if (samples := _samples(file, start))
    ]
    return sorted(tables, key=lambda table: -sum(map(bool, table.start.cells)))[:_MOST_TABLES]


def with_mapping(source: Import, layout: Layout) -> ImportOptions:
    """Its options, with this mapping in place of any for the same header."""
    options = ImportOptions.from_dict(source.options)
    others = [data for data in options.mappings if not _has_same_header(data, layout)]
    return replace(options, mappings=(layout.model_dump(mode="json", exclude_defaults=True), *others))


def save_mapping(data: dict[str, Any], name: str, user: Any) -> Sequence[str]:
    """It takes the place of one for the same header, whose name is given back."""
    layout = Layout.of(data)
    with changing_evidence():
        replaced = [each for each in ColumnMapping.objects.all() if _has_same_header(each.layout, layout)]
        if ColumnMapping.objects.filter(name=name).exclude(pk__in=[each.pk for each in replaced]).exists():
            raise InputError(f"a mapping for another header is called “{name}”: choose another name")
        for each in replaced:
            each.delete()
        titled = data | {"title": f"the saved mapping “{name}”"}
        ColumnMapping.objects.create(name=name, layout=titled, saved_by=user)
    return [each.name for each in replaced]


def without_titles(source: Import) -> list[dict[str, Any]]:
    """The mappings that it is read with. One that has since been given a name is still the same."""
    return [data | {"title": ""} for data in source.options.get("mappings", ())]


def _has_same_header(data: dict[str, Any], layout: Layout) -> bool:
    return fit(list(layout.header), [Layout.of(data)]) is not None


def _samples(file: Source, start: Candidate) -> list[list[str]]:
    rows = (split_cells(text, start.delimiter) for text in file.head_lines[start.line :])
    return list(islice((cells for cells in rows if sum(map(bool, cells)) > 1), _SAMPLE_ROWS))
