"""One journal line, understood on its own."""

import re
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal

from brokerage.formats.clock import Clock
from brokerage.formats.logs.journals.patterns import NEEDED, Meaning, Pattern, Wording
from brokerage.formats.logs.quick_event import quick_event
from brokerage.market.errors import InputError
from brokerage.market.events import Action, Event, EventKind, Expiry, OrderType, Reason, Side, UnreadLine

_SIGNED = re.compile(r"'\s*(\d{1,20})'\s*: ")
_CLIENT_OF_DEALER = re.compile(r"\b(?:for|from|account) '\s*(\d{1,20})'")
_KINDS = {meaning: kind for meaning in Meaning for kind in EventKind if kind.value == meaning.value}
_SIDES = {side.value: side for side in Side}
_TYPES = {"limit": OrderType.LIMIT, "stop": OrderType.STOP, "stop limit": OrderType.STOP_LIMIT}
_MULTIPLES = {"K": 1_000, "M": 1_000_000}
_LEVELS = ("stop_loss", "take_profit")
_AS_WRITTEN = (*_LEVELS, "amount", "commission")
# Under market execution a request prints 0 for its price.
_ZERO_IS_NONE = ("price", "limit_price", "open_price", "by_price")
EXECUTIONS = (Meaning.OPEN, Meaning.CLOSE, Meaning.FILL, Meaning.DEAL)


@dataclass(slots=True, eq=False)
class Entry:
    time: datetime
    whole_second: bool
    line: int
    text: str
    login: str
    meaning: Meaning
    pattern: Pattern
    action: Action | None
    reason: Reason | None
    ticket: str = ""
    by_ticket: str = ""
    deal: str = ""
    symbol: str = ""
    # Of the order, or of the position that the line is about.
    side: Side | None = None
    order_type: OrderType | None = None
    volume: Decimal | None = None
    by_volume: Decimal | None = None
    price: Decimal | None = None
    limit_price: Decimal | None = None
    open_price: Decimal | None = None
    by_price: Decimal | None = None
    stop_loss: Decimal | None = None
    take_profit: Decimal | None = None
    expires_at: datetime | None = None
    amount: Decimal | None = None
    commission: Decimal | None = None
    comment: str = ""
    continues: str = ""

    def event(self, file: str) -> Event:
        return quick_event(
            time=self.time,
            kind=_KINDS[self.meaning],
            whole_second=self.whole_second,
            login=self.login,
            ticket=self.ticket,
            action=self.action,
            symbol=self.symbol,
            side=self.side,
            order_type=self.order_type,
            volume=self.volume,
            price=self.price,
            limit_price=self.limit_price,
            stop_loss=self.stop_loss,
            take_profit=self.take_profit,
            expiry=Expiry.GTD if self.expires_at else None,
            expires_at=self.expires_at,
            reason=self.reason,
            amount=self.amount,
            commission=self.commission,
            continues=self.continues,
            comment=self.comment,
            file=file,
            line=self.line,
        )

    def unread(self, file: str) -> UnreadLine:
        return UnreadLine(time=self.time, text=self.text, login=self.login, file=file, line=self.line)


def understand(
    wording: Wording, clock: Clock, text: str, *, time: datetime, whole_second: bool, file: str, line: int
) -> Entry | UnreadLine | None:
    """None for a line that is known to say nothing about trading."""
    message, login = " ".join(text.split()), ""
    if signed := _SIGNED.match(message):
        message, login = message[signed.end() :], signed[1]
    if found := wording.match(message):
        pattern, values = found
        if pattern.meaning is Meaning.IGNORE:
            return None
        entry = Entry(time, whole_second, line, text, login, pattern.meaning, pattern, pattern.action, pattern.reason)
        if _take_values(entry, values, wording, clock):
            return entry
    client = _CLIENT_OF_DEALER.search(message)
    return UnreadLine(time=time, text=text, login=client[1] if client else login, file=file, line=line)


def _take_values(entry: Entry, values: dict[str, str], wording: Wording, clock: Clock) -> bool:
    """False where the line has the right shape and impossible values."""
    for name, value in values.items():
        if not value:
            continue
        if name == "price" and entry.meaning in EXECUTIONS:
            entry.price = Decimal(value)
        elif name in _ZERO_IS_NONE:
            setattr(entry, name, Decimal(value) or None)
        elif name in _AS_WRITTEN:
            setattr(entry, name, Decimal(value))
        elif name in ("ticket", "by_ticket", "deal", "login"):
            setattr(entry, name, value if value != "0" else "")
        elif name in ("volume", "by_volume"):
            multiple = _MULTIPLES.get(value[-1].upper())
            setattr(entry, name, (Decimal(value[:-1]) * multiple if multiple else Decimal(value)) or None)
        elif name == "side":
            entry.side = _SIDES[value.lower()]
        elif name == "symbol":
            entry.symbol = value.upper()
        elif name == "type":
            entry.order_type = _TYPES[value.lower()]
        elif name == "deal_side":
            dealt = _SIDES[value.lower()]
            entry.side = dealt if entry.meaning in (Meaning.FILL, Meaning.DEAL) else dealt.opposite
        elif name == "action":
            entry.action = Action(value)
        elif name == "expires_at" and value.lower() != "never":
            try:
                entry.expires_at = clock.read_aside(value).time
            except InputError:
                return False
    if "all_levels" in values:
        entry.stop_loss, entry.take_profit = entry.stop_loss or Decimal(0), entry.take_profit or Decimal(0)
    if entry.order_type is not OrderType.STOP_LIMIT:
        entry.limit_price = None
    entry.comment = (values.get("reason") or values.get("comment") or "").strip(" ,")
    if entry.meaning is Meaning.REJECT and entry.reason is None:
        entry.reason = wording.reason(entry.comment)
    needed = NEEDED.get(entry.meaning, ())
    return all(getattr(entry, "order_type" if name == "type" else name) not in (None, "") for name in needed)
