"""Bookings that were sent again, corrected, taken back or changed in place. Each is replayed as it now stands."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from decimal import Decimal
from enum import StrEnum

from brokerage.market.events import Event, EventKind, Log
from brokerage.market.zones import SECOND_US

# What makes a booking. A source may rewrite the rest, such as an open trade's level, in the ordinary way.
_MATTER = ("time", "kind", "ticket", "symbol", "side", "volume", "price", "reason", "amount", "commission", "swap")
# By how much two sessions may differ on the time of one booking.
_LONGEST_COPY_US = 2 * SECOND_US


class Change(StrEnum):
    # Announced by the counterparty, as the protocol provides.
    CORRECTED = "corrected"
    BUSTED = "busted"
    # A correction or a bust whose fill is in no log.
    UNMATCHED = "unmatched"
    RESENT_OTHERWISE = "resent_otherwise"
    # Found by comparing the platform's rows with what they were.
    REWRITTEN = "rewritten"
    VANISHED = "vanished"


@dataclass(frozen=True, kw_only=True)
class Amendment:
    change: Change
    at: datetime
    before: tuple[Event, ...] = ()
    after: tuple[Event, ...] = ()
    # The message that told of it.
    notice: Event | None = None

    @property
    def rows(self) -> tuple[Event, ...]:
        """Without the notice where it would read as one more fill."""
        return (*self.before, *self.after) or tuple(filter(None, [self.notice]))

    @property
    def moves_volume(self) -> bool:
        return _volume(self.before) != _volume(self.after)


class Amended:
    """`events` has each log's own rows, in its order, with every amendment up to `until` applied."""

    def __init__(self, logs: Sequence[Log], login: str, until: datetime) -> None:
        def own(events: Sequence[Event]) -> list[Event]:
            return [each for each in events if each.login in ("", login) and each.time <= until]

        self.events = [own(log.events) for log in logs]
        self.amendments: list[Amendment] = []
        told = [each for log in logs for each in own(log.amendments)]
        self._bookings: dict[str, tuple[Event, ...]] = {}
        self._replaced: dict[int, Event | None] = {}
        self._tell_namesakes_apart()
        self._keep_first_sendings(logs)
        self._apply([each for each in told if each.amends])
        self.amendments += self._rewritten([each for each in told if not each.amends])
        if self._replaced:
            self._drop_nameless_twins()
            self.events = [list(filter(None, map(self._as_it_stands, each))) for each in self.events]

    def _as_it_stands(self, event: Event | None) -> Event | None:
        while event is not None and id(event) in self._replaced:
            event = self._replaced[id(event)]
        return event

    def _drop_nameless_twins(self) -> None:
        """An overlapping file that names no bookings still has the old version of one that was amended."""
        outdated = {row for each in self.amendments if each.notice for row in each.before}
        for events in (each for each in self.events if outdated and not any(row.row_id for row in each)):
            self._replaced |= dict.fromkeys(id(each) for each in events if each in outdated)

    def _tell_namesakes_apart(self) -> None:
        """Some venues use an ExecID again within one order. A correction that names it then matches no fill."""
        starts: dict[str, set[Decimal]] = defaultdict(set)
        for event in (each for events in self.events for each in events if each.row_id and not each.resent):
            if event.filled_before is not None:
                starts[event.row_id].add(event.filled_before)
        if shared := {row_id for row_id, each in starts.items() if len(each) > 1}:
            self.events = [
                [
                    replace(e, row_id=f"{e.row_id} after {(e.filled_before or Decimal(0)).normalize():f}")
                    if e.row_id in shared
                    else e
                    for e in events
                ]
                for events in self.events
            ]

    def _keep_first_sendings(self, logs: Sequence[Log]) -> None:
        sendings: dict[str, dict[int, list[Event]]] = defaultdict(lambda: defaultdict(list))
        for place, events in enumerate(self.events):
            for event in (each for each in events if each.row_id):
                sendings[event.row_id][place].append(event)
        for row_id, by_log in sendings.items():
            # Of two files that both have it, the one that began earlier knew more of the positions.
            first, *others = sorted(
                by_log,
                key=lambda at: (by_log[at][0].resent, by_log[at][0].time, logs[at].covers_from or by_log[at][0].time),
            )
            kept = self._bookings[row_id] = tuple(by_log[first])
            for again in (tuple(by_log[at]) for at in others):
                self._replaced |= dict.fromkeys(map(id, again))
                # An OrderID too may be used again on another day.
                is_another = not again[0].resent and abs(again[0].earliest_us - kept[0].earliest_us) > _LONGEST_COPY_US
                if is_another or (_volume(again), again[0].price) != (_volume(kept), kept[0].price):
                    change = Change.RESENT_OTHERWISE
                    self.amendments.append(Amendment(change=change, at=again[0].time, before=kept, after=again))

    def _apply(self, notices: list[Event]) -> None:
        once: dict[object, Event] = {}
        for notice in sorted(notices, key=lambda each: (each.resent, each.time)):
            once.setdefault(notice.row_id or notice, notice)
        earlier = {each.row_id: each.amends for each in once.values() if each.row_id not in self._bookings}
        chains = {id(each): _chain(each.amends, earlier) for each in once.values()}
        # A notice names the latest correction before it, so the chain gives their order where a clock may not.
        for notice in sorted(once.values(), key=lambda each: (len(chains[id(each)]), each.time)):
            row_id = chains[id(notice)][-1]
            before = self._bookings.get(row_id)
            if before == () and notice.struck:
                continue
            if not before or not _fits(notice, before[0]):
                self.amendments.append(Amendment(change=Change.UNMATCHED, at=notice.time, notice=notice))
                continue
            after = () if notice.struck else _corrected(before, notice)
            if after != before:
                self._bookings[row_id] = after
                self._replaced |= dict.fromkeys(map(id, before)) | dict(zip(map(id, before), after, strict=False))
                change = Change.BUSTED if notice.struck else Change.CORRECTED
                self.amendments.append(
                    Amendment(change=change, at=notice.time, before=before, after=after, notice=notice)
                )

    def _rewritten(self, superseded: list[Event]) -> Iterator[Amendment]:
        versions: dict[tuple[str, datetime], list[Event]] = defaultdict(list)
        for event in superseded:
            versions[event.row_id, event.superseded_at or event.time].append(event)
        for (row_id, seen_at), before in versions.items():
            after = self._bookings.get(row_id, ())
            # A row that went and came back the same, as when a mirror is rebuilt, has not changed.
            if not {*map(_matter, before)} <= {*map(_matter, after)}:
                change = Change.REWRITTEN if after else Change.VANISHED
                yield Amendment(change=change, at=seen_at, before=tuple(before), after=after)


