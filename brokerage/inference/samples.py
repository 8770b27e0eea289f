"""The booked results and the prices of a file, which show what a lot is worth."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from fractions import Fraction

from brokerage.market.events import Event, EventKind, Reason

_MOST_RESULTS, _MOST_PRICES, _MOST_OPEN = 300, 300, 200_000


@dataclass(frozen=True)
class Result:
    login: str
    ticket: str
    at: datetime
    # The price's move in the client's favour, times the lots.
    gain: Fraction
    close_price: Decimal
    amount: Decimal


@dataclass
class SymbolSample:
    results: list[Result] = field(default_factory=list)
    prices: list[Decimal] = field(default_factory=list)
    # One fill's price for each hour in which there was any, by that hour's start.
    hourly: dict[datetime, tuple[datetime, Decimal]] = field(default_factory=dict)


class Samples:
    """Give it each ticket's events oldest first. It keeps a bounded sample of any number."""

    def __init__(self, wants_results: Callable[[str], bool] = lambda symbol: True) -> None:
        self.by_symbol: dict[str, SymbolSample] = defaultdict(SymbolSample)
        self.wants = wants_results
        # None where a position was built from several fills, and so has no one price.
        self._opens: dict[tuple[str, str], Event | None] = {}

    def add(self, event: Event) -> None:
        if event.kind not in (EventKind.OPEN, EventKind.CLOSE) or event.price is None or event.is_amendment:
            if event.symbol:
                self.by_symbol[event.symbol].prices += [event.price] if event.price and event.order_type else []
            return
        key = event.login, event.ticket
        opened = self._opens.get(key)
        if not (symbol := event.symbol or (opened.symbol if opened else "")):
            return
        sample = self.by_symbol[symbol]
        if event.price > 0 and not event.continues and event.reason is not Reason.CLOSE_BY:
            sample.hourly[event.time.replace(minute=0, second=0, microsecond=0)] = event.time, event.price
        if len(sample.results) >= _MOST_RESULTS or not self.wants(symbol):
            return
        if len(sample.prices) < _MOST_PRICES:
            sample.prices.append(event.price)
        if event.kind is EventKind.OPEN:
            if key in self._opens and (opened is None or opened.price != event.price):
                self._opens[key] = None
            elif len(self._opens) < _MOST_OPEN:
                self._opens[key] = event
        elif opened and (result := _result(opened, event)):
            sample.results.append(result)


def _result(opened: Event, closed: Event) -> Result | None:
    """A close by may book both legs' result on one of them."""
    lots = closed.volume or opened.volume
    if closed.reason is Reason.CLOSE_BY or not (closed.amount and lots and opened.side and closed.price):
        return None
    gain = Fraction((closed.price - (opened.price or 0)) * lots) * opened.side.sign
    return Result(closed.login, closed.ticket, closed.time, gain, closed.price, closed.amount) if gain else None
