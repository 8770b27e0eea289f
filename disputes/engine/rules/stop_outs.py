"""Was the margin level really breached, was the right position closed, and at the right price?"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from brokerage.market.accounts import Platform
from brokerage.market.events import EventKind
from brokerage.market.money import round_half_up
from brokerage.market.quotes import Integers
from brokerage.market.zones import from_micros
from disputes.engine.inquiry import Inquiry, Question
from disputes.engine.replay.balances import Balances
from disputes.engine.replay.trades import Trade
from disputes.engine.rules import prices, remedies
from disputes.engine.rules.execution import Execution
from disputes.engine.rules.knock_on import RightfulAccount
from disputes.engine.rules.margin_checks import held_error_quote, quote_times, weekend_cap
from disputes.engine.verdict import Finding, Unsettled


@dataclass(frozen=True)
class Stretch:
    """Part of the time before a close, in which the account's positions and money stood still."""

    balances: Balances
    margin: Fraction
    breached: list[int]
    # The moment of the lowest equity.
    lowest: int


def judge_stop_out(question: Question, execution: Execution) -> Finding:
    inquiry, rulebook = question.inquiry, question.inquiry.rulebook
    question.cite("stop_out_level")
    flow, (start_us, end_us) = inquiry.market.flow(execution.trade.symbol), execution.moment
    window_us = start_us - inquiry.request_limit_us

    def undo(code: str, *rules: str) -> Finding:
        return question.breach(code, *rules, remedy=lambda: remedies.undo(question, execution, stop_out=True))

    at_error_quote = [rulebook.first_of("undo_stop_out_error_quote", "undo_stop_out"), "error_quote"]
    recent = prices.allowed_at_market(inquiry, flow, execution, window_us)
    if (error := prices.error_quote_used(flow, execution, recent, window_us)) is not None:
        question.show_error(flow, error)
        return undo("filled_at_error_quote", *at_error_quote)

    level = _level(question)
    stretches = list(_stretches(inquiry, execution, level, cap=None))
    if not any(each.breached for each in stretches) and (
        cap := weekend_cap(inquiry, execution.fills[0].step, start_us)
    ):
        cut = list(_stretches(inquiry, execution, level, cap=cap))
        if any(each.breached for each in cut):
            stretches = cut
            question.cite("weekend_leverage")
    breaches = [(stretch, moment) for stretch in stretches for moment in stretch.breached]
    if not breaches:
        lowest = min(stretches, key=lambda each: each.balances.equity(each.lowest) / (each.margin or 1))
        lowest.balances.require_quotes(max(window_us, min(each.balances.moment_us for each in stretches)), start_us)
        _record_level(question, lowest, lowest.lowest)
        question.show(flow, flow.in_force(lowest.lowest, end_us), "lowest")
        if held_error_quote(question, (window_us, end_us)):
            return undo("stopped_out_by_error_quote", *at_error_quote)
        return undo("stopped_out_above_level", "undo_stop_out")

    _record_level(question, *breaches[0])
    prices.note_trigger(question, flow, execution, flow.in_force(breaches[0][1], end_us))
    question.record(trigger_at=from_micros(breaches[0][1]))
    if rulebook.has("fixed_spread") and not any(
        _is_breach(inquiry, each.balances.equity(moment, at_usual_spread=True), each.margin * level)
        for each, moment in breaches
    ):
        return question.judgement("spread_widened", "fixed_spread")
    if any(len(stretch.balances.positions) > 1 for stretch, _ in breaches):
        question.cite("stop_out_order")
        if all(_due_first(inquiry, each.balances, moment, execution.trade) for each, moment in breaches):
            question.record(other_ticket=_due_first(inquiry, breaches[0][0].balances, breaches[0][1], execution.trade))
            return undo("stopped_out_of_order", rulebook.first_of("undo_stop_out_order", "undo_stop_out"))

    question.cite("price_stop_out")
    allowed = prices.allowed_at_market(inquiry, flow, execution, breaches[0][1])
    finding = prices.judge_price(question, flow, execution, allowed, "stop_out")
    if finding.code != "price_allowed":
        return finding
    was_slow = start_us - breaches[0][1] > rulebook.execution.assumed_request_us
    return question.proper("stopped_out_rightly", *(["slow_stop_out"] if was_slow else []))


def _level(question: Question) -> Fraction:
    """As a share of the margin. An account's own level counts before the rulebook's."""
    inquiry = question.inquiry
    percent = inquiry.case.account.stop_out_level
    percent = inquiry.rulebook.margin.stop_out_level if percent is None else percent
    if percent is None:
        raise Unsettled("stop_out_level_unknown")
    question.record(stop_out_percent=percent)
    return Fraction(percent) / 100


