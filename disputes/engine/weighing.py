"""Which findings bear on the dispute, which breaches count, and what outcome they add up to."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import datetime

from brokerage.market.zones import SECOND_US, to_micros
from disputes.engine.examination import TOPICS
from disputes.engine.inquiry import Inquiry
from disputes.engine.verdict import Conclusion, Finding, Obstacle, Outcome, RemedyKind, Standing, Topic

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
_AFTER_A_CLOSE = (Topic.CLOSING, Topic.STOP_OUT, Topic.WAITING, Topic.INSTRUCTION, Topic.PLACING)


def _distance_us(inquiry: Inquiry, finding: Finding) -> int:
    start_us = to_micros(min(finding.since or finding.at, finding.at))
    return max(start_us - inquiry.claimed_us, inquiry.claimed_us - to_micros(finding.until or finding.at), 0)


def _by_trade(inquiry: Inquiry, findings: Iterable[Finding]) -> Iterable[list[Finding]]:
    groups: dict[str, list[Finding]] = defaultdict(list)
    for finding in findings:
        trade = inquiry.history.trades.get(finding.ticket)
        groups[trade.original_ticket if trade else finding.ticket].append(finding)
    return groups.values()


def mark_disputed(inquiry: Inquiry, findings: Sequence[Finding]) -> list[Finding]:
    """On each ticket, what is disputed is the event of the complaint's kind that lies nearest to its time."""
    topics, named = TOPICS[inquiry.complaint.kind], inquiry.complaint.tickets
    candidates = [each for each in findings if each.topic is not Topic.CASE and each.set_aside != "other_ticket"]
    disputed: set[int] = set()
    for group in _by_trade(inquiry, candidates):
        trade = inquiry.history.trades.get(group[0].ticket)
        is_named = not named or trade is None or not set(named).isdisjoint(trade.tickets)
        distances = {id(each): _distance_us(inquiry, each) for each in group}
        if is_named and (fitting := [id(each) for each in group if each.topic in topics]):
            least = min(distances[key] for key in fitting)
            disputed |= {key for key in fitting if distances[key] <= least + _SAME_MOMENT_US}
            if least > inquiry.request_limit_us or any(each.code == "no_trace_of_event" for each in group):
                # Nothing of that kind happened then, so the client may have chosen the wrong kind.
                disputed |= {key for key, distance in distances.items() if distance <= inquiry.request_limit_us}
        # Whatever the kind, an execution at the very time complained of is part of the dispute.
        executed = (each for each in group if each.topic in (Topic.OPENING, Topic.CLOSING, Topic.STOP_OUT))
        disputed |= {id(each) for each in executed if distances[id(each)] <= _SAME_MOMENT_US}
    return [
        replace(each, disputed=True) if id(each) in disputed or each.topic is Topic.CASE else each for each in findings
    ]


def occurred_at(inquiry: Inquiry, findings: Sequence[Finding]) -> datetime:
    """The log's time for the disputed event, where it has one, and otherwise the complaint's."""
    disputed = [each for each in findings if each.disputed and each.topic is not Topic.CASE]
    disputed = [each for each in disputed if each.topic in TOPICS[inquiry.complaint.kind]] or disputed
    nearest = min(
        disputed,
        key=lambda each: (_distance_us(inquiry, each), abs(to_micros(each.at) - inquiry.claimed_us)),
        default=None,
    )
    return nearest.at if nearest and nearest.topic in _DATED_BY_LOG and nearest.lines else inquiry.complaint.occurred_at


