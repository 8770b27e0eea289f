"""What a file holds, summed up for an officer to confirm."""

from collections import Counter
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

import numpy as np

from brokerage.formats.points import PRICE_FIELDS, columns_of
from brokerage.formats.reading import Item, QuoteBatch, Reading, Record
from brokerage.market.events import Event, EventKind, LogKind, UnreadLine
from brokerage.market.quotes import SIZE_DIGITS, Bars, Depth, Ticks, blank_quotes, points_to_price
from brokerage.market.zones import from_micros, utc_text

FIRST_ROWS = 5
UNREAD_SAMPLES = 10
LISTED_NAMES = 1000
_FIGURES = {
    "ticks": ("first_bid", "first_ask", "lowest_bid", "highest_ask"),
    "depth": ("first_bid", "first_ask", "lowest_bid", "highest_ask"),
    "bars": ("lowest_bid", "highest_bid"),
}
_FILLS = (EventKind.OPEN, EventKind.CLOSE)
_EVENT_COLUMNS = ("login", "ticket", "action", "symbol", "side", "volume", "price", "reason", "amount", "comment")


def preview(reading: Reading) -> dict[str, Any]:
    """Walks the reading, and keeps nothing of it but the summary."""
    summary = Preview(reading)
    for item in reading.items:
        summary.add(item)
    return summary.result()


