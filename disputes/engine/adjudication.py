"""From a case to its verdict."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import datetime

from brokerage.market.accounts import Unproven
from brokerage.market.zones import to_micros
from disputes.engine import docket, examination, proposing, weighing
from disputes.engine.breakdown import breakdowns
from disputes.engine.case import Case, ComplaintKind
from disputes.engine.deadlines import formal_grounds
from disputes.engine.inquiry import Inquiry
from disputes.engine.protections.asking import is_protection
from disputes.engine.quotes.market import Market
from disputes.engine.rules import amended_rows, whole_case
from disputes.engine.timeline import timeline
from disputes.engine.verdict import Check, Conclusion, Finding, Outcome, Standing, Topic, Verdict


def adjudicate(
    case: Case, *, market: Market | None = None, with_timeline: bool = True, answers: Mapping[str, bool] | None = None
) -> Verdict:
    """Touches no database, file or clock. Many cases on the same quotes may share one `market`.

    `answers` are an officer's to the proposal's questions, by key. One that is not given counts as yes.
    """
    inquiry, complaint = Inquiry(case, market, defers_sums=True), case.complaint
    if complaint.kind is ComplaintKind.OTHER:
        finding = replace(
            inquiry.question(Topic.CASE, complaint.occurred_at).judgement("not_about_trading", "other_dispute"),
            disputed=True,
        )
        conclusion = Conclusion(outcome=Outcome.NEEDS_REVIEW, clauses=finding.clauses)
        return _verdict(inquiry, conclusion, [finding, *whole_case.pleas(inquiry)], complaint.occurred_at)

    trades, attempts = examination.subjects(inquiry)
    findings = [*examination.examine(inquiry, trades, attempts), *whole_case.pleas(inquiry)]
    findings += amended_rows.notes(inquiry, trades)
    findings = weighing.mark_disputed(inquiry, findings)
    occurred_at = weighing.occurred_at(inquiry, findings)
    grounds = list(formal_grounds(inquiry.calendar, complaint, occurred_at=occurred_at))
    if Unproven.TERMS in case.account.unproven:
        # Nobody is turned away under terms that may not be theirs.
        grounds = []
    is_protected = any(
        is_protection(each) and each.standing in (Standing.BREACH, Standing.JUDGEMENT) for each in findings
    )
    if is_protected and [each.code for each in grounds] == ["lodged_late"] and not complaint.waived:
        # The terms' limit to lodge bars their own remedies, and not the law's.
        grounds = [replace(grounds[0], set_aside="protected")]
    elif grounds and not complaint.waived:
        merits = adjudicate(
            replace(case, complaint=replace(complaint, waived=True)), market=inquiry.market, with_timeline=with_timeline
        )
        return replace(
            merits,
            outcome=Outcome.REFUSED,
            clauses=tuple(dict.fromkeys(clause for each in grounds for clause in each.clauses)),
            remedies=(),
            proposal=None,
            merits=Conclusion(outcome=merits.outcome, clauses=merits.clauses, remedies=merits.remedies),
            findings=tuple(
                replace(each, set_aside=None) if each.set_aside == "waived" else each for each in merits.findings
            ),
        )

    moments_us = [inquiry.claimed_us, to_micros(occurred_at)]
    doubts = [*whole_case.doubts(inquiry, trades, moments_us)]
    doubts += amended_rows.doubts(inquiry, trades, findings, moments_us)
    doubts = [replace(each, disputed=True) for each in doubts]
    findings = weighing.mark_undeciding(inquiry, findings, waived=complaint.waived)
    if incidents := list(docket.unexplained_incidents(inquiry, trades, findings, occurred_at)):
        findings = [*(each for each in findings if not each.code.startswith("no_trace")), *incidents]
    findings, asked = proposing.settle(inquiry, sorted(findings, key=lambda each: each.at))
    conclusion = weighing.conclude(inquiry, findings, doubts)
    if conclusion.outcome is Outcome.NEEDS_REVIEW and not doubts and not weighing.open_points(findings):
        question = inquiry.question(Topic.CASE, complaint.occurred_at)
        doubts = [replace(question.judgement("nothing_tested", "other_dispute"), disputed=True)]
        conclusion = replace(conclusion, clauses=doubts[0].clauses)

    # On a clock that is hours out, nothing is proven and nothing can be priced.
    is_shifted = any(each.obstacle and each.obstacle.code == "clock_shifted" for each in doubts)
    findings = [whole_case.on_a_doubted_clock(each) for each in findings] if is_shifted else findings
    proposal, everything = None, [*grounds, *doubts, *findings]
    first = len(everything) - len(findings)
    if conclusion.outcome is Outcome.NEEDS_REVIEW and not is_shifted:
        proposal = proposing.propose(inquiry, findings, asked, answers, first)
        proposal = proposal and replace(proposal, unpriced=(*range(len(grounds), first), *proposal.unpriced))
    tested, untested = ((), ()) if is_shifted else _checks(findings)
    return replace(
        _verdict(inquiry, conclusion, everything, occurred_at),
        timeline=timeline(inquiry, trades, attempts, everything) if with_timeline else (),
        proposal=proposal,
        breakdowns=() if is_shifted else tuple(breakdowns(inquiry, trades, findings)),
        tested=tested,
        untested=untested,
    )


def _checks(findings: Sequence[Finding]) -> tuple[tuple[Check, ...], tuple[Check, ...]]:
    """What was found within the terms throughout, and what could not be tested."""
    groups: dict[Check, list[Finding]] = {}
    for each in findings:
        is_test = each.standing is not Standing.NOTE or each.code == "not_checked"
        if (
            is_test
            and each.topic is not Topic.CASE
            and each.set_aside != "other_ticket"
            and not each.code.startswith("no_trace")
        ):
            subject = each.figures.get("subject") or each.figures.get("charge") or each.topic
            groups.setdefault(Check(ticket=each.ticket, subject=str(subject)), []).append(each)
    unknown = (Standing.MISSING_EVIDENCE, Standing.NOTE)
    return (
        tuple(check for check, own in groups.items() if all(each.standing is Standing.PROPER for each in own)),
        tuple(
            check
            for check, own in groups.items()
            if any(each.standing in unknown and not (each.is_open or each.set_aside) for each in own)
        ),
    )


def _verdict(inquiry: Inquiry, conclusion: Conclusion, findings: list[Finding], occurred_at: datetime) -> Verdict:
    case = inquiry.case
    return Verdict(
        outcome=conclusion.outcome,
        clauses=conclusion.clauses,
        remedies=conclusion.remedies,
        deadlines=inquiry.calendar.deadlines(case.complaint, occurred_at=occurred_at, decided_at=case.decided_at),
        findings=tuple(replace(each, required=(), claims=(), raises=()) for each in findings),
        timeline=(),
        rulebook=case.rulebook.name,
        currency=case.account.currency,
        time_zone=str(case.zone),
        occurred_at=occurred_at,
        decided_at=case.decided_at,
    )
