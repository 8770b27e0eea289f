"""Joins a case's logs into one, by rank, and knows for what time it is whole."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from decimal import Decimal

from brokerage.market.accounts import Account
from brokerage.market.events import Event, EventKind, Log, LogKind, OrderType
from brokerage.market.zones import SECOND_US, from_micros, to_micros
from disputes.engine.replay.amendments import Amended
from disputes.engine.replay.between_files import unproved_fills
from disputes.engine.verdict import Unsettled

SNAPSHOT = "snapshot"
_SAME_EVENT_US = 2 * SECOND_US
_MONEY = (EventKind.SWAP, EventKind.BALANCE, EventKind.CREDIT, EventKind.CORRECTION)
_BOOKED = (EventKind.OPEN, EventKind.CLOSE, *_MONEY)


class Coverage:
    """The time for which some logs, taken together, are whole."""

    def __init__(self, logs: Iterable[Log], code: str = "log_missing") -> None:
        self.code = code
        self.intervals: list[tuple[int, int]] = []
        spans = [(log.covers_from, log.covers_until) for log in logs]
        for start, end in sorted((to_micros(start), to_micros(end)) for start, end in spans if start and end):
            # A statement's opening snapshot stands just before its first row.
            start, end = start - 1, end + (SECOND_US - 1 if end % SECOND_US == 0 else 0)
            if self.intervals and start <= self.intervals[-1][1] + 1:
                self.intervals[-1] = (self.intervals[-1][0], max(end, self.intervals[-1][1]))
            else:
                self.intervals.append((start, end))

    def whole_until(self, moment_us: int) -> int | None:
        return next((end for start, end in self.intervals if start <= moment_us <= end), None)

    def covers(self, start_us: int, end_us: int) -> bool:
        until = self.whole_until(start_us)
        return until is not None and until >= end_us

    def require(self, start_us: int, end_us: int) -> None:
        if not self.covers(start_us, end_us):
            start = from_micros(self.whole_until(start_us) or start_us)
            raise Unsettled(self.code, from_at=start, until_at=from_micros(end_us))


class Record:
    """The account's events up to the decision, each once, in the order in which they happened."""

    def __init__(self, logs: Sequence[Log], account: Account, until: datetime) -> None:
        server = [log for log in logs if log.kind.holds_instructions]
        statements = [log for log in logs if log.kind is LogKind.STATEMENT]
        self.instructions = Coverage(server, "statement_only" if statements and not server else "log_missing")
        # A list of orders without their deals says nothing of positions or money.
        self.bookings = Coverage([*server, *(log for log in statements if log.shows_money)])
        self.money = Coverage(log for log in (*server, *statements) if log.shows_money)
        self._server_money = Coverage(log for log in server if log.shows_money)
        self.unread = [line for log in (*server, *statements) for line in log.unread]
        # Statement rows that a server log, whole for their time, does not have.
        self.contradicted: list[Event] = []
        # Statement rows that another statement has otherwise, or that the platform's own database does not have.
        self.disputed_rows: list[Event] = []

        terminal = [log for log in logs if log.kind is LogKind.TERMINAL_LOG]
        ranks = [Amended(each, account.login, until) for each in (server, statements, terminal)]
        self.amendments = [*ranks[0].amendments, *ranks[1].amendments]
        ranked, self.terminal = _without_overlap(ranks[0].events), _without_overlap(ranks[2].events)
        self.unread += unproved_fills(ranked, netting=account.netting)
        lesser = list(self._beside(ranked, self._one_statement(statements, ranks[1].events)))
        self._from_statement = set(map(id, lesser))
        events = [*ranked, *lesser]
        self.events = sorted([*events, *_carried_over(account, events)], key=lambda each: each.time)

    def is_statement_row(self, event: Event) -> bool:
        return id(event) in self._from_statement

    def _one_statement(self, logs: Sequence[Log], rows: Sequence[list[Event]]) -> list[Event]:
        """Each layout prints a booking in its own way. The platform's database, which names its rows, comes first."""
        if len(logs) < 2:
            return list(rows[0]) if rows else []
        is_named = [any(each.row_id for each in events) for events in rows]
        order = sorted(range(len(logs)), key=lambda at: not is_named[at])
        once = set(map(id, _without_overlap(rows[at] for at in order)))
        whole = Coverage(log for log, named in zip(logs, is_named, strict=True) if named)
        kept: list[Event] = []
        places: dict[tuple[object, ...], list[int]] = defaultdict(list)
        for count, at in enumerate(order):
            earlier, taken, first = Coverage(logs[each] for each in order[:count]), set[int](), len(kept)
            # Rows that are there to the letter take their twins first.
            for row in sorted(rows[at], key=lambda each: id(each) in once):
                near = [
                    place
                    for place in places.get(_booking(row), ())
                    if place not in taken and abs(kept[place].earliest_us - row.earliest_us) <= _SAME_EVENT_US
                ]
                if near and (id(row) not in once or earlier.covers(row.earliest_us, row.latest_us)):
                    taken.add(twin := min(near, key=lambda place: (kept[place] != row, _differ(kept[place], row))))
                    if _differ(kept[twin], row):
                        self.disputed_rows.append(row)
                    elif row.reason and not kept[twin].reason:
                        kept[twin] = replace(kept[twin], reason=row.reason, comment=row.comment)
                elif not is_named[at] and row.kind in _BOOKED and whole.covers(row.earliest_us, row.latest_us):
                    self.disputed_rows.append(row)
                elif id(row) in once:
                    kept.append(row)
            for place in range(first, len(kept)):
                places[_booking(kept[place])].append(place)
        return kept

    def _beside(self, ranked: list[Event], statement: list[Event]) -> Iterator[Event]:
        """Statement rows that add to the server log. Where both have an event, the statement only fills its blanks."""
        places: dict[tuple[EventKind, str], list[int]] = defaultdict(list)
        for at, event in enumerate(ranked):
            places[event.kind, event.ticket].append(at)
        entries = [each for each in ranked if each.kind in _MONEY] if statement else []
        for row in statement:
            same_kind = places[row.kind, row.ticket]
            place = next(
                (at for at in same_kind if abs(ranked[at].earliest_us - row.earliest_us) <= _SAME_EVENT_US), None
            )
            if place is not None:
                same_kind.remove(place)
                if not self._server_money.covers(row.earliest_us, row.earliest_us):
                    sums = {name: getattr(row, name) for name in ("amount", "commission", "swap", "reason")}
                    lacking = {name: value for name, value in sums.items() if getattr(ranked[place], name) is None}
                    ranked[place] = replace(ranked[place], **lacking)
            elif row.kind in _MONEY:
                if not self._server_money.covers(row.earliest_us, row.earliest_us):
                    yield row
                elif row.kind is not EventKind.SWAP and not any(_is_same_entry(row, each) for each in entries):
                    self.contradicted.append(row)
            elif self.instructions.covers(row.earliest_us, row.earliest_us):
                self.contradicted.append(row)
            else:
                yield row