class Preview:
    """Takes the items one by one, so that an import can sum them up in the pass that stores them."""

    def __init__(self, reading: Reading) -> None:
        self.reading = reading
        self._counts: Counter[str] = Counter()
        self._symbols: set[str] = set()
        self._logins: set[str] = set()
        self._first_rows: list[dict[str, str]] = []
        self._unread: list[dict[str, int | str]] = []
        self._prices: dict[str, Decimal] = {}
        self._first_us: int | None = None
        self._rows = self._unread_count = self._fills = self._crossed = self._not_positive = 0
        self._blank = self._fills_not_positive = 0

    def watch(self) -> Iterator[Item]:
        """The reading's items, each added on its way."""
        for item in self.reading.items:
            self.add(item)
            yield item

    def add(self, item: Item) -> None:
        if isinstance(item, Event):
            self._add_event(item)
        elif isinstance(item, QuoteBatch):
            self._add_quotes(item)
        elif isinstance(item, Record):
            self._rows += 1
            self._counts[self.reading.kind] += 1
            self._logins.add(item.cells.get("login", ""))
            self._symbols.add(item.cells.get("symbol", ""))
            if len(self._first_rows) < FIRST_ROWS:
                self._first_rows.append(dict(item.cells))
        else:
            self._add_unread(item)

    def result(self) -> dict[str, Any]:
        """Plain JSON values. Ask once every item is added."""
        reading = self.reading
        return {
            "name": reading.name,
            "format": reading.format,
            "kind": str(reading.kind),
            "zone": None if reading.zone is None else str(reading.zone),
            "rows": self._rows,
            "first_time": reading.first_time and utc_text(reading.first_time),
            "last_time": reading.last_time and utc_text(reading.last_time),
            **self._figures(),
            **reading.figures,
            "symbols": sorted(self._symbols - {""})[:LISTED_NAMES],
            "logins": sorted({*self._logins, *(each.login for each in reading.snapshots)} - {""})[:LISTED_NAMES],
            "counts": dict(sorted(self._counts.items())),
            "first_rows": self._first_rows,
            "unread_lines": self._unread_count,
            "unread_samples": self._unread,
            "doubts": [*reading.doubts, *self._doubts()],
        }

    def _figures(self) -> dict[str, int | str | None]:
        kind = self.reading.kind
        if kind in (LogKind.SERVER_LOG, LogKind.TERMINAL_LOG):
            return {"fills": self._fills, "refusals": self._counts[EventKind.REJECT]}
        if kind == LogKind.FIX_LOG:
            return {"fills": self._fills}
        return {name: _text(self._prices[name]) if self._prices else None for name in _FIGURES.get(kind, ())}

    def _doubts(self) -> Iterator[str]:
        if not (self._counts or self.reading.snapshots):
            yield "Nothing that can be imported was found in the file."
        if self._crossed:
            swapped = " Check that the two columns are not swapped." if self._crossed > self._rows / 2 else ""
            yield f"The bid is above the ask in {self._crossed:,} of the quotes.{swapped}"
        if self._not_positive:
            blank = f" In {self._blank:,} of them a 0 seems to stand for no quote." if self._blank else ""
            yield f"The price is zero or below in {self._not_positive:,} of the quotes.{blank}"
        if self._fills_not_positive:
            yield f"The price is zero or below in {self._fills_not_positive:,} of the fills."

    def _add_event(self, event: Event) -> None:
        self._rows += 1
        kind = "amendment" if event.is_amendment else event.kind.value
        self._counts[kind] += 1
        self._fills += kind in _FILLS and not event.continues
        if event.price is not None and event.price <= 0 and kind in _FILLS:
            self._fills_not_positive += 1
        self._symbols.add(event.symbol)
        self._logins.add(event.login)
        if len(self._first_rows) < FIRST_ROWS:
            cells = {name: _text(value) for name in _EVENT_COLUMNS if (value := getattr(event, name)) not in (None, "")}
            self._first_rows.append({"time": utc_text(event.time), "event": kind, **cells})

    def _add_unread(self, unread: UnreadLine) -> None:
        self._unread_count += 1
        if len(self._unread) < UNREAD_SAMPLES:
            self._unread.append({"line": unread.line, "text": unread.text[:300]})

    def _add_quotes(self, batch: QuoteBatch) -> None:
        quotes = batch.quotes
        if not len(quotes):
            return
        self._counts[type(quotes).__name__.lower()] += len(quotes)
        self._symbols.add(batch.symbol)
        if self.reading.kind not in _FIGURES:
            return
        self._rows += len(quotes)
        wanted = min(len(quotes), FIRST_ROWS - len(self._first_rows))
        self._first_rows += [_quote_row(quotes, row) for row in range(wanted)]
        if isinstance(quotes, Bars):
            self._note_range(quotes.lows.min(), quotes.highs.max(), "highest_bid", quotes.digits)
        elif len(ticks := quotes.top_of_book() if isinstance(quotes, Depth) else quotes):
            self._add_ticks(ticks)

    def _add_ticks(self, ticks: Ticks) -> None:
        if self._first_us is None or ticks.times[0] < self._first_us:
            self._first_us = int(ticks.times[0])
            self._prices["first_bid"] = points_to_price(ticks.bids[0], ticks.digits)
            self._prices["first_ask"] = points_to_price(ticks.asks[0], ticks.digits)
        self._note_range(ticks.bids.min(), ticks.asks.max(), "highest_ask", ticks.digits)
        self._crossed += int(np.count_nonzero(ticks.bids > ticks.asks))
        if not_positive := int(np.count_nonzero((ticks.bids <= 0) | (ticks.asks <= 0))):
            self._not_positive += not_positive
            self._blank += int(np.count_nonzero(blank_quotes(ticks.bids, ticks.asks)))

    def _note_range(self, lowest: int, highest: int, highest_name: str, digits: int) -> None:
        low, high = points_to_price(lowest, digits), points_to_price(highest, digits)
        self._prices["lowest_bid"] = min(low, self._prices.get("lowest_bid", low))
        self._prices[highest_name] = max(high, self._prices.get(highest_name, high))


def _quote_row(quotes: Ticks | Bars | Depth, row: int) -> dict[str, str]:
    cells = {"time": utc_text(from_micros(quotes.times[row]))}
    for name, column in columns_of(quotes).items():
        if name in PRICE_FIELDS[type(quotes)]:
            cells[name[:-1]] = _text(points_to_price(column[row], quotes.digits))
        elif name.endswith("_sizes"):
            cells[name[:-1]] = _text(points_to_price(column[row], SIZE_DIGITS).normalize())
        elif name == "is_ask":
            cells["side"] = "ask" if column[row] else "bid"
    return cells


def _text(value: Decimal | str) -> str:
    return f"{value:f}" if isinstance(value, Decimal) else str(value)
