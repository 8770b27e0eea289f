"""Works out which position each deal of an MT5 report belongs to, as the report does not print it."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal

from brokerage.formats.clock import Moment
from brokerage.formats.logs.statements import comments
from brokerage.formats.logs.statements.mt5_history import Deal, Direction
from brokerage.formats.logs.statements.values import ZERO
from brokerage.market.events import Side

# How far a deal's profit may be from what another deal's rate of conversion gives.
_RATE_DRIFT = Decimal("0.02")
_ROUNDING = Decimal("0.01")


@dataclass(slots=True, kw_only=True, eq=False)
class Position:
    """A row of the closed or the open positions, or what a deal tells of one that is in neither."""

    line: int
    text: str
    ticket: str
    symbol: str
    side: Side
    # For one still open, what is left of it.
    volume: Decimal
    opened: Moment
    open_price: Decimal
    stop_loss: Decimal = ZERO
    take_profit: Decimal = ZERO
    closed: Moment | None = None
    close_price: Decimal = ZERO
    commission: Decimal = ZERO
    swap: Decimal = ZERO
    profit: Decimal = ZERO
    is_listed: bool = True
    began_by_reversal: bool = False
    entries: list[Deal] = field(default_factory=list)
    exits: list[Deal] = field(default_factory=list)

    @property
    def began_before(self) -> bool:
        """Whether no deal of the report opened it."""
        return not self.began_by_reversal and (not self.entries or self.opened.time < self.entries[0].at.time)

    def is_open_at(self, time: datetime) -> bool:
        return self.opened.time <= time and (self.closed is None or time <= self.closed.time)

    def has_room_for(self, volume: Decimal) -> bool:
        left_open = self.volume if self.is_listed and not self.closed else ZERO
        if left_open and not self.entries:
            return True
        whole = total_volume(self.entries) or self.volume
        return total_volume(self.exits) + volume + left_open <= whole


def total_volume(deals: list[Deal]) -> Decimal:
    return sum((deal.volume for deal in deals), ZERO)


def assign_positions(deals: list[Deal], positions: dict[str, Position], *, netting: bool) -> None:
    """Sets each deal's `position`, and leaves it empty where more than one could be meant."""
    by_symbol = defaultdict(list)
    for position in positions.values():
        by_symbol[position.symbol].append(position)
    for deal in deals:
        if deal.side and not deal.closes:
            _assign_entry(deal, deal.side, positions, by_symbol[deal.symbol] if netting else [])
            if not (position := positions[deal.position]).is_listed and len(position.entries) == 1:
                by_symbol[deal.symbol].append(position)
    exits = [deal for deal in deals if deal.closes]
    rates = {} if netting else _assign_whole_closes(exits, positions)
    for symbol, held in by_symbol.items():
        by_symbol[symbol] = [position for position in held if not position.exits]
    for deal in (deal for deal in exits if not deal.position):
        candidates = [position for position in by_symbol[deal.symbol] if position.is_open_at(deal.at.time)]
        if netting:
            if deal.direction is Direction.REVERSE and deal.order in positions:
                positions[deal.order].began_by_reversal = True
                candidates = [held for held in candidates if held.ticket != deal.order]
            # One position follows another within a second: the older is closed first.
            unfinished = [held for held in candidates if held.has_room_for(deal.volume)]
            candidates = sorted(unfinished or candidates, key=lambda held: held.opened.time)[:1]
        else:
            candidates = _narrowed(deal, candidates, rates.get(deal.symbol))
        if len(candidates) == 1:
            _assign_exit(deal, candidates[0])
        else:
            name_candidates(deal, [position.ticket for position in candidates])


def name_candidates(deal: Deal, tickets: list[str]) -> None:
    """So that its line, which is not read, is found in a dispute over any of them."""
    deal.text += "".join(f" | #{ticket}?" for ticket in tickets[:50])


def position_of_entry(deal: Deal, side: Side) -> Position:
    return Position(
        line=deal.line,
        text=deal.text,
        ticket=deal.order,
        symbol=deal.symbol,
        side=side,
        volume=deal.volume,
        opened=deal.at,
        open_price=deal.price,
        is_listed=False,
    )


def _assign_entry(deal: Deal, side: Side, positions: dict[str, Position], netted: list[Position]) -> None:
    """A position has the number of the order that opened it. On a netting account later orders add to it."""
    added_to = (held for held in reversed(netted) if held.is_listed and held.is_open_at(deal.at.time))
    position = positions.get(deal.order) or next(added_to, None)
    if position is None:
        position = positions[deal.order] = position_of_entry(deal, side)
    position.entries.append(deal)
    deal.position = position.ticket


def _assign_exit(deal: Deal, position: Position) -> None:
    position.exits.append(deal)
    deal.position = position.ticket
    if position.closed == deal.at:
        deal.stop_loss, deal.take_profit = position.stop_loss, position.take_profit


def _assign_whole_closes(exits: list[Deal], positions: dict[str, Position]) -> dict[str, Decimal]:
    """Gives what one lot earns on a move of 1, by symbol, as the largest of these results shows it."""
    waiting = defaultdict(list)
    for held in positions.values():
        waiting[held.symbol, held.side.opposite, held.closed, held.volume, held.profit].append(held)
    rates: dict[str, tuple[Decimal, Decimal]] = {}
    # Deals that name their level choose first among positions that are otherwise alike.
    for deal in sorted(exits, key=lambda deal: (comments.triggered_level(deal.comment) is None, abs(deal.profit))):
        if deal.side is None or not (alike := waiting[deal.symbol, deal.side, deal.at, deal.volume, deal.profit]):
            continue
        level = comments.triggered_level(deal.comment)
        position = max(
            alike,
            key=lambda held: (
                held.close_price == deal.price,
                level in (held.stop_loss, held.take_profit),
                held.swap == deal.swap,
            ),
        )
        alike.remove(position)
        _assign_exit(deal, position)
        if deal.profit and (move := _move(deal, position)):
            rates[deal.symbol] = max(rates.get(deal.symbol, (ZERO, ZERO)), (abs(deal.profit), deal.profit / move))
    return {symbol: rate for symbol, (_, rate) in rates.items()}


def _narrowed(deal: Deal, positions: list[Position], rate: Decimal | None) -> list[Position]:
    """Of several positions that a close in part could belong to, those that the figures leave."""
    candidates = [held for held in positions if held.side is not deal.side and held.has_room_for(deal.volume)]
    if deal.direction is Direction.OUT_BY:
        named = comments.named_tickets(deal.comment)
        candidates = [held for held in candidates if held.ticket in named] or candidates
    if len(candidates) > 1 and deal.profit:
        candidates = [held for held in candidates if _move(deal, held) * deal.profit > 0]
    if len(candidates) > 1 and rate:
        allowed = abs(deal.profit) * _RATE_DRIFT + _ROUNDING
        fitting = [held for held in candidates if abs(_move(deal, held) * rate - deal.profit) <= allowed]
        candidates = fitting or candidates
    return [held for held in candidates if held.closed == deal.at] or candidates


def _move(deal: Deal, position: Position) -> Decimal:
    return (deal.price - position.open_price) * position.side.sign * deal.volume
