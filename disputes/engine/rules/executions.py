"""Sends each execution to its rule, in the order in which they happened."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby

from brokerage.market.events import OrderType, Reason
from brokerage.market.zones import SECOND_US
from disputes.engine.inquiry import Inquiry, Question
from disputes.engine.replay.trades import Trade
from disputes.engine.rules import market_fills, order_fills, stop_outs
from disputes.engine.rules.execution import Execution, executions_of
from disputes.engine.verdict import Finding, Standing, Unsettled

_CLOSE_RULES = {
    Reason.STOP_LOSS: order_fills.judge_order_fill,
    Reason.TAKE_PROFIT: order_fills.judge_order_fill,
    Reason.STOP_OUT: stop_outs.judge_stop_out,
    Reason.CLOSE_BY: market_fills.judge_close_by,
    Reason.DEALER: market_fills.judge_forced_close,
}


def judge_executions(inquiry: Inquiry, trades: Sequence[Trade]) -> Iterator[Finding]:
    order_book = inquiry.rulebook.execution.order_book
    own = [each for trade in trades for each in executions_of(trade, order_book=order_book)]
    for execution in sorted([*own, *_bearing_on_stop_outs(inquiry, trades, own)], key=lambda each: each.fills[0].step):
        if execution.trade in trades:
            findings = list(_judge(inquiry, execution))
            inquiry.breaches += [each for each in findings if each.remedies and each.code == "price_worse"]
            yield from findings
            if execution.is_close and inquiry.wrongful.isdisjoint(execution.fills):
                yield from execution.question(inquiry).ask(
                    partial(market_fills.judge_booked_result, execution=execution)
                )
            continue
        for finding in _judge(inquiry, execution):
            if not execution.is_close and not finding.code.endswith("error_quote"):
                # Only a spike is proof enough to take a position that nobody disputes out of the account.
                inquiry.wrongful.difference_update(execution.fills)
            elif finding.standing is Standing.BREACH and not inquiry.wrongful.isdisjoint(execution.fills):
                yield replace(finding, set_aside="other_ticket")


def _bearing_on_stop_outs(inquiry: Inquiry, trades: Sequence[Trade], own: Sequence[Execution]) -> Iterator[Execution]:
    """Other tickets' recent executions: if one was wrongful, a stop out is tested as if it had not happened."""
    stops = [each for each in own if _is_stop_out(each)]
    if not stops:
        return
    since_us = min(each.moment[0] for each in stops) - inquiry.rulebook.margin.knock_on_seconds * SECOND_US
    last_step = max(each.fills[0].step for each in stops)
    for trade in inquiry.history.all_trades:
        if trade not in trades:
            for execution in executions_of(trade, order_book=inquiry.rulebook.execution.order_book):
                if execution.moment[0] >= since_us and execution.fills[0].step < last_step:
                    yield execution


def _is_stop_out(execution: Execution) -> bool:
    return execution.is_close and execution.fills[0].reason is Reason.STOP_OUT


def _judge(inquiry: Inquiry, execution: Execution) -> Iterator[Finding]:
    parts = [execution]
    if not execution.is_close and len(execution.fills) > 1:
        parts = _apart_from_error_quotes(inquiry, execution)
    for part in parts:
        yield from part.question(inquiry).ask(partial(_rule, execution=part))
        rest = tuple(fill for fill in part.fills if fill not in inquiry.wrongful)
        if 0 < len(rest) < len(part.fills):
            yield from _judge(inquiry, replace(part, fills=rest))


def _apart_from_error_quotes(inquiry: Inquiry, execution: Execution) -> list[Execution]:
    """An order's fills made while an error quote showed are judged apart from its others."""
    if execution.trade.symbol not in inquiry.market.instruments:
        return [execution]
    flow = inquiry.market.flow(execution.trade.symbol)
    runs = groupby(
        execution.fills, key=lambda fill: len(flow.errors_between(fill.event.earliest_us, fill.event.latest_us)) > 0
    )
    return [replace(execution, fills=tuple(fills)) for _, fills in runs]


def _rule(question: Question, execution: Execution) -> Finding:
    trade, inquiry = execution.trade, question.inquiry
    if trade.contradictions:
        raise Unsettled("log_contradictory", ticket=trade.ticket, moment_at=trade.contradictions[0].time)
    if execution.is_close:
        if _is_stop_out(execution) and _order_is_unknown(inquiry, execution):
            return _judge_in_any_order(question, execution)
        return _CLOSE_RULES.get(execution.fills[0].reason, market_fills.judge_market_fill)(question, execution)
    if finding := order_fills.judge_liveness(question, execution):
        return finding
    is_market = trade.order_type is OrderType.MARKET
    return (market_fills.judge_market_fill if is_market else order_fills.judge_order_fill)(question, execution)


def _order_is_unknown(inquiry: Inquiry, execution: Execution) -> bool:
    """A statement lists the closes of one second in no particular order."""
    together = (
        each for each in inquiry.history.events if each.time == execution.first.time and each.reason is Reason.STOP_OUT
    )
    return inquiry.record.is_statement_row(execution.first) and sum(1 for _ in together) > 1


def _judge_in_any_order(question: Question, execution: Execution) -> Finding:
    finding = stop_outs.judge_stop_out(question, execution)
    if finding.code in ("stopped_out_of_order", "stopped_out_above_level"):
        question.inquiry.wrongful.difference_update(execution.fills)
        raise Unsettled("close_order_unknown", moment_at=execution.first.time)
    return finding
