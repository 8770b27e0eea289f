"""Remedies that an officer sets, checked against the log and against what was paid before."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from typing import Any

from brokerage.market.events import EventKind
from brokerage.market.money import round_money, total
from disputes import models
from disputes.engine.inquiry import Inquiry
from disputes.engine.payments import remedies_carried_out
from disputes.engine.prior_remedies import SAME_MOMENT
from disputes.engine.replay.trades import Role, Trade
from disputes.engine.verdict import Basis, Remedy, RemedyKind, Standing, Topic, to_json
from disputes.models import Complaint
from disputes.workflow.cases import found_to_be_for
from disputes.workflow.earlier_remedies import EarlierRemedies, by_key, deductions_of
from disputes.workflow.errors import WorkflowError
from disputes.workflow.investigation import Judged
from ledger.models import REVERSAL
from ledger.posting import standing_entries

OWN_KINDS = ("credit", "debit", "reopen", "void", "cancel", "close", REVERSAL)
_LARGEST_SUM = 10**12


@dataclass(frozen=True, kw_only=True)
class OwnRemedy:
    """With no amount, it is the engine's remedy of that kind and ticket, worked out afresh.

    A credit's or debit's amount is the whole sum for the loss, above zero: what was paid before is deducted.
    For a reopen, void or close it is the signed change to the balance. A reversal names its `entry` instead.
    """

    kind: str
    ticket: str = ""
    amount: Decimal | None = None
    price: Decimal | None = None
    entry: int | None = None
    # A credit whose amount is what is still to pay, whatever was paid before.
    on_top: bool = False


def own_remedies(complaint: Complaint, judged: Judged, chosen: Sequence[OwnRemedy]) -> list[dict[str, Any]]:
    return Paying(complaint, judged, EarlierRemedies(complaint, judged.case), {}).remedies(chosen)


class Paying:
    """Works out one decision's own remedies, and keeps count of the earlier ones that it has deducted."""

    def __init__(
        self, complaint: Complaint, judged: Judged, earlier: EarlierRemedies, said: Mapping[str, Decimal | None]
    ) -> None:
        self.complaint, self.judged, self.earlier, self.said = complaint, judged, earlier, said
        self.inquiry = Inquiry(judged.case, judged.market)
        self.deducted: dict[str, Decimal] = {}

    def remedies(self, chosen: Sequence[OwnRemedy]) -> list[dict[str, Any]]:
        if len({(each.kind, each.ticket, each.entry) for each in chosen}) < len(chosen):
            raise WorkflowError("The same remedy is listed twice.")
        verdict = self.judged.verdict
        worked = (verdict.merits or verdict.proposal or verdict).remedies
        reversals = [_reversal(self.complaint, each) for each in chosen if each.kind == REVERSAL]
        reversed_keys = {each["reverses_key"] for each in reversals}
        remedies: list[Remedy] = []
        kept = False
        for own in (each for each in chosen if each.kind != REVERSAL):
            if own.amount is None and (
                same := [each for each in worked if (each.kind, each.ticket or "") == (own.kind, own.ticket)]
            ):
                if reversals and any(each.already_paid for each in same):
                    raise WorkflowError("Beside a reversal, give the whole sum that is due.")
                remedies, kept = [*remedies, *same], True
            elif remedy := self._own_remedy(own, reversed_keys):
                remedies.append(remedy)
        if kept:
            self.deducted = by_key(deductions_of(verdict)) | self.deducted
        return [*reversals, *to_json(remedies)]

    def _own_remedy(self, own: OwnRemedy, reversed_keys: set[str]) -> Remedy | None:
        if own.kind not in OWN_KINDS:
            raise WorkflowError(f"The engine has no remedy of the kind {own.kind} here.")
        complaint, kind, currency = self.complaint, RemedyKind(own.kind), self.complaint.account.currency
        ticket = own.ticket or next(iter(complaint.tickets), "")
        trade = self.inquiry.history.trades.get(ticket)
        if (
            own.ticket
            and own.ticket not in complaint.tickets
            and (trade is None or set(trade.tickets).isdisjoint(complaint.tickets))
        ):
            raise WorkflowError(f"Ticket {own.ticket} is not part of this complaint.")
        amount = Decimal(0) if kind is RemedyKind.CANCEL else own.amount
        if amount is None or (kind.is_payment and amount <= 0):
            raise WorkflowError(f"Give the sum of the {kind}{', above zero' if kind.is_payment else ''}.")
        if not amount.is_finite() or abs(amount) > _LARGEST_SUM or round_money(amount, currency) != amount:
            raise WorkflowError(f"{amount} is not a sum in {currency}.")

        occurred_at = _occurred_at(self.judged, trade)
        same = [each for each in self._for_the_loss(ticket, occurred_at) if each.key not in reversed_keys]
        if not kind.is_payment:
            _require_possible(kind, trade, ticket, own, done=any(each.kind == kind for each in same))
        sums = {each.key: self.said.get(each.key) or each.amount for each in same if each.key not in self.deducted}
        self.deducted |= sums
        paid = total(sums.values()) + _paid_by_hand(self.inquiry, self.judged, trade)
        due = round_money(-amount if kind is RemedyKind.DEBIT else amount, currency) + (paid if own.on_top else 0)
        if kind.is_payment and (due - paid) * due <= 0:
            return None
        return Remedy(
            kind=kind,
            ticket=ticket or None,
            symbol=trade.symbol if trade else None,
            amount=None if kind is RemedyKind.CANCEL else due - paid,
            price=own.price,
            volume=trade.volume if trade and kind is RemedyKind.CLOSE else None,
            original_ticket=trade.original_ticket if trade else ticket or complaint.reference,
            occurred_at=occurred_at,
            basis={RemedyKind.VOID: Basis.UNDO_POSITION, RemedyKind.REOPEN: Basis.UNDO_CLOSE}.get(kind),
            already_paid=paid or None,
        )

    def _for_the_loss(self, ticket: str, occurred_at: datetime) -> list[models.Remedy]:
        """All on the ticket's chain, but for another complaint's that the engine sets against another loss."""
        if not self.earlier.standing:
            return []
        chain, findings = self.earlier.chain(ticket), self.judged.verdict.findings
        elsewhere = {key for each in findings if abs(each.at - occurred_at) >= SAME_MOMENT for key, _ in each.deducted}
        elsewhere -= {key for each in findings if abs(each.at - occurred_at) < SAME_MOMENT for key, _ in each.deducted}

        def counts(remedy: models.Remedy) -> bool:
            if remedy.key in self.said:
                return self.said[remedy.key] is not None
            if remedy.decision.currency != self.complaint.account.currency:
                return False
            is_ours = remedy.decision.complaint_id == self.complaint.pk
            found = {each for attribution in found_to_be_for(remedy) for each in attribution.tickets}
            is_on_it = bool(chain & {*remedy.numbers, *found}) if ticket else is_ours
            # To deduct a debit would raise the sum, which is right only where it is this complaint's own.
            return is_on_it and (is_ours or (remedy.amount >= 0 and remedy.key not in elsewhere))

        return list(filter(counts, self.earlier.standing))


