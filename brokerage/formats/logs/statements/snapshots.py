"""The states of the account that a statement proves."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import datetime
from decimal import Decimal

from brokerage.formats.logs.statements.values import ZERO
from brokerage.market.accounts import Account, Holding, PrintedState
from brokerage.market.events import Event, EventKind
from brokerage.market.zones import MICROSECOND, from_micros

NO_OPENING = (
    "The balance before its first row cannot be worked out, as nothing shows that its rows are complete up to the "
    "balance that it prints. Export the whole history, or enter a snapshot of the account."
)
NO_SUMMARY = "It has no summary that adds up, so it may be cut short, and gives no balance."


@dataclass(frozen=True, kw_only=True)
class Closing:
    balance: Decimal
    credit: Decimal
    holdings: tuple[Holding, ...]
    # On the clock of the computer that printed it, which may be hours from the server's.
    printed_at: datetime | None
    # The rows are known to run up to this balance, and not to an earlier end of the chosen period.
    follows_rows: bool
    margin: Decimal | None = None


def closing_snapshot(account: Account, closing: Closing, events: list[Event]) -> list[Account]:
    if closing.printed_at is None and not closing.follows_rows:
        return []
    after_rows = [from_micros(event.latest_us + 1) for event in events[-1:]]
    if not (times := after_rows + ([closing.printed_at] if closing.printed_at else [])):
        return []
    state = replace(account, balance=closing.balance, credit=closing.credit, holdings=closing.holdings)
    accrued = sum((each.accrued for each in closing.holdings), ZERO)
    printed = PrintedState(at=max(times), balance=closing.balance, margin=closing.margin, accrued=accrued)
    return [replace(state, snapshot_at=printed.at, printed=(printed,))]


def opening_snapshot(
    account: Account, events: list[Event], *, start: datetime, balance: Decimal, closing_credit: Decimal
) -> Account:
    """Just before `start`, from which the statement's rows are complete."""
    given = sum((event.amount or ZERO for event in events if event.kind is EventKind.CREDIT), ZERO)
    holdings = holdings_after(event for event in events if event.time < start)
    return replace(
        account, balance=balance, credit=closing_credit - given, holdings=holdings, snapshot_at=start - MICROSECOND
    )


def holdings_after(events: Iterable[Event]) -> tuple[Holding, ...]:
    held: dict[str, Holding] = {}
    for event in events:
        # A fill may be at zero, but an order placed at 0 has no level.
        is_held = event.kind is EventKind.OPEN or (event.kind is EventKind.PLACE and event.price)
        if event.kind is EventKind.CANCEL:
            held.pop(event.ticket, None)
        elif is_held and event.side and event.volume and event.price is not None:
            held[event.ticket] = Holding(
                ticket=event.ticket,
                symbol=event.symbol,
                side=event.side,
                volume=event.volume,
                price=event.price,
                opened_at=event.time,
                order_type=event.order_type,
            )
    return tuple(held.values())
