"""Puts a complaint's particulars right. The client's own words, and what they first gave, stay."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from decimal import Decimal
from typing import Any

from django.contrib.auth.models import User

from brokerage.models import Account
from disputes.engine.case import ComplaintKind
from disputes.engine.verdict import to_json
from disputes.models import Complaint
from disputes.workflow import clocks, four_eyes, history, intake, investigation, near_tickets
from disputes.workflow.errors import Invalid, WorkflowError, moved_on

_OPEN_TO_CORRECTION = (Complaint.State.RECEIVED, Complaint.State.IN_REVIEW, Complaint.State.AWAITING_CLIENT)


@dataclass(frozen=True, kw_only=True)
class Particulars:
    account: Account
    category: str
    kind: ComplaintKind
    tickets: Sequence[str]
    occurred_at: datetime
    claimed_amount: Decimal | None

    @classmethod
    def of(cls, complaint: Complaint) -> "Particulars":
        names = ("account", "category", "tickets", "occurred_at", "claimed_amount")
        return cls(kind=ComplaintKind(complaint.kind), **{name: getattr(complaint, name) for name in names})

    def as_json(self) -> dict[str, Any]:
        given = {**vars(self), "account": self.account.login, "tickets": list(self.tickets)}
        return {name: to_json(value) for name, value in given.items()}


def may_correct(complaint: Complaint) -> bool:
    return complaint.state in _OPEN_TO_CORRECTION and not complaint.account_has_passed_on


def correct(complaint_id: int, wanted: Particulars, *, reason: str, actor: User, now: datetime) -> None:
    history.require_officer(actor)
    with history.locked(complaint_id, with_account=True) as complaint:
        if not may_correct(complaint):
            raise WorkflowError("It can be corrected only while it is in review. Send back or reconsider it first.")
        _apply(complaint, wanted, history.require_text(reason, "Say how you know."), actor, now)


def take_suggestion(
    complaint_id: int, *, typed: str, meant: str, login: str, actor: User | None, now: datetime
) -> None:
    """The client agrees that they meant a ticket that was suggested to them, and can change nothing else."""
    with history.locked(complaint_id, with_account=True) as complaint:
        offered = near_tickets.suggestions(complaint) if may_correct(complaint) else []
        chosen = next(
            (each for each in offered if (each.typed, each.meant, each.account.login) == (typed, meant, login)), None
        )
        if chosen is None:
            raise moved_on()
        _apply(complaint, with_suggestion(complaint, chosen), "", actor, now)


def with_suggestion(complaint: Complaint, suggestion: near_tickets.Suggestion) -> Particulars:
    tickets = [suggestion.meant if each == suggestion.typed else each for each in complaint.tickets]
    return replace(Particulars.of(complaint), tickets=tickets, account=suggestion.account)


def _apply(complaint: Complaint, wanted: Particulars, reason: str, actor: User | None, now: datetime) -> None:
    intake.require_unaltered(complaint)
    _require_sound(complaint, wanted, now)
    before, stake = Particulars.of(complaint), four_eyes.stake_of(complaint, now=now)
    intake.keep_as_lodged(complaint, before.as_json())
    rulebook = intake.rulebook_for(wanted.account, wanted.occurred_at)
    if complaint.relies_on == intake.clause_for(before.kind, intake.rulebook_for(before.account, before.occurred_at)):
        complaint.relies_on = intake.clause_for(wanted.kind, rulebook)
    complaint.account, complaint.category, complaint.kind = wanted.account, wanted.category, wanted.kind.value
    complaint.tickets, complaint.occurred_at = list(dict.fromkeys(wanted.tickets)), wanted.occurred_at
    complaint.claimed_amount = wanted.claimed_amount
    was, now_is = before.as_json(), Particulars.of(complaint).as_json()
    changes = {
        name: [was[name], now_is[name]]
        for name in was
        if getattr(before, name) != getattr(Particulars.of(complaint), name)
    }
    if not changes:
        raise WorkflowError("Nothing is changed.")
    clocks.set_deadlines(complaint, rulebook, occurred_at=complaint.occurred_at)
    complaint.reopen_by = None
    investigation.request(complaint, now=now)
    details = {"changes": changes, "content": intake.content_hash(complaint), "at_stake": f"{stake:f}"}
    history.record(complaint, "corrected", actor=actor, now=now, reason=reason, **details)


def _require_sound(complaint: Complaint, wanted: Particulars, now: datetime) -> None:
    problems = intake.problems_with(
        tickets=wanted.tickets,
        occurred_at=wanted.occurred_at,
        received_at=complaint.lodged_at,
        claimed_amount=wanted.claimed_amount,
        currency=wanted.account.currency,
    )
    if wanted.account.pk != complaint.account_id:
        held = Account.objects.select_for_update(no_key=True).get(pk=wanted.account.pk)
        if held.client_id != complaint.complainant.pk:
            problems["account"] = "It can be moved only to another account of the same client."
        elif complaint.decisions.exists() or complaint.merged.exists():
            problems["account"] = "It has been decided or merged on this account. Record a new complaint for the other."
        elif held.complaints.filter(submission_key=complaint.submission_key).exists():
            problems["account"] = "The same complaint was already lodged on that account."
    if (wanted.kind is ComplaintKind.OTHER) == (wanted.category == Complaint.Category.TRADING):
        problems["about"] = "Choose what it is about."
    if problems:
        raise Invalid(problems)
