"""What the engine answers: an outcome, and the findings and remedies behind it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, is_dataclass
from datetime import date, datetime
from decimal import Decimal
from enum import StrEnum
from typing import TYPE_CHECKING, Any, Literal

from brokerage.market.events import Event, OrderType, Side
from brokerage.market.zones import utc_text

if TYPE_CHECKING:
    from disputes.engine.reckoning.requirements import Requirement

# A figure's name ends in its kind (`_at`, `_on`, `_price`, `_amount`, `_percent`, `_lots`), so pages can localise it.
Figure = str | int | bool | Decimal | datetime | date | None
Figures = Mapping[str, Figure]
# One thing that bears on a dispute: a row's or an incident's identity, and "" for itself or the name of a sum on it.
Matter = tuple[int, str]


def _scaffolding(default: Any = ()) -> Any:
    """A field that the engine works with, and that no verdict keeps."""
    return field(default=default, compare=False, repr=False, metadata={"scaffolding": True})


class Outcome(StrEnum):
    REFUSED = "refused"
    UPHELD = "upheld"
    REJECTED = "rejected"
    NEEDS_REVIEW = "needs_review"


class Standing(StrEnum):
    BREACH = "breach"
    PROPER = "proper"
    BARRED = "barred"
    MISSING_EVIDENCE = "missing_evidence"
    JUDGEMENT = "judgement"
    FORMAL_GROUND = "formal_ground"
    NOTE = "note"


class Topic(StrEnum):
    PLACING = "placing"
    OPENING = "opening"
    CLOSING = "closing"
    STOP_OUT = "stop_out"
    WAITING = "waiting"
    INSTRUCTION = "instruction"
    SWAP = "swap"
    CHARGE = "charge"
    CASE = "case"


class RemedyKind(StrEnum):
    CREDIT = "credit"
    DEBIT = "debit"
    REOPEN = "reopen"
    VOID = "void"
    CANCEL = "cancel"
    OPEN = "open"
    CLOSE = "close"
    PLACE = "place"
    MODIFY = "modify"

    @property
    def is_payment(self) -> bool:
        return self in (RemedyKind.CREDIT, RemedyKind.DEBIT)


class Basis(StrEnum):
    """How a remedy's sum was worked out."""

    DIFFERENCE = "difference"
    BEST_QUOTE = "best_quote"
    RESULT = "result"
    UNDO_POSITION = "undo_position"
    UNDO_CLOSE = "undo_close"
    SWAP = "swap"
    CHARGE = "charge"


class Asked(StrEnum):
    """The questions on which a review can turn. Each is put so that yes is the answer for the client."""

    NO_HEDGE_RECORD = "no_hedge_record"
    COMPANY_ACTS = "company_acts"
    PAY_TO_LATER_CLOSE = "pay_to_later_close"
    PAY_TO_VALID_QUOTE = "pay_to_valid_quote"
    VOID_LEAVING_CREDIT = "void_leaving_credit"
    UNDO_EXECUTION = "undo_execution"
    NOT_ENTITLED = "not_entitled"
    NOT_ASKED_FOR = "not_asked_for"
    CLOSED_BY_SERVER = "closed_by_server"
    CLOSED_BY_CLIENT = "closed_by_client"
    SETTINGS_RIGHT = "settings_right"
    SPREAD_UNJUSTIFIED = "spread_unjustified"
    STOP_OUT_FOLLOWED = "stop_out_followed"
    PART_OF_COMPLAINT = "part_of_complaint"
    OWN_DEPOSIT = "own_deposit"


class Cause(StrEnum):
    """Where a part of a position's booked result came from."""

    MARKET = "market"
    SPREAD = "spread"
    SLIPPAGE = "slippage"
    SWAP = "swap"
    COMMISSION = "commission"
    CONVERSION = "conversion"
    DIVIDEND = "dividend"
    CORRECTION = "correction"
    UNEXPLAINED = "unexplained"


@dataclass(frozen=True, kw_only=True)
class Remedy:
    kind: RemedyKind
    ticket: str | None = None
    amount: Decimal | None = None
    price: Decimal | None = None
    symbol: str | None = None
    side: Side | None = None
    type: OrderType | None = None
    volume: Decimal | None = None
    limit_price: Decimal | None = None
    stop_loss: Decimal | None = None
    take_profit: Decimal | None = None
    expires_at: datetime | None = None
    # Which loss it mends. Both can shift with the evidence.
    original_ticket: str | None = None
    occurred_at: datetime | None = None
    basis: Basis | None = None
    working: Figures | None = None
    already_paid: Decimal | None = None
    priced_through: datetime | None = None
    reopen_by: datetime | None = None
    # The rest are only on a prior remedy.
    posted_at: datetime | None = None
    # Every number that its position was known by.
    tickets: tuple[str, ...] | None = None
    # An officer's word on whether it was for what is now complained of.
    for_this_loss: bool | None = None
    key: str = _scaffolding("")


# A prior remedy's key, and how much of it was set against a loss.
Deduction = tuple[str, Decimal]


@dataclass(frozen=True, kw_only=True)
class Quote:
    symbol: str
    at: datetime
    bid: Decimal
    ask: Decimal
    role: str


@dataclass(frozen=True, kw_only=True)
class SpikeTest:
    """The four conditions of an error quote, with their figures in points."""

    symbol: str
    start: datetime
    end: datetime
    is_error: bool
    ruled: bool
    move_points: Decimal
    move_percent: Decimal
    usual_spread_points: Decimal
    large_move: bool
    back_after_seconds: Decimal | None
    came_back: bool
    range_before_points: Decimal
    calm_before: bool
    no_news: bool


