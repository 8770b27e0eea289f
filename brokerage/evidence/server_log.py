"""The logs held for an account, from active imports only."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any, TypeVar
from urllib.parse import urlencode

from django.db.models import Q, QuerySet
from django.urls import reverse

from brokerage import models
from brokerage.evidence.event_rows import COLUMNS, row_event
from brokerage.evidence.facts import symbol_resolver
from brokerage.evidence.quote_catalogue import active_files, spellings
from brokerage.evidence.synced_log import Owner, SyncedLogs, syncs_used, timed_within
from brokerage.market.events import Event, Log, LogKind, UnreadLine
from brokerage.market.zones import DAY_US, from_micros, to_micros

Line = TypeVar("Line", Event, UnreadLine)
Files = Mapping[int, models.LogFile]
# Past this many values a query goes unfiltered, to stay within SQLite's limit on parameters.
_MOST_PARAMETERS = 8_000


def logs_for(
    account: models.Account,
    *,
    since: datetime | None = None,
    until: datetime | None = None,
    tickets: Collection[str] = (),
) -> tuple[Log, ...]:
    """One log for each file that speaks for the account, earliest first, cut to `since` and `until` (both included).

    All that was synced from the report database is one log, before them.

    What several files hold is given once, in the earliest. `tickets` are looked for in the unread lines, beside the
    login and the tickets of its events: name the disputed ones, which may have no event.
    """
    return logs_for_many([account], since=since, until=until, tickets={account.pk: tickets})[account.pk]


def logs_for_many(
    accounts: Iterable[models.Account],
    *,
    since: datetime | None = None,
    until: datetime | None = None,
    tickets: Mapping[int, Collection[str]] | None = None,
) -> dict[int, tuple[Log, ...]]:
    """`logs_for` by primary key, in a fixed number of queries."""
    owners: dict[Owner, int] = {(account.server_id, account.login): account.pk for account in accounts}
    files = {file.pk: file for file in _files_for(owners, since, until)}
    events = _events(files, owners, since, until)
    words = defaultdict(set)
    for owner, pk in owners.items():
        named = {event.ticket for of_file in events[owner].values() for event in of_file if event.ticket}
        for word in {owner[1], *named, *(tickets or {}).get(pk, ())}:
            words[owner[0], word].add(owner)
    unread, synced = _unread(files, words, since, until), SyncedLogs(owners, since, until).logs()

    own_files = defaultdict(set)
    covered = models.CoveredLogin.objects.filter(_among("file", files), _among("login", {o[1] for o in owners}))
    for file_id, login in covered.values_list("file", "login"):
        own_files[login].add(file_id)
    blanks = [(file, _blank_log(file, since, until)) for file in files.values()]
    wide = [(place, file, log) for place, (file, log) in enumerate(blanks) if file.server_wide]
    placed = {file.pk: (place, file, log) for place, (file, log) in enumerate(blanks)}
    logs = {}
    for owner, pk in owners.items():
        speaking = sorted([*wide, *(placed[file_id] for file_id in own_files[owner[1]] if file_id in placed)])
        on_server = [(file.pk, log) for _, file, log in speaking if file.source.server_id == owner[0]]
        logs[pk] = (*synced.get(owner, ()), *_filled(on_server, events[owner], unread[owner]))
    return logs


def logins_trading(server: models.Server, symbols: Collection[str], until: datetime) -> list[str]:
    """The logins that had an order, a position or a request in one of the symbols at some time up to `until`."""
    resolve, active = symbol_resolver(), models.Import.Status.ACTIVE
    wanted = {resolve(symbol) for symbol in symbols}
    traded = models.TradedSymbol.objects.filter(
        file__source__server=server, file__source__status=active, first_us__lte=to_micros(until)
    ).exclude(file__kind=LogKind.TERMINAL_LOG)
    held = models.Holding.objects.filter(
        Q(snapshot__account__server=server, snapshot__source=None)
        | Q(snapshot__source__server=server, snapshot__source__status=active),
        opened_at__lte=until,
    )
    found = set(traded.values_list("login", "symbol").distinct())
    for login, named, symbol in held.values_list("snapshot__account__login", "snapshot__login", "symbol"):
        found.add((login or named, symbol))
    return sorted({login for login, symbol in found if resolve(symbol) in wanted})


def imports_used(account: models.Account, symbols: Iterable[str], start: datetime, end: datetime) -> list[int]:
    """The active imports with logs, snapshots, quotes or incidents that bear on the account in that interval."""
    used = {file.source_id for file in _files_for([(account.server_id, account.login)], start, end)}
    used |= syncs_used(account, start, end)
    days = (from_micros(to_micros(start) - DAY_US).date(), from_micros(to_micros(end)).date())
    quoted = active_files().filter(symbol__in=spellings(symbols), day__range=days, rows__gt=0)
    used.update(
        source_id
        for source_id, spans in quoted.values_list("source", "spans")
        if spans[0][0] <= to_micros(end) and from_micros(spans[-1][1]).date() >= from_micros(to_micros(start)).date()
    )
    active = models.Import.objects.filter(status=models.Import.Status.ACTIVE)
    snapshots = models.Snapshot.objects.filter(
        Q(account=account) | Q(login=account.login, source__server=account.server_id),
        Q(taken_at=None) | Q(taken_at__lte=end),
    )
    used.update(active.filter(pk__in=snapshots.values("source")).values_list("pk", flat=True))
    used.update(active.filter(incidents__start__lte=end, incidents__end__gte=start).values_list("pk", flat=True))
    return sorted(used)


def line_url(account: models.Account, file: str, line: int) -> str:
    """The admin page that shows the line behind an `Event` or an `UnreadLine` of the account. It costs no query."""
    place = {"server": account.server_id, "login": account.login, "file": file, "line": line}
    return f"{reverse('admin:brokerage_logevent_line')}?{urlencode(place)}"


def _files_for(owners: Collection[Owner], since: datetime | None, until: datetime | None) -> QuerySet[models.LogFile]:
    covered = models.CoveredLogin.objects.filter(_among("login", {login for _, login in owners}))
    files = models.LogFile.objects.filter(
        Q(server_wide=True) | Q(pk__in=covered.values("file")),
        link=None,
        source__status=models.Import.Status.ACTIVE,
        source__server__in={server_id for server_id, _ in owners},
    )
    if since:
        files = files.exclude(covers_until__lt=since)
    if until:
        files = files.exclude(covers_from__gt=until)
    kept = ("name", "kind", "shows_money", "server_wide", "covers_from", "covers_until", "source__server")
    return files.select_related("source").only(*kept).order_by("covers_from", "pk")


def _among(field: str, values: Collection[Any]) -> Q:
    return Q(**{f"{field}__in": list(values)}) if len(values) <= _MOST_PARAMETERS else Q()


def _events(
    files: Files, owners: Collection[Owner], since: datetime | None, until: datetime | None
) -> dict[Owner, dict[int, list[Event]]]:
    stored, repeated = (
        table._default_manager.filter(
            _among("file", files), _among(f"{prefix}login", {o[1] for o in owners}), timed_within(prefix, since, until)
        ).values_list(f"{prefix}time_us", "id", "file", "line", *(prefix + column for column in COLUMNS[1:]))
        for table, prefix in ((models.LogEvent, ""), (models.RepeatedEvent, "first__"))
    )
    rows: list[Any] = list(stored.union(repeated, all=True))
    resolve = symbol_resolver()
    events: dict[Owner, dict[int, list[Event]]] = defaultdict(lambda: defaultdict(list))
    for time_us, _, file_id, line, login, kind, ticket, symbol, details in sorted(rows):
        if file := files.get(file_id):
            row = (time_us, login, kind, ticket, symbol, details)
            event = row_event(row, resolve=resolve, file=file.name, line=line)
            events[file.source.server_id, login][file_id].append(event)
    return events


def _unread(
    files: Files, words: Mapping[Owner, set[Owner]], since: datetime | None, until: datetime | None
) -> dict[Owner, dict[int, list[UnreadLine]]]:
    rows: list[Any] = []
    for table, prefix in ((models.UnreadLine, ""), (models.RepeatedUnreadLine, "first__")):
        timely = timed_within(prefix, since, until)
        rows += table._default_manager.filter(
            _among("file", files),
            _among(f"{prefix}mentions__word", {word for _, word in words}),
            (timely | Q(**{f"{prefix}time_us": None})) if timely else Q(),
        ).values_list("id", "file", "line", *(prefix + name for name in ("mentions__word", "time_us", "login", "text")))
    unread: dict[Owner, dict[int, list[UnreadLine]]] = defaultdict(lambda: defaultdict(list))
    given = set()
    for pk, file_id, line, word, time_us, login, text in sorted(rows, key=lambda row: row[0]):
        file = files.get(file_id)
        for owner in words.get((file.source.server_id, word), ()) if file else ():
            # A client may name another's login as a ticket, and that login's lines are nothing to do with them.
            if (owner, pk) not in given and (login != word or login == owner[1]):
                given.add((owner, pk))
                time, name = None if time_us is None else from_micros(time_us), files[file_id].name
                unread[owner][file_id].append(UnreadLine(time=time, text=text, login=login, file=name, line=line))
    return unread


def _blank_log(file: models.LogFile, since: datetime | None, until: datetime | None) -> Log:
    return Log(
        kind=LogKind(file.kind),
        events=(),
        covers_from=file.covers_from and max(file.covers_from, since or file.covers_from),
        covers_until=file.covers_until and min(file.covers_until, until or file.covers_until),
        shows_money=file.shows_money,
        name=file.name,
    )


def _filled(
    blanks: Sequence[tuple[int, Log]], events: Mapping[int, list[Event]], unread: Mapping[int, list[UnreadLine]]
) -> Iterator[Log]:
    given: dict[Any, dict[datetime | None, list[Any]]] = defaultdict(lambda: defaultdict(list))
    for file_id, log in blanks:
        if file_id in events or file_id in unread:
            log = replace(
                log,
                events=_not_yet_given(events.get(file_id, []), given[log.kind, log.shows_money]),
                unread=_not_yet_given(unread.get(file_id, []), given[log.kind]),
            )
        yield log


def _not_yet_given(lines: list[Line], given: dict[datetime | None, list[Any]]) -> tuple[Line, ...]:
    """Each line given before cancels one equal line, so a file's own true repeats stay."""
    unmatched = {line.time: list(given[line.time]) for line in lines if line.time in given}
    new = []
    for line in lines:
        content = line.text if isinstance(line, UnreadLine) else line
        # A named booking is left for the engine, which tells a second sending from a second fill.
        if content in unmatched.get(line.time, ()) and not getattr(line, "row_id", ""):
            unmatched[line.time].remove(content)
        else:
            new.append(line)
            given[line.time].append(content)
    return tuple(new)