def _fits(notice: Event, fill: Event) -> bool:
    """A close has its position's side, which the notice's file may not know."""
    is_same_side = fill.kind is not EventKind.OPEN or notice.side in (None, fill.side)
    return is_same_side and notice.symbol in ("", fill.symbol or notice.symbol)


def _chain(row_id: str, earlier: dict[str, str]) -> list[str]:
    chain = [row_id]
    while chain[-1] in earlier and earlier[chain[-1]] not in chain:
        chain.append(earlier[chain[-1]])
    return chain


def _corrected(fill: tuple[Event, ...], notice: Event) -> tuple[Event, ...]:
    """One fill may close several positions and open another. Its volume goes to them in that order."""
    left, parts = notice.volume or _volume(fill), list[Event]()
    for part in fill:
        volume = left if part is fill[-1] else min(left, part.volume or left)
        left -= volume
        commission = part.commission if notice.commission is None else None if parts else notice.commission
        price = part.price if notice.price is None else notice.price
        if volume:
            parts.append(replace(part, volume=volume, price=price, commission=commission))
    return tuple(parts)


def _volume(events: Sequence[Event]) -> Decimal:
    return sum((each.volume for each in events if each.volume), Decimal(0))


def _matter(event: Event) -> tuple[object, ...]:
    levels = (event.stop_loss, event.take_profit) if event.kind is EventKind.CLOSE else ()
    return (*(getattr(event, name) for name in _MATTER), *levels)