def set_aside(inquiry: Inquiry, findings: Sequence[Finding], *, waived: bool) -> list[Finding]:
    """Marks the breaches that are shown and do not decide."""
    reasons: dict[int, str] = {}
    for finding in findings:
        decides = finding.standing in (Standing.BREACH, Standing.JUDGEMENT) and finding.topic is not Topic.CASE
        if decides and inquiry.calendar.is_late(inquiry.complaint, finding.at) and not (waived and finding.disputed):
            reasons[id(finding)] = "too_old"
    conflicting: set[int] = set()
    for group in _by_trade(inquiry, findings):
        live = [
            each
            for each in group
            if each.standing is Standing.BREACH and not each.set_aside and id(each) not in reasons
        ]
        live.sort(key=lambda each: each.at)
        if any(each.code == "opened_on_excess_margin" for each in group):
            reasons |= {id(each): "excess_margin" for each in group if each.standing is not Standing.BARRED}
            continue
        if first := next((each for each in live if each.settles == "position"), None):
            reasons |= {id(each): "superseded" for each in live if each is not first}
        elif first := next(
            (each for each in live if each.settles == "close" and (each.remedies or each.obstacle)), None
        ):
            later = (
                each for each in live if each is not first and each.at >= first.at and each.topic in _AFTER_A_CLOSE
            )
            reasons |= {id(each): "superseded" for each in later}
        kinds = {remedy.kind for each in live if id(each) not in reasons for remedy in each.remedies}
        if RemedyKind.MODIFY in kinds and RemedyKind.CLOSE in kinds:
            conflicting |= {id(each) for each in live}

    live = [each for each in findings if each.remedies and not each.set_aside and id(each) not in reasons]
    reasons |= {id(each): "superseded" for each in _paid_by_another(live)}

    def marked(finding: Finding) -> Finding:
        if id(finding) in reasons:
            return replace(finding, set_aside=finding.set_aside or reasons[id(finding)])
        return (
            replace(finding, remedies=(), obstacle=Obstacle("remedies_conflict"))
            if id(finding) in conflicting
            else finding
        )

    return [marked(each) for each in findings]


def _paid_by_another(findings: Sequence[Finding]) -> Iterator[Finding]:
    """One loss can show on two tickets: both sides of a close by, or a missed order and its replacement's price."""
    replacements = {each.figures["other_ticket"] for each in findings if each.code == "missed_and_replaced"}
    for place, finding in enumerate(findings):
        is_repeat = any(earlier.remedies == finding.remedies for earlier in findings[:place])
        if is_repeat or (
            finding.code == "price_worse" and finding.topic is Topic.OPENING and finding.ticket in replacements
        ):
            yield finding


def conclude(inquiry: Inquiry, findings: Sequence[Finding], doubts: Sequence[Finding]) -> Conclusion:
    live = sorted((each for each in findings if not each.set_aside), key=lambda each: not each.disputed)
    breaches = [each for each in live if each.standing is Standing.BREACH]
    priced, unpriced = [each for each in breaches if not each.obstacle], [each for each in breaches if each.obstacle]
    open_points = [
        each
        for each in live
        if each.standing is Standing.JUDGEMENT or (each.standing is Standing.MISSING_EVIDENCE and each.disputed)
    ]
    if doubts:
        return _conclusion(Outcome.NEEDS_REVIEW, [*(each for each in live if each.disputed), *doubts])
    # A breach that cost nothing must not close a complaint whose own question is still open.
    only_trifles = not any(each.remedies or each.disputed for each in priced)
    if priced and not any(each.disputed for each in unpriced) and not (only_trifles and (unpriced or open_points)):
        upheld = _conclusion(Outcome.UPHELD, priced)
        return replace(
            upheld,
            remedies=tuple(remedy for each in sorted(priced, key=lambda each: each.at) for remedy in each.remedies),
        )
    if unpriced or open_points:
        return _conclusion(Outcome.NEEDS_REVIEW, [*unpriced, *open_points])

    grounds = [each for each in live if each.disputed and each.standing in (Standing.BARRED, Standing.PROPER)]
    topics = TOPICS[inquiry.complaint.kind]
    grounds.sort(key=lambda each: (each.standing is not Standing.BARRED, each.topic not in topics))
    too_old = [each for each in findings if each.set_aside == "too_old" and each.disputed]
    limit = [replace(each, clauses=inquiry.rulebook.cite("lodged_late")) for each in too_old]
    return _conclusion(Outcome.REJECTED, [*limit, *grounds])


def _conclusion(outcome: Outcome, findings: Sequence[Finding]) -> Conclusion:
    clauses = tuple(dict.fromkeys(clause for each in findings for clause in each.clauses))
    return Conclusion(outcome=outcome, clauses=clauses[:MOST_CLAUSES])