def _reversal(complaint: Complaint, own: OwnRemedy) -> dict[str, Any]:
    entry = standing_entries().filter(number=own.entry or 0, reference=complaint.reference).first()
    if entry is None:
        raise WorkflowError(f"This complaint has no entry {own.entry} that can be reversed.")
    if entry.currency != complaint.account.currency:
        raise WorkflowError(f"{entry} is in {entry.currency}, and the account is now in {complaint.account.currency}.")
    return to_json(
        {
            "kind": REVERSAL,
            "ticket": entry.ticket,
            "amount": -entry.amount,
            "entry": entry.number,
            "reverses_key": entry.key,
        }
    )


def _occurred_at(judged: Judged, trade: Trade | None) -> datetime:
    """The same moment that the engine would give the loss, so that neither can pay it again after the other."""
    own = [
        each
        for each in judged.verdict.findings
        if trade and each.ticket in trade.tickets and each.topic is not Topic.CASE
    ]
    best = min(
        own,
        key=lambda each: (not each.disputed, each.standing is not Standing.BREACH, each.topic is Topic.WAITING),
        default=None,
    )
    return (
        best.at
        if best and (best.topic is not Topic.WAITING or best.standing is Standing.BREACH)
        else judged.verdict.occurred_at
    )


def _paid_by_hand(inquiry: Inquiry, judged: Judged, trade: Trade | None) -> Decimal:
    """Corrections on the ticket and deposits set against its loss, but none that carries out a remedy."""
    if trade is None:
        return Decimal(0)
    occurred_at = _occurred_at(judged, trade)
    own = (
        each for each in judged.verdict.findings if each.ticket in trade.tickets and each.standing is Standing.BREACH
    )
    deposits = (row for each in own for row in each.lines if row.kind is EventKind.BALANCE and (row.amount or 0) > 0)
    rows = {id(each): each for each in (*trade.events(EventKind.CORRECTION), *deposits) if each.time >= occurred_at}
    ours = set(map(id, remedies_carried_out(inquiry)))
    return total(each.amount for key, each in rows.items() if key not in ours)


def _require_possible(kind: RemedyKind, trade: Trade | None, ticket: str, own: OwnRemedy, *, done: bool) -> None:
    if trade is None:
        raise WorkflowError(f"The log has no ticket {ticket or 'named'} to {kind}.")
    possible = {
        RemedyKind.REOPEN: trade.standing_closes and not trade.voided,
        RemedyKind.VOID: trade.opens and not trade.voided,
        RemedyKind.CANCEL: trade.current(Role.ENTRY),
        RemedyKind.CLOSE: trade.volume,
    }[kind]
    if done or not possible:
        raise WorkflowError(
            f"There is nothing to {kind}: "
            + ("that was done before." if done else f"ticket {ticket} is {trade.state}.")
        )
    if kind is RemedyKind.CLOSE and not own.price:
        raise WorkflowError("Give the price at which to close.")


def loss_of(original_ticket: str, occurred_at: datetime) -> str:
    """To the second, since a statement and a server log date one event differently within it."""
    return f"{original_ticket} at {to_json(occurred_at)[:19]}Z"
