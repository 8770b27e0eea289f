"""Follows a symbol's one position on a netting account whose report lists no closed positions."""

from dataclasses import dataclass, field
from decimal import Decimal

from brokerage.formats.logs.statements.mt5_history import Deal, Direction
from brokerage.formats.logs.statements.mt5_positions import Position
from brokerage.formats.logs.statements.mt5_rates import Rates, half_unit, sample_of
from brokerage.formats.logs.statements.values import ZERO


@dataclass
class Netted:
    # For each deal, its position, or none where that was opened before the first deal.
    tickets: dict[Deal, list[str]] = field(default_factory=dict)
    # Whether something was seen that a netting account cannot show.
    misfit: bool = False


def netted_tickets(deals: list[Deal], listed: dict[str, Position], *, ends_as_listed: bool) -> Netted:
    """`deals` are one symbol's. With `ends_as_listed`, they run up to the open position, which tells the first."""
    found = Netted(misfit=len(listed) > 1)
    lots, ticket = ZERO, ""
    if ends_as_listed:
        lots = sum((held.volume * held.side.sign for held in listed.values()), ZERO) - sum(map(_signed, deals))
    for held in listed.values():
        if held.opened.time < deals[0].at.time:
            ticket, lots = held.ticket, held.volume * held.side.sign - sum(map(_signed, deals))
    price: Decimal | None = None
    moves: dict[Deal, Decimal] = {}
    for deal in deals:
        after = lots + _signed(deal)
        if not _is_possible(deal, lots, after):
            # What was open at the start is not what was taken for it, so no exit's position is certain.
            return Netted({each: [] if each.closes else [each.order] for each in deals}, misfit=True)
        if not lots:
            ticket, price = deal.order, deal.price
        elif price is not None and deal.closes:
            moves[deal] = (deal.price - price) * min(abs(lots), deal.volume) * (1 if lots > 0 else -1)
        elif price is not None:
            price = (price * lots + deal.price * _signed(deal)) / after
        found.tickets[deal] = [ticket] if ticket else [] if deal.closes else [deal.order]
        if deal.direction is Direction.REVERSE and ticket:
            ticket, price = deal.order, deal.price
        lots = after
    rounding = half_unit(deals)
    rates = Rates([each for deal, move in moves.items() if (each := sample_of([deal], move, rounding))], rounding)
    found.misfit |= bool(rates) and not all(rates.fits(deal, move) for deal, move in moves.items())
    return found


def _signed(deal: Deal) -> Decimal:
    return deal.volume * deal.side.sign if deal.side else ZERO


def _is_possible(deal: Deal, before: Decimal, after: Decimal) -> bool:
    if deal.direction is Direction.REVERSE:
        return before * after < 0
    if deal.closes:
        return abs(after) < abs(before) and before * after >= 0
    return abs(after) > abs(before) and before * after >= 0
