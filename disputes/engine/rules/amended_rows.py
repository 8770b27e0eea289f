"""What a corrected, busted, rewritten or vanished booking means for the dispute."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from brokerage.market.events import Event, EventKind
from brokerage.market.zones import SECOND_US, to_micros
from disputes.engine import comments
from disputes.engine.inquiry import Inquiry
from disputes.engine.protections.asking import is_protection
from disputes.engine.replay.amendments import Amendment, Change
from disputes.engine.replay.trades import Trade
from disputes.engine.verdict import Figure, Finding, Obstacle, Standing, Topic

_MOST_SHOWN = 10
_DEALS = (EventKind.OPEN, EventKind.CLOSE)
_ORDER_ROWS = (EventKind.PLACE, EventKind.CANCEL)
_OF_THE_ACCOUNT = {"margin_amount", "equity_amount", "balance_amount"}


def notes(inquiry: Inquiry, trades: Sequence[Trade]) -> Iterator[Finding]:
    """A fill is judged at its corrected price, and the verdict says so."""
    tickets = _tickets(inquiry, trades)
    for each in inquiry.record.amendments:
        if each.change is Change.CORRECTED and (row := next((r for r in each.after if r.ticket in tickets), None)):
            question = inquiry.question(Topic.CASE, row, inquiry.history.trades.get(row.ticket))
            question.quote_lines(*each.before)
            question.record(**_figures(each))
            yield question.note("fill_corrected", "log_is_evidence")


def doubts(
    inquiry: Inquiry, trades: Sequence[Trade], findings: Sequence[Finding], moments_us: Sequence[int]
) -> Iterator[Finding]:
    """Which version of a booking is the true one is for an officer to say."""
    tickets = _tickets(inquiry, trades)
    near_us = inquiry.rulebook.procedure.claimed_time_tolerance_seconds * SECOND_US
    # Equity and margin rest on every row before them.
    measured = (each for each in findings if is_protection(each) or _OF_THE_ACCOUNT & each.figures.keys())
    measured_us = max((to_micros(each.until or each.at) for each in measured), default=None)
    deals = [row for trade in trades for _, row, _ in trade.steps if row.kind in _DEALS]

    def bears(amendment: Amendment, row: Event) -> bool:
        is_near = any(abs(row.earliest_us - each) <= near_us for each in moments_us)
        if row.ticket in tickets or any(comments.names(row.comment, each) for each in tickets):
            return True
        return row.kind not in _ORDER_ROWS and (
            (is_near and not (trades and row.kind in _DEALS))
            or (measured_us is not None and row.earliest_us <= measured_us + SECOND_US)
            or (_shifts_later_fills(inquiry, amendment) and any(_follows(each, row, amendment) for each in deals))
        )

    doubted = (each for each in inquiry.record.amendments if each.change is not Change.CORRECTED or each.moves_volume)
    bearing = [each for each in doubted if any(bears(each, row) for row in each.rows)]
    finding = inquiry.question(Topic.CASE, inquiry.complaint.occurred_at).finding(
        Standing.MISSING_EVIDENCE, "unsettled", "log_is_evidence"
    )
    bearing.sort(key=lambda each: tickets.isdisjoint(row.ticket for row in each.rows))
    for each in bearing[:_MOST_SHOWN]:
        yield replace(finding, obstacle=_obstacle(each), lines=each.rows)


def _tickets(inquiry: Inquiry, trades: Sequence[Trade]) -> set[str]:
    return {*inquiry.complaint.tickets, *(ticket for trade in trades for ticket in trade.tickets)}


def _shifts_later_fills(inquiry: Inquiry, amendment: Amendment) -> bool:
    """Where fills are netted, whether a later one opened or closed depends on the volume of those before it."""
    is_netted = inquiry.case.account.netting or amendment.notice is not None
    return is_netted and (amendment.moves_volume or amendment.change is not Change.CORRECTED)


def _follows(deal: Event, row: Event, amendment: Amendment) -> bool:
    if amendment.change is Change.UNMATCHED:
        return row.symbol in ("", deal.symbol)
    return deal.symbol == row.symbol and deal.time >= row.time


def _obstacle(amendment: Amendment) -> Obstacle:
    figures = _figures(amendment)
    match amendment.change:
        case Change.CORRECTED:
            return Obstacle("fill_resized", figures)
        case Change.BUSTED:
            return Obstacle("fill_busted", figures)
        case Change.UNMATCHED:
            return Obstacle("corrected_fill_missing", figures)
        case Change.RESENT_OTHERWISE:
            return Obstacle("fill_resent_otherwise", figures)
        case Change.REWRITTEN:
            return Obstacle("row_rewritten", figures)
        case Change.VANISHED:
            return Obstacle("row_vanished", figures)


def _figures(amendment: Amendment) -> dict[str, Figure]:
    """The first of its price, volume and sum that changed."""
    first = amendment.rows[0]
    figures: dict[str, Figure] = {"ticket": first.ticket, "booked_at": first.time, "changed_at": amendment.at}
    figures["row"] = first.row_id
    for old, new in zip(amendment.before, amendment.after, strict=False):
        for name, unit in (("volume", "lots"), ("price", "price"), ("amount", "amount")):
            if (was := getattr(old, name)) != (now := getattr(new, name)):
                return figures | {"booked_at": old.time, f"old_{unit}": was, f"new_{unit}": now}
    return figures
