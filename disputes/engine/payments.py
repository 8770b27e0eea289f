"""Deducts what was already paid for the same loss, by a posted remedy or by the platform's own correction."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from decimal import Decimal

from brokerage.market.events import Event, EventKind
from brokerage.market.money import total
from brokerage.market.zones import to_micros
from disputes.engine import comments, prior_remedies
from disputes.engine.inquiry import Inquiry
from disputes.engine.prior_remedies import SAME_MOMENT, tickets_of
from disputes.engine.replay.trades import Trade
from disputes.engine.verdict import Asked, Basis, Deduction, Finding, Obstacle, Remedy, RemedyKind, Unsettled

# A complaint's, which the platform is asked to write on each remedy.
_REFERENCE = re.compile(r"\bTC-\d{4}-")
_UNDOINGS = (RemedyKind.VOID, RemedyKind.REOPEN)


def deduct_payments(inquiry: Inquiry, findings: Sequence[Finding]) -> list[Finding]:
    """Each finding also claims the rows that paid for it."""
    owing = [each for each in findings if each.remedies and each.set_aside != "superseded"]
    if not owing:
        return list(findings)
    purse = _Purse(inquiry, owing)
    exact = {each.amount for each in purse.corrections}

    def precedence(finding: Finding) -> tuple[bool, bool, bool, bool, datetime]:
        """A correction goes first to a loss of exactly its size, then to a proven one, the disputed, the earliest."""
        is_exact = any(each.amount in exact for each in finding.remedies)
        return not is_exact, bool(finding.set_aside), bool(finding.question), not finding.disputed, finding.at

    settled = {id(each): purse.deduct(each, purse.fitting(each)) for each in sorted(owing, key=precedence)}
    for stray in purse.strays():
        left = [stray]
        for loss in prior_remedies.losses_of_stray(inquiry, stray, findings):
            if left and settled[id(loss)].remedies:
                purse.priors = []
                settled[id(loss)] = purse.deduct(settled[id(loss)], left)
                left = [each for each in purse.priors if each.kind.is_payment]
    return [settled.get(id(each), each) for each in findings]


def cash_of(inquiry: Inquiry, row: Event) -> Decimal | None:
    """What a row that is no deal did to the balance, or None if the evidence cannot say."""
    if row.amount is not None or row.kind not in (EventKind.VOID, EventKind.REOPEN):
        return row.amount or Decimal(0)
    trade = inquiry.history.trades.get(row.ticket)
    move = next((each for each in (inquiry.history.moves_of(trade) if trade else ()) if each.event is row), None)
    try:
        return inquiry.books.cash(move) if move else None
    except Unsettled:
        return None


def remedies_carried_out(inquiry: Inquiry) -> list[Event]:
    """The platform's rows for remedies that were posted here. Such a payment counts once."""
    rows: list[Event] = []
    money = _money_rows(inquiry) if inquiry.case.prior_remedies else []
    for prior in inquiry.case.prior_remedies:
        numbers = {*prior_remedies.numbers_of(prior), *tickets_of(inquiry, prior)}
        for row in money:
            named = comments.trades_named(inquiry.history, row)
            is_loose = not named and (row.kind is EventKind.CORRECTION or _REFERENCE.search(row.comment) is not None)
            is_for_it = is_loose or row.ticket in numbers or any(prior_remedies.is_on(prior, each) for each in named)
            if is_for_it and carries_out(row, prior) and all(row is not each for each in rows):
                rows.append(row)
                break
    return rows


def rows_paying(inquiry: Inquiry, trade: Trade) -> list[Event]:
    """The corrections and deposits that name a position."""
    rows = (each for each in _money_rows(inquiry) if (each.amount or 0) > 0)
    return [each for each in rows if trade in comments.trades_named(inquiry.history, each)]


def paid_for_execution(inquiry: Inquiry, trade: Trade, executed_at: datetime) -> list[tuple[int, Decimal]]:
    """When, and how much, by the platform's own rows or by a remedy, in time order."""
    ours = set(map(id, remedies_carried_out(inquiry)))
    paid = [
        (each.earliest_us, each.amount or Decimal(0))
        for each in rows_paying(inquiry, trade)
        if each.time >= executed_at and id(each) not in ours
        if comments.purposes(each, inquiry.rulebook.charges) <= {"execution"}
    ]
    paid += [
        (to_micros(each.posted_at), each.amount or Decimal(0))
        for each in inquiry.case.prior_remedies
        if each.kind.is_payment and each.posted_at and each.posted_at >= executed_at
        if prior_remedies.was_for_execution(each, trade, executed_at)
    ]
    # A payment that was reversed ended nothing.
    return [] if any(amount < 0 for _, amount in paid) else sorted(paid)


