"""Every figure that the platform printed for one account, beside the replay's."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from decimal import Decimal
from enum import StrEnum

from brokerage.market.events import EventKind, Reason
from disputes.engine.inquiry import Inquiry
from disputes.engine.platform_check import comparisons, suspects
from disputes.engine.platform_check.comparisons import Comparison
from disputes.engine.replay.trades import Trade
from disputes.engine.rules import results, swaps
from disputes.engine.rules.swap_nights import nights_of
from disputes.engine.verdict import Figures, Finding, Obstacle


class Printed(StrEnum):
    RESULT = "result"
    SWAP = "swap"
    STOP_OUT = "stop_out"
    BALANCE = "balance"
    MARGIN = "margin"


class Agreement(StrEnum):
    AGREES = "agrees"
    DIFFERS = "differs"
    UNTESTED = "untested"


@dataclass(frozen=True, kw_only=True)
class Audited:
    printed: Printed
    agreement: Agreement
    at: datetime
    # Both are empty for a statement's own figures.
    symbol: str = ""
    ticket: str = ""
    # Where they differ: which figure, the platform's, ours, and the likeliest setting.
    figure: str = ""
    theirs: Decimal | None = None
    ours: Decimal | None = None
    suspect: Figures = field(default_factory=dict)
    obstacle: Obstacle | None = None


def audit(inquiry: Inquiry, is_within: Callable[[datetime], bool]) -> Iterator[Audited]:
    for trade in inquiry.history.all_trades:
        if trade.opens and any(is_within(row.time) for _, row, _ in trade.steps):
            yield from (_result(trade, each) for each in results.judge_results(inquiry, trade) if is_within(each.at))
            yield from _swaps(inquiry, trade)
            for close in trade.closes:
                if close.reason is Reason.STOP_OUT and is_within(close.event.time):
                    compared = comparisons.compare_stop_out(inquiry, close)
                    audited = _of_comparisons(Printed.STOP_OUT, close.event.time, compared)
                    yield replace(audited, symbol=trade.symbol, ticket=close.event.ticket)
    for state in inquiry.case.account.printed:
        for each in comparisons.compare_statement(inquiry, state):
            yield _of_comparisons(Printed(each.figure), state.at, [each])


def _result(trade: Trade, finding: Finding) -> Audited:
    audited = _untested(Printed.RESULT, trade, finding)
    if finding.obstacle is None:
        return replace(audited, agreement=Agreement.AGREES)
    if finding.obstacle.code != "result_differs":
        return audited
    return _differing(audited, finding.obstacle.figures, finding.obstacle.figures)


def _swaps(inquiry: Inquiry, trade: Trade) -> Iterator[Audited]:
    """One for each position that was charged, or should have been."""
    booked = any(each.amount for each in trade.events(EventKind.SWAP)) or any(each.event.swap for each in trade.closes)
    is_known = trade.symbol in inquiry.market.instruments
    if not booked and (trade.volume or not is_known or not nights_of(inquiry, trade)):
        return
    for finding in swaps.judge_swaps(inquiry, trade):
        audited, figures = _untested(Printed.SWAP, trade, finding), finding.figures
        paid, due, rate = (figures.get(name) for name in ("booked_amount", "due_amount", "swap_points"))
        if finding.code == "swap_right":
            yield replace(audited, agreement=Agreement.AGREES)
        elif isinstance(paid, Decimal) and isinstance(due, Decimal) and paid != due:
            suspect = suspects.of_swap(trade, rate, paid, due) if isinstance(rate, Decimal) else None
            yield _differing(audited, figures, suspect.figures if suspect else {})
        elif booked:
            unknown = Obstacle("swap_points_unknown" if is_known else "instrument_unknown", {"symbol": trade.symbol})
            yield replace(audited, obstacle=finding.obstacle or unknown)


def _untested(printed: Printed, trade: Trade, finding: Finding) -> Audited:
    return Audited(
        printed=printed,
        agreement=Agreement.UNTESTED,
        at=finding.at,
        symbol=trade.symbol,
        ticket=finding.ticket,
        obstacle=finding.obstacle,
    )


def _differing(audited: Audited, sums: Figures, suspect: Figures) -> Audited:
    theirs, ours = (Decimal(str(sums[name])) for name in ("booked_amount", "due_amount"))
    return replace(
        audited, agreement=Agreement.DIFFERS, figure=audited.printed, theirs=theirs, ours=ours, suspect=suspect
    )


def _of_comparisons(printed: Printed, at: datetime, compared: Sequence[Comparison]) -> Audited:
    """It agrees if all that could be tested does."""
    audited = Audited(printed=printed, agreement=Agreement.AGREES, at=at)
    if wrong := next((each for each in compared if each.differs), None):
        return replace(
            audited,
            agreement=Agreement.DIFFERS,
            figure=wrong.figure,
            theirs=wrong.printed,
            ours=wrong.ours,
            suspect=suspects.of_comparisons(compared).figures,
        )
    if any(each.agrees for each in compared):
        return audited
    obstacle = compared[0].obstacle if compared else None
    return replace(audited, agreement=Agreement.UNTESTED, obstacle=obstacle)
