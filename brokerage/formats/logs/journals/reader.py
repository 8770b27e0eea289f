"""Reads a journal line by line, holding only what is still open."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import date, datetime, timedelta, tzinfo
from pathlib import PurePath

from brokerage.formats.clock import Clock
from brokerage.formats.logs.journals.entries import EXECUTIONS, Entry, understand
from brokerage.formats.logs.journals.executions import join_executions
from brokerage.formats.logs.journals.layouts import HEADER, Layout, Line, find_layout, journal_lines
from brokerage.formats.logs.journals.pairing import Desks, Outcome, Unclear
from brokerage.formats.logs.journals.patterns import Wording, load_wording
from brokerage.formats.logs.prices_seen import PricesSeen
from brokerage.formats.logs.reversal import backwards
from brokerage.formats.logs.row_times import RowTimes, wants_an_option
from brokerage.formats.logs.soundness import flaw
from brokerage.formats.logs.tally import note_time, tallied
from brokerage.formats.reading import Reading, ReadOptions
from brokerage.formats.source import Source
from brokerage.market.errors import InputError
from brokerage.market.events import Event, LogKind, UnreadLine
from brokerage.market.zones import parse_zone

LONGEST_KEPT = 2_000
NOTABLE_STEP_BACK = timedelta(minutes=1)

_DAY_IN_NAME = re.compile(r"(?<!\d)(20\d\d)[-._]?(\d\d)[-._]?(\d\d)(?!\d)")
_PC_ZONE = re.compile(r"(?:Microsoft )?(?:Windows|Wine)\b.*, *(GMT ?[+-]\d\d?(?::\d\d)?)")


def recognises(source: Source) -> bool:
    return find_layout(source) is not None


def read(source: Source, options: ReadOptions) -> Reading:
    layout = find_layout(source)
    if layout is None:
        raise InputError("its lines have not the layout of a MetaTrader journal", file=source.name)
    wording = load_wording("server" if layout.is_server else "terminal", options.pattern_files)
    pc_zones = [] if layout.is_server or options.zone else _pc_zones(journal_lines(source, layout, []))
    pc_zone = next(iter(pc_zones), None)
    clock = Clock(source, options, format_zone=pc_zone)
    if clock.zone is None:
        raise InputError("a journal names no time zone: state it with --time-zone", file=source.name)
    reading = Reading(
        name=source.name,
        format=f"{layout.name}_journal",
        kind=LogKind.SERVER_LOG if layout.is_server else LogKind.TERMINAL_LOG,
        items=iter(()),
        zone=clock.zone,
        shows_money=False,
    )
    if not (layout.is_server or options.zone or pc_zone):
        reading.doubts.append(
            f"A terminal journal follows the clock of the client's computer, which this one does not name. "
            f"It was read as {clock.zone}; --time-zone states otherwise."
        )
    if pc_zones[1:]:
        reading.doubts.append(
            f"The client's computer was set to {pc_zone} and later to {pc_zones[1]}. All times were read as the first."
        )
    lines = _oldest_first(journal_lines(source, layout, reading.doubts), layout, clock)
    if not all(line.day for line in layout.sample if line.clock):
        lines = _dated(lines, source.name, options.day, reading)
    entries = join_executions(_with_real_prices(_entries(lines, wording, clock, reading), source.name))
    reading.items = tallied(reading, _items(entries, Desks(options.login, is_server=layout.is_server), reading))
    return reading


def _pc_zones(lines: Iterable[Line]) -> list[tzinfo]:
    """Each start of the terminal names the zone, and may come at any time of the day."""
    zones = []
    for line in lines:
        if "GMT" in line.message and (match := _PC_ZONE.fullmatch(line.message[:500])):
            with suppress(InputError):
                zones.append(parse_zone(match[1].replace(" ", "")))
    return list(dict.fromkeys(zones))


def _oldest_first(lines: Iterator[Line], layout: Layout, clock: Clock) -> Iterator[Line]:
    # Any day serves to compare the times of undated lines.
    times = (f"{line.day or '2000-01-01'} {line.clock}" for line in layout.sample if line.clock)
    return backwards(lines) if clock.runs_backwards(times) else lines


def _dated(lines: Iterable[Line], name: str, stated: date | None, reading: Reading) -> Iterator[Line]:
    named = None
    if match := _DAY_IN_NAME.search(PurePath(name).name):
        with suppress(ValueError):
            named = date(*map(int, match.groups()))
    first = stated or named
    if first is None:
        raise InputError("its lines have no date: state it with --date, or name the file like 20240305.log", file=name)
    if named and named != first:
        reading.doubts.append(f"The file's name gives the date {named}, but it was read as {first}, as stated.")

    def with_days(day: date) -> Iterator[Line]:
        written, previous = day.isoformat(), ""
        for line in lines:
            # A file named for its day holds no other; an excerpt may run past midnight.
            if not named and previous >= "22" and "" < line.clock < "02":
                day += timedelta(days=1)
                written = day.isoformat()
                reading.doubts.append(f"The times pass midnight at line {line.number}, and were read on as {day}.")
            previous = line.clock.zfill(8) if line.clock[2:3] == ":" else previous
            yield line if line.day else Line(line.number, written, line.clock, line.origin, line.message)

    return with_days(first)


def _entries(lines: Iterable[Line], wording: Wording, clock: Clock, reading: Reading) -> Iterator[Entry | UnreadLine]:
    file, times = reading.name, RowTimes(clock)
    previous: datetime | None = None
    stepped_back, is_journal = 0, False
    for line in lines:
        text = line.message[:LONGEST_KEPT]
        try:
            moment = times.read(f"{line.day} {line.clock}") if line.clock else None
        except InputError as error:
            if wants_an_option(error):
                raise InputError(error.cause, file=file, line=line.number) from None
            moment, text = None, f"{line.day} {line.clock} {text}"
        if moment is None:
            if not HEADER.fullmatch(text):
                yield UnreadLine(time=previous, text=text, file=file, line=line.number)
            continue
        time, whole_second = moment
        if previous and previous - time > NOTABLE_STEP_BACK:
            stepped_back = stepped_back or line.number
        note_time(reading, previous := time)
        if not text:
            continue
        entry = understand(wording, clock, text, time=time, whole_second=whole_second, file=file, line=line.number)
        is_journal = is_journal or not isinstance(entry, UnreadLine) or bool(entry.login)
        if entry:
            yield entry
    # A journal proves that nothing else happened in its time, so no other file may pass for one.
    if not is_journal:
        raise InputError(
            "its lines begin like a journal's, but none names a login or has a known wording. "
            "If it is a journal, add its wording with --patterns",
            file=file,
        )
    if stepped_back:
        reading.doubts.append(
            f"The times go back at line {stepped_back}. If the file joins several days, import each on its own."
        )
    reading.doubts += clock.doubts


def _with_real_prices(entries: Iterable[Entry | UnreadLine], file: str) -> Iterator[Entry | UnreadLine]:
    """A line with 0 for no price is set aside before it can answer a request or close a position."""
    seen = PricesSeen()
    for entry in entries:
        if isinstance(entry, Entry):
            symbol = seen.note(entry.login, entry.ticket, entry.symbol, entry.price or entry.open_price)
            if entry.meaning in EXECUTIONS and not entry.price and not seen.may_be_at_zero(symbol):
                yield entry.unread(file)
                continue
        yield entry


def _items(entries: Iterable[Entry | UnreadLine], desks: Desks, reading: Reading) -> Iterator[Event | UnreadLine]:
    unclear = 0

    def settled(outcomes: Outcome) -> Iterator[Event | UnreadLine]:
        nonlocal unclear
        for outcome in outcomes:
            if isinstance(outcome, Unclear):
                unclear += 1
                yield outcome.entry.unread(reading.name)
            else:
                event = outcome.event(reading.name)
                yield outcome.unread(reading.name) if flaw(event, zero_is_a_price=True) else event

    for entry in entries:
        if isinstance(entry, Entry):
            yield from settled(desks.take(entry))
        else:
            yield entry
    yield from settled(desks.finish())
    if unclear:
        reading.doubts.append(
            f"For {unclear} of its lines the journal does not tell which position is meant, or whether it was opened "
            "or closed. They are listed among the lines not read."
        )
