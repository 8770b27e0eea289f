"""By symbol and day: which quotes and logs are held, and where they break off."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta

from django.db.models import Max, Q

from brokerage.evidence.facts import instrument_values, symbol_resolver
from brokerage.evidence.quote_arrays import BREAK_US, Span, merge_spans
from brokerage.evidence.quote_catalogue import active_files
from brokerage.market.calendars import FOREX_HOURS, TradingHours
from brokerage.market.events import LogKind
from brokerage.market.zones import DAY_US, from_micros, to_micros
from brokerage.models import Import, LogFile, PlatformLink, Server

_DAY = timedelta(days=1)


@dataclass(frozen=True)
class DayHeld:
    day: date
    # whole, broken, bars, missing or closed
    state: str
    # How many ticks, bars, rows of depth or files.
    counts: dict[str, int]
    breaks: list[tuple[datetime, datetime]]


def latest_day(feed: str) -> date | None:
    logged = Import.objects.filter(status=Import.Status.ACTIVE).aggregate(last=Max("covers_until"))["last"]
    return active_files(feed).aggregate(last=Max("day"))["last"] or (logged and logged.date())


def quote_coverage(days: Sequence[date], feed: str = "") -> dict[str, list[DayHeld]]:
    """Every instrument, and every symbol quoted in those days."""
    resolve, instruments = symbol_resolver(), instrument_values()
    spans: dict[str, list[Span]] = defaultdict(list, {symbol: [] for symbol in instruments if not feed})
    counts: dict[tuple[str, date], Counter[str]] = defaultdict(Counter)
    files = active_files(feed).filter(day__range=(days[0] - _DAY, days[-1] + _DAY))
    for symbol, day, kind, rows, held in files.values_list("symbol", "day", "kind", "rows", "spans"):
        spans[resolve(symbol)] += held
        counts[resolve(symbol), day] += Counter({kind: rows})
    coverage = {}
    for symbol in sorted(spans):
        hours = (instruments[symbol].hours if symbol in instruments else None) or FOREX_HOURS
        held = merge_spans(spans[symbol], across_us=BREAK_US)
        coverage[symbol] = [_day_held(day, held, hours, counts[symbol, day]) for day in days]
    return coverage


def log_coverage(days: Sequence[date], login: str = "") -> dict[str, list[DayHeld]]:
    """For each server, the logs of the whole server, or with `login` all that hold that account's instructions."""
    start, end = _midnight(days[0]), _midnight(days[-1] + _DAY)
    files = LogFile.objects.filter(source__status=Import.Status.ACTIVE, covers_from__lt=end, covers_until__gte=start)
    files = files.filter(link=None)
    if login:
        files = files.filter(Q(server_wide=True) | Q(covered_logins__login=login))
    rows = list(files.values_list("source__server", "kind", "server_wide", "covers_from", "covers_until"))
    synced = PlatformLink.objects.values_list("server", "whole_from", "whole_until")
    rows += ((server_id, LogKind.STATEMENT, False, first, last) for server_id, first, last in synced)
    coverage = {}
    for server in Server.objects.all():
        whole: list[Span] = []
        counts: dict[date, Counter[str]] = defaultdict(Counter)
        for server_id, kind, server_wide, first, last in rows:
            if server_id == server.pk and first and last:
                if server_wide or (login and LogKind(kind).holds_instructions):
                    whole.append((to_micros(first), to_micros(last)))
                for day in days:
                    counts[day][f"{kind.replace('_', ' ')} files"] += first.date() <= day <= last.date()
        held = merge_spans(whole, across_us=BREAK_US)
        coverage[server.name] = [_day_held(day, held, FOREX_HOURS, +counts[day]) for day in days]
    return coverage


def _day_held(day: date, held: Sequence[Span], hours: TradingHours, counts: Counter[str]) -> DayHeld:
    start = to_micros(_midnight(day))
    end = start + DAY_US
    sessions = hours.between(start, end - 1)
    # A break is measured whole and then cut to the day. A sliver is left to the day that has the rest.
    breaks = [
        (from_micros(max(first, start)), from_micros(min(last, end)))
        for session in sessions
        for first, last in _silences(session, held)
        if last - first > BREAK_US and min(last, end) - max(first, start) > BREAK_US // 2
    ]
    if not counts and not any(first < end and last >= start for first, last in held):
        state = "missing" if sessions else "closed"
    else:
        state = "broken" if breaks else "bars" if set(counts) == {"bars"} else "whole"
    return DayHeld(day, state, dict(counts), breaks)


def _silences(session: Span, held: Sequence[Span]) -> Iterable[Span]:
    since, closes = session
    for first, last in held:
        if last >= since and first < closes:
            yield since, max(first, since)
            since = min(last, closes)
    yield since, closes


def _midnight(day: date) -> datetime:
    return datetime.combine(day, time.min, UTC)
