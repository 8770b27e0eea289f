"""One pass over a file: its preview, and whom and what time it speaks for. It needs no database."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from decimal import Decimal
from pathlib import Path
from typing import Any

from django.utils import timezone

from brokerage.evidence.options import ImportOptions
from brokerage.formats.cells import shown
from brokerage.formats.detect import read_path
from brokerage.formats.preview import preview
from brokerage.formats.reading import Item, QuoteBatch, Reading
from brokerage.market.errors import InputError
from brokerage.market.events import Event, LogKind, UnreadLine
from brokerage.market.zones import from_micros, utc_text

# Called with how far through the current file the pass is, from 0 to 1, and the rows so far.
Progress = Callable[[float, int], None]
_ROWS_PER_REPORT = 2_000
_LONGEST_NAME = 200
_DATED_FOLDERS = re.compile(r"([^/]+/\d{4}/\d\d/\d\d|[^/]*\d{4}-\d\d-\d\d[^/]*)/\d\dh_ticks\.bi5$", re.IGNORECASE)


@dataclass
class FileSurvey:
    name: str
    kind: str
    rows: int = 0
    unread: int = 0
    logins: set[str] = field(default_factory=set)
    symbols: set[str] = field(default_factory=set)
    server_wide: bool = False
    covers_from: datetime | None = None
    covers_until: datetime | None = None
    doubts: list[str] = field(default_factory=list)
    preview: dict[str, Any] = field(default_factory=dict)

    @property
    def is_log(self) -> bool:
        return self.kind in set(LogKind)

    def cover(self, moment: datetime | None) -> None:
        if moment is not None:
            if self.covers_until is None or moment > self.covers_until:
                self.covers_until = moment
            if self.covers_from is None or moment < self.covers_from:
                self.covers_from = moment


class Listener:
    """Hears all that a pass reads. This one does nothing with it."""

    def begin(self, reading: Reading) -> None: ...

    def take(self, item: Item) -> None: ...

    def end(self, reading: Reading, survey: FileSurvey) -> None: ...


def name_of(path: Path) -> str:
    """A Dukascopy file is named by its hour alone: the folders above it give the symbol and the day."""
    parts = path.resolve().parts if path.is_dir() else path.absolute().parts
    dated = _DATED_FOLDERS.search("/".join(parts))
    return dated[0] if dated else parts[-1]


def survey_path(
    path: Path,
    name: str,
    options: ImportOptions,
    *,
    listener: Listener | None = None,
    progress: Progress | None = None,
    contract_sizes: Mapping[str, Decimal] | None = None,
) -> list[FileSurvey]:
    """One survey for a plain file, and one for each file of an archive or folder."""
    surveys: list[FileSurvey] = []
    listener, rows_before = listener or Listener(), 0
    for reading in read_path(path, replace(options.for_reading(), contract_sizes=contract_sizes or {}), name=name):
        survey = FileSurvey(reading.name, str(reading.kind))
        listener.begin(reading)
        reading.items = _watched(reading, reading.items, survey, options, listener, progress, rows_before)
        survey.preview = preview(reading)
        _conclude(survey, reading, options)
        listener.end(reading, survey)
        surveys.append(survey)
        rows_before += survey.rows
    if not surveys:
        raise InputError("it holds no file that can be imported", file=name)
    return surveys


def _watched(
    reading: Reading,
    items: Iterator[Item],
    survey: FileSurvey,
    options: ImportOptions,
    listener: Listener,
    progress: Progress | None,
    rows_before: int,
) -> Iterator[Item]:
    next_report = 0
    for item in items:
        survey.rows += 1
        if isinstance(item, Event):
            _note_event(item, survey, options.login)
        elif isinstance(item, UnreadLine):
            survey.unread += 1
            survey.cover(item.time)
            # A FIX log speaks only for the logins that it names, and may name one in no other line.
            if survey.kind == LogKind.FIX_LOG and 0 < len(item.login) <= _LONGEST_NAME:
                survey.logins.add(item.login)
        elif isinstance(item, QuoteBatch):
            survey.rows += len(item.quotes) - 1
            if len(item.quotes):
                survey.symbols.add(_checked_name(item.symbol, "symbol", survey.name))
                survey.cover(from_micros(item.quotes.times[0]))
                survey.cover(from_micros(item.quotes.times[-1]))
        listener.take(item)
        if progress and survey.rows >= next_report:
            progress(reading.fraction_read(), rows_before + survey.rows)
            next_report = survey.rows + _ROWS_PER_REPORT
        yield item


def _note_event(event: Event, survey: FileSurvey, stated_login: str) -> None:
    # A resend may tell of a time long before its file begins.
    if not event.resent:
        survey.cover(event.time)
    if (login := event.login or stated_login) not in survey.logins and login:
        survey.logins.add(_checked_name(login, "login", survey.name, event.line))
    if event.symbol not in survey.symbols and event.symbol:
        survey.symbols.add(_checked_name(event.symbol, "symbol", survey.name, event.line))
    if len(event.ticket) > _LONGEST_NAME:
        _checked_name(event.ticket, "ticket", survey.name, event.line)


def _checked_name(text: str, what: str, file: str, line: int | None = None) -> str:
    if len(text) > _LONGEST_NAME:
        raise InputError(f"the {what} {shown(text)} is over {_LONGEST_NAME} characters long", file=file, line=line)
    return text


def _conclude(survey: FileSurvey, reading: Reading, options: ImportOptions) -> None:
    survey.doubts = list(survey.preview.get("doubts", reading.doubts))
    if not survey.is_log:
        return
    survey.cover(reading.first_time)
    survey.cover(reading.last_time)
    if options.login and survey.logins and options.login not in survey.logins:
        cause = f"it is of login {shown(min(survey.logins))}, not {options.login}: leave out --login"
        raise InputError(cause, file=survey.name)
    survey.logins.update(login for login in (options.login, *(state.login for state in reading.snapshots)) if login)
    # An extract for one account looks just like a whole log, and must never prove that another account did nothing.
    survey.server_wide = survey.kind == LogKind.SERVER_LOG and len(survey.logins) > 1 and not options.login
    if survey.server_wide:
        survey.doubts.append(
            "It is taken as the whole server's log: an account with no row in it did nothing in that time. "
            "If it is only an extract, state one of its logins with --login."
        )
    stated = options.for_reading()
    start, end = options.coverage(stated.zone or reading.zone or stated.platform_zone)
    if start and survey.covers_from and start > survey.covers_from:
        raise InputError(f"--covers-from is after its first row, {utc_text(survey.covers_from)}", file=survey.name)
    if end and survey.covers_until and end < survey.covers_until:
        raise InputError(f"--covers-until is before its last row, {utc_text(survey.covers_until)}", file=survey.name)
    if start and end and end < start:
        raise InputError("--covers-until is before --covers-from", file=survey.name)
    survey.cover(start)
    # No file is whole for a time that has not yet come.
    survey.cover(end and min(end, timezone.now()))
