"""Deducts what was already paid for the same loss, by a posted remedy or by the platform's own correction."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta
from decimal import Decimal

from brokerage.market.events import Event, EventKind
from disputes.engine.inquiry import Inquiry
from disputes.engine.verdict import Finding, Remedy, Standing

_SAME_MOMENT = timedelta(seconds=1)


def deduct_payments(inquiry: Inquiry, findings: Sequence[Finding]) -> list[Finding]:
    priors = list(inquiry.case.prior_remedies)
    corrections = [each for each in inquiry.history.events if each.kind is EventKind.CORRECTION and each.amount]
    # A correction that matches a posted remedy is the platform carrying that remedy out, and counts once.
    for prior in priors:
        twins = (
            each
            for each in corrections
            if each.amount == prior.amount and each.ticket in ("", *_tickets(inquiry, prior))
        )
        if twin := next(twins, None):
            corrections = [each for each in corrections if each is not twin]

    settled = {id(each): each for each in findings}
    owing = [each for each in findings if each.standing is Standing.BREACH and each.remedies]
    # A correction goes first to a loss of exactly its size, then to the disputed one, then to the earliest.
    exact = {each.amount for each in corrections}
    owing.sort(
        key=lambda each: (
            all(r.amount not in exact for r in each.remedies),
            bool(each.set_aside),
            not each.disputed,
            each.at,
        )
    )
    unspent = {id(each): each.amount or Decimal(0) for each in corrections}
    for finding in owing:
        if finding.set_aside == "superseded":
            continue
        remedies, lines = [], list(finding.lines)
        for remedy in finding.remedies:
            same = [each for each in priors if _same_loss(inquiry, finding, remedy, each)]
            priors = [each for each in priors if all(each is not used for used in same)]
            if any(not each.kind.is_payment for each in same):
                continue
            paid = sum((each.amount or 0 for each in same), Decimal(0))
            for correction in _corrections_for(inquiry, finding, remedy, corrections):
                share = _share(unspent[id(correction)], None if remedy.amount is None else remedy.amount - paid, remedy)
                if share:
                    unspent[id(correction)] -= share
                    paid += share
                    lines.append(correction)
            remedies += _less(remedy, paid)
        paid_figure = {"settled_before": True} if not remedies else {}
        settled[id(finding)] = replace(
            finding, remedies=tuple(remedies), lines=tuple(lines), figures={**finding.figures, **paid_figure}
        )
    return list(settled.values())


def _tickets(inquiry: Inquiry, remedy: Remedy) -> set[str]:
    trade = inquiry.history.trades.get(remedy.ticket or "")
    return {*(trade.tickets if trade else ()), *filter(None, (remedy.ticket, remedy.original_ticket))}


def _same_loss(inquiry: Inquiry, finding: Finding, remedy: Remedy, prior: Remedy) -> bool:
    if prior.original_ticket:
        same_ticket = prior.original_ticket == remedy.original_ticket
    else:
        related = {*_tickets(inquiry, remedy), str(finding.figures.get("other_ticket") or "")} - {""}
        same_ticket = prior.ticket in related or (prior.ticket is None and remedy.ticket is None)
    if not same_ticket or prior.occurred_at is None:
        return same_ticket
    start = min(filter(None, (finding.since, finding.at, remedy.occurred_at)))
    end = max(
        filter(None, (finding.until, finding.at, *(each.time for each in finding.lines if each.time > finding.at)))
    )
    # Whatever was paid on a position counts against voiding it.
    return finding.settles == "position" or start - _SAME_MOMENT < prior.occurred_at < end + _SAME_MOMENT


def _corrections_for(inquiry: Inquiry, finding: Finding, remedy: Remedy, corrections: Sequence[Event]) -> list[Event]:
    tickets = _tickets(inquiry, remedy)
    if finding.code == "missed_and_replaced":
        tickets.add(str(finding.figures["other_ticket"]))
    return [each for each in corrections if each.ticket in tickets and each.time >= (remedy.occurred_at or finding.at)]


def _share(unspent: Decimal, owed: Decimal | None, remedy: Remedy) -> Decimal:
    """How much of a correction goes to this remedy. What a payment does not need is left for another loss."""
    if owed is None:
        return Decimal(0)
    if not remedy.kind.is_payment:
        return unspent
    return max(min(unspent, owed), Decimal(0)) if (remedy.amount or 0) > 0 else min(max(unspent, owed), Decimal(0))


def _less(remedy: Remedy, paid: Decimal) -> list[Remedy]:
    if not paid or remedy.amount is None:
        return [remedy]
    left = remedy.amount - paid
    if remedy.kind.is_payment and left * remedy.amount <= 0:
        return []
    return [replace(remedy, amount=left, already_paid=paid)]
