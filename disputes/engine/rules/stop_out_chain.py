"""Judges stop outs in their order, each on the account as the terms required it until then."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from brokerage.market.events import Event, Reason
from brokerage.market.zones import SECOND_US
from disputes.engine.inquiry import Inquiry, Question
from disputes.engine.protections.asking import is_protection
from disputes.engine.reckoning.requirements import Levels, NotClosed, NotOpened, Owed
from disputes.engine.replay.trades import Trade
from disputes.engine.rules import stop_outs
from disputes.engine.rules.execution import Execution
from disputes.engine.rules.knock_on import RightfulAccount
from disputes.engine.verdict import Asked, Finding, Standing, Unsettled

# Beyond this many, the possible causes of a stop out are named together, and not tried one by one.
_MOST_TRIED_ALONE = 12


def trades_beside(inquiry: Inquiry, trades: Sequence[Trade]) -> list[Trade]:
    """Other positions of the time before a stop out of these, whose faults may have brought it on."""
    stops = [each for trade in trades for each in trade.closes if each.reason is Reason.STOP_OUT]
    if not stops:
        return []
    since_us = min(each.event.earliest_us for each in stops) - inquiry.rulebook.margin.knock_on_seconds * SECOND_US
    last_step = max(each.step for each in stops)
    return [
        trade
        for trade in inquiry.history.all_trades
        if trade not in trades and trade.opens and trade.opens[0].step < last_step
        if trade.volume or trade.steps[-1][1].latest_us >= since_us
    ]


def as_beside(finding: Finding) -> Finding:
    """Another ticket's finding, which counts only towards the margin."""
    # Only a spike is proof enough to take a position that nobody disputes out of the account.
    voids = any(isinstance(each, NotOpened) for each in finding.required) and not finding.code.endswith("error_quote")
    return replace(finding, set_aside=finding.set_aside or "other_ticket", required=() if voids else finding.required)


def moves_the_account(finding: Finding) -> bool:
    idle = (
        isinstance(each, Levels) or (isinstance(each, Owed) and not each.remedy.kind.is_payment)
        for each in finding.required
    )
    return not all(idle)


def judge_in_turn(
    inquiry: Inquiry, execution: Execution, earlier: Sequence[Finding], debits: Sequence[Event] = ()
) -> Iterator[Finding]:
    """`debits` are rows that no rule explains. A stop out that only they, or open points, brought about is open too."""
    step, stop = execution.fills[0].step, execution.first
    counted, proven = _counted(inquiry, earlier, stop), proven_before(inquiry, earlier, stop)

    def judge(findings: Sequence[Finding], rows: Sequence[Event]) -> Finding:
        account = RightfulAccount(inquiry, step, execution.trade, [*proven, *findings], rows)
        return execution.question(inquiry).ask(partial(_judge, execution=execution, account=account))[0]

    yield (finding := judge((), ()))
    points = [each for each in counted if each.standing is not Standing.BREACH and moves_the_account(each)]
    rows = [each for each in debits if inquiry.history.step_of(each) < step and not _is_too_old(inquiry, each, stop)]
    if (
        finding.obstacle
        or _is_wrongful(finding)
        or not (points or rows)
        or not _is_wrongful(trial := judge(points, rows))
    ):
        return
    if 1 < len(points) + len(rows) <= _MOST_TRIED_ALONE:
        enough = (
            [each for each in points if _is_wrongful(judge([each], ()))],
            [each for each in rows if _is_wrongful(judge((), [each]))],
        )
        points, rows = enough if any(enough) else (points, rows)
    causes = [*(line for each in points for line in each.lines), *rows]
    lines = sorted({id(each): each for each in (*causes, *trial.lines)}.values(), key=lambda each: each.time)
    yield replace(
        trial,
        code="stop_out_in_doubt",
        standing=Standing.JUDGEMENT,
        question=Asked.STOP_OUT_FOLLOWED,
        obstacle=None,
        remedies=(),
        lines=tuple(lines),
        raises=tuple(rows),
    )


def proven_before(inquiry: Inquiry, findings: Sequence[Finding], stop: Event) -> list[Finding]:
    """The breaches that a stop out is tested without."""
    return [each for each in _counted(inquiry, findings, stop) if each.standing is Standing.BREACH]


def _counted(inquiry: Inquiry, findings: Sequence[Finding], stop: Event) -> list[Finding]:
    return [
        each
        for each in findings
        if each.required and each.set_aside in (None, "other_ticket") and each.at <= stop.time
        if is_protection(each) or not _is_too_old(inquiry, each, stop)
    ]


def _is_wrongful(finding: Finding) -> bool:
    return finding.standing is Standing.BREACH and any(isinstance(each, NotClosed) for each in finding.required)


def _is_too_old(inquiry: Inquiry, fault: Finding | Event, stop: Event) -> bool:
    """Such a fault is taken as it was booked. For a stop out that is itself late, the age counts from the stop out."""
    complaint, calendar = inquiry.complaint, inquiry.calendar
    lodged = replace(complaint, lodged_at=stop.time) if calendar.is_late(complaint, stop.time) else complaint
    return calendar.is_late(lodged, fault.at if isinstance(fault, Finding) else fault.time)


def _judge(question: Question, execution: Execution, account: RightfulAccount) -> Finding:
    inquiry, trade, first = question.inquiry, execution.trade, execution.first
    if trade.contradictions:
        raise Unsettled("log_contradictory", ticket=trade.ticket, moment_at=trade.contradictions[0].time)
    finding = stop_outs.judge_stop_out(question, execution, account)
    if finding.code in ("stopped_out_of_order", "stopped_out_above_level") and inquiry.record.is_statement_row(first):
        # A statement lists the closes of one second in no particular order.
        together = (
            each for each in inquiry.history.events if each.time == first.time and each.reason is Reason.STOP_OUT
        )
        if any(each.ticket not in trade.tickets for each in together):
            raise Unsettled("close_order_unknown", moment_at=first.time)
    return finding
