"""Which loss an earlier remedy may have been for.

A loss's ticket and time move when the evidence does. So a remedy that fits no loss exactly is a *stray*: it is taken
to be for a loss on the same position, unless there is cause to doubt that. An officer is asked about the rest.
"""

from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta

from disputes.engine.inquiry import Inquiry
from disputes.engine.replay.trades import Trade
from disputes.engine.verdict import Basis, Finding, Remedy, RemedyKind, Standing, Topic

SAME_MOMENT = timedelta(seconds=1)
# No two time zones are further apart, and each is a whole number of steps from any other.
_WIDEST_SHIFT, _ZONE_STEP = timedelta(hours=26), timedelta(minutes=15)
_CLOCK_ERROR = timedelta(seconds=5)
_NOT_EXECUTIONS = (Basis.SWAP, Basis.CHARGE)


def numbers_of(prior: Remedy) -> set[str]:
    return set(filter(None, (prior.ticket, prior.original_ticket, *(prior.tickets or ()))))


def is_on(prior: Remedy, trade: Trade) -> bool:
    return not numbers_of(prior).isdisjoint(trade.tickets)


def tickets_of(inquiry: Inquiry, remedy: Remedy) -> set[str]:
    trade = inquiry.history.trades.get(remedy.ticket or "")
    return {*(trade.tickets if trade else ()), *filter(None, (remedy.ticket, remedy.original_ticket))}


def without_reversed(priors: Iterable[Remedy]) -> list[Remedy]:
    """A payment and its reversal cancel out."""
    left = list(priors)
    for debit in [each for each in left if each.kind is RemedyKind.DEBIT]:
        loss = (debit.ticket, debit.original_ticket, debit.occurred_at, debit.basis, -(debit.amount or 0))
        credits = (
            each
            for each in reversed(left)
            if each.kind is RemedyKind.CREDIT
            and (each.ticket, each.original_ticket, each.occurred_at, each.basis, each.amount) == loss
        )
        if credit := next(credits, None):
            left = [each for each in left if each is not credit and each is not debit]
    return left


def fits(inquiry: Inquiry, prior: Remedy, finding: Finding) -> bool:
    """Whether it names this loss by its ticket and time, or an officer has said that it was for it."""
    if prior.for_this_loss is not None:
        return prior.for_this_loss
    remedy = finding.remedies[0]
    if prior.original_ticket:
        same_ticket = prior.original_ticket == remedy.original_ticket
    else:
        related = {*tickets_of(inquiry, remedy), str(finding.figures.get("other_ticket") or "")} - {""}
        same_ticket = prior.ticket in related or (prior.ticket is None and remedy.ticket is None)
    if not same_ticket or prior.occurred_at is None:
        return same_ticket
    start = min(filter(None, (finding.since, finding.at, remedy.occurred_at)))
    end = max(
        filter(None, (finding.until, finding.at, *(each.time for each in finding.lines if each.time > finding.at)))
    )
    # Whatever was paid on a position counts against voiding it.
    return finding.settles == "position" or start - SAME_MOMENT < prior.occurred_at < end + SAME_MOMENT


def losses_of_stray(inquiry: Inquiry, prior: Remedy, findings: Sequence[Finding]) -> list[Finding]:
    """Those that it may have been for, the likeliest first."""
    if prior.for_this_loss is False or any(_has_no_sum_now(inquiry, prior, each) for each in findings):
        return []
    owing = (each for each in findings if each.remedies and each.set_aside != "superseded")

    def rank(finding: Finding) -> tuple[bool, bool, timedelta]:
        is_far, distance = _distance(prior, finding.at)
        return is_far, bool(finding.set_aside), distance

    return sorted((each for each in owing if _may_mend(inquiry, prior, each)), key=rank)


def was_for_execution(prior: Remedy, trade: Trade, executed_at: datetime) -> bool:
    if prior.for_this_loss is not None:
        return prior.for_this_loss
    if not is_on(prior, trade):
        return False
    if prior.occurred_at is None or abs(prior.occurred_at - executed_at) < SAME_MOMENT:
        return True
    nearest = min((each.event.time for each in (*trade.opens, *trade.closes)), key=lambda at: _distance(prior, at))
    return prior.basis not in _NOT_EXECUTIONS and abs(nearest - executed_at) < SAME_MOMENT


def _distance(prior: Remedy, moment: datetime) -> tuple[bool, timedelta]:
    """A moment that another time zone would explain counts as near."""
    apart = abs(moment - (prior.occurred_at or moment))
    return apart > _WIDEST_SHIFT or _CLOCK_ERROR < apart % _ZONE_STEP < _ZONE_STEP - _CLOCK_ERROR, apart


def _has_no_sum_now(inquiry: Inquiry, prior: Remedy, finding: Finding) -> bool:
    """What it names is still there, but is proper, cannot be priced now, or waits for an officer's answer."""
    trade = inquiry.history.trades.get(finding.ticket)
    is_fault = finding.standing in (Standing.BREACH, Standing.JUDGEMENT, Standing.MISSING_EVIDENCE)
    is_fault |= finding.topic is Topic.OPENING and finding.standing is Standing.PROPER
    is_then = prior.occurred_at is not None and abs(finding.at - prior.occurred_at) < SAME_MOMENT
    return bool(is_fault and is_then and not (finding.remedies or finding.set_aside) and trade and is_on(prior, trade))


def _may_mend(inquiry: Inquiry, prior: Remedy, finding: Finding) -> bool:
    remedy, trade = finding.remedies[0], inquiry.history.trades.get(finding.remedies[0].ticket or "")
    is_near = not _distance(prior, finding.at)[0]
    # Off a position, only the time tells one fee, dividend or order from the next.
    if not ((trade and is_on(prior, trade)) or (is_near and numbers_of(prior) & tickets_of(inquiry, remedy))):
        return False
    if prior.posted_at and finding.at > prior.posted_at + _WIDEST_SHIFT:
        return False
    if prior.kind.is_payment:
        return any(_may_pay(prior, each) for each in finding.remedies)
    if prior.kind is RemedyKind.REOPEN or prior.basis is Basis.UNDO_CLOSE:
        if trade is None or any(each.undone_by for each in trade.closes):
            # The log shows that it was carried out, so this is a later close.
            return False
        is_close = finding.topic in (Topic.CLOSING, Topic.STOP_OUT) and remedy.basis not in _NOT_EXECUTIONS
        return is_close and was_for_execution(prior, trade, remedy.occurred_at or finding.at)
    return any(each.kind is prior.kind for each in finding.remedies) and is_near


def _may_pay(prior: Remedy, remedy: Remedy) -> bool:
    if remedy.amount is None or (prior.kind is RemedyKind.DEBIT) != (remedy.kind is RemedyKind.DEBIT):
        return False
    if prior.basis in _NOT_EXECUTIONS or remedy.basis in _NOT_EXECUTIONS:
        return prior.basis in (None, remedy.basis)
    return True
