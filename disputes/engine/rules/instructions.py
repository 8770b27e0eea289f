"""Instructions that the server ignored or declined, and ones of which the log has no trace."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from functools import partial

from brokerage.market.events import Action, Event, EventKind, OrderType
from brokerage.market.incidents import IncidentKind
from brokerage.market.zones import from_micros
from disputes.engine.inquiry import Inquiry, Question
from disputes.engine.replay.sources import SNAPSHOT
from disputes.engine.replay.trades import Attempt
from disputes.engine.rules import as_asked, carrying_out
from disputes.engine.rules.as_asked import ENTRY, EXITS, Unmet
from disputes.engine.rules.declining import excuse
from disputes.engine.rules.refusal import Refusal
from disputes.engine.verdict import Asked, Finding, Obstacle, Standing, Topic, Unsettled

_FAILURES = ("ignored", "declined_without_reason", "booked_otherwise")


def judge_instructions(inquiry: Inquiry, attempts: Sequence[Attempt]) -> Iterator[Finding]:
    """Of several failed attempts at one thing, only the latest is carried out. Each level is a thing of its own."""
    later: dict[tuple[Action | None, str], list[tuple[Attempt, Finding]]] = defaultdict(list)
    findings = []
    for attempt in sorted(attempts, key=lambda each: -each.step):
        request = attempt.request
        trade = inquiry.history.trades.get(request.ticket or (attempt.answer.ticket if attempt.answer else ""))
        chain = later[request.action, trade.original_ticket if trade and request.ticket else request.symbol]
        failed = [each.request for each, finding in chain if finding.code in _FAILURES]
        is_change = request.action is Action.MODIFY
        taken = {name for each in failed for name in (*EXITS, *ENTRY) if is_change and getattr(each, name) is not None}
        question = inquiry.question(Topic.INSTRUCTION, request, trade)
        [finding] = question.ask(partial(_judge, attempt=attempt, taken=taken))
        if finding.code in _FAILURES and failed and not (is_change or attempt.was_carried_out):
            finding = replace(finding, set_aside="superseded")
        elif finding.code in _FAILURES and chain and chain[0][1].code == "too_many_requests":
            obstacle, clauses = Obstacle("many_requests"), chain[0][1].clauses
            finding = replace(finding, remedies=(), question=Asked.COMPANY_ACTS, obstacle=obstacle, clauses=clauses)
        chain.append((attempt, finding))
        findings.append(finding)
    yield from reversed(findings)


def _judge(question: Question, attempt: Attempt, taken: Collection[str] = ()) -> Finding:
    """`taken` are the levels that a later failed attempt asked for too."""
    inquiry, request, trade = question.inquiry, attempt.request, question.trade
    refused = None if attempt.was_carried_out else attempt.answer
    question.quote_lines(attempt.answer, attempt.late_answer)
    question.claim(request, refused, attempt.late_answer)
    question.record(action=request.action, reason=refused.reason if refused else None)
    if request.action is None:
        raise Unsettled("request_incomplete", moment_at=request.time)
    symbol = request.symbol or (trade.symbol if trade else "")
    if attempt.answer and attempt.was_carried_out:
        question.record(answered_at=attempt.answer.time)
        if not trade or not (unmet := as_asked.unmet(inquiry, attempt, attempt.answer, trade)):
            return question.proper("carried_out", f"done_{request.action}", "request_limit")
        question.record(missing_lots=unmet.lots or None, **{f"asked_{k}_price": v for k, v in unmet.levels.items()})
        # What was booked otherwise is as if it had been ignored.
        return _judge_failure(
            Refusal(question, replace(attempt, answer=None), trade, symbol), unmet, taken, in_part=True
        )

    refusal = Refusal(question, attempt, trade, symbol)
    if inquiry.during(IncidentKind.MAINTENANCE, request.earliest_us, request.latest_us, symbol):
        return during_maintenance(question)
    if attempt.answer is None and (answer_by_us := request.earliest_us + inquiry.request_limit_us) > inquiry.decided_us:
        question.cite("request_limit")
        raise Unsettled("too_early", until_at=from_micros(answer_by_us))
    levels = _wanted(refusal) if request.action is Action.MODIFY else {}
    return _judge_failure(refusal, Unmet(levels=levels, step=attempt.step), taken, in_part=False)


def _judge_failure(refusal: Refusal, unmet: Unmet, taken: Collection[str], *, in_part: bool) -> Finding:
    question, request = refusal.question, refusal.request
    inquiry, rulebook = question.inquiry, question.inquiry.rulebook
    only_exits = in_part and not unmet.lots and set(unmet.levels) <= set(EXITS)
    rule = f"carry_out_{'exit' if only_exits and refusal.subject == 'open' else refusal.subject}"
    try:
        waited = (request.earliest_us, request.earliest_us + inquiry.request_limit_us)
        if finding := excuse(refusal):
            is_silent = not (in_part or refusal.attempt.answer or refusal.attempt.late_answer)
            if is_silent and finding.code == "levels_too_close" and inquiry.record.instructions.covers(*waited):
                # It could have been declined, but then the client would have known to ask for another level.
                return question.judgement("ignored", "request_limit")
            return finding
        if refusal.attempt.answer is None and not (in_part and not unmet.lots):
            inquiry.record.instructions.require(*waited)
    except Unsettled:
        question.cite(rule)
        raise

    code = "booked_otherwise" if in_part else "declined_without_reason" if refusal.answer else "ignored"
    question.cite("decline_other" if refusal.answer else f"done_{request.action}" if in_part else "request_limit")
    changes = {name: row for name in unmet.levels if (row := _changed_later(refusal, name, unmet.step))}
    all_changed = (
        max(changes.values(), key=lambda each: each.time) if changes and len(changes) == len(unmet.levels) else None
    )
    if later := (None if unmet.lots else all_changed) or (None if in_part else _made_later(refusal)):
        question.quote_lines(later)
        question.record(changed_at=later.time)
        return question.barred("not_the_latest_attempt", rule)
    levels = {name: price for name, price in unmet.levels.items() if name not in changes and name not in taken}
    if unmet.levels and not levels and not unmet.lots:
        return replace(question.finding(Standing.BREACH, code, rule), set_aside="superseded")

    requires = partial(carrying_out.carry_out, refusal, replace(unmet, levels=levels), in_part=in_part)
    policy = rulebook.remedies.declined_instruction if refusal.answer else rulebook.remedies.ignored_instruction
    if policy == "review":
        rules = [] if refusal.answer and rulebook.has("decline_other") else [rule]
        return question.open_point(code, *rules, asks=Asked.COMPANY_ACTS, requires=requires)
    if (fills := carrying_out.filled_since(refusal)) and carrying_out.moves_entry(refusal, levels):
        finding = question.open_point(code, rule, asks=Asked.UNDO_EXECUTION, requires=requires)
        executed = Obstacle("order_executed_since", {"moment_at": fills[0].event.time})
        return replace(finding, standing=Standing.BREACH, obstacle=finding.obstacle or executed)
    return question.breach(code, rule, requires=requires)


def during_maintenance(question: Question) -> Finding:
    downtime = (IncidentKind.MAINTENANCE, IncidentKind.OUTAGE)
    question.claim(*(each for each in question.inquiry.case.incidents if each.kind in downtime))
    if question.inquiry.rulebook.has("bar_maintenance"):
        return question.barred("during_maintenance", "bar_maintenance")
    return question.judgement("during_maintenance", "request_limit")


def _wanted(refusal: Refusal) -> dict[str, Decimal]:
    names = (*EXITS, *(ENTRY if refusal.subject == "entry" else ()))
    return {name: value for name in names if (value := getattr(refusal.request, name)) is not None}


def _changed_later(refusal: Refusal, level: str, after_step: int) -> Event | None:
    """A later change of that level, carried out, which took this one's place."""
    rows = (each for step, each, _ in (refusal.trade.steps if refusal.trade else ()) if step > after_step)
    changes = (each for each in rows if each.kind is EventKind.MODIFY and each.file != SNAPSHOT)
    return next((each for each in changes if getattr(each, level) is not None), None)


