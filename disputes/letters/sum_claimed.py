"""Accounts for the part of a claimed sum that is not paid. It names no cause that the records do not show."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Decimal

from django.utils.translation import gettext as _

from brokerage.market.money import total
from disputes.letters import grounds
from disputes.letters.parts import Paragraph, Section, plain
from disputes.models import Complaint, Decision
from disputes.wording import Wording, accounting
from disputes.wording.sentences import Json

# The part of a breakdown that a remedy of each basis gives back.
_MENDS = {"difference": ("slippage",), "swap": ("swap",)}


@dataclass(frozen=True)
class Account:
    summary: str = ""
    section: Section = field(default_factory=Section)


def account_for(complaint: Complaint, decision: Decision, paid_before: Decimal | None) -> Account:
    claimed, money = complaint.claimed_amount, Wording(decision.verdict).money
    is_judged = decision.outcome in (Decision.Ruling.UPHELD, Decision.Ruling.REJECTED) and not decision.referral
    if not claimed or complaint.by_company or not is_judged:
        return Account()
    is_promise = decision.departs and decision.outcome == Decision.Ruling.UPHELD and not decision.remedies
    if paid_before is None or decision.total < 0 or is_promise:
        return Account(_("You claimed {claimed}.").format(claimed=money(claimed)))
    paid = decision.total + paid_before
    rest = claimed - paid
    sums = {"claimed": money(claimed), "paid": money(paid), "rest": money(rest)}
    if rest <= 0:
        return Account(_("That covers the {claimed} that you claimed.").format(**sums))
    if paid:
        summary = _("You claimed {claimed}. You receive {paid} in all, and we are not paying the other {rest}.")
    else:
        summary = _("We are not paying the {claimed} that you claimed.")
    title = _("The {rest} that we are not paying").format(**sums)
    rows, said, notes = _explained(complaint, decision, claimed, paid)
    excluded = {each["code"] for each in grounds.excluded_claims(decision)}
    if excluded & {"claim_lost_profit", "claim_indirect_loss"}:
        said.append(
            _("Whatever part of it is for lost profit or indirect loss is answered under “What the terms exclude”.")
        )
    paragraphs = [*plain(" ".join(said)), *([Paragraph(" ".join(notes), "aside")] if notes else [])]
    table = [(label, money(amount)) for label, amount in rows]
    return Account(summary.format(**sums), Section(title=title, sums=table, paragraphs=paragraphs))


def _explained(
    complaint: Complaint, decision: Decision, claimed: Decimal, paid: Decimal
) -> tuple[list[tuple[str, Decimal]], list[str], list[str]]:
    """Rows that add up to the rest, what is said of them, and the small print."""
    breakdowns, money = decision.verdict.get("breakdowns", ()), Wording(decision.verdict).money
    costs = _costs(complaint, decision, breakdowns, paid - decision.total)
    loss, rest = total((costs or {}).values()), claimed - paid
    if decision.departs and not decision.answered:
        nothing_more = _("Our reasons are at the start of this letter.")
    else:
        nothing_more = _("We found no ground in the records to pay it.")
    # Of a claim for less than the whole loss, nothing says which parts were meant.
    if costs is None or claimed < loss:
        return [], [nothing_more], []
    if loss <= paid:
        if loss > 0:
            text = _(
                "The loss booked on this trading was {loss}, which we have covered. No booked loss matches the "
                "other {rest}."
            )
        else:
            text = _("No loss was booked on this trading.")
        return [], [text.format(loss=money(loss), rest=money(rest)), nothing_more], []
    unplaced = paid
    for basis, causes in _MENDS.items():
        own = (each for each in decision.remedies if each.get("basis") == basis)
        mended = total(Decimal(each["amount"]) + Decimal(each.get("already_paid", 0)) for each in own)
        if mended and mended == costs.get(causes):
            unplaced -= costs.pop(causes)
    rows = [(accounting.causes_named(causes), amount) for causes, amount in costs.items() if amount]
    if unplaced:
        rows.append((_("Less what you receive from us"), -unplaced))
    if claimed > loss:
        rows.append((_("Claimed beyond the loss that was booked"), claimed - loss))
    said = _(
        "The loss booked on this trading was {loss}. The table shows what is left of your claim, and where "
        "that money went."
    )
    shown = {"parts": [{"causes": list(causes)} for causes, amount in costs.items() if amount], "open_lots": 0}
    rows.append((_("Not paid"), rest))
    ordinary = (
        _("The market’s move and the spread are ordinary results of trading.") if costs.get(("market",), 0) > 0 else ""
    )
    return (
        rows,
        [*filter(None, (said.format(loss=money(loss)), ordinary, nothing_more))],
        accounting.breakdown_notes(shown),
    )


def _costs(
    complaint: Complaint, decision: Decision, breakdowns: Sequence[Json], paid_before: Decimal
) -> dict[tuple[str, ...], Decimal] | None:
    """What each cause cost, before any payment. None where a claim cannot be set against a finished loss."""
    if complaint.kind in ("swap", "charge") or len(breakdowns) != max(len(complaint.tickets), 1):
        return None
    if any(Decimal(each["open_lots"]) for each in breakdowns):
        return None
    if any(each["kind"] != "credit" for each in decision.remedies):
        return None
    costs: dict[tuple[str, ...], Decimal] = defaultdict(Decimal)
    for part in (part for each in breakdowns for part in each["parts"]):
        costs[tuple(part["causes"])] -= Decimal(part["amount"])
    # The log may show the earlier payment too, and it must count once.
    return costs if -costs.pop(("correction",), Decimal(0)) in (0, paid_before) else None
