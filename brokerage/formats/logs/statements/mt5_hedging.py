"""Finds the position that each deal closed, on a hedging account whose report lists no closed positions."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import accumulate

from brokerage.formats.logs.statements import comments
from brokerage.formats.logs.statements.mt5_history import Deal, Direction, Order
from brokerage.formats.logs.statements.mt5_positions import Position, total_volume
from brokerage.formats.logs.statements.mt5_rates import FAR, Rates, Sample, half_unit, is_contract_size, sample_of
from brokerage.formats.logs.statements.values import ZERO
from brokerage.market.events import Side

_UNLIMITED = Decimal("Infinity")


@dataclass(eq=False)
class _Opened:
    ticket: str
    price: Decimal
    # What may yet be closed within the report.
    room: Decimal
    # The place among the deals after which it was open.
    since: int


@dataclass
class _Run:
    """The deals of one side of a symbol, from a time when nothing was open until the next."""

    side: Side
    # Something was open at its start, at a price that the deals do not show.
    has_earlier: bool
    opened: list[_Opened] = field(default_factory=list)
    exits: list[tuple[int, Deal]] = field(default_factory=list)
    is_ended: bool = False

    def move(self, deal: Deal, held: _Opened) -> Decimal:
        return (deal.price - held.price) * self.side.sign * deal.volume

    def with_open_positions(self, exits: list[tuple[int, Deal]]) -> Iterator[tuple[int, Deal, list[_Opened]]]:
        """Each exit with the positions that have room for it, after what was taken for the exits before."""
        later, current = deque(self.opened), list[_Opened]()
        for place, deal in exits:
            current = [held for held in current if held.room]
            while later and later[0].since < place:
                current.append(later.popleft())
            yield place, deal, [held for held in current if held.room >= deal.volume]

    def sample(self, rounding: Decimal) -> Sample | None:
        """Its whole profit does not depend on which exit closed which position."""
        exits = [deal for _, deal in self.exits]
        if self.has_earlier or not self.is_ended or any(deal.direction is Direction.OUT_BY for deal in exits):
            return None
        got, paid = sum(deal.price * deal.volume for deal in exits), sum(each.price * each.room for each in self.opened)
        return sample_of(exits, Decimal(got - paid) * self.side.sign, rounding)


@dataclass
class Hedged:
    # For each deal, the positions that it may belong to.
    tickets: dict[Deal, list[str]] = field(default_factory=dict)
    # Whether something was seen that a hedging account cannot show.
    misfit: bool = False
    # Whether a position was opened that is neither closed nor listed as open.
    loose_end: bool = False


def hedged_tickets(deals: list[Deal], listed: dict[str, Position], orders: dict[str, Order]) -> Hedged:
    """`deals` are one symbol's, and `listed` its positions that are still open."""
    found, rounding = Hedged(), half_unit(deals)
    runs = [run for side in Side for run in _runs(side, deals, listed, found)]
    rates = Rates([sample for run in runs if (sample := run.sample(rounding))], rounding)
    for run in runs:
        waiting = run.exits
        while waiting:
            unsettled = []
            for place, deal, open_then in run.with_open_positions(waiting):
                fitting = _told_apart(deal, _by_profit(deal, open_then, run, rates, rounding), waiting, found, orders)
                found.tickets[deal] = [held.ticket for held in fitting]
                if len(fitting) == 1:
                    fitting[0].room -= deal.volume
                elif fitting:
                    unsettled.append((place, deal))
                elif not run.has_earlier:
                    found.misfit = True
            # Each exit that is settled leaves the others less to choose from.
            waiting = unsettled if len(unsettled) < len(waiting) else []
    return found


def _runs(side: Side, deals: list[Deal], listed: dict[str, Position], found: Hedged) -> list[_Run]:
    own = [(place, deal) for place, deal in enumerate(deals) if deal.side is (side.opposite if deal.closes else side)]
    entries: dict[str, list[Deal]] = {}
    for _, deal in own:
        if not deal.closes:
            entries.setdefault(deal.order, []).append(deal)
            found.tickets[deal] = [deal.order]
    steps: list[tuple[Decimal, _Opened | tuple[int, Deal]]] = []
    for place, deal in own:
        if deal.closes:
            steps.append((-deal.volume, (place, deal)))
        elif deal is (fills := entries[deal.order])[0]:
            volume = total_volume(fills)
            price = sum((fill.price * fill.volume for fill in fills), ZERO) / volume
            if still_open := listed.get(deal.order):
                found.misfit |= still_open.volume > volume or (len(fills) == 1 and still_open.open_price != price)
                volume = max(volume - still_open.volume, ZERO)
            steps.append((volume, _Opened(deal.order, price, volume, place)))
    lots = -min(accumulate((step for step, _ in steps), initial=ZERO))
    runs = [_Run(side, has_earlier=lots > 0)]
    if lots:
        before = (held for held in listed.values() if held.side is side and held.opened.time <= deals[0].at.time)
        runs[0].opened += (_Opened(h.ticket, h.open_price, _UNLIMITED, -1) for h in before if h.ticket not in entries)
    for step, item in steps:
        lots += step
        if isinstance(item, _Opened):
            runs[-1].opened.append(item)
        else:
            runs[-1].exits.append(item)
            if not lots:
                runs[-1].is_ended = True
                runs.append(_Run(side, has_earlier=False))
    found.loose_end |= lots > 0
    return runs


def _by_profit(deal: Deal, candidates: list[_Opened], run: _Run, rates: Rates, rounding: Decimal) -> list[_Opened]:
    if deal.direction is Direction.OUT_BY:
        # One of the two deals books the profit of both.
        named = comments.named_tickets(deal.comment)
        return [held for held in candidates if held.ticket in named or not (named or run.has_earlier)]
    moves = {held: move for held in candidates if (move := run.move(deal, held)) * deal.profit > 0 or not deal.profit}
    if not rates:
        if run.has_earlier:
            return [held for held, move in moves.items() if is_contract_size(deal.profit, move, rounding)]
        return list(moves)
    fitting = [held for held, move in moves.items() if rates.fits_exactly(deal, move)]
    fitting = fitting or [held for held, move in moves.items() if rates.fits(deal, move)]
    if not fitting and len(candidates) == 1 and not run.has_earlier:
        return [held for held, move in moves.items() if rates.fits(deal, move, within=FAR)]
    return fitting


def _told_apart(
    deal: Deal, fitting: list[_Opened], waiting: list[tuple[int, Deal]], found: Hedged, orders: dict[str, Order]
) -> list[_Opened]:
    """Of positions that the profit fits alike, the one whose order has the level that was reached."""
    if len(fitting) < 2:
        return fitting
    if level := comments.triggered_level(deal.comment):
        with_level = [
            held
            for held in fitting
            if (order := orders.get(held.ticket)) and level in (order.stop_loss, order.take_profit)
        ]
        fitting = with_level or fitting
    # Twins that are all closed at once and alike: it makes no difference which deal is given to which.
    if all((held.price, held.room) == (fitting[0].price, deal.volume) for held in fitting):
        alike = (other for _, other in waiting if _terms(other) == _terms(deal))
        if sum(len(found.tickets.get(other, ())) != 1 for other in alike) >= len(fitting):
            return fitting[:1]
    return fitting


def _terms(deal: Deal) -> tuple[object, ...]:
    return deal.at, deal.price, deal.volume, deal.profit, deal.swap, deal.close_reason
