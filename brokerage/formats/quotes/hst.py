"""MetaTrader 4 history files, versions 400 and 401: a header, then bars of a fixed size."""

import struct
from collections.abc import Iterator

import numpy as np

from brokerage.formats.clock import Clock
from brokerage.formats.limits import PRICE_DIGITS
from brokerage.formats.quotes.rows import PRICE_COLUMNS, Batcher, QuoteRows, require_possible_times
from brokerage.formats.reading import Reading, ReadOptions
from brokerage.formats.source import Source
from brokerage.market.errors import InputError
from brokerage.market.zones import MINUTE_US, SECOND_US

# Version, copyright, symbol, period in minutes, digits, and fields that are not used.
_HEADER = struct.Struct("<i64s12sii60x")
_BARS = {
    400: np.dtype([("time", "<i4"), *((name, "<f8") for name in ("open", "low", "high", "close")), ("rest", "V8")]),
    401: np.dtype([("time", "<i8"), *((name, "<f8") for name in ("open", "high", "low", "close")), ("rest", "V20")]),
}
_BARS_AT_ONCE = 100_000
_LONGEST_PERIOD_MINUTES = 366 * 24 * 60


def recognises(source: Source) -> bool:
    return len(source.start) >= 4 and int.from_bytes(source.start[:4], "little") in _BARS


def read(source: Source, options: ReadOptions) -> Reading:
    if len(source.start) < _HEADER.size:
        raise InputError("the history file is cut short within its header", file=source.name)
    version, _, name, minutes, digits = _HEADER.unpack_from(source.start)
    symbol = name.partition(b"\0")[0].decode("cp1252", "replace").strip()
    if not (0 < minutes <= _LONGEST_PERIOD_MINUTES and 0 <= digits <= PRICE_DIGITS and symbol.isprintable()):
        raise InputError(
            f"the history file's header is damaged: symbol {symbol!r}, period {minutes}, digits {digits}",
            file=source.name,
        )
    clock = Clock(source, options, times_repeat=False)
    reading = Reading(name=source.name, format=f"mt4_hst_{version}", kind="bars", items=iter(()), zone=clock.zone)
    batcher = Batcher(reading, options, clock, period_us=minutes * MINUTE_US, least_digits=digits)
    reading.items = batcher.batches(_runs(source, _BARS[version], symbol, digits, clock))
    return reading


def _runs(source: Source, bar: np.dtype, symbol: str, digits: int, clock: Clock) -> Iterator[QuoteRows]:
    with source.open() as stream:
        stream.read(_HEADER.size)
        while data := stream.read(_BARS_AT_ONCE * bar.itemsize):
            if len(data) % bar.itemsize:
                raise InputError("the history file is cut short within a bar", file=source.name)
            bars = np.frombuffer(data, bar)
            walls = require_possible_times(bars["time"].astype(np.int64), SECOND_US, file=source.name)
            # The terminal stores what its arithmetic gave, and shows it rounded to the header's digits.
            with np.errstate(all="ignore"):
                prices = {name: bars[name].round(digits) for name in PRICE_COLUMNS["bars"]}
            yield QuoteRows(clock.resolve_all(walls), prices, symbols=(symbol,))
