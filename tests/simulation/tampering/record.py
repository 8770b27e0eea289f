"""An honest run's log, with the means to alter one row of it."""

from dataclasses import dataclass, replace
from datetime import timedelta
from decimal import Decimal

from brokerage.market.events import Event, EventKind, UnreadLine
from tests.simulation.market import CONTRACTS, micros, moment
from tests.simulation.terms import SECOND


@dataclass(frozen=True)
class Alteration:
    """`old` is None for a row that is added, and `new` for one that is dropped."""

    ticket: str
    old: Event | None
    new: Event | UnreadLine | None
    # The row names no ticket, and bears only on a complaint about its own time.
    bears_by_time: bool = False

    @property
    def time(self):
        return (self.old or self.new).time

    def applied_to(self, case):
        (log,) = case.logs
        if isinstance(self.new, UnreadLine):
            return replace(case, logs=(replace(log, unread=(self.new,)),))
        events = [self.new if each is self.old else each for each in log.events] + [self.new] * (not self.old)
        return replace(case, logs=(replace(log, events=tuple(sorted(filter(None, events), key=lambda e: e.time))),))


def changed(row, **cells):
    return Alteration(row.ticket, row, replace(row, **cells))


def dropped(row):
    return Alteration(row.ticket, row, None)


class Record:
    def __init__(self, server, random):
        self.server, self.random, self.journal = server, random, server.journal
        self.rows = [each for each in server.journal.events if each.ticket and each.kind != "balance"]
        self.limit = timedelta(microseconds=server.terms.request_limit + 2 * SECOND)
        self.end = moment(server.market.end)

    def of_kind(self, *kinds):
        return [row for row in self.rows if row.kind in kinds]

    def fills(self, *kinds):
        return [(row, self.journal.fills[row.line]) for row in self.of_kind(*kinds) if row.line in self.journal.fills]

    def answers(self, *kinds):
        requests = self.journal.requests
        return [(row, requests[row.line]) for row in self.of_kind(*kinds) if row.line in requests]

    def after(self, row):
        """The later rows of the same position, under any of its numbers."""
        first = self.server.first_ticket
        return [each for each in self.rows if each.line > row.line and first(each.ticket) == first(row.ticket)]

    def left_open(self):
        """Each position that is open to the end, with its last row."""
        last = {row.ticket: row for row in self.rows}
        held = self.server.positions
        if self.server.settings.netting:
            # A deal under another ticket may have changed it since.
            return [(p, last[t]) for t, p in held.items() if t in last and p.changed_at <= last[t].latest_us]
        return [(position, last[ticket]) for ticket, position in held.items() if ticket in last]

    def time_after(self, row):
        first = min(micros(row.time) + 2 * SECOND, self.server.market.end)
        return moment(self.journal.earliest(self.random.randrange(first, self.server.market.end + 1, 1000)))

    def new_row(self, time, kind, **cells):
        line = len(self.journal.events) + 2
        return Event(time=time, kind=EventKind(kind), whole_second=self.journal.whole_seconds, line=line, **cells)

    def some_money(self):
        return Decimal(self.random.randint(100, 9000)) / 100

    def some_points(self, symbol):
        return Decimal(self.random.randint(1, 30)).scaleb(-CONTRACTS[symbol].digits)
