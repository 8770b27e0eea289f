"""The events of a server log. Every log format is read into these."""

from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from enum import StrEnum

from brokerage.market.zones import SECOND_US, to_micros


class Side(StrEnum):
    BUY = "buy"
    SELL = "sell"

    @property
    def sign(self) -> int:
        return 1 if self is Side.BUY else -1

    @property
    def opposite(self) -> "Side":
        return Side.SELL if self is Side.BUY else Side.BUY

    @property
    def deals_at(self) -> "QuoteSide":
        return QuoteSide.ASK if self is Side.BUY else QuoteSide.BID


class QuoteSide(StrEnum):
    BID = "bid"
    ASK = "ask"


class EventKind(StrEnum):
    REQUEST = "request"
    REJECT = "reject"
    PLACE = "place"
    MODIFY = "modify"
    CANCEL = "cancel"
    TRIGGER = "trigger"
    OPEN = "open"
    CLOSE = "close"
    SWAP = "swap"
    BALANCE = "balance"
    CREDIT = "credit"
    CORRECTION = "correction"
    REOPEN = "reopen"
    VOID = "void"


class Action(StrEnum):
    OPEN = "open"
    CLOSE = "close"
    PLACE = "place"
    MODIFY = "modify"
    CANCEL = "cancel"


class OrderType(StrEnum):
    MARKET = "market"
    LIMIT = "limit"
    STOP = "stop"
    STOP_LIMIT = "stop_limit"
    TRAILING_STOP = "trailing_stop"


class Expiry(StrEnum):
    GTC = "gtc"
    IOC = "ioc"
    FOK = "fok"
    GTD = "gtd"
    GFS = "gfs"


class Reason(StrEnum):
    OFF_QUOTES = "off_quotes"
    NO_MONEY = "no_money"
    INVALID_STOPS = "invalid_stops"
    REQUOTE = "requote"
    MARKET_CLOSED = "market_closed"
    TIMEOUT = "timeout"
    OTHER = "other"
    CLIENT = "client"
    EXPIRED = "expired"
    OCO = "oco"
    DEALER = "dealer"
    STOP_LOSS = "stop_loss"
    TAKE_PROFIT = "take_profit"
    STOP_OUT = "stop_out"
    CLOSE_BY = "close_by"


class LogKind(StrEnum):
    SERVER_LOG = "server_log"
    FIX_LOG = "fix_log"
    # Statements and report tables: what was booked, without the instructions behind it.
    STATEMENT = "statement"
    # The client's own record: shown beside the others, never judged on.
    TERMINAL_LOG = "terminal_log"

    @property
    def holds_instructions(self) -> bool:
        return self in (LogKind.SERVER_LOG, LogKind.FIX_LOG)


# Marks a field that a verdict's JSON leaves out.
_BOOKKEEPING = {"internal": True}


@dataclass(frozen=True, slots=True, kw_only=True)
class Event:
    """One row of the plain server log; docs/case-files.md says which columns each kind uses."""

    time: datetime
    kind: EventKind
    # The time was written with no fraction, and stands for any instant of that second.
    whole_second: bool = False
    login: str = ""
    ticket: str = ""
    action: Action | None = None
    symbol: str = ""
    side: Side | None = None
    order_type: OrderType | None = None
    volume: Decimal | None = None
    price: Decimal | None = None
    limit_price: Decimal | None = None
    # None keeps a level and 0 removes it. On a close they are the position's last levels.
    stop_loss: Decimal | None = None
    take_profit: Decimal | None = None
    expiry: Expiry | None = None
    expires_at: datetime | None = None
    min_volume: Decimal | None = None
    stop_side: QuoteSide | None = None
    trail: int | None = None
    oco: str = ""
    if_done: str = ""
    reason: Reason | None = None
    amount: Decimal | None = None
    commission: Decimal | None = None
    # On a close, the swap of the closed volume's whole life, where a statement gives only that total.
    swap: Decimal | None = None
    # On an open, the ticket whose remainder this is after a partial close or a close by. It is no new fill.
    continues: str = ""
    comment: str = ""
    file: str = field(default="", compare=False)
    line: int = field(default=0, compare=False)
    # The source's own name for the booking, the same in every file: a FIX execution, or a platform's row.
    row_id: str = field(default="", compare=False, metadata=_BOOKKEEPING)
    # Read from a message that was sent again, so the first sending may be in another file.
    resent: bool = field(default=False, compare=False, metadata=_BOOKKEEPING)
    # A resend that tells no time but its own.
    untimed: bool = field(default=False, compare=False, metadata=_BOOKKEEPING)
    # On a fill: the lots of its order that the source says were filled before it, and the source's id of its position.
    filled_before: Decimal | None = field(default=None, compare=False, metadata=_BOOKKEEPING)
    position: str = field(default="", compare=False, metadata=_BOOKKEEPING)
    # The `row_id` whose price, volume or commission this corrects, or which it takes back if `struck`.
    amends: str = field(default="", metadata=_BOOKKEEPING)
    struck: bool = field(default=False, metadata=_BOOKKEEPING)
    # On an earlier version of a row: when the source was found to have changed or removed it.
    superseded_at: datetime | None = field(default=None, metadata=_BOOKKEEPING)

    @property
    def is_amendment(self) -> bool:
        """It tells of a change to a booking, and is none itself."""
        return bool(self.amends or self.superseded_at)

    @property
    def earliest_us(self) -> int:
        return to_micros(self.time)

    @property
    def latest_us(self) -> int:
        return self.earliest_us + (SECOND_US - 1 if self.whole_second else 0)


@dataclass(frozen=True, slots=True, kw_only=True)
class UnreadLine:
    """A line that matched no pattern. It is kept because it may bear on a dispute."""

    time: datetime | None
    text: str
    login: str = ""
    file: str = ""
    line: int = 0


@dataclass(frozen=True, kw_only=True)
class Log:
    """One source's events in time order, and the time for which it is whole (both ends included)."""

    kind: LogKind
    events: tuple[Event, ...]
    covers_from: datetime | None
    covers_until: datetime | None
    unread: tuple[UnreadLine, ...] = ()
    # False for journals and FIX logs, which never mention swaps, commission or most balance changes.
    shows_money: bool = True
    name: str = ""
    # Corrections, busts and rows' earlier versions. Any given among `events` move here, so that none is replayed.
    amendments: tuple[Event, ...] = ()

    def __post_init__(self) -> None:
        if moved := tuple(each for each in self.events if each.amends or each.superseded_at):
            object.__setattr__(self, "events", tuple(each for each in self.events if not each.is_amendment))
            object.__setattr__(self, "amendments", (*self.amendments, *moved))
