"""Gives each deal its position where a report lists no closed positions, as old reports and confirmations do not."""

from collections import defaultdict

from brokerage.formats.logs.statements.mt5_hedging import hedged_tickets
from brokerage.formats.logs.statements.mt5_history import Deal, Direction, Order
from brokerage.formats.logs.statements.mt5_netting import netted_tickets
from brokerage.formats.logs.statements.mt5_positions import Position, name_candidates, position_of_entry


def assign_unlisted(
    deals: list[Deal],
    positions: dict[str, Position],
    orders: list[Order],
    *,
    netting: bool | None,
    ends_as_listed: bool,
) -> bool:
    """Sets each deal's `position` where only one fits. Gives `netting`, which None leaves to the deals."""
    by_symbol: defaultdict[str, list[Deal]] = defaultdict(list)
    for deal in deals:
        # One with no volume is no fill, and is refused as an event.
        if deal.side and deal.volume > 0:
            by_symbol[deal.symbol].append(deal)
    listed: defaultdict[str, dict[str, Position]] = defaultdict(dict)
    for ticket, held in positions.items():
        listed[held.symbol][ticket] = held
    by_ticket = {order.ticket: order for order in orders}
    hedged = [hedged_tickets(own, listed[symbol], by_ticket) for symbol, own in by_symbol.items() if not netting]
    netted = [netted_tickets(own, listed[symbol], ends_as_listed=ends_as_listed) for symbol, own in by_symbol.items()]
    if netting is None:
        cannot_hedge = any(each.misfit or (each.loose_end and ends_as_listed) for each in hedged)
        netting = cannot_hedge and not any(each.misfit for each in netted)
    found = [each.tickets for each in netted] if netting else [each.tickets for each in hedged]
    for own, tickets in zip(by_symbol.values(), found, strict=True):
        for deal in own:
            _assign(deal, tickets[deal], positions)
    return netting


def _assign(deal: Deal, tickets: list[str], positions: dict[str, Position]) -> None:
    if len(tickets) != 1 or deal.side is None:
        name_candidates(deal, tickets)
        return
    [deal.position] = tickets
    if not deal.closes:
        positions.setdefault(deal.position, position_of_entry(deal, deal.side)).entries.append(deal)
        return
    positions[deal.position].exits.append(deal)
    if deal.direction is Direction.REVERSE:
        positions.setdefault(deal.order, position_of_entry(deal, deal.side)).began_by_reversal = True
