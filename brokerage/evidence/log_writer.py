"""Stores one log in batches. A line that an earlier import already holds is stored as a pointer to that one."""

import re
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from django.db.models import Q

from brokerage import models
from brokerage.evidence.bulk_rows import insert_rows
from brokerage.evidence.event_rows import COLUMNS, event_row
from brokerage.evidence.runs import Run
from brokerage.evidence.survey import FileSurvey
from brokerage.formats.cells import shown
from brokerage.formats.reading import Reading
from brokerage.market.accounts import Account
from brokerage.market.errors import InputError
from brokerage.market.events import Event, UnreadLine
from brokerage.market.zones import from_micros, to_micros
from brokerage.models.log import line_id

BATCH_LINES = 50_000
_TIMES_PER_QUERY = 10_000
_UNREAD_COLUMNS = ("time_us", "login", "text")
# Times, dates, prices and addresses: their digits are no login or ticket.
_FIGURE = re.compile(r"(?<![\d#])\d{1,2}:\d\d:\d\d(?:\.\d+)?|(?<![\d#])\d+(?:\.\d+)+")
_WORD = re.compile(r"[\w.-]+")
_DIGITS = re.compile(r"\d+")
_QUOTED = re.compile(r"'([^'\s]{1,64})'")
_LONGEST_WORD = 200


class LogWriter:
    def __init__(self, run: Run, reading: Reading, *, login: str) -> None:
        self._run, self._login = run, login
        self.already_held = 0
        with run.batch():
            self._file = models.LogFile.objects.create(source=run.source, name=reading.name, kind=reading.kind)
        self._file_id = self._file.pk
        self._next_id = line_id(self._file_id, 0)
        # Each row is its id, its file, its line, and then its content, of which the time comes first.
        self._events: list[tuple[Any, ...]] = []
        self._unread: list[tuple[Any, ...]] = []
        self._first_traded: dict[tuple[str, str], int] = {}

    def add_event(self, event: Event) -> None:
        content = event_row(event, event.login or self._login)
        self._events.append((self._next_id, self._file_id, event.line, *content))
        if event.symbol and content[0] <= self._first_traded.get(traded := (content[1], event.symbol), content[0]):
            self._first_traded[traded] = content[0]
        self._count()

    def add_unread(self, line: UnreadLine) -> None:
        time_us = to_micros(line.time) if line.time else None
        self._unread.append((self._next_id, self._file_id, line.line, time_us, line.login, _storable(line.text)))
        self._count()

    def finish(self, reading: Reading, survey: FileSurvey) -> None:
        self._flush()
        file = self._file
        file.shows_money, file.server_wide = reading.shows_money, survey.server_wide
        file.covers_from, file.covers_until = survey.covers_from, survey.covers_until
        with self._run.batch():
            file.save()
            if not survey.server_wide:
                insert_rows(models.CoveredLogin, ("file_id", "login"), [(file.pk, login) for login in survey.logins])
            traded = [(file.pk, *key, first_us) for key, first_us in self._first_traded.items()]
            insert_rows(models.TradedSymbol, ("file_id", "login", "symbol", "first_us"), traded)
            for state in reading.snapshots:
                self._store_snapshot(state)

    def _count(self) -> None:
        self._next_id += 1
        if self._next_id % BATCH_LINES == 0:
            self._flush()

    def _flush(self) -> None:
        events, repeated_events = self._split(self._events, models.LogEvent, COLUMNS)
        unread, repeated_unread = self._split(self._unread, models.UnreadLine, _UNREAD_COLUMNS)
        mentions = [(row[0], word) for row in unread for word in mentioned_words(row[5]) | {row[4]} if word]
        place = ("id", "file_id", "line")
        with self._run.batch():
            insert_rows(models.LogEvent, (*place, *COLUMNS), events)
            insert_rows(models.RepeatedEvent, (*place, "first_id"), repeated_events)
            insert_rows(models.UnreadLine, (*place, *_UNREAD_COLUMNS), unread)
            insert_rows(models.RepeatedUnreadLine, (*place, "first_id"), repeated_unread)
            insert_rows(models.Mention, ("unread_id", "word"), mentions)
        self.already_held += len(repeated_events) + len(repeated_unread)
        self._events, self._unread = [], []

    def _split(
        self, rows: list[tuple[Any, ...]], table: type[models.LogEvent | models.UnreadLine], columns: Sequence[str]
    ) -> tuple[list[tuple[Any, ...]], list[tuple[Any, ...]]]:
        """The new rows, and pointers for the rest. Only finished files are pointed to, as their lines stay."""
        times = sorted({row[3] for row in rows if row[3] is not None})
        if not times:
            return rows, []
        source = self._run.source
        earlier = models.LogFile.objects.filter(
            Q(source__activated_at__isnull=False, source__server=source.server_id) | Q(source=source),
            link=None,
            kind=self._file.kind,
            covers_from__lte=from_micros(times[-1]),
            covers_until__gte=from_micros(times[0]),
        )
        if not earlier.exists():
            return rows, []
        held = {}
        for start in range(0, len(times), _TIMES_PER_QUERY):
            alike = table._default_manager.filter(file__in=earlier, time_us__in=times[start : start + _TIMES_PER_QUERY])
            held.update({row[1:]: row[0] for row in alike.values_list("id", *columns)})
        repeats = [(*row[:3], held[row[3:]]) for row in rows if row[3:] in held]
        return [row for row in rows if row[3:] not in held], repeats

    def _store_snapshot(self, state: Account) -> None:
        if state.balance is None:
            return
        if len(login := state.login or self._login) > 64 or len(state.currency) > 16:
            raise InputError(f"{shown(login)} in {shown(state.currency)} is no account", file=self._file.name)
        snapshot = models.Snapshot.objects.create(
            source=self._run.source,
            login=login,
            currency=state.currency,
            taken_at=state.snapshot_at,
            balance=state.balance,
            credit=state.credit,
            margin=state.printed[0].margin if state.printed else None,
        )
        models.Holding.objects.bulk_create(
            models.Holding(snapshot=snapshot, **asdict(holding) | {"order_type": holding.order_type or ""})
            for holding in state.holdings
        )


def mentioned_words(text: str) -> set[str]:
    """Whatever in a line could be a login or a ticket: words with a digit, the numbers in them, and quoted names."""
    text = _FIGURE.sub(" ", text)
    coded = (word.strip(".-") for word in _WORD.findall(text) if not word.isalpha())
    found = {*_DIGITS.findall(text), *_QUOTED.findall(text), *(word for word in coded if _DIGITS.search(word))}
    return {word for word in found if len(word) <= _LONGEST_WORD}


def _storable(text: str) -> str:
    return text.replace("\0", "\ufffd")
