"""Our copy of one journal. It only gains rows: each change on the platform is a further version."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from typing import Any, NamedTuple, Protocol

from django.db.models import Q

from brokerage import models
from brokerage.evidence.bulk_rows import in_parts, insert_rows
from brokerage.evidence.event_rows import COLUMNS, event_row
from brokerage.evidence.log_writer import mentioned_words
from brokerage.market.events import Event, LogKind, UnreadLine
from brokerage.market.zones import to_micros
from brokerage.models.log import line_id
from brokerage.platform_sync.journals import Journal, Rows
from brokerage.platform_sync.runs import SyncRun

Status = models.Import.Status
_ROW_COLUMNS = ("id", "file_id", "journal", "key", "family", "text", "former_login", "is_rewrite")


class Held(NamedTuple):
    # The latest version that counts. Empty where the row has vanished, and None where all its syncs were withdrawn.
    text: str | None
    # The latest of all, if that one was withdrawn.
    withdrawn: str | None = None


@dataclass
class Tally:
    new: int = 0
    changed: int = 0
    rewritten: int = 0
    vanished: int = 0
    unread: int = 0
    logins: set[str] = field(default_factory=set)
    first: datetime | None = None
    last: datetime | None = None
    # The first time at which each login has a row in each symbol.
    traded: dict[tuple[str, str], int] = field(default_factory=dict)

    @property
    def rows(self) -> int:
        return self.new + self.changed + self.rewritten + self.vanished

    def counts(self) -> dict[str, int]:
        return {
            name: count
            for name in ("new", "changed", "rewritten", "vanished", "unread")
            if (count := getattr(self, name))
        }

    def doubts(self, table: str) -> list[str]:
        told = (
            (self.rewritten, "had been changed after they were booked. Both versions are kept"),
            (self.vanished, "had vanished. What they were is kept"),
            (self.unread, "could not be read in full"),
        )
        return [f"{count:,} of the rows of {table} {what}." for count, what in told if count]

    def cover(self, moment: datetime | None) -> None:
        if moment is not None:
            self.first, self.last = min(moment, self.first or moment), max(moment, self.last or moment)


class Listener(Protocol):
    def stored(self, event: Event, row: str) -> None: ...

    def superseded(self, event: Event) -> None: ...


class Mirror:
    def __init__(self, run: SyncRun, journal: Journal, listener: Listener) -> None:
        self.run, self.journal, self.tally, self._listener = run, journal, Tally(), listener
        self._place, self._number = 0, run.link.journals[journal.name]
        self._rows = models.PlatformRow.objects.filter(journal=self._number)

    @cached_property
    def file(self) -> models.LogFile:
        with self.run.batch():
            source, link = self.run.source, self.run.link
            return models.LogFile.objects.create(
                source=source, link=link, name=self.journal.name, kind=LogKind.STATEMENT
            )

    def held_between(self, after: int, until: int) -> dict[int, Held]:
        return self._held(Q(key__gt=after, key__lte=until))

    def key_after(self, after: int, until: int, count: int) -> int:
        """The number by which that many more rows are held, or `until`."""
        keys = self._rows.filter(key__gt=after, key__lte=until).order_by("key")
        return next(iter(keys.values_list("key", flat=True)[count : count + 1]), until)

    def held_among(self, keys: Collection[int]) -> dict[int, Held]:
        return {key: held for some in in_parts(keys) for key, held in self._held(Q(key__in=some)).items()}

    def compare(self, offered: Rows, held: dict[int, Held]) -> None:
        """`held` is all that we have of the stretch that `offered` is the platform's whole answer for."""
        journal, tally, changes = self.journal, self.tally, {}
        for key, text in offered.items():
            if (had := held.get(key)) is None or not self._is_known(had, text):
                changes[key] = text
        gone = (key for key, had in held.items() if had.text and key not in offered)
        changes |= {key: "" for key in gone if not self._is_known(held[key], "")}
        if not changes:
            return
        before = {key: old for key in changes if key in held and (old := held[key].text)}
        relatives = self._relatives({**before, **{key: text for key, text in changes.items() if text}}, changes)
        items = _by_row(journal.read({key: text for key, text in (relatives | changes).items() if text}))
        earlier = _by_row(journal.read(relatives | before)) if relatives or before else {}
        rewrites = {key for key, text in before.items() if journal.is_rewrite(text, changes[key])}
        # Reading all anew must not hide what has changed since it was last read.
        stale = {key: had.withdrawn for key in changes if (had := held.get(key)) and had.withdrawn and not had.text}
        stale = {key: old for key, old in stale.items() if not journal.is_same(old, changes[key])}
        hidden = {key for key, old in stale.items() if journal.is_rewrite(old, changes[key])}
        for key in rewrites:
            for item in earlier.get(key, ()):
                tally.cover(item.time)
        gone_now = sum(not text for text in changes.values())
        tally.new += len(changes) - len(before)
        tally.vanished += gone_now
        tally.rewritten += len(rewrites) - gone_now
        tally.changed += len(before) - len(rewrites)
        # What is left after a close in part, say, tells how large the unchanged row's position first was.
        reread = {key: text for key, text in relatives.items() if items.get(key) != earlier.get(key)}
        for item in (each for key in (*before, *reread) for each in earlier.get(key, ()) if isinstance(each, Event)):
            self._listener.superseded(item)
        self._write(changes | reread, stale | before | reread, rewrites | hidden, items)

    def finish(self) -> None:
        """Within the transaction that makes the sync active."""
        if not self.tally.rows:
            return
        file, traded = self.file, self.tally.traded
        file.covers_from, file.covers_until = self.tally.first, self.tally.last
        file.save()
        for logins in in_parts({login for login, _ in traded}):
            known = models.TradedSymbol.objects.filter(login__in=logins).values_list(
                "login", "symbol", "first_us", "file__link", "file__source__status"
            )
            for login, symbol, first_us, link, status in known:
                if (link, status) == (file.link_id, Status.ACTIVE) and first_us <= traded.get((login, symbol), 0):
                    traded.pop((login, symbol))
        rows = [(file.pk, *key, first_us) for key, first_us in traded.items()]
        insert_rows(models.TradedSymbol, ("file_id", "login", "symbol", "first_us"), rows)

    def _is_known(self, had: Held, text: str) -> bool:
        stays_out = None if self.run.restores else had.withdrawn
        return any(each is not None and self.journal.is_same(each, text) for each in (had.text, stays_out))

    def _held(self, which: Q) -> dict[int, Held]:
        versions = self._rows.filter(which).values_list("id", "key", "text", "file__source", "file__source__status")
        held: dict[int, Held] = {}
        for _, key, text, source, status in sorted(versions):
            if status == Status.ACTIVE or source == self.run.source_id:
                held[key] = Held(text)
            elif status == Status.WITHDRAWN:
                held[key] = Held(held[key].text if key in held else None, text)
        return held

    def _relatives(self, rows: Rows, changes: Collection[int]) -> dict[int, str]:
        found: dict[int, str] = {}
        logins, asked = {self.journal.login(text) for text in rows.values()}, set[int]()
        while rows:
            keys, families = self.journal.relatives(rows)
            for some in in_parts(families - asked):
                keys.update(self._rows.filter(family__in=some).values_list("key", flat=True))
            asked |= families
            held = self.held_among([key for key in keys if key not in found and key not in changes])
            rows = {key: had.text for key, had in held.items() if had.text and self.journal.login(had.text) in logins}
            found |= rows
        return found

    def _write(self, rows: Rows, before: Rows, rewrites: Collection[int], items: dict[int, list[Any]]) -> None:
        journal, tally, traded, file_id = self.journal, self.tally, self.tally.traded, self.file.pk
        versions, events, unread = [], [], []
        place, times = line_id(file_id, self._place), []
        for key, text in rows.items():
            former = journal.login(before[key]) if key in before else ""
            versions.append(
                (
                    place,
                    file_id,
                    self._number,
                    key,
                    journal.family(text) if text else None,
                    text,
                    former,
                    key in rewrites,
                )
            )
            tally.logins.add(former)
            for item in items.get(key, ()):
                place += 1
                tally.logins.add(item.login)
                if isinstance(item, UnreadLine):
                    unread.append((place, file_id, key, item.time and to_micros(item.time), item.login, item.text))
                    tally.cover(item.time)
                    continue
                events.append((place, file_id, key, *(content := event_row(item, item.login))))
                if item.symbol and content[0] <= traded.get(pair := (item.login, item.symbol), content[0]):
                    traded[pair] = content[0]
                times.append(item.time)
                self._listener.stored(item, text)
            place += 1
        self._place = place - line_id(file_id, 0)
        tally.logins.discard("")
        tally.unread += len(unread)
        tally.cover(min(times, default=None))
        tally.cover(max(times, default=None))
        self.run.note(rows.values())
        mentions = [(row[0], word) for row in unread for word in mentioned_words(row[5]) | {row[4]} if word]
        with self.run.batch():
            insert_rows(models.PlatformRow, _ROW_COLUMNS, versions)
            insert_rows(models.LogEvent, ("id", "file_id", "line", *COLUMNS), events)
            insert_rows(models.UnreadLine, ("id", "file_id", "line", "time_us", "login", "text"), unread)
            insert_rows(models.Mention, ("unread_id", "word"), mentions)


def _by_row(items: Iterable[Event | UnreadLine]) -> dict[int, list[Event | UnreadLine]]:
    by_row = defaultdict(list)
    for item in items:
        by_row[item.line].append(item)
    return by_row
