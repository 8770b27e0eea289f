"""The execution report: slippage, rejections and execution time, and the distance from any reference feed."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import timedelta
from decimal import Decimal
from fractions import Fraction
from functools import cache, partial
from statistics import fmean

import numpy as np

from brokerage.evidence import facts
from brokerage.evidence.quote_base import load_quotes, reference_feeds, symbols_held
from brokerage.evidence.settings import Listings
from brokerage.market.money import round_half_up
from disputes.engine.quotes.flow import Flow
from disputes.engine.rulebook import QuoteThresholds
from disputes.oversight import asymmetry, fills, plots
from disputes.oversight.fills import Deal, Measured
from disputes.oversight.periods import Period
from disputes.oversight.reference_distance import Distance, distance_table
from disputes.oversight.suspects import rulebooks_in_use
from disputes.oversight.tables import Cell, Table, percent

METHOD = (
    "Slippage itself is not tested, because stops, and orders that chase the price, slip against clients by nature. "
    "Each test asks about something that fair execution leaves symmetric. "
    "Move passed on: where the quote moved between a market request and its fill, did at least half of the move reach "
    "the price less often when it favoured the client? "
    "Request rejected: was a request declined more often when the move favoured the client? "
    "Both are Fisher’s exact test, within each symbol and size of move. "
    "Filled beyond the quotes: of fills further from the quote than any quote or level that could have priced them, "
    "were more than half worse? That is the sign test. "
    "All are one-sided and count one deal for each second, symbol, side and order type; fills on an order book with "
    "depth are left out. Each p-value is multiplied by the number of tests, and flags below 0.01."
)
_SLIPPAGE = (
    "Slippage is measured from the order’s level or the price requested; failing that from the quote at the request, "
    "or at the fill. Above zero favours the client. A basis point is 0.01% of the price. Fills at an error quote or "
    "with no quotes held are counted, but not measured. Time runs from the logged request or trigger, and is only as "
    "fine as the log’s clock."
)
_DAY = timedelta(days=1)


@dataclass
class ExecutionReport:
    period: Period
    deals: list[Deal]
    measured: list[Measured] = field(default_factory=list)
    distances: dict[tuple[str, str], Distance] = field(default_factory=dict)
    assessment: asymmetry.Assessment = field(init=False)

    def conclusion(self) -> str:
        if flagged := self.assessment.flagged:
            named = "; ".join(f"{each.name.lower()} ({each.symbol})" for each in flagged)
            return f"Execution leans against clients: {named}."
        if self.assessment.has_too_little:
            return f"Too few fills to test: {self.assessment.fills_tested}, where {asymmetry.FEWEST_FILLS} are needed."
        found = f"No asymmetry against clients was found in the {self.assessment.fills_tested:,} fills tested."
        if not any(each.move for each in self.measured):
            return f"{found} No logged request met a moving quote, so only fills beyond the quotes could be tested."
        return found

    def tables(self) -> list[Table]:
        about: list[list[Cell]] = [["Period (UTC)", str(self.period)], ["Conclusion", self.conclusion()]]
        return [
            Table("Execution report", ["About", ""], about),
            self._tests(),
            self._by("Symbol", lambda deal: deal.symbol or "Not logged", note=_SLIPPAGE),
            self._by("Order type", lambda deal: deal.order_type),
            self._by("Period", lambda deal: self.period.part_of(deal.event.time)),
            *([distance_table(self.distances)] if self.distances else []),
        ]

    def charts(self) -> list[plots.Chart]:
        filled = [each for each in self.measured if each.slippage is not None]
        if not filled:
            return []
        types = sorted({each.deal.order_type for each in filled})
        signs = {name: [each.slippage or 0 for each in filled if each.deal.order_type == name] for name in types}
        counts = {
            "For the client": [sum(each > 0 for each in signs[name]) for name in types],
            "None": [sum(each == 0 for each in signs[name]) for name in types],
            "Against": [sum(each < 0 for each in signs[name]) for name in types],
        }
        charts = [plots.bars("Slippage by order type (fills)", types, counts, colours=plots.FOR_AND_AGAINST)]
        if market := [each for each in filled if each.move is not None and each.quote]:
            series = {
                "The quotes alone": [_basis_points(each.move or 0, each) for each in market],
                "The fills": [_basis_points(each.slippage or 0, each) for each in market],
            }
            label = "← against the client      basis points      for the client →"
            charts.insert(0, plots.histogram("Slippage of market orders", series, label=label))
        return charts

    def _tests(self) -> Table:
        rows: list[list[Cell]] = []
        for each in self.assessment.results:
            adjusted = self.assessment.adjusted(each)
            rows.append(
                [
                    each.name,
                    each.symbol,
                    "Flagged" if adjusted < asymmetry.LEVEL else "Not flagged",
                    "under 0.0001" if adjusted < 0.0001 else f"{adjusted:.4f}",
                    *(f"{count:,} of {total:,}" for count, total in (each.in_favour, each.against)),
                ]
            )
        headers = ["Test", "Symbol", "Result", "Adjusted p", "In the client’s favour", "Against the client"]
        return Table("Tests for asymmetry", headers, rows, METHOD)

    def _by(self, name: str, key: Callable[[Deal], str], note: str = "") -> Table:
        deals, measured = _grouped(self.deals, key), defaultdict(list)
        for each in self.measured:
            if each.slippage is not None:
                measured[key(each.deal)].append(each)
        headers = [name, "Fills", "For the client", "No slippage", "Against", "Not measured", "Mean, basis points"]
        headers += ["Mean, points", "Rejected", "Rejected, %", "Median time, ms", "95% within, ms"]
        rows = [[label, *_figures(deals[label], measured[label])] for label in sorted(deals)]
        return Table(f"By {name.lower()}", headers, rows, note)


def _grouped(deals: Iterable[Deal], key: Callable[[Deal], str]) -> dict[str, list[Deal]]:
    groups = defaultdict(list)
    for deal in deals:
        groups[key(deal)].append(deal)
    return groups


def _basis_points(points: Fraction | int, measured: Measured) -> float:
    return float(points) * 10_000 / abs(measured.quote)


def _figures(deals: Sequence[Deal], measured: Sequence[Measured]) -> list[Cell]:
    filled = [each for each in deals if each.price is not None]
    slips = [each.slippage or Fraction(0) for each in measured]
    # A quote of zero has no basis points.
    shares = [_basis_points(slip, each) for slip, each in zip(slips, measured, strict=True) if each.quote]
    # Points of different symbols do not add up.
    is_one_symbol = len({each.deal.symbol for each in measured}) == 1
    waits_us = [max(each.event.earliest_us - each.since_us, 0) for each in filled if each.since_us is not None]
    rejected = len(deals) - len(filled)
    return [
        len(filled),
        sum(each > 0 for each in slips),
        sum(each == 0 for each in slips),
        sum(each < 0 for each in slips),
        len(filled) - len(slips),
        round_half_up(Decimal(fmean(shares)), 3) if shares else None,
        round_half_up(Fraction(sum(slips), len(slips)), 2) if is_one_symbol else None,
        rejected,
        percent(rejected, len(deals)),
        *(int(np.percentile(waits_us, rank, method="higher")) // 1000 if waits_us else None for rank in (50, 95)),
    ]


def execution_report(period: Period, symbol: str = "") -> ExecutionReport:
    report = ExecutionReport(period, list(fills.deals_in(period, symbol)))
    by_symbol, listings = _grouped(report.deals, lambda deal: deal.symbol), Listings()
    instruments = listings.instruments()
    incidents = facts.incident_values(period.start - _DAY, period.end + _DAY)
    feeds = {feed: set(symbols_held(feed)) for feed in reference_feeds()}
    limits: list[QuoteThresholds] = [each.quotes for each in rulebooks_in_use()]
    symbols = {*by_symbol, *(each for held in feeds.values() for each in held if symbol in ("", each))}
    for name in sorted(symbols & instruments.keys()) if limits else ():
        instrument = instruments[name]
        for week in period.weeks():
            deals = [each for each in by_symbol.get(name, ()) if each.event.time in week]
            compared = [feed for feed, held in feeds.items() if name in held]
            if deals or compared:
                quotes = load_quotes(name, week.quote_days(), digits=instrument.digits)
                flow_of = cache(partial(Flow, held=quotes, incidents=incidents, limits=limits[0]))
                for deal in deals:
                    flow = flow_of(listings.instruments(deal.scope)[name])
                    report.measured += filter(None, [fills.measure(deal, flow)])
                # Another firm's feed is set beside ours as it is before any mark-up.
                bare = replace(instrument, bid_markup=None, ask_markup=None, changes=())
                for feed in compared:
                    report.distances.setdefault((feed, name), Distance()).add(feed, flow_of(bare), week, deals)
    report.assessment = asymmetry.assess(report.measured)
    return report
