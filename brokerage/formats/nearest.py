"""For a file of no known format: the layout that its header comes nearest to, and what it lacks for that."""

from collections.abc import Iterator

from brokerage.formats import reference_columns
from brokerage.formats.logs.trade_tables.headers import compare
from brokerage.formats.logs.trade_tables.layouts import shipped_layouts
from brokerage.formats.logs.trade_tables.words import is_figures
from brokerage.formats.quotes.layouts import COLUMNS as QUOTE_COLUMNS
from brokerage.formats.source import Source
from brokerage.formats.tables import DELIMITERS, Aliases, leading_lines, split_cells, table_under

_REFERENCES = {table.kind: table.columns for table in reference_columns.TABLES}
_LOG_COLUMNS = dict.fromkeys(("time", "event", "login", "ticket", "symbol", "side", "volume", "price", "reason"), ())
# The tables that are not tables of trades, each with its columns and those that it cannot do without.
_OTHERS: tuple[tuple[str, Aliases, str], ...] = (
    ("a table of ticks", {name: QUOTE_COLUMNS[name] for name in ("time", "bid", "ask")}, "time bid ask"),
    ("a table of bars", QUOTE_COLUMNS, "time open high low close"),
    ("the plain server log", _LOG_COLUMNS, "time event"),
    ("a table of accounts", _REFERENCES["accounts"], "login currency leverage"),
    ("a table of clients", _REFERENCES["clients"], "name email"),
    ("a table of instruments", _REFERENCES["instruments"], "symbol digits contract_size"),
    ("a table of incidents", _REFERENCES["incidents"], "kind start end"),
)


def nearest_layout(source: Source) -> str:
    """A sentence without its full stop, or nothing where no header has more of a layout's columns than it lacks."""
    likenesses = [
        (found - len(lacking), line, title, lacking)
        for line, text in leading_lines(source)
        for delimiter in DELIMITERS
        if len(cells := split_cells(text, delimiter)[:100]) > 1 and not any(map(is_figures, cells))
        for title, found, lacking in _likenesses(source, cells)
        if lacking and found > len(lacking)
    ]
    if not likenesses:
        return ""
    _, line, title, lacking = max(likenesses, key=lambda likeness: likeness[0])
    return f"Line {line} is nearest to the header of {title}, but lacks: {', '.join(lacking)}"


def _likenesses(source: Source, cells: list[str]) -> Iterator[tuple[str, int, list[str]]]:
    for title, columns, needed in _OTHERS:
        found = table_under(source, 0, cells, ",", columns).positions
        yield title, len(found), [name for name in needed.split() if name not in found]
    for layout in shipped_layouts():
        if not (layout.is_later_section or layout.is_summary):
            yield layout.title, *compare(cells, layout)