def _booking(row: Event) -> tuple[object, ...]:
    """Two sources may number and class one entry differently."""
    return (row.amount,) if row.kind in _MONEY else (row.kind, row.ticket)


def _differ(one: Event, other: Event) -> bool:
    pairs = ((getattr(one, name), getattr(other, name)) for name in ("price", "volume", "amount"))
    return one.kind in _BOOKED and any(None not in pair and pair[0] != pair[1] for pair in pairs)


def _is_same_entry(one: Event, other: Event) -> bool:
    """Two sources may number and class one entry differently."""
    return one.amount == other.amount and abs(one.earliest_us - other.earliest_us) <= _SAME_EVENT_US


def _without_overlap(sources: Iterable[list[Event]]) -> list[Event]:
    """An event that two files share counts once; one that a single file repeats counts as often as it stands."""
    lists = [events for events in sources if events]
    if len(lists) == 1:
        return lists[0]
    kept: list[Event] = []
    seen: Counter[Event] = Counter()
    named: set[Event] = set()
    for events in lists:
        here: Counter[Event] = Counter()
        for event in events:
            key = replace(event, login="")
            here[key] += 1
            # Two fills that are alike in all but the names that their source gave them are two.
            if here[key] > seen[key] or (event.row_id and key in named):
                kept.append(event)
                if event.row_id:
                    named.add(key)
        seen |= here
    return kept


def _carried_over(account: Account, events: Sequence[Event]) -> Iterator[Event]:
    """The snapshot's positions and orders, as events, where the log does not go back to their start."""
    if not account.holdings:
        return
    started = {each.ticket for each in events if each.kind in (EventKind.OPEN, EventKind.PLACE)}
    # An order that was still waiting at the snapshot is not started by the row that fills it.
    placed = {
        each.ticket
        for each in events
        if each.kind is EventKind.PLACE or (account.snapshot_at and each.time < account.snapshot_at)
    }
    first_row = min((each.time for each in events), default=None)
    for holding in account.holdings:
        is_order = holding.order_type not in (None, OrderType.MARKET)
        if holding.ticket in started and (holding.ticket in placed or not is_order):
            continue
        yield Event(
            time=holding.opened_at,
            kind=EventKind.PLACE if is_order else EventKind.OPEN,
            ticket=holding.ticket,
            symbol=holding.symbol,
            side=holding.side,
            order_type=holding.order_type,
            volume=holding.volume,
            price=None if is_order else holding.price,
            file=SNAPSHOT,
        )
        # Its levels are known only from the snapshot on.
        yield Event(
            time=account.snapshot_at or from_micros(to_micros(first_row or holding.opened_at) - bool(first_row)),
            kind=EventKind.MODIFY,
            ticket=holding.ticket,
            price=holding.price if is_order else None,
            stop_loss=holding.stop_loss or Decimal(0),
            take_profit=holding.take_profit or Decimal(0),
            file=SNAPSHOT,
        )
