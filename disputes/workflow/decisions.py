"""Makes a draft final: freezes its case and verdict, and leaves its remedies for settlement."""

from collections import Counter
from datetime import datetime
from decimal import Decimal
from importlib.metadata import version

from django.contrib.auth.models import User

from brokerage.evidence.server_log import imports_used
from brokerage.market.events import Event, EventKind
from brokerage.site.queue import enqueue
from disputes import blobs, tasks
from disputes.engine.files.case_writer import case_files
from disputes.engine.inquiry import Inquiry
from disputes.engine.verdict import Verdict
from disputes.models import Attribution, Complaint, Decision, Proposal, Remedy
from disputes.workflow import cases, clocks, history, payees
from disputes.workflow.choices import Draft
from disputes.workflow.earlier_remedies import Treatment
from disputes.workflow.own_remedies import loss_of
from ledger.hashing import digest
from ledger.models import REVERSAL
from ledger.reconciliation import money_rows, platform_events


def occasion(complaint: Complaint) -> str:
    """That of the next decision."""
    issued = complaint.decisions.issued()
    if complaint.appealed_at and not (
        issued.filter(occasion=Decision.Occasion.APPEAL).exists()
        or complaint.history.filter(action="withdrawn").exists()
    ):
        return Decision.Occasion.APPEAL
    return Decision.Occasion.RECONSIDERED if issued.exists() else Decision.Occasion.FIRST


def unsaved(draft: Draft, *, decided_by: User, seconded_by: User | None = None) -> Decision:
    """Also what a letter is previewed from."""
    complaint, now = draft.complaint, draft.judged.case.decided_at
    return Decision(
        complaint=complaint,
        number=complaint.decisions.count() + 1,
        occasion=occasion(complaint),
        outcome=draft.outcome,
        in_part=draft.in_part,
        referral=complaint.referral if draft.choice.is_award else None,
        remedies=draft.remedies,
        reason=history.storable(draft.choice.reason),
        departs=draft.departs,
        cause=draft.cause,
        currency=complaint.account.currency,
        verdict=draft.verdict,
        chart=draft.judged.chart(),
        files={},
        version=version("tickcourt"),
        decided_by=decided_by,
        seconded_by=seconded_by,
        decided_at=now,
        act_by=clocks.act_by(complaint, draft.verdict["deadlines"]["act_by"], now=now),
    )


def make(draft: Draft, *, decided_by: User, seconded_by: User | None, actor: User | None, now: datetime) -> Decision:
    """The caller holds the locks of the complaint and its account."""
    complaint, case = draft.complaint, draft.judged.case
    history.move(complaint.decide)
    decision = unsaved(draft, decided_by=decided_by, seconded_by=seconded_by)
    decision.files = {path: blobs.keep(content) for path, content in case_files(case).items()}
    decision.save()
    start = min((row.at for row in draft.judged.verdict.timeline), default=complaint.occurred_at)
    decision.imports.set(imports_used(complaint.account, case.quotes, min(start, complaint.occurred_at), now))
    payee = dict(draft.payee or payees.payee_of(complaint.account))
    _create_remedies(decision, draft, payee)
    attributions = Attribution.objects.bulk_create(
        Attribution(
            decision=decision,
            remedy=each.remedy,
            deducted=each.deducted,
            tickets=list(each.tickets),
            why_else="" if each.treatment is Treatment.DEDUCTED else history.storable(draft.why_else),
        )
        for each in draft.earlier
    )
    Proposal.objects.filter(complaint=complaint).delete()

    complaint.reopen_by, complaint.investigate_after, complaint.follow_up = None, None, ""
    details: dict[str, object] = {
        "decision": decision.number,
        "outcome": decision.outcome,
        "amount": f"{decision.total:f}",
    }
    details |= {"in_part": True} if decision.in_part else {}
    history.record(
        complaint,
        "decided",
        actor=actor,
        now=now,
        reason=decision.reason,
        content=digest(decision.content()),
        currency=decision.currency,
        payee=payee,
        earlier={each.remedy.key: each.why_else for each in attributions},
        **details,
    )
    enqueue(tasks.settle, complaint.pk)
    return decision


def _allowed_for(events: list[Event], verdict: Verdict) -> list[Event]:
    """Corrections that name a ticket, and the rows that a finding weighed. Any other money may still hold a remedy."""
    weighed = {line for each in verdict.findings for line in each.lines}
    return [each for each in events if each in weighed or (each.ticket and each.kind is not EventKind.BALANCE)]


def _create_remedies(decision: Decision, draft: Draft, payee: payees.Payee) -> None:
    if not decision.remedies:
        return
    complaint, judged = decision.complaint, draft.judged
    rows_seen = money_rows(_allowed_for(platform_events(judged.case.logs), judged.verdict))
    trades = Inquiry(judged.case, judged.market).history.trades
    on_loss = Counter(each.loss for each in cases.standing_remedies([complaint.account]))
    for place, details in enumerate(decision.remedies, 1):
        is_reversal = details["kind"] == REVERSAL
        loss = (
            ""
            if is_reversal
            else loss_of(
                details.get("original_ticket", complaint.reference), datetime.fromisoformat(details["occurred_at"])
            )
        )
        Remedy.objects.create(
            decision=decision,
            key=f"reversal-of-{details['reverses_key']}-{decision.number}"
            if is_reversal
            else f"{complaint.reference}-{decision.number}-{place}",
            kind=details["kind"],
            ticket=details.get("ticket", ""),
            amount=Decimal(details.get("amount", 0)),
            loss=loss,
            details=details,
            payee=payee,
            tickets=trade.tickets if (trade := trades.get(details.get("ticket", ""))) else [],
            remedies_before=on_loss[loss],
            rows_seen=rows_seen,
        )
        on_loss[loss] += 1
