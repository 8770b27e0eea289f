"""Which findings bear on the dispute, which breaches count, and what outcome they add up to."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import datetime

from brokerage.market.incidents import IncidentKind
from brokerage.market.zones import SECOND_US, to_micros
from disputes.engine.examination import TOPICS, may_be_disputed
from disputes.engine.inquiry import Inquiry
from disputes.engine.protections.asking import is_protection
from disputes.engine.reckoning.pricing import reckon
from disputes.engine.verdict import Conclusion, Finding, Outcome, Standing, Topic

MOST_CLAUSES = 8
_SAME_MOMENT_US = 2 * SECOND_US
_DATED_BY_LOG = (
    Topic.OPENING,
    Topic.CLOSING,
    Topic.STOP_OUT,
    Topic.PLACING,
    Topic.INSTRUCTION,
    Topic.SWAP,
    Topic.CHARGE,
)


def _distance_us(inquiry: Inquiry, finding: Finding) -> int:
    start_us = to_micros(min(finding.since or finding.at, finding.at))
    return max(start_us - inquiry.claimed_us, inquiry.claimed_us - to_micros(finding.until or finding.at), 0)


def _by_trade(inquiry: Inquiry, findings: Iterable[Finding]) -> Iterable[list[Finding]]:
    groups: dict[str, list[Finding]] = defaultdict(list)
    for finding in findings:
        trade = inquiry.history.trades.get(finding.ticket)
        groups[trade.original_ticket if trade else finding.ticket].append(finding)
    return groups.values()


def _by_named_trade(inquiry: Inquiry, findings: Iterable[Finding]) -> Iterable[list[Finding]]:
    """A netted position and its deals are one, unless the complaint names them apart."""
    named = [inquiry.history.trades.get(each) for each in inquiry.complaint.tickets]
    groups: dict[object, list[Finding]] = defaultdict(list)
    for finding in findings:
        trade = inquiry.history.trades.get(finding.ticket)
        kin = (trade, trade.netted_into, *trade.netted_by) if trade else ()
        groups[next((each for each in kin if each and each in named), trade or finding.ticket)].append(finding)
    return groups.values()


def mark_disputed(inquiry: Inquiry, findings: Sequence[Finding]) -> list[Finding]:
    """On each ticket, what is disputed is the event of the complaint's kind that lies nearest to its time."""
    topics = TOPICS[inquiry.complaint.kind]
    candidates = [each for each in findings if each.topic is not Topic.CASE and may_be_disputed(each)]
    disputed: set[int] = set()
    for group in _by_named_trade(inquiry, candidates):
        distances = {id(each): _distance_us(inquiry, each) for each in group}
        if fitting := [id(each) for each in group if each.topic in topics]:
            least = min(distances[key] for key in fitting)
            disputed |= {key for key in fitting if distances[key] <= least + _SAME_MOMENT_US}
            if least > inquiry.request_limit_us or any(each.code == "no_trace_of_event" for each in group):
                # Nothing of that kind happened then, so the client may have chosen the wrong kind.
                disputed |= {key for key, distance in distances.items() if distance <= inquiry.request_limit_us}
        # Whatever the kind, an execution at the very time complained of is part of the dispute.
        executed = (each for each in group if each.topic in (Topic.OPENING, Topic.CLOSING, Topic.STOP_OUT))
        disputed |= {id(each) for each in executed if distances[id(each)] <= _SAME_MOMENT_US}
    # A protection that was kept is no ground by itself, but one that fails at that time is part of the dispute.
    unmet = (each for each in findings if is_protection(each) and each.standing is not Standing.PROPER)
    disputed |= {id(each) for each in unmet if _distance_us(inquiry, each) <= inquiry.request_limit_us}
    return [
        replace(each, disputed=True) if id(each) in disputed or each.topic is Topic.CASE else each for each in findings
    ]


def occurred_at(inquiry: Inquiry, findings: Sequence[Finding]) -> datetime:
    """The log's time for the disputed event, where it has one, and otherwise the complaint's."""
    disputed = [each for each in findings if each.disputed and each.topic is not Topic.CASE and not is_protection(each)]
    # The client may have chosen the wrong kind, and still have given the right time.
    disputed = [each for each in disputed if _distance_us(inquiry, each) <= inquiry.request_limit_us] or disputed
    disputed = [each for each in disputed if each.topic in TOPICS[inquiry.complaint.kind]] or disputed
    nearest = min(
        disputed,
        key=lambda each: (_distance_us(inquiry, each), abs(to_micros(each.at) - inquiry.claimed_us)),
        default=None,
    )
    return nearest.at if nearest and nearest.topic in _DATED_BY_LOG and nearest.lines else inquiry.complaint.occurred_at


