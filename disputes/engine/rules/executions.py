"""Sends each execution to its rule."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby

from brokerage.market.events import Event, OrderType, Reason
from brokerage.market.zones import SECOND_US
from disputes.engine.inquiry import Inquiry, Question
from disputes.engine.reckoning.requirements import NotOpened
from disputes.engine.replay.trades import Trade
from disputes.engine.rules import market_fills, order_fills, stop_out_chain, stop_outs, unexplained_closes
from disputes.engine.rules.execution import Execution, executions_of
from disputes.engine.verdict import Finding, Standing, Unsettled

_CLOSE_RULES = {
    Reason.STOP_LOSS: order_fills.judge_order_fill,
    Reason.TAKE_PROFIT: order_fills.judge_order_fill,
    Reason.CLOSE_BY: market_fills.judge_close_by,
    Reason.DEALER: market_fills.judge_forced_close,
    Reason.CLIENT: market_fills.judge_market_fill,
}


def judge_executions(
    inquiry: Inquiry, trades: Sequence[Trade], earlier: Sequence[Finding] = (), debits: Sequence[Event] = ()
) -> Iterator[Finding]:
    """A stop out is tested as if the `earlier` findings, and the faults of executions before it, had been put right."""
    order_book = inquiry.rulebook.execution.order_book
    own = [each for trade in trades for each in executions_of(trade, order_book=order_book)]
    found = list(earlier)
    for execution in sorted([*own, *_bearing_on_stop_outs(inquiry, trades, own)], key=lambda each: each.fills[0].step):
        if _is_stop_out(execution):
            findings = list(stop_out_chain.judge_in_turn(inquiry, execution, found, debits))
        else:
            findings = list(_judge(inquiry, execution))
        if execution.trade not in trades:
            findings = [each for each in map(stop_out_chain.as_beside, findings) if each.required]
            yield from (each for each in findings if each.standing is Standing.BREACH)
        else:
            yield from findings
            if execution.is_close and not execution.trade.volume and execution.fills[-1] is execution.trade.closes[-1]:
                question = execution.question(inquiry)
                question.claims.clear()
                yield from question.ask(partial(stop_outs.judge_left_undone, execution=execution))
        found += findings


def _bearing_on_stop_outs(inquiry: Inquiry, trades: Sequence[Trade], own: Sequence[Execution]) -> Iterator[Execution]:
    """Other tickets' recent executions: if one was wrongful, a stop out is tested as if it had not happened."""
    stops = [each for each in own if _is_stop_out(each)]
    if not stops:
        return
    since_us = min(each.moment[0] for each in stops) - inquiry.rulebook.margin.knock_on_seconds * SECOND_US
    last_step = max(each.fills[0].step for each in stops)
    for trade in stop_out_chain.trades_beside(inquiry, trades):
        for execution in executions_of(trade, order_book=inquiry.rulebook.execution.order_book):
            if execution.moment[0] >= since_us and execution.fills[0].step < last_step:
                yield execution


def _is_stop_out(execution: Execution) -> bool:
    return execution.is_close and execution.fills[0].reason is Reason.STOP_OUT


def _judge(inquiry: Inquiry, execution: Execution) -> Iterator[Finding]:
    if unexplained_closes.is_unexplained(inquiry, execution) and not execution.trade.contradictions:
        yield from unexplained_closes.judge_each_reading(inquiry, execution)
        return
    for part in _apart_from_error_quotes(inquiry, execution) if len(execution.fills) > 1 else [execution]:
        [finding] = part.question(inquiry).ask(partial(_rule, execution=part))
        yield finding
        # What is left of an order, once the volume that was not live is taken out, must still have been rightly filled.
        void = {
            fill.step: fill.volume
            for each in finding.required
            if isinstance(each, NotOpened)
            for fill in each.execution.fills
        }
        rest = tuple(each.part(left) for each in part.fills if (left := each.volume - void.get(each.step, 0)))
        if void and rest:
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
    trade = execution.trade
    if trade.contradictions:
        raise Unsettled("log_contradictory", ticket=trade.ticket, moment_at=trade.contradictions[0].time)
    if execution.is_close:
        return _CLOSE_RULES.get(execution.fills[0].reason, market_fills.judge_forced_close)(question, execution)
    if finding := order_fills.judge_liveness(question, execution):
        return finding
    is_market = trade.order_type is OrderType.MARKET
    return (market_fills.judge_market_fill if is_market else order_fills.judge_order_fill)(question, execution)
