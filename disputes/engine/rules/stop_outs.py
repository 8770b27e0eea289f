"""Was the margin level really breached, was the right position closed, and at the right price?"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from decimal import Decimal
from fractions import Fraction

import numpy as np

from brokerage.market.accounts import Platform, Unproven
from brokerage.market.events import EventKind, Reason
from brokerage.market.money import round_half_up
from brokerage.market.quotes import Integers
from brokerage.market.zones import SECOND_US, from_micros, to_micros
from disputes.engine.inquiry import Inquiry, Question
from disputes.engine.platform_check import doubts
from disputes.engine.protections.regimes import Regime, margin_due, regime_of
from disputes.engine.reckoning.requirements import NotClosed
from disputes.engine.replay.balances import Balances, Guess
from disputes.engine.replay.trades import Trade
from disputes.engine.rules import prices, spreads
from disputes.engine.rules.execution import Execution
from disputes.engine.rules.knock_on import RightfulAccount
from disputes.engine.rules.margin_checks import (
    held_error_quote,
    on_every_guess,
    quote_times,
    setting_changes,
    weekend_cap,
)
from disputes.engine.verdict import Finding, Unsettled


@dataclass(frozen=True)
class Stretch:
    """Part of the time before a close, in which the account's positions, money and leverage stood still."""

    balances: Balances
    margin: Fraction
    breached: list[int]
    # The moment of the lowest equity.
    lowest: int
    is_breached_throughout: bool = False


@dataclass(frozen=True, kw_only=True)
class _Gauge:
    """How the margin level is measured."""

    account: RightfulAccount
    level: Fraction
    window_us: int
    cap: int | None = None
    at_worst_rates: bool = False
    guess: Guess = field(default_factory=Guess)
    # Against the margin that these protections ask, and not the platform's.
    regime: Regime | None = None


def judge_stop_out(question: Question, execution: Execution, account: RightfulAccount | None = None) -> Finding:
    """On the `account` that the terms required, or else on the one that was booked."""
    rightful = account or RightfulAccount(question.inquiry, execution.fills[0].step, execution.trade)

    def test(asking: Question, guess: Guess) -> Finding:
        return _judge(asking, execution, rightful, guess)

    finding = on_every_guess(question, test, gist=lambda each: (each.code, each.figures.get("due_price")))
    if question.figures.get("protection") and (regime := regime_of(question.inquiry.case.account, execution.moment[0])):
        finding = replace(finding, clauses=(*regime.cites.close_out, *finding.clauses))
    finding = doubts.about_margin(question.inquiry, finding, execution.fills[0])
    return doubts.if_printed_as_due(finding, execution.fills[0]) if rightful.is_as_booked else finding


def _judge(question: Question, execution: Execution, account: RightfulAccount, guess: Guess) -> Finding:
    inquiry, rulebook = question.inquiry, question.inquiry.rulebook
    question.cite("stop_out_level")
    flow, (start_us, end_us) = inquiry.market.flow(execution.trade.symbol), execution.moment
    window_us = start_us - inquiry.request_limit_us
    kept_open = [NotClosed(execution, stop_out=True)]

    def undo(code: str, *rules: str) -> Finding:
        return question.breach(code, *rules, requires=lambda: kept_open)

    at_error_quote = [rulebook.first_of("undo_stop_out_error_quote", "undo_stop_out"), "error_quote"]
    recent = prices.allowed_at_market(inquiry, flow, execution, window_us)
    if (error := prices.error_quote_used(flow, execution, recent, window_us)) is not None:
        question.show_error(flow, error)
        return undo("filled_at_error_quote", *at_error_quote)

    level = _level(question)
    gauge = _Gauge(account=account, level=level, window_us=window_us, guess=guess)
    stretches = list(_stretches(inquiry, execution, gauge))
    for stricter in _stricter(inquiry, execution, gauge, stretches):
        measured = list(_stretches(inquiry, execution, stricter))
        if any(each.breached for each in measured):
            stretches, level = measured, stricter.level
            question.cite(*(["weekend_leverage"] if stricter.cap else []))
            if stricter.regime:
                question.record(protection=stricter.regime.name, stop_out_percent=stricter.regime.close_out_percent)
            break
    breaches = [(stretch, moment) for stretch in stretches for moment in stretch.breached]
    if not stretches:
        raise Unsettled("quotes_missing", symbol=execution.trade.symbol, from_at=question.at, until_at=question.at)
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
    if by_spread := _only_by_spread(question, breaches, level, kept_open, at_error_quote[0]):
        return by_spread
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