def _money_rows(inquiry: Inquiry) -> list[Event]:
    kinds = (EventKind.CORRECTION, EventKind.BALANCE)
    return [each.event for each in inquiry.history.moves if each.event.kind in kinds]


def carries_out(correction: Event, prior: Remedy) -> bool:
    """Of the same sum, and not the earlier payment that the remedy had itself deducted."""
    was_deducted = prior.already_paid and prior.posted_at and correction.time < prior.posted_at - SAME_MOMENT
    return correction.amount == prior.amount and not was_deducted


class _Purse:
    """Earlier remedies and corrections, each of which can be set against one loss only."""

    def __init__(self, inquiry: Inquiry, findings: Sequence[Finding]) -> None:
        self.inquiry, self.priors = inquiry, prior_remedies.without_reversed(inquiry.case.prior_remedies)
        self._strays = list(self.priors)
        # A row that is itself part of a sum in dispute, such as a dividend, pays for nothing else.
        spoken_for = {*map(id, remedies_carried_out(inquiry)), *(row for each in findings for row, _ in each.claims)}
        self.corrections = [each for each in _money_rows(inquiry) if id(each) not in spoken_for]
        self.unspent = {id(each): each.amount or Decimal(0) for each in self.corrections}
        # Voids of the broker's own that are being given back.
        self.restored = {
            inquiry.history.trades.get(each.ticket) for each in findings if each.code == "void_without_ground"
        }

    def fitting(self, finding: Finding) -> list[Remedy]:
        """Takes them out of the purse."""
        same = [each for each in self.priors if prior_remedies.fits(self.inquiry, each, finding)]
        self.priors = [each for each in self.priors if all(each is not used for used in same)]
        self._strays = [each for each in self._strays if all(each is not used for used in same)]
        return same

    def strays(self) -> list[Remedy]:
        return self._strays

    def deduct(self, finding: Finding, priors: Sequence[Remedy]) -> Finding:
        """What it does not need of `priors` goes back in the purse."""
        remedies: list[Remedy] = []
        used: list[Event] = []
        if self._is_voided(finding) or any(_mends(each, finding) for each in priors):
            self.priors += [each for each in priors if not each.kind.is_payment]
            deducted = [(each.key, each.amount or Decimal(0)) for each in priors]
        else:
            payments = [each for each in priors if each.kind.is_payment]
            paid = total(each.amount for each in payments)
            for remedy in finding.remedies:
                if remedy.amount is None:
                    remedies.append(remedy)
                    continue
                for correction in _corrections_for(self.inquiry, finding, remedy, self.corrections):
                    if share := _share(self.unspent[id(correction)], remedy.amount - paid, remedy):
                        self.unspent[id(correction)] -= share
                        paid += share
                        used.append(correction)
                remedies += (left := less(remedy, paid))
                paid = Decimal(0) if left else paid - remedy.amount
            deducted = list(self._give_back(payments, spare=paid))
        claims = (*finding.claims, *((id(row), name) for row in used for name in ("", "amount")))
        lines = (*finding.lines, *used)
        finding = replace(finding, lines=lines, claims=claims, deducted=(*finding.deducted, *deducted))
        overpaid = [
            each for each in remedies if each.kind in _UNDOINGS and each.already_paid and (each.amount or 0) < 0
        ]
        if overpaid and not self.inquiry.may_debit:
            return _without_taking_back(finding, remedies, overpaid)
        figures = finding.figures if remedies else {**finding.figures, "settled_before": True}
        return replace(finding, remedies=tuple(remedies), figures=figures)

    def _give_back(self, payments: Sequence[Remedy], *, spare: Decimal) -> Iterator[Deduction]:
        """Two losses of one moment are not told apart, so what this one did not need may be for the other."""
        for payment in reversed(payments):
            amount = payment.amount or Decimal(0)
            if (back := min(spare, amount)) > 0:
                self.priors.append(replace(payment, amount=back))
                spare, amount = spare - back, amount - back
            yield payment.key, amount

    def _is_voided(self, finding: Finding) -> bool:
        """A position that was voided whole has no loss left in it."""
        trade = self.inquiry.history.trades.get(finding.remedies[0].ticket or "")
        if (
            trade is None
            or not trade.opens
            or trade in self.restored
            or "taken_amount" in (finding.remedies[0].working or {})
        ):
            return False
        voids = (each for each in self.inquiry.case.prior_remedies if each.kind is RemedyKind.VOID)
        whole = (each for each in voids if each.basis is not Basis.UNDO_CLOSE and voids_whole(each, trade))
        return trade.voided is not None or any(prior_remedies.is_on(each, trade) for each in whole)


