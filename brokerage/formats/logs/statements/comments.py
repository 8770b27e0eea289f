"""What MetaTrader's comments say about a row."""

import re
from decimal import Decimal

from brokerage.market.events import EventKind, Reason

_LEVEL = re.compile(
    r"\[(sl|tp)(?:/gap| (-?\d{1,15}(?:\.\d{1,12})?))?\]|^(sl|tp) (-?\d{1,15}(?:\.\d{1,12})?)$", re.IGNORECASE
)
_STOP_OUT = re.compile(r"(?:^|\[|^#\d+ )so(?:: *| +(?:at )?)-?\d|\[so\]|\bso: -?\d[\d.]*%?/", re.IGNORECASE)
_CORRECTION = re.compile(r"indemnif|correction|compensat|reimburs|dispute|complaint|компенсац|корректир", re.IGNORECASE)
_TICKET = re.compile(r"(?:#|\b(?:ticket|order|position) )\s*(\d{1,20})", re.IGNORECASE)


def close_reason(comment: str) -> Reason:
    if _STOP_OUT.search(comment):
        return Reason.STOP_OUT
    if match := _last_level(comment):
        return Reason.STOP_LOSS if (match[1] or match[3]).lower() == "sl" else Reason.TAKE_PROFIT
    return Reason.CLIENT


def triggered_level(comment: str) -> Decimal | None:
    """MT5 names the level, as in `[sl 1.10250]`."""
    match = _last_level(comment)
    return Decimal(level) if match and (level := match[2] or match[4]) else None


def cancel_reason(comment: str) -> Reason:
    words = comment.lower()
    if "expir" in words:
        return Reason.EXPIRED
    if "no money" in words or "not enough money" in words:
        return Reason.NO_MONEY
    return Reason.DEALER if "dealer" in words else Reason.CLIENT


def named_tickets(comment: str) -> list[str]:
    return _TICKET.findall(comment)


def payment(comment: str) -> tuple[EventKind, str]:
    """The kind of a balance row, and for a correction the ticket that it names, if any."""
    if _CORRECTION.search(comment):
        return EventKind.CORRECTION, next(iter(named_tickets(comment)), "")
    return EventKind.BALANCE, ""


def _last_level(comment: str) -> re.Match[str] | None:
    """The server's mark comes after whatever the client wrote."""
    return next(reversed(list(_LEVEL.finditer(comment))), None)