def _only_by_spread(
    question: Question, breaches: list[tuple[Stretch, int]], level: Fraction, kept_open: list[NotClosed], rule: str
) -> Finding | None:
    inquiry, (stretch, moment_us) = question.inquiry, breaches[0]
    flows = [inquiry.market.flow(each.symbol) for each in stretch.balances.positions]
    if not any(spreads.is_limited(inquiry, flow, moment_us) for flow in flows) or any(
        _is_breach(inquiry, each.balances.equity(moment, at_usual_spread=True), each.margin * level)
        for each, moment in breaches
    ):
        return None
    wide = [(flow, index) for flow in flows if flow.is_unduly_wide(index := flow.in_force(moment_us, moment_us))]
    return spreads.judge_widened(question, wide, kept_open, rule) if wide else None


def _stricter(inquiry: Inquiry, execution: Execution, gauge: _Gauge, measured: list[Stretch]) -> Iterator[_Gauge]:
    """Where the mid shows no breach, the other ways in which the server may rightly have measured."""
    if any(each.breached for each in measured):
        return
    quoted_in = {inquiry.market.instrument(held.symbol).quote for each in measured for held in each.balances.positions}
    converts = bool(quoted_in - {inquiry.case.account.currency})
    if converts:
        yield replace(gauge, at_worst_rates=True)
    if cap := weekend_cap(inquiry, execution.fills[0].step, execution.moment[0], undone=gauge.account.undone):
        yield replace(gauge, cap=cap, at_worst_rates=converts)
    if regime := regime_of(inquiry.case.account, execution.moment[0]):
        yield replace(gauge, regime=regime, level=regime.close_out_share, at_worst_rates=converts)


def judge_left_undone(question: Question, execution: Execution) -> Finding | None:
    """A close that leaves a debt, though the account had been due for a stop out for longer than a request may wait."""
    inquiry, last = question.inquiry, execution.fills[-1]
    if regime_of(inquiry.case.account, execution.trade.opened_us):
        # The protections say what is owed for that.
        return None
    events, after = inquiry.history.events, last.step + 1
    for step in range(after, len(events)):
        if events[step].earliest_us > last.event.latest_us + inquiry.request_limit_us:
            break
        after = step + 1 if events[step].kind is EventKind.CLOSE and events[step].reason is Reason.STOP_OUT else after
    window_us = execution.moment[0] - inquiry.request_limit_us - SECOND_US
    try:
        left = inquiry.books.before(after, events[after - 1].earliest_us)
        if left.positions or left.balance >= 0 or window_us < execution.trade.opens[0].event.latest_us:
            return None
        flow = inquiry.market.flow(execution.trade.symbol)
        if flow.hole(window_us, execution.moment[0]) or flow.is_before_opening(window_us):
            return None
        as_booked = RightfulAccount(inquiry, execution.fills[0].step, execution.trade)
        gauge = _Gauge(account=as_booked, level=_level(question), window_us=window_us)
        stretches = list(_stretches(inquiry, execution, gauge))
    except Unsettled:
        return None
    if not stretches or not all(each.is_breached_throughout for each in stretches):
        return None
    question.record(breached_at=from_micros(window_us), balance_amount=inquiry.money(left.balance))
    return question.judgement("stop_out_left_undone", "stop_out_level", "stop_out_undone")


def stop_out_percent(inquiry: Inquiry, moment_us: int) -> Decimal | None:
    """An account's own level counts before the rulebook's. If it has just changed, the higher one may have applied."""
    own = (each.stop_out_level for each in inquiry.case.account.during(moment_us - inquiry.request_limit_us, moment_us))
    is_in_money = Unproven.STOP_OUT_LEVEL in inquiry.case.account.unproven
    by_terms = None if is_in_money else inquiry.rulebook.margin.stop_out_level
    levels = [by_terms if each is None else each for each in own]
    return max((each for each in levels if each is not None), default=None)


def _level(question: Question) -> Fraction:
    """As a share of the margin."""
    inquiry = question.inquiry
    percent = stop_out_percent(inquiry, to_micros(question.at))
    if percent is None:
        raise Unsettled("stop_out_level_unknown")
    question.record(stop_out_percent=percent)
    return Fraction(percent) / 100