@dataclass(frozen=True)
class Obstacle:
    """Why a question has no answer, or a proven breach no remedy."""

    code: str
    figures: Figures = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Finding:
    code: str
    standing: Standing
    topic: Topic
    at: datetime
    ticket: str = ""
    # The time that it concerns, where that is more than one moment.
    since: datetime | None = None
    until: datetime | None = None
    clauses: tuple[str, ...] = ()
    figures: Figures = field(default_factory=dict)
    lines: tuple[Event, ...] = ()
    quotes: tuple[Quote, ...] = ()
    spike: SpikeTest | None = None
    remedies: tuple[Remedy, ...] = ()
    obstacle: Obstacle | None = None
    disputed: bool = False
    # What its remedy disposes of, so that other breaches there are not paid as well.
    settles: Literal["position", "close"] | None = None
    # Why a breach does not decide: `too_old`, `superseded`, `excess_margin` or `other_ticket`.
    set_aside: str | None = None
    # What an officer must answer before anything is paid for it.
    question: Asked | None = None
    # What the terms required instead of what was booked. The reckoning makes the remedies from this.
    required: tuple["Requirement", ...] = _scaffolding()
    # What it accounts for, and the rows that it shows to bear on the dispute.
    claims: tuple[Matter, ...] = _scaffolding()
    raises: tuple[Event, ...] = _scaffolding()
    deducted: tuple[Deduction, ...] = _scaffolding()

    @property
    def key(self) -> str:
        """Names its question, the same in every investigation of the same evidence."""
        line = self.lines[-1].line if self.lines else 0
        return f"{self.question}/{self.code}/{self.ticket}/{utc_text(self.at)}/{line}"

    @property
    def is_open(self) -> bool:
        """Whether it leaves something to an officer."""
        if self.set_aside:
            return False
        unpriced = self.standing is Standing.BREACH and self.obstacle is not None
        untested = self.standing is Standing.MISSING_EVIDENCE and self.disputed
        return unpriced or untested or self.standing is Standing.JUDGEMENT or self.question is not None


@dataclass(frozen=True, kw_only=True)
class TimelineRow:
    at: datetime
    ticket: str
    state: str
    logged: Event | None = None
    # Places in the verdict's findings, which say what the terms required here.
    findings: tuple[int, ...] = ()
    trigger: Quote | None = None
    balance: Decimal | None = None
    equity: Decimal | None = None
    margin: Decimal | None = None


@dataclass(frozen=True, kw_only=True)
class Conclusion:
    outcome: Outcome
    clauses: tuple[str, ...]
    remedies: tuple[Remedy, ...] = ()


@dataclass(frozen=True, kw_only=True)
class OpenQuestion:
    key: str
    code: Asked
    # Its place in the verdict's findings, which holds the evidence.
    finding: int
    for_client: bool = True


@dataclass(frozen=True, kw_only=True)
class Proposal(Conclusion):
    """What is proven, with what follows from each question that is answered for the client."""

    questions: tuple[OpenQuestion, ...] = ()
    # Places in the verdict's findings: points that stay open, and have no price.
    unpriced: tuple[int, ...] = ()
    # The part that stands whatever the answers.
    proven: tuple[Remedy, ...] = ()
    # Set once an officer's answers have been given.
    answered: bool | None = None
    deducted: tuple[Deduction, ...] = _scaffolding()


@dataclass(frozen=True, kw_only=True)
class Part:
    """With several causes, the evidence cannot part them."""

    causes: tuple[Cause, ...]
    amount: Decimal


@dataclass(frozen=True, kw_only=True)
class Breakdown:
    """All that was booked for a position, in parts that add up to it."""

    ticket: str
    symbol: str
    closed_lots: Decimal
    open_lots: Decimal
    total: Decimal
    parts: tuple[Part, ...]


@dataclass(frozen=True, kw_only=True)
class Check:
    """One thing on a ticket that a rule looked at."""

    ticket: str
    subject: str


@dataclass(frozen=True, kw_only=True)
class Deadlines:
    lodge_by: date | None
    decide_by: date | None
    act_by: date | None


@dataclass(frozen=True, kw_only=True)
class Verdict(Conclusion):
    deadlines: Deadlines
    # What a refused complaint would get, were its formal grounds waived.
    merits: Conclusion | None = None
    findings: tuple[Finding, ...]
    timeline: tuple[TimelineRow, ...]
    rulebook: str
    currency: str
    time_zone: str
    occurred_at: datetime
    decided_at: datetime
    # Only where it needs review.
    proposal: Proposal | None = None
    breakdowns: tuple[Breakdown, ...] = ()
    # What was found within the terms, and what could not be tested and does not touch the dispute.
    tested: tuple[Check, ...] = ()
    untested: tuple[Check, ...] = ()

    def as_json(self) -> dict[str, Any]:
        deadlines = {each.name: to_json(getattr(self.deadlines, each.name)) for each in fields(self.deadlines)}
        return {**to_json(self), "deadlines": deadlines}


def to_json(value: Any) -> Any:
    """Plain JSON values: sums and prices as decimal strings, times in UTC, and no key for what does not apply."""
    if isinstance(value, Decimal):
        return format(value, "f")
    if isinstance(value, datetime):
        return utc_text(value)
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, str):
        return str(value)
    if isinstance(value, tuple | list):
        return [to_json(each) for each in value]
    if isinstance(value, Mapping):
        return {key: to_json(each) for key, each in value.items() if each is not None and each != ""}
    if is_dataclass(value):
        return to_json({each.name: getattr(value, each.name) for each in fields(value) if not each.metadata})
    return value


class Unsettled(Exception):
    """Raised where the evidence cannot answer. It becomes a finding, and never leaves the engine."""

    def __init__(self, code: str, **figures: Figure) -> None:
        super().__init__(code)
        self.obstacle = Obstacle(code, figures)
