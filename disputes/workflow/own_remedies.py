"""Remedies that an officer sets, checked against the log and against what was paid before."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from typing import Any

from brokerage.market.events import EventKind
from brokerage.market.money import round_money, total
from disputes import models
from disputes.engine.inquiry import Inquiry
from disputes.engine.payments import carries_out
from disputes.engine.replay.trades import Role, Trade
from disputes.engine.verdict import Basis, Remedy, RemedyKind, Standing, Topic, to_json
from disputes.models import Complaint
from disputes.workflow import cases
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


def own_remedies(complaint: Complaint, judged: Judged, chosen: Sequence[OwnRemedy]) -> list[dict[str, Any]]:
    if len({(each.kind, each.ticket, each.entry) for each in chosen}) < len(chosen):
        raise WorkflowError("The same remedy is listed twice.")
    verdict, inquiry = judged.verdict, Inquiry(judged.case, judged.market)
    worked = (verdict.merits or verdict.proposal or verdict).remedies
    reversals = [_reversal(complaint, each) for each in chosen if each.kind == REVERSAL]
    reversed_keys = {each["reverses_key"] for each in reversals}
    remedies = []
    for own in (each for each in chosen if each.kind != REVERSAL):
        if own.amount is None and (
            same := [each for each in worked if (each.kind, each.ticket or "") == (own.kind, own.ticket)]
        ):
            if reversals and any(each.already_paid for each in same):
                raise WorkflowError("Beside a reversal, give the whole sum that is due.")
            remedies += same
        elif remedy := _own_remedy(complaint, judged, inquiry, own, reversed_keys):
            remedies.append(remedy)
    return [*reversals, *to_json(remedies)]


def _reversal(complaint: Complaint, own: OwnRemedy) -> dict[str, Any]:
    entry = standing_entries().filter(number=own.entry or 0, reference=complaint.reference).first()
    if entry is None:
        raise WorkflowError(f"This complaint has no entry {own.entry} that can be reversed.")
    return to_json(
        {
            "kind": REVERSAL,
            "ticket": entry.ticket,
            "amount": -entry.amount,
            "entry": entry.number,
            "reverses_key": entry.key,
        }
    )


def _own_remedy(
    complaint: Complaint, judged: Judged, inquiry: Inquiry, own: OwnRemedy, reversed_keys: set[str]
) -> Remedy | None:
    if own.kind not in OWN_KINDS:
        raise WorkflowError(f"The engine has no remedy of the kind {own.kind} here.")
    kind, currency = RemedyKind(own.kind), complaint.account.currency
    ticket = own.ticket or next(iter(complaint.tickets), "")
    trade = inquiry.history.trades.get(ticket)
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

    original = trade.original_ticket if trade else ticket or complaint.reference
    occurred_at = _occurred_at(judged, trade)
    earlier = [
        each
        for each in cases.standing_remedies([complaint.account])
        if each.details.get("original_ticket") == original and each.key not in reversed_keys
    ]
    if not kind.is_payment:
        _require_possible(kind, trade, ticket, own, done=any(each.kind == kind for each in earlier))
    paid = _already_paid(complaint, earlier, occurred_at) + _paid_by_hand(judged, trade, occurred_at)
    due = round_money(-amount if kind is RemedyKind.DEBIT else amount, currency)
    if kind.is_payment and (due - paid) * due <= 0:
        return None
    return Remedy(
        kind=kind,
        ticket=ticket or None,
        symbol=trade.symbol if trade else None,
        amount=None if kind is RemedyKind.CANCEL else due - paid,
        price=own.price,
        original_ticket=original,
        occurred_at=occurred_at,
        basis={RemedyKind.VOID: Basis.UNDO_POSITION, RemedyKind.REOPEN: Basis.UNDO_CLOSE}.get(kind),
        already_paid=paid or None,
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


def _already_paid(complaint: Complaint, earlier: Sequence[models.Remedy], occurred_at: datetime) -> Decimal:
    return total(
        each.amount
        for each in earlier
        if each.decision.complaint_id == complaint.pk
        or each.loss == loss_of(each.details["original_ticket"], occurred_at)
    )


def _paid_by_hand(judged: Judged, trade: Trade | None, occurred_at: datetime) -> Decimal:
    """The platform's corrections on the ticket, other than those that carry out a remedy."""
    if trade is None:
        return Decimal(0)
    rows = [each for each in trade.events(EventKind.CORRECTION) if each.time >= occurred_at]
    for prior in (each for each in judged.case.prior_remedies if each.ticket in trade.tickets):
        twin = next((each for each in rows if carries_out(each, prior)), None)
        rows = [each for each in rows if each is not twin]
    return total(each.amount for each in rows)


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
