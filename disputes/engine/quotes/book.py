"""Walks the order book, best level first, within each level's sizes."""

from dataclasses import dataclass
from fractions import Fraction

from brokerage.market.events import Side
from brokerage.market.quotes import SIZE_DIGITS
from disputes.engine.quotes.flow import Flow


@dataclass(frozen=True)
class Walk:
    lots: Fraction
    # Points times lots.
    value: Fraction


@dataclass(frozen=True, kw_only=True)
class BookOrder:
    side: Side
    # What the order still asks for; a level whose least size is above it is passed over.
    open_lots: Fraction
    least_lots: Fraction = Fraction(0)
    limit: Fraction | None = None

    def is_beyond_limit(self, points: int | Fraction) -> bool:
        return self.limit is not None and (points - self.limit) * self.side.sign > 0


def walk(flow: Flow, index: int, order: BookOrder, lots: Fraction, *, cap_at_limit: bool = False) -> Walk:
    """How much of `lots` that quote's book fills, and at what value.

    With `cap_at_limit`, levels beyond the limit count at the limit: the worst that a fill could rightly have been.
    """
    filled = value = Fraction(0)
    for points, least, most in _levels(flow, index, order.side):
        price = Fraction(points)
        if order.is_beyond_limit(points):
            if not cap_at_limit or order.limit is None:
                break
            price = order.limit
        if least > order.open_lots or (most and most < order.least_lots):
            continue
        taken = min(lots - filled, most or lots)
        filled, value = filled + taken, value + taken * price
        if filled == lots:
            break
    return Walk(filled, value)


def _levels(flow: Flow, index: int, side: Side) -> list[tuple[int, Fraction, Fraction]]:
    """A plain bid and ask is a book of one level with no limit on size."""
    depth, moment = flow.held.depth, flow.time(index)
    start, stop = depth.times.searchsorted([moment, moment + 1]) if depth else (0, 0)
    if depth is None or start == stop:
        return [(flow.price(index, side.deals_at), Fraction(0), Fraction(0))]
    scale = 10**SIZE_DIGITS
    levels = [
        (int(depth.prices[row]), Fraction(int(depth.min_sizes[row]), scale), Fraction(int(depth.max_sizes[row]), scale))
        for row in range(start, stop)
        if depth.is_ask[row] == (side is Side.BUY)
    ]
    return sorted(levels, key=lambda level: level[0] * side.sign)
