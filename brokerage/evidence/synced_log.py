"""An account's rows from its server's report database: any number of syncs, as one log."""

from bisect import bisect, insort
from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any

from django.db.models import Q

from brokerage import models
from brokerage.evidence.bulk_rows import in_parts
from brokerage.evidence.event_rows import COLUMNS, row_event
from brokerage.evidence.facts import symbol_resolver
from brokerage.market.events import Event, EventKind, Log, LogKind, UnreadLine
from brokerage.market.zones import EPOCH, from_micros, to_micros

# An account's server and login.
Owner = tuple[int | None, str]
_Span = tuple[datetime | None, datetime | None]
SYNCED = "the report database"
_SECOND = timedelta(seconds=1)
# These are joined and then sifted, so that a query starts from the login's own rows however many syncs there are.
_FILE = ("file__link__server", "file__source__status", "file__name")
_ACTIVE, _WITHDRAWN = models.Import.Status.ACTIVE, models.Import.Status.WITHDRAWN
_PAYMENTS = (EventKind.BALANCE, EventKind.CORRECTION)


def timed_within(prefix: str, since: datetime | None, until: datetime | None) -> Q:
    ends = {"gte": since, "lte": until}
    return Q(**{f"{prefix}time_us__{test}": to_micros(moment) for test, moment in ends.items() if moment})


