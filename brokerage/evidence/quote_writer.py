"""Turns a stream of quotes into the files of the quote base, leaving out what earlier imports hold.

The files count only once `QuoteFile` rows name them, and those are saved in the transaction that ends the import.
"""

import re
import shutil
import uuid
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from datetime import date, timedelta
from functools import cache
from itertools import groupby, pairwise
from typing import Any, NamedTuple, cast

import numpy as np

from brokerage.evidence import parquet
from brokerage.evidence.facts import symbol_resolver
from brokerage.evidence.quote_arrays import BREAK_US, KINDS, Series, Span, join, merge_spans, spans_of, take
from brokerage.evidence.quote_bundles import Bundler, period_of
from brokerage.evidence.quote_catalogue import active_files
from brokerage.evidence.quote_overlap import new_rows
from brokerage.formats.reading import QuoteBatch
from brokerage.market.quotes import Bars
from brokerage.market.zones import DAY_US, from_micros
from brokerage.models import Import, QuoteFile

# These two bound the memory, however many symbols a file has and however full its days are.
MOST_WAITING_ROWS = 2_000_000
_MOST_WRITES_PENDING = 3
_DAY = timedelta(days=1)


class Shelf(NamedTuple):
    """Quotes can stand in for each other only on the same shelf."""

    symbol: str
    kind: str
    bar_length_us: int


class Piece(NamedTuple):
    # Which file of the archive it came from.
    member: int
    series: Series


