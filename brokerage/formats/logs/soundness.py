"""What an event must hold to mean anything. Every reader's events pass this."""

import re
from decimal import Decimal
from functools import lru_cache

from babel.numbers import is_currency

from brokerage.formats.cells import DecimalMark, parse_decimal, shown
from brokerage.market.errors import InputError
from brokerage.market.events import Event, EventKind, OrderType, Reason

NO_PRICE = "the fill's price is 0, and nothing in the file shows that the market was near zero"

_NEEDED = {
    EventKind.REQUEST: ("action",),
    EventKind.REJECT: (),
    EventKind.PLACE: ("ticket", "symbol", "side", "order_type", "volume"),
    EventKind.MODIFY: ("ticket",),
    EventKind.CANCEL: ("ticket",),
    EventKind.TRIGGER: ("ticket",),
    EventKind.OPEN: ("ticket", "symbol", "side", "volume", "price"),
    EventKind.CLOSE: ("ticket", "price"),
    EventKind.SWAP: ("ticket", "amount"),
    EventKind.BALANCE: ("amount",),
    EventKind.CREDIT: ("amount",),
    EventKind.CORRECTION: ("amount",),
    EventKind.REOPEN: ("ticket",),
    EventKind.VOID: ("ticket",),
}
_REASONS = {
    kind: tuple(map(Reason, f"{names} other".split()))
    for kind, names in (
        (EventKind.REJECT, "off_quotes no_money invalid_stops requote market_closed timeout"),
        (EventKind.CANCEL, "client expired no_money oco dealer"),
        (EventKind.CLOSE, "client stop_loss take_profit stop_out close_by dealer"),
    )
}
_ROUNDED_NUMBER = re.compile(r"\d[.,]\d+E\+\d+", re.IGNORECASE)
_FORMATTED_NUMBER = re.compile(r"#?([0-9]+|[1-9][0-9]{0,2}(?:[\s,.'’][0-9]{3})+)(?:[.,]00?)?")
_FILLS = (EventKind.OPEN, EventKind.CLOSE)
_WITH_A_LEVEL = (OrderType.LIMIT, OrderType.STOP, OrderType.STOP_LIMIT)
_PAIR = re.compile(r"[#.]?([A-Z]{3})[/_]?([A-Z]{3})")


def parse_figure(text: str, mark: DecimalMark | None) -> Decimal:
    """A number of a size that a price, a volume or a sum of money can have."""
    number = parse_decimal(text, mark)
    if not -20 <= number.adjusted() < 16:
        raise InputError(f"{shown(text)} is too large or too small to be a price, a volume or a sum")
    return number


def parse_identifier(text: str) -> str:
    """A ticket or a login, without the formatting that a spreadsheet gives to numbers."""
    if text.isdigit():
        return text
    if _ROUNDED_NUMBER.fullmatch(text):
        raise InputError(f"a spreadsheet has rounded this number to {text}: export the column as text")
    return re.sub(r"\D", "", match[1]) if (match := _FORMATTED_NUMBER.fullmatch(text)) else text


@lru_cache(maxsize=1024)
def is_currency_pair(symbol: str) -> bool:
    """Gold and silver count as currencies."""
    pair = _PAIR.match(symbol.upper())
    return pair is not None and all(map(is_currency, pair.groups()))


def flaw(event: Event, *, symbol: str = "", zero_is_a_price: bool = False) -> str:
    """Why the event cannot be used, or nothing. `symbol` is for an event that names none."""
    kind, price = event.kind, event.price
    # An amendment gives only what it changes.
    for name in () if event.amends else _NEEDED[kind]:
        # An amount of zero is a value.
        if not (value := getattr(event, name)) and value in (None, ""):
            return f"the event {kind} needs a value in the column {name.removeprefix('order_')}"
    if event.volume is not None and event.volume <= 0:
        return f"the volume must be above zero, not {event.volume}"
    if not price and kind in _FILLS and not zero_is_a_price and not (event.amends and price is None):
        return NO_PRICE
    if not price and event.order_type in _WITH_A_LEVEL and kind is EventKind.PLACE:
        return f"a {event.order_type} order needs its level in the column price"
    for figure in (price, event.limit_price, event.stop_loss, event.take_profit):
        if figure and figure < 0 and is_currency_pair(symbol or event.symbol):
            return f"a price or level of {symbol or event.symbol} cannot be negative, as {figure} is"
    for size in (event.min_volume, event.trail):
        if size and size < 0:
            return f"a size or a trail cannot be negative, as {size} is"
    if event.reason and event.reason not in _REASONS.get(kind, (event.reason,)):
        return f"{event.reason} is no reason for the event {kind}: use one of {', '.join(_REASONS[kind])}"
    return ""
