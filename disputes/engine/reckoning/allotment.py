"""Walks a position's booked deals beside the required ones, and gives each lot to one requirement at most.

That is why two faults that meet are neither paid twice nor paid short: a lot that should never have been opened
cannot also have been closed badly, and one that was due to close at ten was not there for a spike at eleven.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from decimal import Decimal

from brokerage.market.events import EventKind
from brokerage.market.money import total
from disputes.engine.reckoning.requirements import Closed, Levels, NotClosed, NotOpened, Repriced, Requirement, trade_of
from disputes.engine.replay.history import History
from disputes.engine.replay.trades import Fill, Role, Trade


@dataclass
class Share:
    """The volume that falls to one requirement."""

    opens: list[Fill] = field(default_factory=list)
    closes: list[Fill] = field(default_factory=list)
    # Still open, though it should not be.
    open_lots: Decimal = Decimal(0)

    def __bool__(self) -> bool:
        return bool(self.opens or self.closes or self.open_lots)


def allot(
    history: History, requirements: Iterable[Requirement], *, before_step: int | None = None
) -> dict[Trade, "Allotment"]:
    """`requirements` come with the earliest fault's first."""
    groups = defaultdict(list)
    for requirement in requirements:
        if trade := trade_of(requirement):
            groups[trade].append(requirement)
    # On a netting account one deal is a close of one position and the opening of another ticket.
    surplus_closed: dict[int, Decimal] = defaultdict(Decimal)
    end = len(history.events) if before_step is None else before_step
    oldest_first = sorted(groups, key=lambda trade: trade.steps[0][0] if trade.steps else 0)
    return {trade: Allotment(history, trade, groups[trade], end, surplus_closed) for trade in oldest_first}


class Allotment:
    """One position's."""

    def __init__(
        self,
        history: History,
        trade: Trade,
        requirements: Sequence[Requirement],
        before_step: int,
        surplus_closed: dict[int, Decimal],
    ) -> None:
        self.history, self.trade = history, trade
        # By step, the volume that was closed when it should not have been open.
        self.surplus_closed = surplus_closed
        self.shares: dict[Requirement, Share] = {each: Share() for each in requirements}
        # What is open in the required account, leaving aside closes that should not have happened.
        self.rightful_lots = Decimal(0)
        self._levels = sorted((each for each in requirements if isinstance(each, Levels)), key=lambda x: x.since_us)
        self._voids = [each for each in requirements if isinstance(each, NotOpened)]
        self._due = sorted(
            (each for each in requirements if isinstance(each, Closed) and not self._was_moved(each)),
            key=lambda each: each.since_us,
        )
        self._overdue: list[Closed] = []
        # Undoing a deal leaves nothing to reprice.
        self._on_deal: dict[tuple[int, bool], list[tuple[Requirement, Decimal]]] = defaultdict(list)
        named = (each for each in requirements if isinstance(each, NotOpened | NotClosed | Repriced))
        for requirement in sorted(named, key=lambda each: isinstance(each, Repriced)):
            for fill in requirement.execution.fills:
                self._on_deal[fill.step, fill.open_price is not None].append((requirement, fill.volume))
        self._walk(before_step)

    def levels_at(self, step: int) -> dict[Role, Decimal]:
        """The stop loss and take profit that the position should have had at that step."""
        live = (each for each in self.trade.levels if each.role is not Role.ENTRY and self.history.was_live(each, step))
        prices = {each.role: each.price for each in live}
        for wanted in self._levels:
            if wanted.since_us <= self.history.events[step].latest_us:
                prices |= wanted.prices
        return {role: price for role, price in prices.items() if price}

    def _was_moved(self, closed: Closed) -> bool:
        """A level that should have been elsewhere by then was not missed."""
        return any(closed.missed in each.prices and each.since_us < closed.since_us for each in self._levels)

    def _walk(self, before_step: int) -> None:
        joined = {
            move.step: move.fill
            for move in self.history.moves_of(self.trade)
            if move.fill and move.fill.open_price is None and move.event.kind is EventKind.OPEN
        }
        own = {fill.step: fill for fill in self.trade.opens}
        closes = {fill.step: fill for fill in self.trade.standing_closes}
        for step in sorted(each for each in {*joined, *own, *closes} if each < before_step):
            event = self.history.events[step]
            while self._due and self._due[0].after_step < step:
                # Within one logged second, a close may have come after the trigger and an opening before it.
                if self._due[0].since_us > (event.latest_us if step in closes else event.earliest_us - 1):
                    break
                self._fall_due(self._due.pop(0))
            if step in closes:
                self._close(closes[step])
            else:
                self._open(own.get(step), joined[step].volume if step in joined else Decimal(0))
        for closed in self._due:
            self._fall_due(closed)

    def _fall_due(self, closed: Closed) -> None:
        self.shares[closed].open_lots = lots = min(closed.lots or self.rightful_lots, self.rightful_lots)
        self.rightful_lots -= lots
        self._overdue.append(closed)

    def _open(self, fill: Fill | None, added_lots: Decimal) -> None:
        """On a netting account a deal may add less than its volume to its own position, and another's may add to it."""
        self.rightful_lots += added_lots
        left = fill.volume - self.surplus_closed[fill.step] if fill else Decimal(0)
        for requirement, lots in self._on_deal[fill.step, False] if fill else ():
            if fill and (lots := min(lots, left)):
                left -= lots
                self.shares[requirement].opens.append(fill.part(lots))
                if isinstance(requirement, NotOpened) and not is_merged(self.trade):
                    self.shares[requirement].open_lots += lots
                    self.rightful_lots -= lots

    def _close(self, fill: Fill) -> None:
        """A close goes first to volume that should not have been open by then."""
        left = fill.volume
        for closed in self._overdue:
            if closed.missed == fill.reason:
                # The order itself, executed late, is judged as any other fill.
                lots = min(self.shares[closed].open_lots, left)
                self.shares[closed].open_lots -= lots
                self.rightful_lots += lots
        surpluses: list[Requirement] = [*self._overdue, *self._voids]
        for surplus in surpluses:
            share = self.shares[surplus]
            if lots := min(share.open_lots, left):
                share.closes.append(fill.part(lots))
                share.open_lots -= lots
                left -= lots
        self.surplus_closed[fill.step] = fill.volume - left
        self.rightful_lots -= min(left, self.rightful_lots)
        for requirement, lots in self._on_deal[fill.step, True]:
            if lots := min(lots, left):
                self.shares[requirement].closes.append(fill.part(lots))
                left -= lots

    @property
    def void_lots(self) -> Decimal:
        if is_merged(self.trade):
            return Decimal(0)
        return total(fill.volume for each in self._voids for fill in self.shares[each].opens)


def is_merged(trade: Trade) -> bool:
    """Whether its openings were netted into another position, or others were added to it."""
    return trade.netted_into is not None or any(each.side is trade.side for each in trade.netted_by)
