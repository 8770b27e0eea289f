"""The way in: tells a file's format by its content, and hands it to its reader."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Protocol

from brokerage.formats import logs, references, workbooks
from brokerage.formats.archives import Unpacker, is_workbook
from brokerage.formats.cells import located, shown
from brokerage.formats.logs.trade_tables.layouts import Layout
from brokerage.formats.logs.trade_tables.reader import TradeTables
from brokerage.formats.nearest import nearest_layout
from brokerage.formats.quotes import bi5, hst, parquet, text
from brokerage.formats.reading import Item, Reading, ReadOptions
from brokerage.formats.source import Source
from brokerage.market.errors import InputError


class Reader(Protocol):
    def recognises(self, source: Source) -> bool: ...

    def read(self, source: Source, options: ReadOptions) -> Reading: ...


# Binary formats come first: their first bytes settle it, and they are never decoded as text.
READERS: tuple[Reader, ...] = (hst, bi5, parquet, *logs.READERS, text, references)


def read_path(path: Path | str, options: ReadOptions, *, name: str = "") -> Iterator[Reading]:
    """A reading for each file in a file, archive or folder. Among several, those of no known format become a doubt."""
    path = Path(path)
    name = name or path.name or path.resolve().name
    unknown: list[Source] = []
    latest: Reading | None = None
    for source in sources_in(path, name, options.encoding):
        if (reading := _read(source, options)) is None:
            unknown.append(source)
            continue
        if latest is not None:
            yield latest
        latest = reading
    if latest is None:
        raise _unknown_format(unknown[0]) if unknown else InputError("it holds nothing to read", file=name)
    if passed_over := [source.name for source in unknown if source.size]:
        names = ", ".join(passed_over[:10]) + (f" and {len(passed_over) - 10} more" if passed_over[10:] else "")
        latest.doubts.append(f"These files are in no known format, and were not read: {names}.")
    yield latest


def read_text(text: str, options: ReadOptions, *, name: str) -> Reading:
    source = Source.of_text(text, name)
    if (reading := _read(source, options)) is None:
        raise _unknown_format(source)
    return reading


def sources_in(path: Path, name: str, encoding: str = "") -> Iterator[Source]:
    """The files in a file, archive or folder. A workbook that is not a statement stands for its sheets."""
    for source in Unpacker(name, encoding).sources(path):
        if is_workbook(source) and _reader_of(source) is None:
            yield from workbooks.sheets(source)
        else:
            yield source


def _reader_of(source: Source, mappings: Sequence[Mapping[str, Any]] = ()) -> Reader | None:
    with located(source.name, None):
        mapped = [TradeTables(tuple(map(Layout.of, mappings)))] if mappings else []
        return next((reader for reader in (*mapped, *READERS) if reader.recognises(source)), None)


def _read(source: Source, options: ReadOptions) -> Reading | None:
    if (reader := _reader_of(source, options.mappings)) is None:
        return None
    with located(source.name, None):
        reading = reader.read(source, options)
    reading.items = _walk(reading, reading.items, source)
    reading.fraction_read = source.fraction_read
    return reading


def _walk(reading: Reading, items: Iterator[Item], source: Source) -> Iterator[Item]:
    with located(source.name, None):
        yield from items
    reading.doubts += [doubt for doubt in source.doubts if doubt not in reading.doubts]


def _unknown_format(source: Source) -> InputError:
    first_line = next((line.strip() for line in source.head.split("\n") if line.strip()), "")
    if not first_line:
        return InputError("the file is empty", file=source.name)
    if source.start.startswith(b"\xd0\xcf\x11\xe0"):
        return InputError("this is an old or locked Excel file: save it as .xlsx or CSV", file=source.name)
    begins = f" (it begins {shown(first_line)})" if first_line.replace("\t", "").isprintable() else ""
    advice = nearest_layout(source) or (
        "A table needs a header that names its columns, such as time,bid,ask for ticks, time,open,high,low,close for "
        "bars, or time,event for a log"
    )
    return InputError(
        f"the format is not known{begins}. {advice}. For a table of trades, map its columns on the import's page",
        file=source.name,
    )
