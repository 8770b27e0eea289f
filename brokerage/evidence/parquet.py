"""The quote base's files: whole points, each column stored as its steps from row to row, under zstd."""

import json
import os
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from django.conf import settings

from brokerage.evidence.quote_arrays import KINDS, Series, columns, take
from brokerage.market.errors import InputError, require_known_version
from brokerage.market.quotes import Bars, Integers, Ticks

FORMAT_VERSION = 1
_ABOUT = b"tickcourt"
_DAMAGED = "this file of the quote base is missing or damaged: restore it, or withdraw and repeat its import"
_CLASSES = {name: kind for kind, name in KINDS.items()}


def quotes_dir() -> Path:
    return Path(settings.DATA_DIR) / "quotes"


def write(relative: str, series: Series) -> None:
    stored = columns(series)
    unit_us = _time_unit(series.times)
    stored["times"] = series.times // unit_us
    if isinstance(series, Ticks):
        stored["spreads"] = stored.pop("asks") - series.bids
    about = {"version": FORMAT_VERSION, "kind": KINDS[type(series)], "digits": series.digits, "time_unit_us": unit_us}
    arrays = [_to_arrow(column) for column in stored.values()]
    schema = pa.schema([pa.field(name, pa.int64(), nullable=False) for name in stored], {_ABOUT: json.dumps(about)})
    path = quotes_dir() / relative
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        pq.write_table(
            pa.Table.from_arrays(arrays, schema=schema),
            file,
            compression="zstd",
            use_dictionary=False,
            column_encoding="DELTA_BINARY_PACKED",
            write_statistics=False,
            write_page_checksum=True,
            row_group_size=len(series),
        )
        # The database is about to vouch for this file.
        file.flush()
        os.fsync(file.fileno())


def read(relative: str) -> Series:
    about, stored = _decode(relative)
    stored["times"] = stored["times"] * about["time_unit_us"]
    if "spreads" in stored:
        stored["asks"] = stored["bids"] + stored.pop("spreads")
    if "is_ask" in stored:
        stored["is_ask"] = stored["is_ask"].astype(np.bool_)
    return _CLASSES[about["kind"]](digits=about["digits"], **stored)


def part_of(bundle: Series, first_row: int, rows: int, *, relative: str) -> Series:
    """One day's rows of a file that several days share."""
    if not isinstance(bundle, Bars) or len(bundle) < first_row + rows:
        raise InputError(_DAMAGED, file=relative)
    return take(bundle, slice(first_row, first_row + rows))


def read_into(relative: str, room: Ticks) -> None:
    """Fills a part of larger arrays with a file of ticks, which has their digits or fewer."""
    about, stored = _decode(relative)
    if about["kind"] != KINDS[Ticks] or len(stored["times"]) != len(room) or about["digits"] > room.digits:
        raise InputError(_DAMAGED, file=relative)
    np.multiply(stored["times"], about["time_unit_us"], out=room.times)
    np.copyto(room.bids, stored["bids"])
    np.add(stored["bids"], stored["spreads"], out=room.asks)
    if about["digits"] < room.digits:
        for prices in (room.bids, room.asks):
            prices *= 10 ** (room.digits - about["digits"])


def _decode(relative: str) -> tuple[dict[str, Any], dict[str, Any]]:
    try:
        with pq.ParquetFile(quotes_dir() / relative, page_checksum_verification=True) as file:
            about = json.loads(file.metadata.metadata[_ABOUT])
            require_known_version(about["version"], FORMAT_VERSION, what="quote file", file=relative)
            table = file.read(use_threads=False)
    except (OSError, pa.ArrowException, KeyError, TypeError) as error:
        raise InputError(_DAMAGED, file=relative) from error
    return about, {name: _to_numpy(table[name]) for name in table.column_names}


def _time_unit(times: Integers) -> int:
    """The largest power of ten, up to a second, that divides every time."""
    for unit_us in (10**power for power in range(6, 0, -1)):
        if not (times[:64] % unit_us).any() and (times // unit_us * unit_us == times).all():
            return unit_us
    return 1


# Both go through bare buffers: pyarrow's own conversions import pandas where it is installed, which takes long.
def _to_arrow(column: Any) -> Any:
    return pa.Array.from_buffers(pa.int64(), len(column), [None, pa.py_buffer(np.ascontiguousarray(column, np.int64))])


def _to_numpy(column: Any) -> Integers:
    array = column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
    return np.frombuffer(array.buffers()[1], np.int64, len(array), array.offset * 8)