def mark_undeciding(inquiry: Inquiry, findings: Sequence[Finding], *, waived: bool) -> list[Finding]:
    """Marks the findings that are shown and do not decide, because of their age or a clause that bars them."""
    reasons: dict[int, str] = {}
    for finding in findings:
        decides = finding.standing in (Standing.BREACH, Standing.JUDGEMENT) or finding.question
        is_late = finding.topic is not Topic.CASE and inquiry.calendar.is_late(inquiry.complaint, finding.at)
        if decides and is_late and not (waived and finding.disputed) and not is_protection(finding):
            reasons[id(finding)] = "too_old"
    for group in _by_trade(inquiry, findings):
        if any(each.code == "opened_on_excess_margin" for each in group):
            reasons |= {
                id(each): "excess_margin"
                for each in group
                if each.standing is not Standing.BARRED and not is_protection(each)
            }
    return [
        replace(each, set_aside=each.set_aside or reasons[id(each)]) if id(each) in reasons else each
        for each in findings
    ]


def set_aside(inquiry: Inquiry, findings: Sequence[Finding], *, waived: bool) -> list[Finding]:
    """Marks the breaches that are shown and do not decide, and gives the others their remedies."""
    return reckon(inquiry, mark_undeciding(inquiry, findings, waived=waived))


def proven(findings: Iterable[Finding]) -> list[Finding]:
    return [each for each in findings if each.standing is Standing.BREACH and not (each.set_aside or each.is_open)]


def open_points(findings: Sequence[Finding]) -> list[Finding]:
    """What stands between the findings and a verdict."""
    breaches = proven(findings)

    def gives_way(point: Finding) -> bool:
        """A failure of the server, or a clause that the client argues from, adds nothing to a breach that is proven."""
        during = (point.since and point.until and point.since <= each.at <= point.until for each in breaches)
        is_answered = any(each.disputed for each in breaches) or any(during)
        return is_answered and (point.code == "left_to_officer" or point.figures.get("incident") == IncidentKind.OUTAGE)

    return [each for each in findings if each.is_open and not gives_way(each)]


def conclude(inquiry: Inquiry, findings: Sequence[Finding], doubts: Sequence[Finding]) -> Conclusion:
    """A rejection is earned: it needs a ground, and nothing left open."""
    live = sorted((each for each in findings if not each.set_aside), key=lambda each: not each.disputed)
    if doubts:
        return conclusion(Outcome.NEEDS_REVIEW, [*(each for each in live if each.disputed), *doubts])
    if points := open_points(live):
        points.sort(key=lambda each: each.standing is not Standing.BREACH)
        return conclusion(Outcome.NEEDS_REVIEW, [*points, *proven(live)])
    if breaches := proven(live):
        return upheld(breaches)
    grounds = grounds_to_reject(inquiry, findings)
    return conclusion(Outcome.REJECTED if grounds else Outcome.NEEDS_REVIEW, grounds)


def grounds_to_reject(inquiry: Inquiry, findings: Sequence[Finding]) -> list[Finding]:
    disputed, topics = [each for each in findings if each.disputed], TOPICS[inquiry.complaint.kind]
    grounds = [each for each in disputed if not each.set_aside and each.standing in (Standing.BARRED, Standing.PROPER)]
    grounds.sort(key=lambda each: (each.standing is not Standing.BARRED, each.topic not in topics))
    too_old = [each for each in disputed if each.set_aside == "too_old"]
    return [*(replace(each, clauses=inquiry.rulebook.cite("lodged_late")) for each in too_old), *grounds]


def upheld(breaches: Sequence[Finding]) -> Conclusion:
    remedies = tuple(remedy for each in sorted(breaches, key=lambda each: each.at) for remedy in each.remedies)
    return replace(conclusion(Outcome.UPHELD, sorted(breaches, key=lambda each: not each.disputed)), remedies=remedies)


def conclusion(outcome: Outcome, findings: Sequence[Finding]) -> Conclusion:
    clauses = tuple(dict.fromkeys(clause for each in findings for clause in each.clauses))
    return Conclusion(outcome=outcome, clauses=clauses[:MOST_CLAUSES])
