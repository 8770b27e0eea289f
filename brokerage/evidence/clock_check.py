"""Samples a log's fills as it is read, and then asks whether they match the quotes held."""

from collections import defaultdict
from dataclasses import replace
from datetime import date, timedelta

from brokerage.evidence.facts import symbol_resolver
from brokerage.evidence.quote_base import load_quotes
from brokerage.evidence.quote_catalogue import active_files
from brokerage.market.clock_shift import clock_shift_of
from brokerage.market.events import Event, EventKind

_FILLS = (EventKind.OPEN, EventKind.CLOSE)
_FILLS_A_DAY = 20
_MOST_DAYS_SAMPLED = 5_000
_MOST_DAYS_LOADED = 4
_AROUND = [timedelta(days=step) for step in (-1, 0, 1)]


class FillSample:
    def __init__(self) -> None:
        self._fills: dict[tuple[str, date], list[Event]] = defaultdict(list)
        self._symbols: dict[tuple[str, str], str] = {}

    def add(self, event: Event) -> None:
        if event.kind not in _FILLS or len(self._fills) > _MOST_DAYS_SAMPLED:
            return
        if symbol := event.symbol or self._symbols.get((event.login, event.ticket)):
            of_day = self._fills[symbol, event.time.date()]
            if len(of_day) < _FILLS_A_DAY:
                of_day.append(event)
                self._symbols[event.login, event.ticket] = symbol

    def shift_hours(self) -> int | None:
        if not self._fills:
            return None
        resolve, sampled = symbol_resolver(), [day for _, day in self._fills]
        period = (min(sampled) + _AROUND[0], max(sampled) + _AROUND[-1])
        digits, held = defaultdict[str, int](int), set()
        for symbol, day, places in active_files().filter(day__range=period).values_list("symbol", "day", "digits"):
            held.add((resolve(symbol), day))
            digits[resolve(symbol)] = max(places, digits[resolve(symbol)])
        quoted = [key for key in self._fills if any((resolve(key[0]), key[1] + step) in held for step in _AROUND)]
        fills: list[Event] = []
        days: dict[str, set[date]] = defaultdict(set)
        for symbol, day in sorted(quoted, key=lambda key: -len(self._fills[key]))[:_MOST_DAYS_LOADED]:
            fills += [replace(fill, symbol=resolve(symbol)) for fill in self._fills[symbol, day]]
            days[resolve(symbol)].update(day + step for step in _AROUND)
        quotes = {symbol: load_quotes(symbol, days[symbol], digits=digits[symbol]) for symbol in days}
        return clock_shift_of(fills, quotes)


def shift_doubt(hours: int) -> str:
    moved = f"{abs(hours)} hour{'s' if abs(hours) > 1 else ''} {'later' if hours > 0 else 'earlier'}"
    return (
        f"Its fills match the quotes held only when moved {moved}. The log or the quotes were probably read in the "
        "wrong time zone: settle which before anyone is judged on them."
    )