def _made_later(refusal: Refusal) -> Event | None:
    """A later order or deal, carried out, which took this one's place."""
    inquiry, request = refusal.question.inquiry, refusal.request
    if request.action not in (Action.OPEN, Action.PLACE):
        return None
    for event in inquiry.history.events[refusal.attempt.step + 1 :]:
        trade = inquiry.history.trades.get(event.ticket)
        if (
            trade
            and event.time <= inquiry.complaint.lodged_at
            and (trade.symbol, trade.side) == (refusal.symbol, request.side)
        ):
            at_market = event.kind is EventKind.OPEN and trade.order_type is OrderType.MARKET and not event.continues
            placed_again = event.kind is EventKind.PLACE and event.order_type is request.order_type
            if at_market if refusal.subject == "open" else placed_again:
                return event
    return None


def judge_absence(question: Question) -> Finding:
    """The client says that an instruction was given then, and the log has none."""
    inquiry, trade = question.inquiry, question.trade
    symbol = trade.symbol if trade else ""
    if inquiry.during(IncidentKind.MAINTENANCE, inquiry.claimed_us, inquiry.claimed_us, symbol):
        return during_maintenance(question)
    question.cite("no_trace")
    inquiry.record.instructions.require(inquiry.claimed_us, inquiry.claimed_us)
    if trade is None:
        subjects = ("deal", "entry")
    else:
        subjects = ("deal", "exit") if trade.opens and trade.opens[0].event.time <= question.at else ("entry", "cancel")
    bars = [f"bar_{each}_no_trace" for each in subjects]
    if any(map(inquiry.rulebook.has, bars)):
        # These clauses bar the claim even if the server was down.
        question.claim(*(each for each in inquiry.case.incidents if each.kind is IncidentKind.OUTAGE))
    return question.barred("no_trace_of_instruction", *bars)
