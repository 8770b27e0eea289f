"""What a pass over a file does with what it reads: checks it for a preview, or stores it for an import."""

from collections.abc import Sequence
from typing import Any

from brokerage.evidence.clock_check import FillSample, QuoteSample, shift_doubt
from brokerage.evidence.facts import symbol_resolver
from brokerage.evidence.log_writer import LogWriter
from brokerage.evidence.options import ImportOptions
from brokerage.evidence.quote_writer import QuoteWriter
from brokerage.evidence.runs import Run
from brokerage.evidence.servers import require_server_named
from brokerage.evidence.survey import FileSurvey, Listener
from brokerage.evidence.tables import TABLE_KINDS, Table
from brokerage.formats.reading import Item, QuoteBatch, Reading, Record
from brokerage.market.errors import InputError
from brokerage.market.events import Event, LogKind, UnreadLine
from brokerage.models import Import

_MOST_PREVIEWS = 20
_MOST_DOUBTS = 50


class Checker(Listener):
    """Refuses what could be read but not stored, and keeps the tables, which are stored whole at the end."""

    def __init__(self, source: Import, options: ImportOptions) -> None:
        self.source, self.options = source, options
        self.tables: list[Table] = []
        self.needs_server = False
        self._fills, self._quotes = FillSample(), QuoteSample()
        self._name = ""

    def begin(self, reading: Reading) -> None:
        self._name = reading.name
        if reading.kind in set(LogKind) and not self.options.feed:
            require_server_named(self.source, file=reading.name)
        self.needs_server |= reading.kind in (*LogKind, "accounts") and not self.options.feed
        if reading.kind in TABLE_KINDS:
            self.tables.append(Table(reading.name, reading.kind, []))

    def take(self, item: Item) -> None:
        if isinstance(item, QuoteBatch):
            if not item.symbol:
                raise InputError("the file does not name its symbol: state it with --symbol", file=self._name)
            if not self.options.feed:
                self._quotes.add(item)
        elif self.options.feed and not isinstance(item, UnreadLine):
            raise InputError("a reference feed holds only quotes: leave out --feed", file=self._name)
        elif isinstance(item, Event):
            if not (item.login or self.options.login):
                raise InputError("this row names no login: state it with --login", file=self._name, line=item.line)
            self._fills.add(item)
        elif isinstance(item, Record):
            self.tables[-1].records.append(item)

    def description(self, surveys: Sequence[FileSurvey]) -> dict[str, Any]:
        """The fields of the import that say what it holds."""
        kinds, resolve, shift = {survey.kind for survey in surveys}, symbol_resolver(), self._fills.shift_hours()
        doubts = {doubt: survey.name for survey in reversed(surveys) for doubt in reversed(survey.doubts)}
        listed = [f"{name}: {doubt}" if len(surveys) > 1 else doubt for doubt, name in reversed(doubts.items())]
        if len(listed) > _MOST_DOUBTS:
            listed[_MOST_DOUBTS:] = [f"There are {len(listed) - _MOST_DOUBTS:,} more doubts."]
        if shift:
            listed.insert(0, shift_doubt(shift))
        elif shift := self._quotes.shift_hours():
            listed.insert(0, shift_doubt(shift, of_quotes=True))
        return {
            "kind": kinds.pop() if len(kinds) == 1 else "mixed",
            "logins": sorted({login for survey in surveys for login in survey.logins}),
            "server_wide": any(survey.server_wide for survey in surveys),
            "symbols": sorted({resolve(symbol) for survey in surveys for symbol in survey.symbols}),
            "covers_from": min((survey.covers_from for survey in surveys if survey.covers_from), default=None),
            "covers_until": max((survey.covers_until for survey in surveys if survey.covers_until), default=None),
            "previews": [survey.preview for survey in surveys[:_MOST_PREVIEWS]],
            "doubts": listed,
            "clock_shift_hours": shift,
            "percent_read": 100,
            "rows_read": sum(survey.rows for survey in surveys),
            "lines_unread": sum(survey.unread for survey in surveys),
        }


class Storer(Checker):
    def __init__(self, run: Run, options: ImportOptions) -> None:
        super().__init__(run.source, options)
        self.quotes = QuoteWriter(run.source)
        self._run, self._member, self._lines_already_held = run, 0, 0
        self._log: LogWriter | None = None

    @property
    def rows_already_held(self) -> int:
        return self._lines_already_held + sum(file.rows_already_held for file in self.quotes.files)

    def begin(self, reading: Reading) -> None:
        super().begin(reading)
        self._member += 1
        is_log = reading.kind in set(LogKind) and not self.options.feed
        self._log = LogWriter(self._run, reading, login=self.options.login) if is_log else None

    def take(self, item: Item) -> None:
        super().take(item)
        if self._log and isinstance(item, Event):
            self._log.add_event(item)
        elif isinstance(item, QuoteBatch):
            self.quotes.add(item, self._member)
        elif self._log and isinstance(item, UnreadLine):
            self._log.add_unread(item)

    def end(self, reading: Reading, survey: FileSurvey) -> None:
        if self._log:
            self._log.finish(reading, survey)
            self._lines_already_held += self._log.already_held
