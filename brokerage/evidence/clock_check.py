"""Asks whether fills match the quotes, on a sample of whichever of the two is imported second."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from datetime import date, timedelta
from functools import cached_property

from brokerage.evidence.event_rows import COLUMNS, row_event
from brokerage.evidence.facts import symbol_resolver
from brokerage.evidence.quote_arrays import join
from brokerage.evidence.quote_base import load_quotes
from brokerage.evidence.quote_catalogue import active_files
from brokerage.formats.reading import QuoteBatch
from brokerage.market.clock_shift import clock_shift_of
from brokerage.market.events import Event, EventKind
from brokerage.market.quotes import Bars, Depth, Quotes, Ticks
from brokerage.market.zones import DAY_US
from brokerage.models import Import, LogEvent, TradedSymbol

_FILLS = (EventKind.OPEN, EventKind.CLOSE)
_FILLS_A_DAY = 20
_MOST_DAYS_SAMPLED = 5_000
_MOST_DAYS_LOADED = 4
_AROUND = [timedelta(days=step) for step in (-1, 0, 1)]
_MOST_QUOTES_KEPT = 500_000
_MOST_FILLS_LOOKED_UP = 40
_MOST_BATCHES_LOOKED_UP = 200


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


class QuoteSample:
    """Keeps the first quotes of a file that lie within a day of a fill already held."""

    def __init__(self) -> None:
        self._kept: dict[str, list[Ticks | Bars]] = defaultdict(list)
        self._rows = self._looked_up = 0

    def add(self, batch: QuoteBatch) -> None:
        if self._rows >= _MOST_QUOTES_KEPT or self._looked_up >= _MOST_BATCHES_LOOKED_UP or not self._traded:
            return
        series = batch.quotes.top_of_book() if isinstance(batch.quotes, Depth) else batch.quotes
        if not len(series) or (symbol := self._resolve(batch.symbol)) not in self._traded:
            return
        self._looked_up += 1
        if self._fills(symbol, int(series.times[0]) - DAY_US, int(series.times[-1]) + DAY_US):
            self._kept[symbol].append(series)
            self._rows += len(series)

    def shift_hours(self) -> int | None:
        """The hours to add to the times of the logs held."""
        fills, quotes = [], {}
        for symbol, kept in self._kept.items():
            ticks = [each for each in kept if isinstance(each, Ticks)]
            bars = [each for each in kept if isinstance(each, Bars)]
            quotes[symbol] = Quotes(join(ticks) if ticks else Ticks.empty(0), join(bars) if bars else None)
            start_us, end_us = min(int(each.times[0]) for each in kept), max(int(each.times[-1]) for each in kept)
            # Fills that the quotes cover as they stand come first, as only they can show that nothing is shifted.
            fills += self._fills(symbol, start_us, end_us) or self._fills(symbol, start_us - DAY_US, end_us + DAY_US)
        return clock_shift_of(fills, quotes)

    @cached_property
    def _resolve(self) -> Callable[[str], str]:
        return symbol_resolver()

    @cached_property
    def _traded(self) -> dict[str, list[str]]:
        """How the logs held spell each symbol."""
        named = TradedSymbol.objects.filter(file__source__status=Import.Status.ACTIVE).values_list("symbol", flat=True)
        traded = defaultdict(list)
        for spelling in named.distinct():
            traded[self._resolve(spelling)].append(spelling)
        return traded

    def _fills(self, symbol: str, start_us: int, end_us: int) -> list[Event]:
        rows = LogEvent.objects.filter(
            time_us__range=(start_us, end_us),
            kind__in=_FILLS,
            symbol__in=self._traded[symbol],
            file__source__status=Import.Status.ACTIVE,
        )
        first = rows.order_by("time_us").values_list(*COLUMNS)[:_MOST_FILLS_LOOKED_UP]
        return [row_event(row, resolve=self._resolve, file="", line=0) for row in first]


def shift_doubt(hours: int, *, of_quotes: bool = False) -> str:
    moved = f"{abs(hours)} hour{'s' if abs(hours) > 1 else ''} {'later' if hours > 0 else 'earlier'}"
    matching = "The fills already held match these quotes" if of_quotes else "Its fills match the quotes held"
    return (
        f"{matching} only when moved {moved}. The log or the quotes were probably read in the "
        "wrong time zone: settle which before anyone is judged on them."
    )
