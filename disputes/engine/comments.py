"""What a row's comment says: which tickets it names, and what its money is for."""

import re
from collections.abc import Sequence
from decimal import Decimal

from brokerage.market.events import Event, EventKind
from disputes.engine.replay.history import History
from disputes.engine.replay.trades import Trade
from disputes.engine.rulebook import Charges

_MARK = r"(?:#|№|\b(?:ticket|order|position|pos|deal|trade|no)\b\.?:?)\s*"
_WORD = re.compile(r"\w+")
# A shorter number is too likely to be something else, unless it is marked as a ticket.
_SHORTEST_BARE = 3


def mentions(event: Event, words: Sequence[str]) -> bool:
    return any(word.lower() in event.comment.lower() for word in words)


def names(text: str, ticket: str, *, amount: Decimal | None = None) -> bool:
    if not ticket or ticket not in text:
        return False
    is_the_sum = amount is not None and ticket.isdecimal() and abs(amount) == int(ticket)
    before = _MARK if len(ticket) < _SHORTEST_BARE or is_the_sum else r"(?<!\d)(?<!\d[.,])"
    return re.search(rf"{before}{re.escape(ticket)}(?!\d|[.,]\d\d?(?!\d))", text, re.IGNORECASE) is not None


def trades_named(history: History, row: Event) -> list[Trade]:
    """The orders and positions that a row is about, by its own ticket or in its comment."""
    words = {*_WORD.findall(row.comment), *re.findall(r"\d+|[\w-]+", row.comment)}
    tickets = [
        row.ticket,
        *sorted(each for each in words if each in history.trades and names(row.comment, each, amount=row.amount)),
    ]
    trades = (history.trades.get(each) for each in tickets)
    return list(dict.fromkeys(each for each in trades if each and (each.opens or each.placed)))


def is_own_withdrawal(row: Event, terms: Charges) -> bool:
    is_taken = row.kind is EventKind.BALANCE and (row.amount or 0) < 0
    return is_taken and mentions(row, terms.withdrawal_words) and not mentions(row, terms.not_withdrawal_words)


def purposes(row: Event, terms: Charges) -> set[str]:
    """What a payment says that it is for. One that says nothing may be for anything."""
    words = {
        "swap": terms.swap_words,
        "commission": terms.commission_words,
        "dividend": terms.dividend_words,
        "execution": terms.execution_words,
    }
    said = {purpose for purpose, own in words.items() if mentions(row, own)}
    return said or ({"other"} if mentions(row, terms.other_payment_words) else set())
