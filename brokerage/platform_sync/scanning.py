"""Which rows a sync asks the platform for. Every query runs along a table's own numbers, so it needs no other index."""

from bisect import bisect
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from heapq import merge
from itertools import islice
from operator import itemgetter
from typing import Any

from brokerage.evidence.bulk_rows import in_parts
from brokerage.market.errors import InputError
from brokerage.platform_sync.database import Database, Table
from brokerage.platform_sync.mirror import Held, Mirror

ROWS_PER_QUERY = 40_000
# Looked at again each time: the rows first seen within this while, and never fewer than this many.
RECENT, RECENT_ROWS = timedelta(minutes=15), 1_000
# Each trade server of a cluster numbers its rows from a range of its own, so new rows can appear below the highest.
_GAP, _MOST_RANGES = 1_000_000, 20
_BEFORE_ALL, _AFTER_ALL = -(2**63), 2**63 - 1


@dataclass
class _Range:
    first: int
    after: int
    last_few: deque[int] = field(default_factory=lambda: deque(maxlen=RECENT_ROWS))


class Scan:
    """Its bookmark has, for each range of numbers, where to read from; and the rows that are bound to change."""

    def __init__(self, database: Database, tables: Sequence[Table], mirror: Mirror, bookmark: dict[str, Any]) -> None:
        self.database, self.tables, self.mirror, self.journal = database, tables, mirror, mirror.journal
        self._old, self._live, self._ranges = bookmark, set[int](), list[_Range]()

    def require_recent_rows(self) -> None:
        """A mirror that is being filled anew has only its oldest rows for a while, and none of them has vanished."""
        if (after := self._old.get("full_after")) is not None and not any(
            self._select(table, f"{self._key(table)} > {after}", 1) for table in self.tables
        ):
            raise InputError(
                f"all the newest rows of {self.journal.name} are gone, so the database may be in the middle of being "
                "rebuilt. If they are gone for good, run sync_platform with --all"
            )

    def everything(self) -> None:
        self._read(_Range(_BEFORE_ALL, _BEFORE_ALL), _AFTER_ALL)

    def recent(self) -> None:
        ranges = [_Range(*each) for each in self._old["ranges"]]
        stretches = list(zip(ranges, [*(each.first - 1 for each in ranges[1:]), _AFTER_ALL], strict=True))
        apart = [key for key in self._old["live"] if not any(own.after < key <= end for own, end in stretches)]
        for own, until in stretches:
            self._read(own, until)
        for keys in in_parts(apart):
            where = f"IN ({', '.join(map(str, keys))})"
            found = (self._select(table, f"{self._key(table)} {where}") for table in reversed(self.tables))
            self._compare({key: text for rows in found for key, text in rows}, self.mirror.held_among(keys))

    def bookmark(self, now: datetime) -> dict[str, Any]:
        kept = self._ranges[-_MOST_RANGES:]
        # Each mark is a range's highest number at some time.
        marks = {key: at for key, at in self._old.get("marks", ()) if now - datetime.fromisoformat(at) <= RECENT}
        marks = {each.last_few[-1]: now.isoformat() for each in kept if each.last_few} | marks
        ranges, full_after = [], None
        for each in kept:
            is_full = len(each.last_few) == RECENT_ROWS
            after = (
                min(key for key in (each.last_few[0] - 1, *marks) if key >= each.first - 1) if is_full else each.after
            )
            ranges.append([each.first, max(after, each.after)])
            full_after = ranges[-1][1] if is_full else full_after
        return {"ranges": ranges, "marks": sorted(marks.items()), "live": sorted(self._live), "full_after": full_after}

    def _read(self, own: _Range, until: int) -> None:
        self._ranges.append(own)
        after = own.after
        rows = merge(*(self._pages(table, after, until) for table in self.tables), key=itemgetter(0))
        while page := list(islice(rows, ROWS_PER_QUERY)):
            # A row that two tables have comes twice, and the first counts.
            offered: dict[int, str] = {}
            for key, text in page:
                if key > after:
                    offered.setdefault(key, text)
            self._follow(offered)
            self._compare_stretch(offered, after, page[-1][0])
            after = page[-1][0]
        self._compare_stretch({}, after, until)

    def _compare_stretch(self, offered: dict[int, str], after: int, until: int) -> None:
        """In parts, as we may hold far more of the stretch than the platform still does."""
        keys = list(offered)
        while after < until:
            cut = self.mirror.key_after(after, until, ROWS_PER_QUERY)
            part = {key: offered[key] for key in keys[bisect(keys, after) : bisect(keys, cut)]}
            self._compare(part, self.mirror.held_between(after, cut))
            after = cut

    def _compare(self, offered: dict[int, str], held: dict[int, Held]) -> None:
        rows = {key: text for key, text in offered.items() if text}
        live = [key for key, text in rows.items() if self.journal.is_live(text)]
        self._live.update(live)
        self.mirror.compare(rows | {key: self.journal.steady(rows[key]) for key in live}, held)
        self.mirror.run.beat()

    def _pages(self, table: Table, after: int, until: int) -> Iterator[tuple[int, str]]:
        key = self._key(table)
        while True:
            page = self._select(table, f"{key} > {max(after, -1)} AND {key} <= {until}", ROWS_PER_QUERY)
            yield from page
            if len(page) < ROWS_PER_QUERY:
                return
            after = page[-1][0]

    def _select(self, table: Table, where: str, limit: int | None = None) -> list[tuple[int, str]]:
        return self.database.rows(table, self.journal.columns, where, limit, wanted=self.journal.wanted(table))

    def _key(self, table: Table) -> str:
        return str(table.column(self.journal.columns[0]))

    def _follow(self, keys: Iterable[int]) -> None:
        last_few = self._ranges[-1].last_few
        for key in keys:
            if last_few and key - last_few[-1] > _GAP:
                self._ranges.append(_Range(key, key - 1))
                del self._ranges[:-_MOST_RANGES]
                last_few = self._ranges[-1].last_few
            last_few.append(key)
