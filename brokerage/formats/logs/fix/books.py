"""Market data, as the whole book after each message."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from brokerage.formats.logs.fix.messages import Message, number
from brokerage.formats.logs.fix.products import Product, Products
from brokerage.formats.points import to_points
from brokerage.formats.reading import QuoteBatch
from brokerage.market.errors import InputError
from brokerage.market.quotes import SIZE_DIGITS, Depth, Ticks

ROWS_AT_ONCE = 200_000
MOST_LEVELS = 2_000

_BID, _OFFER = "0", "1"
_NEW, _CHANGE, _DELETE = "0", "1", "2"
# QuoteCondition: closed or inactive, and not firm.
_UNTRADABLE = {"B", "I"}
_LARGEST_SIZE = 2**62


class Level(NamedTuple):
    is_ask: bool
    price: Decimal
    min_size: int
    max_size: int


@dataclass
class _Book:
    product: Product
    levels: dict[tuple[object, ...], Level] = field(default_factory=dict)
    # The time, line and levels of each state not yet handed on.
    states: list[tuple[int, int, list[Level]]] = field(default_factory=list)


class Books:
    def __init__(self, *, file: str, digits: int | None, products: Products) -> None:
        self._file, self._digits, self._products = file, digits, products
        self._books: dict[str, _Book] = {}
        self._rows = 0

    def take(self, message: Message, time_us: int) -> Iterator[QuoteBatch]:
        is_snapshot = message["35"] == "W"
        entries = _entries(message, first_tag="269" if is_snapshot else "279")
        product = self._products.of(message.tags)
        changes: defaultdict[Product, list[dict[str, str]]] = defaultdict(list)
        if is_snapshot and product:
            changes[product] = []
        for entry in entries:
            # An entry that names no instrument is for that of the entry before, or of the level that it changes.
            product = self._products.of(entry) or self._holder(entry, product) or product
            if product is None:
                raise InputError("the quote names no instrument")
            changes[product].append(entry)
        for product, own in changes.items():
            book = self._books.setdefault(product.symbol, _Book(product))
            levels = {} if is_snapshot else dict(book.levels)
            for index, entry in enumerate(own):
                _apply(levels, entry, product, place=index if is_snapshot else None)
            if len(levels) > MOST_LEVELS:
                raise InputError("the book has too many levels")
            book.levels = levels
            self._record(book, time_us, message.line)
        if self._rows > ROWS_AT_ONCE:
            yield from self.batches(before_us=time_us)

    def batches(self, *, before_us: int | None = None) -> Iterator[QuoteBatch]:
        """A book of the present instant is kept back, as the next message may still change it."""
        self._rows = 0
        for book in self._books.values():
            states = [state for state in book.states if before_us is None or state[0] < before_us]
            del book.states[: len(states)]
            if batch := self._batch(book.product.symbol, states):
                yield batch

    def _holder(self, entry: dict[str, str], likeliest: Product | None) -> Product | None:
        if entry.get("279", _NEW) == _NEW or "278" not in entry:
            return None
        holders = [book.product for book in self._books.values() if _keys_with_id(book.levels, entry)]
        return None if likeliest in holders else next(iter(holders), None)

    def _record(self, book: _Book, time_us: int, line: int) -> None:
        levels = list(book.levels.values())
        time_us = max(time_us, book.states[-1][0]) if book.states else time_us
        # The rows of one time are one book, while plain quotes may share a time.
        if book.states and book.states[-1][0] == time_us and _has_depth(levels):
            book.states.pop()
        book.states.append((time_us, line, levels))
        self._rows += len(levels) + 1

    def _batch(self, symbol: str, states: list[tuple[int, int, list[Level]]]) -> QuoteBatch | None:
        has_depth = any(_has_depth(levels) for _, _, levels in states)
        if has_depth:
            states = list({state[0]: state for state in states}.values())
        rows = [
            (time, line, level)
            for time, line, levels in states
            if has_depth or len(levels) == 2
            for level in sorted(levels, key=lambda level: (level.is_ask, level.price * (1 if level.is_ask else -1)))
        ]
        if not rows:
            return None
        times, lines = (np.array([row[column] for row in rows], np.int64) for column in (0, 1))
        is_ask, written, min_sizes, max_sizes = zip(*(level for _, _, level in rows), strict=True)
        (prices,), digits = to_points([np.array(written, np.float64)], self._digits, file=self._file, lines=lines)
        if not has_depth:
            return QuoteBatch(symbol, Ticks(times[::2], prices[::2], prices[1::2], digits), lines[::2])
        sizes = np.array(min_sizes, np.int64), np.array(max_sizes, np.int64)
        return QuoteBatch(symbol, Depth(times, np.array(is_ask, np.bool_), prices, *sizes, digits), lines)


def _has_depth(levels: list[Level]) -> bool:
    return any(level.max_size for level in levels) or len({level.is_ask for level in levels}) < len(levels)


def _entries(message: Message, *, first_tag: str) -> list[dict[str, str]]:
    entries: list[dict[str, str]] = []
    for tag, value in message.fields:
        if tag == first_tag:
            entries.append({})
        if entries:
            entries[-1].setdefault(tag, value)
    if message["268"] != str(len(entries)):
        raise InputError("it has not as many entries as it says")
    return entries


def _keys_with_id(levels: dict[tuple[object, ...], Level], entry: dict[str, str]) -> list[tuple[object, ...]]:
    """An id may be used once on each side, and a delete need not name the side."""
    sides = [entry["269"] == _OFFER] if "269" in entry else [False, True]
    return [key for side in sides if (key := (side, entry.get("280") or entry["278"])) in levels]


def _apply(levels: dict[tuple[object, ...], Level], entry: dict[str, str], product: Product, place: int | None) -> None:
    """`place` is the entry's place in a snapshot."""
    if entry.get("269", _BID) not in (_BID, _OFFER):
        return
    action, price, size = entry.get("279", _NEW), number(entry.get("270", "")), number(entry.get("271", ""))
    is_ask = entry.get("269") == _OFFER
    if "278" in entry:
        replaced = _keys_with_id(levels, entry)
    else:
        replaced = [] if place is not None else _keys_without_id(levels, entry, price, has_size=bool(size))
    old = [levels.pop(key) for key in replaced]
    if action == _DELETE or _UNTRADABLE & set(entry.get("276", "").split()):
        return
    if old:
        is_ask, price = old[0].is_ask, old[0].price if price is None else price
    if price is None or action not in (_NEW, _CHANGE) or not (old or "269" in entry):
        raise InputError("the quote lacks its side or price")
    min_size, max_size = (_size(product.lots(quantity)) for quantity in (number(entry.get("110", "")), size))
    key = (is_ask, entry["278"]) if "278" in entry else (is_ask, price, place)
    levels[key] = Level(is_ask, price, min_size, old[0].max_size if old and size is None else max_size)


def _keys_without_id(
    levels: dict[tuple[object, ...], Level], entry: dict[str, str], price: Decimal | None, *, has_size: bool
) -> list[tuple[object, ...]]:
    """The level that an update means: by its place, by its price, or as the only one of its side."""
    is_ask, action = entry.get("269") == _OFFER, entry["279"]
    side = sorted((key for key in levels if key[0] is is_ask), key=lambda key: levels[key].price, reverse=not is_ask)
    if action != _NEW and (place := number(entry.get("1023") or entry.get("290", ""))):
        return side[int(place) - 1 : int(place)]
    if same_price := [key for key in side if levels[key].price == price]:
        return same_price[:1]
    if action == _DELETE and price is not None:
        return []
    if action != _NEW and len(side) > 1:
        raise InputError("the update does not say which level it changes")
    return side if action != _NEW or not has_size else []


def _size(lots: Decimal | None) -> int:
    size = int((lots or Decimal(0)).scaleb(SIZE_DIGITS))
    if not 0 <= size < _LARGEST_SIZE:
        raise InputError("the size is impossible")
    return size
