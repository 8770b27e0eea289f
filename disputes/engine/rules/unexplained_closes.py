"""Closes in a statement that has no comments, and so does not say why a position closed."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from brokerage.market.events import Reason
from disputes.engine.case import ComplaintKind
from disputes.engine.inquiry import Inquiry, Question
from disputes.engine.reckoning.requirements import NotClosed
from disputes.engine.replay.trades import Role
from disputes.engine.rules import market_fills, order_fills, stop_outs
from disputes.engine.rules.execution import Execution
from disputes.engine.verdict import Asked, Finding, Standing, Unsettled


def is_unexplained(inquiry: Inquiry, execution: Execution) -> bool:
    return execution.is_close and execution.first.reason is None and inquiry.record.is_statement_row(execution.first)


def judge_each_reading(inquiry: Inquiry, execution: Execution) -> Iterator[Finding]:
    """Tries it as the client's own close, as its order's, and as a stop out if that is the complaint."""
    [own] = execution.question(inquiry).ask(partial(market_fills.judge_market_fill, execution=execution))
    level = _level_reached(inquiry, execution)
    readings = [(Reason(level[0]), order_fills.judge_order_fill)] if level else []
    if inquiry.complaint.kind is ComplaintKind.STOP_OUT:
        readings.append((Reason.STOP_OUT, stop_outs.judge_stop_out))
    others = []
    for reason, rule in readings:
        read = replace(execution, fills=tuple(replace(each, taken_as=reason) for each in execution.fills))
        question = read.question(inquiry)
        question.record(taken_as=reason)
        others += question.ask(partial(rule, execution=read))

    undone_anyway = any(isinstance(each, NotClosed) for each in own.required) and own.code.endswith("error_quote")
    if undone_anyway or not others:
        yield own
        if not undone_anyway and inquiry.complaint.kind is ComplaintKind.EXECUTED_WRONGLY:
            yield from execution.question(inquiry).ask(_nobody_named)
        return
    if any(each.standing is Standing.PROPER for each in others):
        # A price that only the client's own close would make wrong, and that is not the very level, is in doubt.
        if own.required and not (level and level[1]):
            yield _as_question(own, Asked.CLOSED_BY_CLIENT)
    elif own.required or own.standing is Standing.PROPER:
        yield own
    yield from (_as_question(each, Asked.CLOSED_BY_SERVER) if each.required else each for each in others)


def _as_question(finding: Finding, asks: Asked) -> Finding:
    return replace(finding, standing=Standing.JUDGEMENT, question=asks, remedies=())


def _level_reached(inquiry: Inquiry, execution: Execution) -> tuple[Role, bool] | None:
    """The order at or past whose level it closed, and whether exactly at it."""
    step, direction = execution.fills[0].step, -execution.side.sign
    for level in execution.trade.levels:
        if level.role is not Role.ENTRY and level.price and inquiry.history.was_live(level, step):
            gain = (execution.fills[0].price - level.price) * direction
            if gain <= 0 if level.role is Role.STOP_LOSS else gain >= 0:
                return level.role, not gain
    return None


def _nobody_named(question: Question) -> Finding:
    raise Unsettled("close_reason_unknown", ticket=question.ticket)
