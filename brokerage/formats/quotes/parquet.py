"""Quotes in Parquet: anyone's, under the usual column names, and those that `writing` wrote."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields
from datetime import UTC
from typing import TYPE_CHECKING, Any

import numpy as np

from brokerage.formats import limits
from brokerage.formats.cells import shown
from brokerage.formats.clock import Clock
from brokerage.formats.points import Doubles, require_digits, rescale
from brokerage.formats.quotes.layouts import COLUMNS, kind_of
from brokerage.formats.quotes.rows import PRICE_COLUMNS, SIDES, SIZE_COLUMNS, Batcher, QuoteRows, require_possible_times
from brokerage.formats.reading import QuoteBatch, Reading, ReadOptions
from brokerage.formats.source import Source
from brokerage.formats.tables import Table, table_under
from brokerage.formats.writing import FORMAT_VERSION, KINDS, METADATA_KEY
from brokerage.market.errors import InputError, require_known_version
from brokerage.market.quotes import Integers
from brokerage.market.zones import from_micros, to_micros

if TYPE_CHECKING:
    import pyarrow as pa

_ROWS_AT_ONCE = 200_000


def recognises(source: Source) -> bool:
    return source.start.startswith(b"PAR1")


def read(source: Source, options: ReadOptions) -> Reading:
    with _opened(source) as file:
        schema, count = file.schema_arrow, file.metadata.num_rows
        names, about = schema.names, (schema.metadata or {}).get(METADATA_KEY)
    limits.require_size(count * 24, limits.UNPACKED_BYTES, what="the unpacked size", file=source.name)
    if about is not None:
        return _read_own(source, options, about, count)
    table = table_under(source, 0, names, "", COLUMNS)
    kind = kind_of(table.positions)
    if kind is None or table.repeated or len(set(names)) < len(names):
        raise InputError(
            f"its columns ({shown(', '.join(names))}) are not those of quotes: "
            "it needs time, bid and ask, or time, open, high, low and close, each once",
            file=source.name,
        )
    clock = Clock(source, options, header_zone=table.zone, times_repeat=kind != "bars")
    reading = Reading(name=source.name, format=f"parquet_{kind}", kind=kind, items=iter(()), zone=clock.zone)
    reading.items = Batcher(reading, options, clock).batches(_runs(table, kind, clock))
    return reading


@contextmanager
def _opened(source: Source) -> Iterator[Any]:
    import pyarrow as pa
    from pyarrow.parquet import ParquetFile

    try:
        with source.open() as stream:
            yield ParquetFile(stream, page_checksum_verification=True, pre_buffer=False, buffer_size=limits.MIB)
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError, OverflowError) as error:
        cause = str(error).partition("\n")[0][:200]
        raise InputError(f"the Parquet file is damaged, or not one of quotes ({cause})", file=source.name) from None


def _batches(source: Source, names: list[str] | None = None) -> Iterator["pa.RecordBatch"]:
    with _opened(source) as file:
        for batch in file.iter_batches(_ROWS_AT_ONCE, columns=names, use_threads=False):
            batch.validate(full=True)
            if batch.num_rows:
                yield batch


def _read_own(source: Source, options: ReadOptions, about: bytes, count: int) -> Reading:
    try:
        facts = json.loads(about)
        require_known_version(int(facts["version"]), FORMAT_VERSION, what="quote file", file=source.name)
        kind, shape, digits = facts["kind"], KINDS[facts["kind"]], int(facts["digits"])
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, OverflowError):
        raise InputError("the quote file's description of itself is damaged", file=source.name) from None
    require_digits(digits, file=source.name)
    wanted = {field.name: "bool" if field.name == "is_ask" else "int64" for field in fields(shape)[:-1]}

    def items() -> Iterator[QuoteBatch]:
        # Depth is taken whole, so that no book is split between batches.
        parts = _batches(source)
        rows = 0
        for group in filter(None, [list(parts)] if kind == "depth" else ([part] for part in parts)):
            for part in group:
                found = {field.name: str(field.type) for field in part.schema}
                if found != wanted or any(column.null_count for column in part.columns):
                    raise InputError("the quote file's columns are damaged", file=source.name)
            columns = {name: np.concatenate([part[name].to_numpy(False) for part in group]) for name in wanted}
            times = require_possible_times(columns["times"], 1, file=source.name)
            if (np.diff(times) < 0).any():
                raise InputError("the quote file is damaged: its times are out of order", file=source.name)
            reading.first_time, reading.last_time = reading.first_time or from_micros(times[0]), from_micros(times[-1])
            batch = QuoteBatch(options.symbol, shape(digits=digits, **columns))
            rows += len(times)
            yield rescale(batch, digits if options.digits is None else options.digits, file=source.name)
        if rows != count:
            raise InputError(f"the quote file is damaged: it holds {rows} of its {count} rows", file=source.name)

    reading = Reading(name=source.name, format=f"tickcourt_{kind}", kind=kind, items=items(), zone=UTC)
    return reading


def _runs(table: Table, kind: str, clock: Clock) -> Iterator[QuoteRows]:
    time = next(name for name in ("time_msc", "time", "date") if name in table.positions)
    numbers = [*PRICE_COLUMNS[kind], *(SIZE_COLUMNS if kind == "depth" else ())]
    wanted = [time, *numbers, "symbol", *(["side"] if kind == "depth" else [])]
    written = {name: table.header[table.positions[name]] for name in wanted if name in table.positions}
    with _opened(table.source):
        for batch in _batches(table.source, list(written.values())):
            columns = {name: batch[column] for name, column in written.items()}
            values = {name: _doubles(columns[name]) for name in numbers if name in columns}
            if "side" in columns:
                words, codes = _words(columns["side"])
                if unknown := [word for word in words if word.lower() not in SIDES]:
                    raise InputError(f"the side must be bid or ask, not {shown(unknown[0])}")
                values["is_ask"] = np.array([SIDES[word.lower()] for word in words])[codes]
            symbols, codes = _words(columns["symbol"]) if "symbol" in columns else ((), np.empty(0, np.int64))
            yield QuoteRows(_times(columns[time], clock, table.source.name), values, None, symbols, codes)


def _doubles(column: "pa.Array") -> Doubles:
    import pyarrow as pa

    # By way of text, a decimal or a single-precision price becomes the double nearest to what was meant.
    if column.type != pa.float64():
        column = column.cast(pa.string()).cast(pa.float64())
    return np.asarray(column.to_numpy(zero_copy_only=False))


def _words(column: "pa.Array") -> tuple[tuple[str, ...], Integers]:
    encoded = column.cast("string").fill_null("").dictionary_encode()
    return tuple(word.strip() for word in encoded.dictionary.to_pylist()), encoded.indices.to_numpy()


def _times(column: "pa.Array", clock: Clock, file: str) -> Integers:
    import pyarrow as pa

    from brokerage.formats.quotes.columns import IrregularError, parse_times

    if column.null_count:
        raise InputError("a row has no time")
    if pa.types.is_timestamp(column.type):
        counts = column.cast(pa.int64()).to_numpy()
        worth = {"s": 1_000_000, "ms": 1000}.get(column.type.unit, 1)
        times = require_possible_times(counts // 1000 if column.type.unit == "ns" else counts, worth, file=file)
        return times if column.type.tz else clock.resolve_all(times)
    texts = column.cast(pa.string())
    try:
        times, on_clock = parse_times(texts, clock)
    except IrregularError:
        return np.array([to_micros(clock.read(text).time) for text in texts.to_pylist()], np.int64)
    return clock.resolve_all(times) if on_clock else times