def _is_breach(inquiry: Inquiry, equity: Fraction, threshold: Fraction) -> bool:
    return equity <= threshold if inquiry.rulebook.margin.stop_out_at_level else equity < threshold


def _stretches(inquiry: Inquiry, execution: Execution, level: Fraction, *, cap: int | None) -> Iterator[Stretch]:
    step, (start_us, end_us) = execution.fills[0].step, execution.moment
    before = RightfulAccount(inquiry, step, execution.trade).before
    window_us = max(start_us - inquiry.request_limit_us, min(inquiry.books.start_us, start_us))
    recent = [move for move in inquiry.history.moves if move.step < step and move.event.earliest_us >= window_us]
    changes = {move.event.earliest_us for move in recent}
    starts = sorted({window_us, *changes})
    for start, following in zip(starts, [*starts[1:], None], strict=True):
        balances = before(step, start, only_closes_after_us=start)
        if not any(each.trade is execution.trade for each in balances.positions):
            if following is None:
                raise Unsettled("log_contradictory", ticket=execution.trade.ticket, moment_at=execution.first.time)
            continue
        if following is None:
            inquiry.record.bookings.require(start, start_us)
            for position in balances.positions:
                inquiry.market.flow(position.symbol).in_force(start_us, end_us)
        ends = [*([start] if start in changes else []), *([max(start, start_us), end_us] if following is None else [])]
        moments = np.union1d(
            quote_times(balances, start, end_us if following is None else following - 1), np.array(ends, np.int64)
        )
        moments = moments[moments >= _all_quoted_us(balances, start, end_us)].astype(np.int64)
        if not len(moments):
            continue
        stretch = _stretch(inquiry, balances, moments, level, cap)
        later = [
            move
            for move in recent
            if (move.event.latest_us if move.event.kind is EventKind.CLOSE else move.event.earliest_us) > start
        ]
        if stretch.breached and later:
            # A loss booked later must not make a breach of a moment at which the account, as it stood, was sound.
            stood = _stretch(inquiry, before(later[0].step, start), np.array(stretch.breached), level, cap).breached
            booked_us = max(move.event.latest_us for move in later)
            stretch = replace(
                stretch, breached=sorted({*stood, *(each for each in stretch.breached if each >= booked_us)})
            )
        yield stretch


def _all_quoted_us(balances: Balances, start_us: int, end_us: int) -> int:
    """The moment from which every position has a quote."""
    flows = [balances.market.flow(each.symbol) for each in balances.positions]
    spans = [flow.between(start_us, end_us) for flow in flows]
    return max(flow.time(span.start) if span else end_us + 1 for flow, span in zip(flows, spans, strict=True))


def _stretch(inquiry: Inquiry, balances: Balances, moments: Integers, level: Fraction, cap: int | None) -> Stretch:
    margin = balances.margin(cap=cap)
    threshold = margin * level
    tops, bottoms = balances.equities(moments)
    spare = tops * threshold.denominator - bottoms * threshold.numerator
    breached = spare <= 0 if inquiry.rulebook.margin.stop_out_at_level else spare < 0
    lowest = int(moments[np.argmin(tops * 10**8 // bottoms)])
    return Stretch(balances, margin, moments[breached.astype(bool)].tolist(), lowest)


def _record_level(question: Question, stretch: Stretch, moment_us: int) -> None:
    equity, money = stretch.balances.equity(moment_us), question.inquiry.money
    question.record(
        measured_at=from_micros(moment_us),
        equity_amount=money(equity),
        margin_amount=money(stretch.margin),
        level_percent=round_half_up(100 * equity / stretch.margin, 2) if stretch.margin else None,
    )


def _due_first(inquiry: Inquiry, balances: Balances, moment_us: int, closed: Trade) -> str:
    """The ticket that should have gone before the one closed, or nothing if that one was first."""
    terms, platform = inquiry.rulebook.margin, inquiry.case.account.platform
    on_mt5 = terms.first_closed_on_mt5 or terms.first_closed
    orders = {Platform.MT4: [terms.first_closed], Platform.MT5: [on_mt5], None: [terms.first_closed, on_mt5]}[platform]
    ticket = ""
    for order in orders:
        if order == "any":
            return ""
        by_loss = order == "largest_loss"
        ranks = {
            each.trade: -balances.floating(each, moment_us) if by_loss else balances.margin(of=each)
            for each in balances.positions
            if each.trade
            and (each.trade is closed or not inquiry.market.flow(each.symbol).is_before_opening(moment_us))
        }
        first = max(ranks, key=lambda trade: ranks[trade])
        if ranks[closed] == ranks[first]:
            return ""
        ticket = ticket or first.ticket
    return ticket
