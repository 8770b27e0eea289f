"""Deducts what was already paid for the same loss, by a posted remedy or by the platform's own correction."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from decimal import Decimal

from brokerage.market.events import Event, EventKind
from brokerage.market.money import total
from disputes.engine.inquiry import Inquiry
from disputes.engine.verdict import Basis, Finding, Obstacle, Remedy, RemedyKind

_SAME_MOMENT = timedelta(seconds=1)


def deduct_payments(inquiry: Inquiry, findings: Sequence[Finding]) -> list[Finding]:
    purse = _Purse(inquiry)
    exact = {each.amount for each in purse.corrections}

    def precedence(finding: Finding) -> tuple[bool, bool, bool, datetime]:
        """A correction goes first to a loss of exactly its size, then to the disputed one, then to the earliest."""
        is_exact = any(each.amount in exact for each in finding.remedies)
        return not is_exact, bool(finding.set_aside), not finding.disputed, finding.at

    owing = (each for each in findings if each.remedies and each.set_aside != "superseded")
    settled = {id(each): purse.deduct(each) for each in sorted(owing, key=precedence)}
    return [settled.get(id(each), each) for each in findings]


def carries_out(correction: Event, prior: Remedy) -> bool:
    """Of the same sum, and not the earlier payment that the remedy had itself deducted."""
    was_deducted = prior.already_paid and prior.posted_at and correction.time < prior.posted_at - _SAME_MOMENT
    return correction.amount == prior.amount and not was_deducted


class _Purse:
    """Earlier remedies and corrections, each of which can be set against one loss only."""

    def __init__(self, inquiry: Inquiry) -> None:
        self.inquiry, self.priors = inquiry, list(inquiry.case.prior_remedies)
        self.corrections = [
            each for each in inquiry.history.events if each.kind is EventKind.CORRECTION and each.amount
        ]
        # A correction that matches a posted remedy is the platform carrying that remedy out, and counts once.
        for prior in self.priors:
            tickets = {"", *_tickets(inquiry, prior)}
            twin = next(
                (each for each in self.corrections if each.ticket in tickets and carries_out(each, prior)), None
            )
            self.corrections = [each for each in self.corrections if each is not twin]
        self.unspent = {id(each): each.amount or Decimal(0) for each in self.corrections}

    def deduct(self, finding: Finding) -> Finding:
        inquiry, first = self.inquiry, finding.remedies[0]
        same = [each for each in self.priors if _same_loss(inquiry, finding, first, each)]
        self.priors = [each for each in self.priors if all(each is not used for used in same)]
        remedies: list[Remedy] = []
        lines = list(finding.lines)
        if not (self._is_voided(first) or any(_mends(each, finding) for each in same)):
            paid = total(each.amount for each in same if each.kind.is_payment)
            for remedy in finding.remedies:
                for correction in _corrections_for(inquiry, finding, remedy, self.corrections):
                    owed = None if remedy.amount is None else remedy.amount - paid
                    if share := _share(self.unspent[id(correction)], owed, remedy):
                        self.unspent[id(correction)] -= share
                        paid += share
                        lines.append(correction)
                remedies += (left := _less(remedy, paid))
                paid = Decimal(0) if left else paid - (remedy.amount or 0)
        taken_back = total(
            -each.amount
            for each in remedies
            if each.amount
            and each.amount < 0
            and each.already_paid
            and each.kind in (RemedyKind.VOID, RemedyKind.REOPEN)
        )
        if taken_back and not inquiry.may_debit:
            obstacle = Obstacle("takes_back_profit", {"profit_amount": taken_back})
            return replace(finding, remedies=(), lines=tuple(lines), obstacle=obstacle)
        figures = finding.figures if remedies else {**finding.figures, "settled_before": True}
        return replace(finding, remedies=tuple(remedies), lines=tuple(lines), figures=figures)

    def _is_voided(self, remedy: Remedy) -> bool:
        """A position that was voided whole has no loss left in it."""
        trade = self.inquiry.history.trades.get(remedy.ticket or "")
        if trade is None or not trade.opens:
            return False
        voids = (each for each in self.inquiry.case.prior_remedies if each.kind is RemedyKind.VOID)
        whole = (each for each in voids if each.basis is not Basis.UNDO_CLOSE and len(trade.opens) == 1)
        return trade.voided is not None or any(each.ticket in trade.tickets for each in whole)


def _mends(prior: Remedy, finding: Finding) -> bool:
    """Whether an earlier remedy that is no mere payment has already put this right."""
    if prior.kind.is_payment:
        return False
    if finding.settles == "position" or prior.kind in (RemedyKind.MODIFY, RemedyKind.CANCEL):
        return any(each.kind is prior.kind for each in finding.remedies)
    return True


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
