"""Quotes as compact Parquet, which `quotes.parquet` reads back exactly."""

import io
import json

from brokerage.formats.points import columns_of
from brokerage.market.quotes import Bars, Depth, Ticks

FORMAT_VERSION = 1
METADATA_KEY = b"tickcourt.quotes"
KINDS: dict[str, type[Ticks | Bars | Depth]] = {"ticks": Ticks, "bars": Bars, "depth": Depth}


def write_quotes(quotes: Ticks | Bars | Depth) -> bytes:
    """One column for each of the value's arrays: times in microseconds since 1970, and prices in whole points."""
    import pyarrow as pa
    from pyarrow import parquet

    columns = columns_of(quotes)
    about = {"version": FORMAT_VERSION, "kind": type(quotes).__name__.lower(), "digits": int(quotes.digits)}
    written = io.BytesIO()
    parquet.write_table(
        pa.table(columns, metadata={METADATA_KEY: json.dumps(about)}),
        written,
        compression="zstd",
        use_dictionary=False,
        column_encoding={name: "DELTA_BINARY_PACKED" for name in columns if name != "is_ask"},
        write_statistics=False,
        write_page_checksum=True,
    )
    return written.getvalue()
