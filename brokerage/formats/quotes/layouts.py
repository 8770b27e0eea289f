"""Which vendor's layout a table of quotes has, told by its header or, where it has none, by its cells."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import UTC, tzinfo

from brokerage.formats.cells import is_number, parse_decimal
from brokerage.formats.quotes.rows import PRICE_COLUMNS, SIZE_COLUMNS
from brokerage.formats.source import Source
from brokerage.formats.tables import DELIMITERS, Aliases, Row, Table, column_key, find_table, leading_lines, split_cells
from brokerage.formats.times import DateOrder, is_time
from brokerage.market.zones import NEW_YORK

COLUMNS: Aliases = {
    "time": ("timestamp", "datetime", "rate date time", "local time", "tick time", "open time", "ts"),
    "time_msc": (),
    "date": ("day", "dtyyyymmdd"),
    "symbol": ("instrument", "currency pair", "pair", "ticker"),
    "bid": ("bid price", "rate bid", "bid quote", "best bid"),
    "ask": ("ask price", "rate ask", "ask quote", "best ask", "offer"),
    "open": ("bid open", "open bid", "open price", "o"),
    "high": ("bid high", "high bid", "high price", "h"),
    "low": ("bid low", "low bid", "low price", "l"),
    "close": ("bid close", "close bid", "close price", "c"),
    "side": (),
    "price": (),
    "min_size": ("min volume", "minimum size"),
    "max_size": ("max volume", "maximum size", "size"),
    # Not read, but it marks a log of trades, which may quote a bid and an ask too.
    "ticket": ("event", "login"),
}
_SYMBOL = re.compile(r"[#.]?[A-Za-z][\w./#+-]{1,30}")
_HISTDATA_TIME = re.compile(r"\d{8} \d{6}(\d{3})?")
_FXCM_TIME = re.compile(r"\d\d/\d\d/\d{4} \d\d:\d\d:\d\d\.\d{3}")


@dataclass(frozen=True)
class Layout:
    format: str
    kind: str
    table: Table
    zone: tzinfo | None = None
    date_order: DateOrder | None = None

    @property
    def number_columns(self) -> list[str]:
        sizes = SIZE_COLUMNS if self.kind == "depth" else ()
        return [name for name in (*PRICE_COLUMNS[self.kind], *sizes) if name in self.table.positions]

    @property
    def time_columns(self) -> tuple[str, ...]:
        """Those whose cells, joined by a space, spell the time."""
        named = tuple(name for name in ("time_msc", "time", "date") if name in self.table.positions)
        if named[:2] != ("time", "date"):
            return named[:1]
        rows = self.table.sample[:5]
        apart = any(is_time(f"{row.cells['date']} {row.cells['time']}") for row in rows)
        return ("date", "time") if apart or not any(is_time(row.cells["time"]) for row in rows) else ("time",)


def find_layout(source: Source) -> Layout | None:
    if table := find_table(source, COLUMNS, lambda names: kind_of(names) is not None):
        return _headed_layout(table)
    for number, text in leading_lines(source):
        for delimiter in DELIMITERS:
            cells = split_cells(text, delimiter)
            if 3 <= len(cells) <= 12 and (leading := _leading_columns(cells)):
                if _has_unknown_header(source, number, delimiter):
                    return None
                if layout := _headless_layout(source, number, cells, leading, delimiter):
                    return layout
    return None


def kind_of(names: Collection[str]) -> str | None:
    if "ticket" in names or not {"time", "time_msc", "date"} & set(names):
        return None
    if {"side", "price"} <= set(names) and set(SIZE_COLUMNS) & set(names):
        return "depth"
    return next((kind for kind in ("ticks", "bars") if set(PRICE_COLUMNS[kind]) <= set(names)), None)


def time_text(row: Row, columns: Sequence[str]) -> str:
    return " ".join([row.cells[name] for name in columns]).strip()


def _headed_layout(table: Table) -> Layout:
    kind = str(kind_of(table.positions))
    keys = [column_key(name) for name in table.header]
    first_time = table.sample[0].cells.get("time", "") if table.sample else ""
    if {"date", "time", "last"} <= set(keys) or {"flags", "tickvol"} & set(keys) or table.header[0].startswith("<"):
        return Layout(f"mt5_{kind}", kind, table)
    if "ratedatetime" in keys:
        return Layout(f"gain_{kind}", kind, table, NEW_YORK)
    if "exness" in keys:
        return Layout(f"exness_{kind}", kind, table)
    if keys[1:] == ["ask", "bid", "askvolume", "bidvolume"]:
        return Layout("dukascopy_ticks", kind, table)
    if keys[:3] == ["timestamp", "bidprice", "askprice"]:
        return Layout("tickstory_ticks", kind, table)
    if keys[0] == "datetime" and keys[1] in ("bid", "bidopen") and _FXCM_TIME.fullmatch(first_time):
        return Layout(f"fxcm_{kind}", kind, table, UTC, "mdy")
    return Layout(f"plain_{kind}", kind, table)


def _has_unknown_header(source: Source, line: int, delimiter: str) -> bool:
    """Columns under names that are not known must not be guessed by their place."""
    above = next((text for text in reversed(source.head_lines[: line - 1]) if text.strip(f" {delimiter}")), "")
    cells = [cell for cell in split_cells(above, delimiter) if cell]
    return len(cells) >= 3


def _headless_layout(
    source: Source, line: int, cells: list[str], leading: tuple[str, ...], delimiter: str
) -> Layout | None:
    def numbers(count: int) -> list[list[float]]:
        rows = [split_cells(text, delimiter)[len(leading) :] for text in source.head_lines[line - 1 : line + count]]
        return [found for row in rows if len(found := _leading_numbers(row)) >= 2]

    kind = _kind_of_numbers(numbers(50)) or _kind_below_zero(numbers(2000))
    if kind is None or len(cells) < len(leading) + len(PRICE_COLUMNS[kind]):
        return None
    positions = {name: position for position, name in enumerate((*leading, *PRICE_COLUMNS[kind])) if name}
    table = Table(
        source=source, delimiter=delimiter, header_line=line - 1, header=(), width=len(cells), positions=positions
    )
    if "symbol" in leading:
        if leading[0] == "":
            return Layout(f"gain_{kind}", kind, table, NEW_YORK)
        is_truefx = leading[0] == "symbol" and "/" in cells[0]
        return Layout(f"truefx_{kind}", kind, table, UTC) if is_truefx else Layout(f"plain_{kind}", kind, table)
    if _HISTDATA_TIME.fullmatch(cells[0]):
        return Layout(f"histdata_{kind}", kind, table, NEW_YORK)
    if kind == "bars":
        return Layout("mt4_bars", kind, table)
    # FX-Data is thought to be in UTC, but MetaTrader's tick collectors write the same shape on the server's clock.
    return Layout("fxdata_ticks" if len(cells) - len(leading) == 4 else "plain_ticks", kind, table)


def _leading_columns(cells: list[str]) -> tuple[str, ...]:
    """The names of the columns before the prices."""
    if cells[0].isdigit() and _SYMBOL.fullmatch(cells[1]) and is_time(cells[2]):
        return ("", "symbol", "time")
    before = ("symbol",) if _SYMBOL.fullmatch(cells[0]) and not is_time(cells[0]) else ()
    first, second = cells[len(before) : len(before) + 2]
    if ":" in second and is_time(f"{first} {second}"):
        return (*before, "date", "time")
    # A bare number is too weak a sign of a table of quotes, unless it is long enough to count from 1970.
    if not is_time(first) or (is_number(first) and len(first.partition(".")[0]) < 8):
        return ()
    return (*before, "time")


def _leading_numbers(cells: list[str]) -> list[float]:
    count = next((index for index, cell in enumerate(cells) if not is_number(cell)), len(cells))
    return [float(parse_decimal(cell, "." if "." in cell else ",")) for cell in cells[:count]]


def _kind_of_numbers(rows: list[list[float]]) -> str | None:
    bars = sum(len(row) >= 4 and row[1] / 2 < row[2] == min(row[:4]) and row[1] == max(row[:4]) for row in rows)
    if bars > 0.8 * len(rows):
        return "bars"
    # Bid first, and no third price: otherwise these are columns in an order that only a header could tell.
    ticks = sum(0 < row[0] <= row[1] < row[0] * 1.2 for row in rows)
    more_prices = sum(len(row) >= 3 and abs(row[2] - row[0]) < row[0] * 0.05 for row in rows)
    return "ticks" if ticks > 0.6 * len(rows) > more_prices else None


def _kind_below_zero(rows: list[list[float]]) -> str | None:
    """Around zero, ratios tell nothing. But no volume is negative, so a column that is holds prices."""
    bars = [row for row in rows if len(row) >= 4 and (row[1], row[2]) == (max(row[:4]), min(row[:4]))]
    if len(bars) > 0.8 * len(rows) and any(row[2] < 0 for row in bars):
        return "bars"
    ticks = [row for row in rows if row[0] <= row[1]]
    more_prices = any(len(row) >= 3 and row[2] < 0 for row in rows)
    return "ticks" if len(ticks) > 0.9 * len(rows) and any(row[1] < 0 for row in ticks) and not more_prices else None
