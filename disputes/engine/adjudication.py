"""From a case to its verdict."""

from dataclasses import replace
from datetime import datetime

from brokerage.market.zones import to_micros
from disputes.engine import examination, weighing
from disputes.engine.case import Case, ComplaintKind
from disputes.engine.deadlines import formal_grounds
from disputes.engine.inquiry import Inquiry
from disputes.engine.payments import deduct_payments
from disputes.engine.quotes.market import Market
from disputes.engine.rules import whole_case
from disputes.engine.timeline import timeline
from disputes.engine.verdict import Conclusion, Finding, Outcome, TimelineRow, Topic, Verdict


def adjudicate(case: Case, *, market: Market | None = None, with_timeline: bool = True) -> Verdict:
    """Touches no database, file or clock. Many cases on the same quotes may share one `market`."""
    inquiry, complaint = Inquiry(case, market), case.complaint
    if complaint.kind is ComplaintKind.OTHER:
        finding = replace(
            inquiry.question(Topic.CASE, complaint.occurred_at).judgement("not_about_trading", "other_dispute"),
            disputed=True,
        )
        conclusion = Conclusion(outcome=Outcome.NEEDS_REVIEW, clauses=finding.clauses)
        return _verdict(inquiry, conclusion, [finding, *whole_case.pleas(inquiry)], complaint.occurred_at)

    trades, attempts = examination.subjects(inquiry)
    findings = [*examination.examine(inquiry, trades, attempts), *whole_case.pleas(inquiry)]
    findings = weighing.mark_disputed(inquiry, findings)
    occurred_at = weighing.occurred_at(inquiry, findings)
    grounds = list(formal_grounds(inquiry.calendar, complaint, occurred_at=occurred_at))
    if grounds and not complaint.waived:
        merits = adjudicate(
            replace(case, complaint=replace(complaint, waived=True)), market=inquiry.market, with_timeline=with_timeline
        )
        return replace(
            merits,
            outcome=Outcome.REFUSED,
            clauses=tuple(dict.fromkeys(clause for each in grounds for clause in each.clauses)),
            remedies=(),
            merits=Conclusion(outcome=merits.outcome, clauses=merits.clauses, remedies=merits.remedies),
            findings=tuple(
                replace(each, set_aside=None) if each.set_aside == "waived" else each for each in merits.findings
            ),
        )

    moments_us = [inquiry.claimed_us, to_micros(occurred_at)]
    doubts = [replace(each, disputed=True) for each in whole_case.doubts(inquiry, trades, moments_us)]
    findings = deduct_payments(inquiry, weighing.set_aside(inquiry, findings, waived=complaint.waived))
    conclusion = weighing.conclude(inquiry, findings, doubts)
    findings = [*grounds, *doubts, *sorted(findings, key=lambda each: each.at)]
    rows = timeline(inquiry, trades, attempts, findings) if with_timeline else ()
    return _verdict(inquiry, conclusion, findings, occurred_at, rows)


def _verdict(
    inquiry: Inquiry,
    conclusion: Conclusion,
    findings: list[Finding],
    occurred_at: datetime,
    rows: tuple[TimelineRow, ...] = (),
) -> Verdict:
    case = inquiry.case
    return Verdict(
        outcome=conclusion.outcome,
        clauses=conclusion.clauses,
        remedies=conclusion.remedies,
        deadlines=inquiry.calendar.deadlines(case.complaint, occurred_at=occurred_at, decided_at=case.decided_at),
        findings=tuple(findings),
        timeline=rows,
        rulebook=case.rulebook.name,
        currency=case.account.currency,
        time_zone=str(case.zone),
        occurred_at=occurred_at,
        decided_at=case.decided_at,
    )
