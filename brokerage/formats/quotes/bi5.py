"""Dukascopy's hour of ticks: LZMA over records of 20 bytes, which name neither the day nor the digits."""

import lzma
import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, date, datetime, time

import numpy as np

from brokerage.formats import limits
from brokerage.formats.clock import Clock
from brokerage.formats.points import require_digits
from brokerage.formats.quotes.rows import Batcher, QuoteRows
from brokerage.formats.reading import Reading, ReadOptions
from brokerage.formats.source import Source, refusing_damage
from brokerage.market.errors import InputError
from brokerage.market.zones import HOUR_US, to_micros

_TICK = np.dtype([("millis", ">u4"), ("ask", ">i4"), ("bid", ">i4"), ("volumes", "V8")])
_HOUR = re.compile(r"(?<!\d)([01]\d|2[0-3])h_ticks[^/]*$", re.IGNORECASE)
_DUKASCOPY_PATH = re.compile(r"(?:^|/)([A-Z0-9]{3,20})/(\d{4})/(\d\d)/(\d\d)/[^/]*$")
_DATED_PATH = re.compile(r"(?<!\d)(\d{4})-(\d\d)-(\d\d)(?!\d)")
# Over ten million ticks.
_HOUR_BYTES = 256 * limits.MIB


def recognises(source: Source) -> bool:
    # An hour without ticks is an empty file.
    return source.start.startswith(b"\x5d\0\0") or (not source.start and source.name.lower().endswith(".bi5"))


def read(source: Source, options: ReadOptions) -> Reading:
    clock = Clock(source, options, format_zone=UTC)
    reading = Reading(name=source.name, format="dukascopy_bi5", kind="ticks", items=iter(()), zone=clock.zone)
    if not source.start:
        return reading
    if options.digits is None:
        raise InputError(
            "a .bi5 file does not say where the decimal point goes: state Dukascopy's digits with --digits "
            "(5 for EURUSD, 3 for yen pairs and metals)",
            file=source.name,
        )
    require_digits(options.digits, file=source.name)
    if not (hour := _HOUR.search(source.name)):
        raise InputError("only its name tells the hour of a .bi5 file: name it like 10h_ticks.bi5", file=source.name)
    start = datetime.combine(_day(source, options, reading), time(int(hour[1])), UTC)
    symbols = (match[1],) if (match := _DUKASCOPY_PATH.search(source.name)) else ()
    runs = _runs(source, to_micros(start), options.digits, symbols, clock)
    reading.items = Batcher(reading, options, clock).batches(runs)
    return reading


def _day(source: Source, options: ReadOptions, reading: Reading) -> date:
    named, note = None, ""
    with suppress(ValueError):
        if match := _DUKASCOPY_PATH.search(source.name):
            named = date(int(match[2]), int(match[3]) + 1, int(match[4]))
            note = f"The folders were read as Dukascopy names them, with January as 00, which gives {named}."
        elif match := _DATED_PATH.search(source.name):
            named = date(int(match[1]), int(match[2]), int(match[3]))
    if options.day and named and options.day != named:
        note = f"The path suggests {named}, but the file was read as {options.day}, as stated."
    if (day := options.day or named) is None:
        raise InputError("a .bi5 file does not hold its day: state it with --date", file=source.name)
    if note and not (options.day and options.day == named):
        reading.doubts.append(note)
    return day


def _runs(source: Source, start_us: int, digits: int, symbols: tuple[str, ...], clock: Clock) -> Iterator[QuoteRows]:
    unpacker = lzma.LZMADecompressor(lzma.FORMAT_ALONE, memlimit=_HOUR_BYTES)
    with refusing_damage(source.name):
        data = unpacker.decompress(source.data(), _HOUR_BYTES + 1)
    limits.require_size(len(data), _HOUR_BYTES, what="the unpacked size of a .bi5 file", file=source.name)
    if not unpacker.eof or unpacker.unused_data.strip(b"\0") or len(data) % _TICK.itemsize:
        raise InputError("it is damaged or cut short, or holds something other than ticks", file=source.name)
    ticks = np.frombuffer(data, _TICK)
    within_hour = ticks["millis"].astype(np.int64) * 1000
    if (within_hour >= HOUR_US).any():
        raise InputError("it is damaged, or is not an hour of ticks: a time lies outside the hour", file=source.name)
    prices = {name: ticks[name] / 10.0**digits for name in ("bid", "ask")}
    yield QuoteRows(clock.resolve_all(start_us + within_hour), prices, symbols=symbols)
