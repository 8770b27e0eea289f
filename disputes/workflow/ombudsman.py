"""The ombudsman's stage: the referral, the ruling, and an award, which is paid as any remedy is."""

from datetime import date, datetime
from decimal import Decimal

from django.contrib.auth.models import User

from brokerage.market.money import total
from disputes.models import Complaint, Proposal, Referral
from disputes.models.decisions import Ruling
from disputes.workflow import history, intake, review
from disputes.workflow.choices import Choice, work_out
from disputes.workflow.errors import Invalid, WorkflowError
from disputes.workflow.own_remedies import OwnRemedy
from ledger.posting import standing_entries

Finding = Referral.Finding
_MAY_AWARD = (Finding.UPHELD, Finding.PARTLY_UPHELD, Finding.SETTLED)


def may_be_referred(complaint: Complaint) -> bool:
    """Also before our own decision: a client may go once the regulator's time has run out."""
    return complaint.state != Complaint.State.MERGED and not complaint.account_has_passed_on


def record_referral(
    complaint_id: int,
    *,
    body: str,
    reference: str,
    referred_on: date,
    file_due_on: date | None = None,
    file_sent_on: date | None = None,
    actor: User,
    now: datetime,
) -> None:
    """Given again, it puts the same referral right, or says that the dossier was sent."""
    history.require_officer(actor)
    with history.locked(complaint_id) as complaint:
        if not may_be_referred(complaint):
            raise WorkflowError("Record it on the complaint that stands.")
        problems = _date_problems(
            complaint, now, complaint.clock_starts_at.astimezone(complaint.zone).date(), referred_on=referred_on
        )
        problems |= _date_problems(complaint, now, referred_on, file_sent_on=file_sent_on)
        if file_due_on and file_due_on < referred_on:
            problems["file_due_on"] = "This is before the referral."
        if problems:
            raise Invalid(problems)
        given = {
            "body": history.require_text(body, "Name the ombudsman."),
            "reference": history.require_text(reference, "Give the ombudsman’s reference."),
            "referred_on": referred_on,
            "file_due_on": file_due_on,
            "file_sent_on": file_sent_on,
        }
        is_new = Referral.objects.update_or_create(complaint=complaint, defaults=given)[1]
        told = ", ".join(f"{name.replace('_', ' ')} {value}" for name, value in given.items() if value)
        history.record(complaint, "referred" if is_new else "referral_updated", actor=actor, now=now, change=told)


def paid_on(complaint: Complaint) -> Decimal:
    return total(each.amount for each in standing_entries().filter(reference=complaint.reference))


def record_ruling(
    complaint_id: int,
    *,
    ruled_on: date,
    ruling: str,
    summary: str,
    award: Decimal | None = None,
    includes_paid: bool = True,
    actor: User,
    now: datetime,
) -> None:
    """What is still to pay of an award becomes a proposal, which a second officer checks against the ruling."""
    history.require_officer(actor)
    with history.locked(complaint_id, with_account=True) as complaint:
        if (referral := Referral.objects.filter(complaint=complaint).first()) is None:
            raise WorkflowError("Record the referral first.")
        if referral.to_pay and not referral.is_award_owed:
            raise WorkflowError("Its award has been approved. To undo that, reconsider it and reverse the entry.")
        if complaint.state == Complaint.State.SETTLING:
            raise WorkflowError("A remedy is approved and not yet posted. Let it be posted, or return it, first.")
        currency = complaint.account.currency
        problems = _date_problems(complaint, now, referral.referred_on, ruled_on=ruled_on)
        if award is not None and (problem := intake.problem_with_sum(award, currency)):
            problems["award"] = problem
        elif award and ruling not in _MAY_AWARD:
            problems["award"] = "Such a ruling carries no award."
        if ruling not in Finding.values:
            problems["ruling"] = "Choose the ruling."
        if problems:
            raise Invalid(problems)
        summary = history.require_text(summary, "Say what the ombudsman ruled. The client will read it.")
        referral.ruled_on, referral.ruling, referral.summary = ruled_on, ruling, summary
        referral.award, referral.currency = award, currency
        referral.to_pay = award and max(award - (paid_on(complaint) if includes_paid else 0), Decimal(0))
        referral.save()
        proposal = Proposal.objects.filter(complaint=complaint).first()
        if proposal and (referral.to_pay or proposal.choice.get("is_award")):
            proposal.delete()
            history.move(complaint.resume)
        about = {"change": f"{referral.get_ruling_display()}, on {ruled_on}", "amount": f"{award or 0:f}"}
        history.record(complaint, "ombudsman_ruled", actor=actor, now=now, reason=summary, currency=currency, **about)
        if referral.to_pay:
            _propose_award(complaint, referral, actor, now)


def _propose_award(complaint: Complaint, referral: Referral, actor: User, now: datetime) -> None:
    if not complaint.is_undecided:
        history.move(complaint.take_up_for_award)
        complaint.closed_at = None
    if complaint.state == Complaint.State.RECEIVED:
        complaint.recommend()
    choice = Choice(
        outcome=Ruling.UPHELD.value,
        remedies=[OwnRemedy(kind="credit", amount=referral.to_pay, on_top=True)],
        reason=referral.summary,
        in_part=referral.ruling == Finding.PARTLY_UPHELD,
        is_award=True,
    )
    review.propose(work_out(complaint, choice, now=now), actor=actor, now=now)


def _date_problems(complaint: Complaint, now: datetime, earliest: date, **days: date | None) -> dict[str, str]:
    today = now.astimezone(complaint.zone).date()
    return {
        name: f"Give a day from {earliest} to today."
        for name, day in days.items()
        if day and not earliest <= day <= today
    }