class QuoteWriter:
    def __init__(self, source: Import, *, to_be: Mapping[int, list[QuoteFile]] | None = None) -> None:
        """It yields to the feed's earlier imports. `to_be` gives their files as a withdrawal will leave them."""
        self.files: list[QuoteFile] = []
        self._source, self._resolve = source, symbol_resolver()
        self._earlier = active_files(source.feed).exclude(source__in=list(to_be or ())).order_by("pk")
        if source.activated_at:
            self._earlier = self._earlier.filter(source__activated_at__lt=source.activated_at)
        self._to_be = _shelved(file for files in (to_be or {}).values() for file in files)
        self._folder = f"import-{source.pk}-{uuid.uuid4().hex[:8]}"
        self._waiting: dict[Shelf, tuple[date, list[Piece]]] = {}
        self._waiting_rows = 0
        self._held: dict[str, dict[tuple[Shelf, date], list[QuoteFile]]] = {}
        self._own: dict[tuple[Shelf, date], list[tuple[set[int], QuoteFile]]] = defaultdict(list)
        self._pool = ThreadPoolExecutor(1)
        self._writes: deque[Future[None]] = deque()
        self._bundler = Bundler(lambda path, bars: self._write(path, lambda: bars))

    def add(self, batch: QuoteBatch, member: int) -> None:
        for shelf, day, series in _by_shelf_and_day(self._resolve(batch.symbol), batch.quotes):
            if shelf in self._waiting and self._waiting[shelf][0] != day:
                self._flush(shelf)
            self._waiting.setdefault(shelf, (day, []))[1].append(Piece(member, series))
            self._waiting_rows += len(series)
        if self._waiting_rows > MOST_WAITING_ROWS:
            self._flush_all()

    def finish(self) -> None:
        self._flush_all()
        self._bundler.finish()
        self._await_writes(0)
        self._pool.shutdown()

    def abandon(self) -> None:
        self._pool.shutdown(cancel_futures=True)
        # An interruption can come just after the commit.
        if self._source.quote_files.filter(path__contains=self._folder).exists():
            return
        for folder in parquet.quotes_dir().glob(f"*/{self._folder}"):
            shutil.rmtree(folder, ignore_errors=True)

    def is_outdated(self) -> bool:
        """Whether an import that overlaps this one became active, was withdrawn or was mended during the writing."""
        near = {(shelf, day + step * _DAY) for shelf, day in self._own for step in (-1, 0, 1)}
        for symbol, seen in self._held.items():
            now = _shelved(self._earlier.filter(symbol=symbol))
            if any(now.get(key) != seen.get(key) for key in near if key[0].symbol == symbol):
                return True
        return False

    def _flush_all(self) -> None:
        for shelf in list(self._waiting):
            self._flush(shelf)

    def _flush(self, shelf: Shelf) -> None:
        day, pieces = self._waiting.pop(shelf)
        self._waiting_rows -= sum(len(piece.series) for piece in pieces)
        kept: list[Series] = []
        spans: list[Span] = []
        members, offered_rows = set(), 0
        for member, of_member in groupby(pieces, lambda piece: piece.member):
            offered = join([piece.series for piece in of_member])
            kept += self._new_runs(offered, shelf, day, member, kept, spans)
            spans += spans_of(offered)
            members.add(member)
            offered_rows += len(offered)
        kept.sort(key=lambda run: (run.times[0], run.times[-1]))
        file = QuoteFile(
            source=self._source,
            day=day,
            **shelf._asdict(),
            digits=max(piece.series.digits for piece in pieces),
            rows=sum(map(len, kept)),
            spans=merge_spans(spans, across_us=BREAK_US),
            cuts=np.cumsum([len(run) for run in kept[:-1]]).tolist(),
        )
        file.rows_already_held = offered_rows - file.rows
        if kept:
            folder = re.sub(r"[^A-Za-z0-9]", "_", shelf.symbol)[:64] or "_"
            period = period_of(day, shelf.bar_length_us)
            path = f"{folder}/{self._folder}/{period or day}-{shelf.kind}-{len(self.files)}.parquet"
            if period:
                self._bundler.add(file, cast(Bars, join(kept)), period, path)
            else:
                file.path = path
                self._write(path, lambda: join(kept))
        self.files.append(file)
        self._own[shelf, day].append((members, file))

    def _new_runs(
        self, offered: Series, shelf: Shelf, day: date, member: int, unsaved: list[Series], unsaved_spans: list[Span]
    ) -> list[Series]:
        if shelf.symbol not in self._held:
            self._held[shelf.symbol] = _shelved(self._earlier.filter(symbol=shelf.symbol))
        near = [(shelf, day + step * _DAY) for step in (-1, 0, 1)]
        files = [file for key in near for file in self._held[shelf.symbol].get(key, ())]
        files += [file for key in near for file in self._to_be.get(key, ())]
        files += [file for key in near for members, file in self._own.get(key, ()) if member not in members]
        by_import = defaultdict(list, {self._source.pk: list(unsaved_spans)})
        for file in files:
            by_import[file.source_id] += file.spans
        # Within an import a short silence is no break, even at midnight. Between two imports nothing is vouched for.
        held = merge_spans(span for spans in by_import.values() for span in merge_spans(spans, across_us=BREAK_US))
        if not held:
            return [offered]

        @cache
        def held_rows() -> Any:
            self._await_writes(0)
            stored = [parquet.read(file.path) for file in files if file.day == day and file.rows]
            return join([*stored, *unsaved]) if stored or unsaved else None

        edges = np.flatnonzero(np.diff(new_rows(offered, held, held_rows), prepend=False, append=False))
        return [take(offered, slice(start, end)) for start, end in edges.reshape(-1, 2)]

    def _write(self, path: str, quotes: Callable[[], Series]) -> None:
        self._await_writes(_MOST_WRITES_PENDING)
        self._writes.append(self._pool.submit(lambda: parquet.write(path, quotes())))

    def _await_writes(self, left: int) -> None:
        while len(self._writes) > left:
            self._writes.popleft().result()


def _shelved(files: Iterable[QuoteFile]) -> dict[tuple[Shelf, date], list[QuoteFile]]:
    shelved = defaultdict(list)
    for file in files:
        shelved[Shelf(file.symbol, file.kind, file.bar_length_us), file.day].append(file)
    return dict(shelved)


def _by_shelf_and_day(symbol: str, quotes: Series) -> Iterator[tuple[Shelf, date, Series]]:
    by_length: dict[int, Series] = {0: quotes}
    if isinstance(quotes, Bars):
        by_length = {length: take(quotes, quotes.lengths == length) for length in np.unique(quotes.lengths).tolist()}
    for length, series in by_length.items():
        if not len(series):
            continue
        midnights = np.arange(series.times[0] // DAY_US + 1, series.times[-1] // DAY_US + 1) * DAY_US
        for start, end in pairwise(sorted({0, *np.searchsorted(series.times, midnights).tolist(), len(series)})):
            day = from_micros(series.times[start]).date()
            yield Shelf(symbol, KINDS[type(series)], length), day, take(series, slice(start, end))