def voids_whole(void: Remedy, trade: Trade) -> bool:
    return void.volume >= total(each.volume for each in trade.opens) if void.volume else len(trade.opens) == 1


def _without_taking_back(finding: Finding, remedies: list[Remedy], overpaid: list[Remedy]) -> Finding:
    """More was paid than the undoing comes to. An officer decides, and then the client keeps the rest."""
    if finding.question is None:
        obstacle = Obstacle("takes_back_profit", {"profit_amount": -total(each.amount for each in overpaid)})
        asks = Asked.PAY_TO_VALID_QUOTE if overpaid[0].basis is Basis.UNDO_CLOSE else Asked.VOID_LEAVING_CREDIT
        return replace(finding, remedies=(), obstacle=obstacle, question=asks)

    def kept(remedy: Remedy) -> Remedy:
        amount = remedy.amount or Decimal(0)
        return replace(remedy, amount=amount - amount, already_paid=(remedy.already_paid or 0) + amount)

    return replace(finding, remedies=tuple(kept(each) if each in overpaid else each for each in remedies))


def _mends(prior: Remedy, finding: Finding) -> bool:
    """Whether an earlier remedy that is no mere payment has already put this right."""
    if prior.kind.is_payment:
        return False
    if finding.settles == "position" or prior.kind in (RemedyKind.MODIFY, RemedyKind.CANCEL):
        return any(each.kind is prior.kind for each in finding.remedies)
    return True


def _corrections_for(
    inquiry: Inquiry, finding: Finding, remedy: Remedy, corrections: Sequence[Event]
) -> Iterator[Event]:
    tickets = tickets_of(inquiry, remedy)
    if other := finding.figures.get("other_ticket") if finding.code != "stopped_out_of_order" else None:
        tickets.add(str(other))
    disputed = tickets | set(inquiry.complaint.tickets)
    for row in corrections:
        named = comments.trades_named(inquiry.history, row)
        is_for_it = row.ticket in tickets or any(not tickets.isdisjoint(each.tickets) for each in named)
        # How much of a payment for several tickets is for this complaint's, only an officer can say.
        is_shared = any(disputed.isdisjoint(each.tickets) for each in named)
        is_later = row.time >= (remedy.occurred_at or finding.at)
        if is_for_it and is_later and not is_shared and _may_be_for(inquiry, row, finding, remedy):
            yield row


def _may_be_for(inquiry: Inquiry, row: Event, finding: Finding, remedy: Remedy) -> bool:
    said = comments.purposes(row, inquiry.rulebook.charges)
    if "taken_amount" in (remedy.working or {}):
        return True
    if remedy.basis is Basis.UNDO_POSITION:
        return said <= {"execution", "swap", "commission"}
    return said <= {"swap" if remedy.basis is Basis.SWAP else str(finding.figures.get("charge") or "execution")}


def _share(unspent: Decimal, owed: Decimal, remedy: Remedy) -> Decimal:
    """How much of a correction goes to this remedy. What a payment does not need is left for another loss."""
    if not remedy.kind.is_payment:
        # A debit is no payment: it is asked about by itself.
        return max(unspent, Decimal(0)) if (remedy.amount or 0) >= 0 else unspent
    return max(min(unspent, owed), Decimal(0)) if (remedy.amount or 0) > 0 else min(max(unspent, owed), Decimal(0))


def less(remedy: Remedy, paid: Decimal) -> list[Remedy]:
    if not paid or remedy.amount is None:
        return [remedy]
    left = remedy.amount - paid
    if remedy.kind.is_payment and left * remedy.amount <= 0:
        return []
    return [replace(remedy, amount=left, already_paid=(remedy.already_paid or 0) + paid)]