class SyncedLogs:
    def __init__(self, owners: Collection[Owner], since: datetime | None, until: datetime | None) -> None:
        links = models.PlatformLink.objects.filter(server__in={server for server, _ in owners}).exclude(synced_at=None)
        self._links = {
            each.server_id: each for each in links.only("server", "whole_from", "whole_until", "restored_at")
        }
        self._owners = {each for each in owners if each[0] in self._links}
        self._since, self._until, self._timely = since, until, timed_within("", since, until)
        self.events: dict[Owner, list[Event]] = defaultdict(list)
        self._revisions: dict[tuple[int, str, int], list[tuple[int, bool, datetime]]] = defaultdict(list)
        # The same with those of withdrawn syncs.
        self._all_revisions: dict[tuple[int, str, int], list[tuple[int, bool, datetime]]] = defaultdict(list)
        self._doubts: dict[Owner, list[UnreadLine]] = defaultdict(list)
        self._spans = {server: list(self._whole(link)) for server, link in self._links.items()}
        if self._owners:
            self._read_revisions()
            self._read_events()

    def logs(self) -> dict[Owner, list[Log]]:
        unread, logs = self._unread(), {}
        for owner in self._owners:
            blanks = [
                Log(kind=LogKind.STATEMENT, events=(), covers_from=start, covers_until=end, name=SYNCED)
                for start, end in self._spans[owner[0] or 0] or [(None, None)]
            ]
            logs[owner] = [
                replace(blanks[0], events=tuple(self.events[owner]), unread=(*unread[owner], *self._doubts[owner])),
                *blanks[1:],
            ]
        return logs

    def _whole(self, link: models.PlatformLink) -> Iterator[_Span]:
        """A sync that was withdrawn leaves a gap, until its rows are read again."""
        if link.whole_from is None or link.whole_until is None:
            return
        start, end = (
            max(link.whole_from, self._since or link.whole_from),
            min(link.whole_until, self._until or link.whole_until),
        )
        withdrawn = withdrawn_since_restored(link)
        for first, last in sorted((each.covers_from, each.covers_until) for each in withdrawn if each.covers_from):
            if first and last:
                if start < first - _SECOND and start <= end:
                    yield start, min(first - _SECOND, end)
                start = max(start, last + _SECOND)
        if start <= end:
            yield start, end

    def _read_revisions(self) -> None:
        columns = ("id", "key", "is_rewrite", "file__source__activated_at", *_FILE)
        for logins in in_parts({login for _, login in self._owners}):
            rows = models.PlatformRow.objects.filter(former_login__gt="", former_login__in=logins)
            for pk, key, is_rewrite, seen_at, server, status, table in sorted(rows.values_list(*columns)):
                if status in (_ACTIVE, _WITHDRAWN):
                    self._all_revisions[server, table, key].append((pk, is_rewrite, seen_at))
                if status == _ACTIVE:
                    self._revisions[server, table, key].append((pk, is_rewrite, seen_at))
        for revisions in (*self._revisions.values(), *self._all_revisions.values()):
            revisions.sort()

    def _next_version(
        self, server: int, table: str, key: int, pk: int, *, withdrawn: bool = False
    ) -> tuple[int, bool, datetime] | None:
        revisions = (self._all_revisions if withdrawn else self._revisions).get((server, table, key), ())
        return next(iter(revisions[bisect(revisions, pk, key=lambda each: each[0]) :]), None)

    def _read_events(self) -> None:
        rows: list[Any] = []
        for logins in in_parts({login for _, login in self._owners}):
            own = models.LogEvent.objects.filter(self._timely, login__in=logins)
            rows += own.values_list("time_us", "line", "id", *COLUMNS[1:], *_FILE)
        resolve = symbol_resolver()
        placings: dict[tuple[Owner, str], Event] = {}
        held = {(row[-3], row[-1], row[1]) for row in rows if row[-2] == _ACTIVE}
        # Numbers rise with time, so within one second a close comes before the opening of what it left.
        for time_us, key, pk, login, kind, ticket, symbol, details, server, status, table in sorted(rows):
            if status not in (_ACTIVE, _WITHDRAWN) or (owner := (server, login)) not in self._owners:
                continue
            later = self._next_version(server, table, key, pk, withdrawn=status == _WITHDRAWN)
            is_rewritten = later is not None and later[1]
            place = {"row_id": f"{table} {key}", "superseded_at": later[2] if later and is_rewritten else None}
            row = (time_us, login, kind, ticket, symbol, details)
            event = row_event(row, resolve=resolve, file=table, line=key, **place)
            if is_rewritten or (status == _ACTIVE and later is None):
                self._add(owner, event, placings)
            elif status == _ACTIVE and event.kind is EventKind.PLACE:
                placings[owner, event.row_id] = event
            elif status == _WITHDRAWN and event.kind in _PAYMENTS and (server, table, key) not in held:
                named = f" #{event.ticket}" * bool(event.ticket)
                self._doubt(owner, event, f"A withdrawn sync has a payment of {event.amount}{named}: {event.comment}")

    def _add(self, owner: Owner, event: Event, placings: dict[tuple[Owner, str], Event]) -> None:
        """MetaTrader 4 writes a fill over its order's row, so only an earlier version shows that it was an order."""
        placing = placings.get((owner, event.row_id))
        if placing and event.kind is EventKind.OPEN and not event.superseded_at:
            if placing.price == event.price:
                insort(self.events[owner], placing, key=lambda each: each.time)
            else:
                told = f"An order last seen at {placing.price} was filled at {event.price}. Its level may have moved"
                self._doubt(owner, event, told)
        self.events[owner].append(event)

    def _doubt(self, owner: Owner, event: Event, text: str) -> None:
        self._doubts[owner].append(
            UnreadLine(time=event.time, text=text, login=event.login, file=event.file, line=event.line)
        )

    def _unread(self) -> dict[Owner, list[UnreadLine]]:
        rows: set[Any] = set()
        for some in in_parts({login for _, login in self._owners}):
            lines = models.UnreadLine.objects.filter(self._timely | Q(time_us=None) if self._timely else Q())
            rows.update(
                lines.filter(mentions__word__in=some).values_list("id", "line", "time_us", "login", "text", *_FILE)
            )
        unread: dict[Owner, list[UnreadLine]] = defaultdict(list)
        for pk, key, time_us, login, text, server, status, table in sorted(rows, key=lambda row: row[0]):
            if status == _ACTIVE and (server, login) in self._owners and not self._next_version(server, table, key, pk):
                time = None if time_us is None else from_micros(time_us)
                unread[server, login].append(UnreadLine(time=time, text=text, login=login, file=table, line=key))
        return unread


def withdrawn_since_restored(link: models.PlatformLink) -> list[models.Import]:
    lately = models.Import.objects.filter(withdrawn_at__gt=link.restored_at or EPOCH).order_by()
    found = lately.only("link", "status", "covers_from", "covers_until")
    return [each for each in found if (each.link_id, each.status) == (link.pk, models.Import.Status.WITHDRAWN)]


def syncs_used(account: models.Account, start: datetime, end: datetime) -> set[int]:
    """The active syncs that brought the account's rows of that time, or a change to any of its rows."""
    if not models.PlatformLink.objects.filter(server=account.server_id).exists():
        return set()
    about = ("file__source", *_FILE[:2])
    events = models.LogEvent.objects.filter(login=account.login, time_us__range=(to_micros(start), to_micros(end)))
    rewrites = models.PlatformRow.objects.filter(former_login__gt="", former_login=account.login, is_rewrite=True)
    rows = {*events.values_list(*about), *rewrites.values_list(*about)}
    return {pk for pk, server, status in rows if (server, status) == (account.server_id, _ACTIVE)}
