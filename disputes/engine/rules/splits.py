"""A share's split changes its price and a position's volume. The log must show that the platform did both."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from brokerage.market.instruments import Split
from brokerage.market.zones import to_micros
from disputes.engine.inquiry import Inquiry
from disputes.engine.replay.trades import Role, Trade
from disputes.engine.verdict import Finding, Obstacle, Standing, Topic


def with_splits(inquiry: Inquiry, trades: Sequence[Trade], findings: Sequence[Finding]) -> Iterator[Finding]:
    """What was found from a split onwards compared old prices with new, and proves nothing either way."""
    splits = {trade: split for trade in trades if (split := _first_across(inquiry, trade))}
    for finding in findings:
        trade = inquiry.history.trades.get(finding.ticket)
        split = splits.get(trade) if trade else None
        if split and max(finding.at, finding.until or finding.at) >= split.at and finding.standing is not Standing.NOTE:
            figures = {"ticket": finding.ticket, "symbol": finding.figures.get("symbol"), "split_at": split.at}
            finding = replace(
                finding,
                standing=Standing.MISSING_EVIDENCE,
                code="unsettled",
                obstacle=Obstacle("split_unadjusted", figures),
                question=None,
                required=(),
                remedies=(),
            )
        yield finding
    for trade, split in splits.items():
        question = inquiry.question(Topic.CASE, split.at, trade)
        question.record(ratio=split.ratio)
        yield question.judgement("open_across_split", inquiry.rulebook.first_of("corporate_action", "other_dispute"))


def _first_across(inquiry: Inquiry, trade: Trade) -> Split | None:
    instrument = inquiry.market.instruments.get(trade.symbol)
    for split in instrument.splits if instrument else ():
        waiting = (
            each.set_by.time < split.at and (each.ended_by is None or each.ended_by.time > split.at)
            for each in trade.levels
            if each.role is Role.ENTRY
        )
        is_open = trade.volume_at(at_us := to_micros(split.at)) and trade.volume_at(at_us - 1)
        if at_us <= inquiry.decided_us and (is_open or any(waiting)):
            return split
    return None
