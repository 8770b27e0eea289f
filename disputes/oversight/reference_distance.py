"""For the execution report: how far a symbol's quotes and fills stood from a reference feed over a period."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction

import numpy as np

from brokerage.market.events import Side
from brokerage.market.money import round_half_up
from brokerage.market.zones import from_micros, to_micros
from disputes.engine.quotes.flow import Flow
from disputes.oversight.fills import Deal
from disputes.oversight.periods import Period
from disputes.oversight.reference import STALEST_SECONDS, Reference
from disputes.oversight.tables import Cell, Table

_NOTE = (
    f"In the broker’s points, against the reference’s last tick if that is at most {STALEST_SECONDS} s old. Quotes are "
    "compared by their mid, error quotes included. A fill is compared with the reference’s price on its side, and "
    "above zero favours the client. This informs officers: another firm’s quotes are never evidence in a verdict."
)


@dataclass
class Distance:
    # How many quotes stood at each distance.
    quotes: Counter[Fraction] = field(default_factory=Counter)
    furthest_us: int = 0
    fills: list[Fraction] = field(default_factory=list)

    def add(self, feed: str, flow: Flow, period: Period, deals: Sequence[Deal]) -> None:
        reference, own = Reference.load(feed, flow.instrument, period.quote_days()), flow.held.ticks
        theirs, scale = reference.ticks, reference.scale
        rows = np.arange(*own.times.searchsorted([to_micros(period.start), to_micros(period.end) + 1]))
        places = reference.in_force(own.times[rows])
        rows, places = rows[places >= 0], places[places >= 0]
        gaps = np.abs((own.bids[rows] + own.asks[rows]) * scale - theirs.bids[places] - theirs.asks[places])
        if len(gaps) and Fraction(int(gaps.max()), 2 * scale) > max(self.quotes, default=-1):
            self.furthest_us = int(own.times[rows[gaps.argmax()]])
        for gap, count in zip(*np.unique(gaps, return_counts=True), strict=True):
            self.quotes[Fraction(int(gap), 2 * scale)] += int(count)

        in_force = reference.in_force(np.array([each.event.latest_us for each in deals], np.int64))
        for deal, place in zip(deals, in_force.tolist(), strict=True):
            if place >= 0 and deal.price is not None and deal.side:
                quoted = Fraction(int((theirs.asks if deal.side is Side.BUY else theirs.bids)[place]), scale)
                self.fills.append((quoted - deal.price * 10**flow.instrument.digits) * deal.side.sign)

    def within(self, share: Fraction) -> Decimal | None:
        left = share * self.quotes.total()
        for gap in sorted(self.quotes):
            if (left := left - self.quotes[gap]) <= 0:
                return round_half_up(gap, 1)
        return None


def distance_table(distances: Mapping[tuple[str, str], Distance]) -> Table:
    rows: list[list[Cell]] = [
        [
            feed,
            symbol,
            each.quotes.total(),
            *(each.within(Fraction(share, 100)) for share in (50, 99, 100)),
            f"{from_micros(each.furthest_us):%Y-%m-%d %H:%M:%S}" if each.quotes else "",
            len(each.fills),
            round_half_up(Fraction(sum(each.fills), len(each.fills)), 1) if each.fills else None,
            round_half_up(min(each.fills), 1) if each.fills else None,
        ]
        for (feed, symbol), each in sorted(distances.items())
    ]
    headers = ["Feed", "Symbol", "Quotes compared", "Median distance", "99% within", "Furthest", "Furthest at (UTC)"]
    return Table("Distance from reference feeds", [*headers, "Fills compared", "Mean fill", "Worst fill"], rows, _NOTE)
