"""An order's life, as the log shows it."""

from dataclasses import dataclass, field, replace
from decimal import Decimal
from enum import StrEnum
from fractions import Fraction

from brokerage.market.events import Action, Event, EventKind, OrderType, Reason, Side


class State(StrEnum):
    REQUESTED = "requested"
    PLACED = "placed"
    TRIGGERED = "triggered"
    OPEN = "open"
    CLOSED = "closed"
    CANCELLED = "cancelled"


# What each event may do to an order. The log's word stands even where this has no entry, such as the fill of a
# cancelled order: the replay follows it, and the rules say what it was worth.
TRANSITIONS: dict[tuple[State, EventKind], State] = {
    (State.REQUESTED, EventKind.PLACE): State.PLACED,
    (State.REQUESTED, EventKind.OPEN): State.OPEN,
    (State.PLACED, EventKind.TRIGGER): State.TRIGGERED,
    (State.PLACED, EventKind.OPEN): State.OPEN,
    (State.PLACED, EventKind.CANCEL): State.CANCELLED,
    (State.TRIGGERED, EventKind.OPEN): State.OPEN,
    (State.TRIGGERED, EventKind.CANCEL): State.CANCELLED,
    (State.CANCELLED, EventKind.OPEN): State.OPEN,
    (State.OPEN, EventKind.CLOSE): State.CLOSED,
    (State.OPEN, EventKind.VOID): State.CANCELLED,
    (State.CLOSED, EventKind.OPEN): State.OPEN,
    (State.CLOSED, EventKind.REOPEN): State.OPEN,
    (State.CLOSED, EventKind.VOID): State.CANCELLED,
}


class Role(StrEnum):
    ENTRY = "entry"
    STOP_LOSS = "stop_loss"
    TAKE_PROFIT = "take_profit"


@dataclass(eq=False, kw_only=True)
class Level:
    """One setting of an order's level, from the event that made it live to the one that ended it."""

    role: Role
    price: Decimal | None
    set_by: Event
    limit_price: Decimal | None = None
    previous: Decimal | None = None
    live_from: Event | None = None
    ended_by: Event | None = None
    # A statement gives only the last level, and not when it was set.
    known_only_at_close: bool = False


@dataclass(eq=False, kw_only=True)
class Fill:
    """An execution that opens or closes volume. `step` is its event's place in the record."""

    event: Event
    step: int
    volume: Decimal
    price: Decimal
    request: Event | None = None
    # Of a close: the position's average open price then.
    open_price: Fraction | None = None
    undone_by: Event | None = None
    # How much of the sums on its row is this fill's.
    share: Fraction = Fraction(1)
    # For trying a reading of a close whose row does not say why it was made.
    taken_as: Reason | None = None

    @property
    def reason(self) -> Reason:
        return self.event.reason or self.taken_as or Reason.CLIENT

    @property
    def commission(self) -> Fraction:
        return Fraction(self.event.commission or 0) * self.share

    def part(self, lots: Decimal) -> "Fill":
        if lots == self.volume:
            return self
        return replace(self, volume=lots, share=self.share * Fraction(lots) / Fraction(self.volume))

    @property
    def is_netting(self) -> bool:
        """An opposite deal that reduced the position, and is judged under its own ticket."""
        return self.open_price is not None and self.event.kind is EventKind.OPEN


@dataclass(eq=False, kw_only=True)
class Attempt:
    """An instruction that the server received, and its answer if one came in time."""

    request: Event
    step: int
    answer: Event | None = None
    # A refusal that came after the request limit.
    late_answer: Event | None = None

    @property
    def action(self) -> Action | None:
        return self.request.action

    @property
    def was_carried_out(self) -> bool:
        return self.answer is not None and self.answer.kind is not EventKind.REJECT


@dataclass(eq=False, kw_only=True)
class Trade:
    """An order and the position that it opens, under every ticket that the platform gave them."""

    tickets: list[str]
    symbol: str = ""
    side: Side | None = None
    state: State = State.REQUESTED
    placed: Event | None = None
    cancelled: Event | None = None
    voided: Event | None = None
    volume: Decimal = Decimal(0)
    open_price: Fraction = Fraction(0)
    opens: list[Fill] = field(default_factory=list)
    closes: list[Fill] = field(default_factory=list)
    levels: list[Level] = field(default_factory=list)
    attempts: list[Attempt] = field(default_factory=list)
    steps: list[tuple[int, Event, State]] = field(default_factory=list)
    volumes: list[tuple[Event, Decimal]] = field(default_factory=list)
    # Events that no order's life allows, such as closing more than was open.
    contradictions: list[Event] = field(default_factory=list)
    # On a netting account: the position that this deal joined or reduced, and the deals that did so to this one.
    netted_into: "Trade | None" = None
    netted_by: list["Trade"] = field(default_factory=list)

    @property
    def original_ticket(self) -> str:
        return self.tickets[0]

    @property
    def ticket(self) -> str:
        return self.tickets[-1]

    @property
    def order_type(self) -> OrderType:
        return (self.placed and self.placed.order_type) or OrderType.MARKET

    @property
    def opened_us(self) -> int:
        return self.opens[0].event.earliest_us if self.opens else 0

    @property
    def standing_closes(self) -> list[Fill]:
        return [close for close in self.closes if close.undone_by is None]

    def events(self, kind: EventKind) -> list[Event]:
        return [event for _, event, _ in self.steps if event.kind is kind]

    @property
    def deals(self) -> list[Event]:
        """Each row that opened, renumbered or closed it."""
        return [event for _, event, _ in self.steps if event.kind in (EventKind.OPEN, EventKind.CLOSE)]

    def current(self, role: Role) -> Level | None:
        return next((each for each in reversed(self.levels) if each.role is role and each.ended_by is None), None)

    def filled_before(self, step: int) -> Decimal:
        return sum((fill.volume for fill in self.opens if fill.step < step), Decimal(0))

    def volume_at(self, moment_us: int) -> Decimal:
        """What was open once every event up to that moment had happened."""
        return next((volume for event, volume in reversed(self.volumes) if event.earliest_us <= moment_us), Decimal(0))
