"""Joins the lines that report one execution, so that it appears once."""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import timedelta
from decimal import Decimal

from brokerage.formats.logs.journals.entries import Entry
from brokerage.formats.logs.journals.patterns import Meaning
from brokerage.market.events import UnreadLine

# The lines of one execution are written together, though other accounts' may come between.
TOGETHER = timedelta(seconds=2)
MOST_HELD = 20_000

_ZERO = Decimal(0)
_JOINED = (Meaning.FILL, Meaning.DEAL)


@dataclass(slots=True, eq=False)
class _Held:
    entry: Entry | UnreadLine
    # The volume of an order's fill for which no deal line has come yet.
    undealt: Decimal = _ZERO
    dropped: bool = False


def join_executions(entries: Iterable[Entry | UnreadLine]) -> Iterator[Entry | UnreadLine]:
    """MT5 reports a fill as a deal and as an order, in either order: the order's line is kept, for its ticket."""
    queue: deque[_Held] = deque()
    recent: defaultdict[str, deque[tuple[_Held, Entry]]] = defaultdict(deque)
    for entry in entries:
        while queue and (len(queue) > MOST_HELD or _long_before(queue[0].entry, entry)):
            oldest = queue.popleft()
            if (same_login := recent.get(oldest.entry.login)) and same_login[0][0] is oldest:
                same_login.popleft()
                if not same_login:
                    del recent[oldest.entry.login]
            if not oldest.dropped:
                yield oldest.entry
        held = _Held(entry)
        queue.append(held)
        if isinstance(entry, Entry) and entry.meaning in _JOINED:
            earlier = [pair for pair in recent[entry.login] if not pair[0].dropped]
            if entry.meaning is Meaning.DEAL:
                _join_deal(held, entry, earlier)
            else:
                _join_fill(held, entry, earlier)
            recent[entry.login].append((held, entry))
    yield from (held.entry for held in queue if not held.dropped)


def _long_before(earlier: Entry | UnreadLine, later: Entry | UnreadLine) -> bool:
    return earlier.time is None or (later.time is not None and abs(later.time - earlier.time) > TOGETHER)


def _alike(entry: Entry, meaning: Meaning, earlier: list[tuple[_Held, Entry]]) -> list[tuple[_Held, Entry]]:
    """Those of the same symbol and side, the ones of the same volume and price first."""
    alike = [
        (held, other)
        for held, other in earlier
        if other.meaning is meaning and other.side is entry.side and other.symbol == entry.symbol
    ]
    return sorted(alike, key=lambda pair: (pair[1].price != entry.price, pair[1].volume != entry.volume))


def _join_deal(held: _Held, deal: Entry, earlier: list[tuple[_Held, Entry]]) -> None:
    volume = deal.volume or _ZERO
    for fill_held, fill in _alike(deal, Meaning.FILL, earlier):
        if fill_held.undealt >= volume and (fill.price == deal.price or fill.volume != volume):
            fill_held.undealt -= volume
            held.dropped = True
            return


def _join_fill(held: _Held, fill: Entry, earlier: list[tuple[_Held, Entry]]) -> None:
    for _, other in _alike(fill, Meaning.FILL, earlier):
        # A gateway reports the order's fill once more, in other words.
        same = (other.ticket, other.volume, other.price) == (fill.ticket, fill.volume, fill.price)
        if same and other.pattern is not fill.pattern:
            held.dropped = True
            return
    held.undealt = fill.volume or _ZERO
    for deal_held, deal in _alike(fill, Meaning.DEAL, earlier):
        volume = deal.volume or _ZERO
        if volume <= held.undealt and (deal.price == fill.price or volume != fill.volume):
            held.undealt -= volume
            deal_held.dropped = True