def _is_breach(inquiry: Inquiry, equity: Fraction, threshold: Fraction) -> bool:
    return equity <= threshold if inquiry.rulebook.margin.stop_out_at_level else equity < threshold


def _stretches(inquiry: Inquiry, execution: Execution, gauge: _Gauge) -> Iterator[Stretch]:
    step, (start_us, end_us), before = execution.fills[0].step, execution.moment, gauge.account.before
    window_us = max(gauge.window_us, min(inquiry.books.start_us, start_us))
    recent = [move for move in gauge.account.moves if move.step < step and move.event.earliest_us >= window_us]
    changes = setting_changes(inquiry, window_us, end_us)
    starts = sorted({window_us, *(move.event.earliest_us for move in recent), *changes})
    for start, following in zip(starts, [*starts[1:], None], strict=True):
        balances = before(step, start, only_closes_after_us=start)
        if not any(each.trade is execution.trade for each in balances.positions):
            if following is None:
                raise Unsettled("log_contradictory", ticket=execution.trade.ticket, moment_at=execution.first.time)
            continue
        if following is None:
            inquiry.record.bookings.require(min(start, start_us), start_us)
            for position in balances.positions:
                inquiry.market.flow(position.symbol).in_force(start_us, end_us)
        ends = [start, *([max(start, start_us), end_us] if following is None else [])]
        moments = np.union1d(
            quote_times(balances, start, end_us if following is None else following - 1), np.array(ends, np.int64)
        )
        moments = moments[moments >= _all_quoted_us(balances, start, end_us)].astype(np.int64)
        if len(settled := _outside_rolls(inquiry, balances, moments)) or following is not None or start > window_us:
            moments = settled
        if not len(moments):
            continue
        stretch = _stretch(inquiry, balances, moments, gauge)
        later = [
            move
            for move in recent
            if (move.event.latest_us if move.event.kind is EventKind.CLOSE else move.event.earliest_us) > start
        ]
        if stretch.breached and later:
            # A loss booked later must not make a breach of a moment at which the account, as it stood, was sound.
            stood = _stretch(inquiry, before(step, start, up_to=later[0]), np.array(stretch.breached), gauge).breached
            booked_us = max(move.event.latest_us for move in later)
            breached = sorted({*stood, *(each for each in stretch.breached if each >= booked_us)})
            stretch = replace(stretch, breached=breached, is_breached_throughout=len(breached) == len(moments))
        yield stretch


def _outside_rolls(inquiry: Inquiry, balances: Balances, moments: Integers) -> Integers:
    """A roll moves the price and the balance by the same sum. Until both have moved, the equity means nothing."""
    for symbol in {each.symbol for each in balances.positions}:
        flow = inquiry.market.flow(symbol)
        for at_us in (to_micros(each.at) for each in flow.instrument.rolls):
            following = flow.index_at(at_us - 1) + 1
            quoted_us = flow.time(following) if following < len(flow.valid) else at_us
            booked_us = at_us + inquiry.rulebook.rollover.window_seconds * SECOND_US
            moments = moments[(moments < at_us) | (moments >= max(quoted_us, booked_us))]
    return moments


def _all_quoted_us(balances: Balances, start_us: int, end_us: int) -> int:
    """The moment from which every position has a quote."""
    flows = [balances.market.flow(each.symbol) for each in balances.positions]
    spans = [flow.between(start_us, end_us) for flow in flows]
    return max(flow.time(span.start) if span else end_us + 1 for flow, span in zip(flows, spans, strict=True))


def _stretch(inquiry: Inquiry, balances: Balances, moments: Integers, gauge: _Gauge) -> Stretch:
    balances = replace(balances, at_worst_rates=gauge.at_worst_rates, guess=gauge.guess)
    margin = margin_due(balances, gauge.regime) if gauge.regime else balances.margin(cap=gauge.cap)
    threshold = margin * gauge.level
    tops, bottoms = balances.equities(moments)
    spare = tops * threshold.denominator - bottoms * threshold.numerator
    breached = spare <= 0 if inquiry.rulebook.margin.stop_out_at_level else spare < 0
    lowest = int(moments[np.argmin(tops * 10**8 // bottoms)])
    return Stretch(balances, margin, moments[breached.astype(bool)].tolist(), lowest, bool(breached.all()))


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
