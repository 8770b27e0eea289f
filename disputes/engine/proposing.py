"""Gives a review its price: what follows if each of its questions is answered for the client."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from disputes.engine import docket, weighing
from disputes.engine.inquiry import Inquiry
from disputes.engine.payments import deduct_payments
from disputes.engine.protections.negative_balance import after_other_remedies
from disputes.engine.reckoning.pricing import reckon
from disputes.engine.verdict import Asked, Finding, OpenQuestion, Outcome, Proposal, Standing


def settle(inquiry: Inquiry, findings: Sequence[Finding]) -> tuple[list[Finding], list[Finding]]:
    """The findings as they are proven, and the same before any sum, each with the question that it turns on."""
    paid = _answered(inquiry, findings, None)
    asked = [replace(each, question=priced.question) for each, priced in zip(findings, paid, strict=True)]
    keys = {each.key for each in asked if each.question and not each.set_aside}
    offered = _answered(inquiry, asked, keys) if keys else paid
    for place, (each, priced) in enumerate(zip(asked, offered, strict=True)):
        if each.key not in keys or each.set_aside or paid[place].set_aside:
            continue
        if priced.set_aside and reckon(inquiry, asked, {each.key})[place].set_aside:
            # A proven remedy disposes of all that it asks about.
            paid[place] = replace(paid[place], set_aside=priced.set_aside)
        elif not priced.set_aside:
            shown = {"figures": priced.figures, "quotes": priced.quotes, "lines": priced.lines}
            paid[place] = replace(paid[place], **shown)  # type: ignore[arg-type]
            if priced.obstacle and priced.obstacle != each.obstacle:
                paid[place] = replace(paid[place], standing=_unpriced(each), obstacle=priced.obstacle, question=None)
    kept = set(map(id, docket.without_paid(paid, [*paid, *offered])))
    pairs = [(priced, each) for priced, each in zip(paid, asked, strict=True) if id(priced) in kept]
    return [priced for priced, _ in pairs], [each for _, each in pairs]


def _unpriced(finding: Finding) -> Standing:
    return Standing.BREACH if finding.standing is Standing.BREACH else Standing.JUDGEMENT


def _answered(inquiry: Inquiry, findings: Sequence[Finding], granted: Collection[str] | None) -> list[Finding]:
    return after_other_remedies(inquiry, deduct_payments(inquiry, reckon(inquiry, findings, granted)), granted or ())


def propose(
    inquiry: Inquiry,
    findings: Sequence[Finding],
    asked: Sequence[Finding],
    answers: Mapping[str, bool] | None,
    offset: int,
) -> Proposal | None:
    """`findings` and `asked` are what `settle` gave, and stand in the verdict from `offset` on."""
    points = set(map(id, weighing.open_points(findings)))
    places = [place for place, each in enumerate(findings) if id(each) in points]
    questions = [
        OpenQuestion(key=key, code=code, finding=offset + place, for_client=(answers or {}).get(key, True))
        for place in places
        if (code := findings[place].question) and (key := asked[place].key)
    ]
    if not questions and not any(each.standing is Standing.BREACH and not each.set_aside for each in findings):
        return None
    granted = {each.key for each in questions if each.for_client}
    priced = _answered(inquiry, asked, granted)

    def upholds(before: Finding, after: Finding) -> bool:
        if after.set_aside or not before.question:
            return after.standing is Standing.BREACH and not after.set_aside
        # A breach stays one, whatever is decided about its remedy.
        is_breach = before.standing is Standing.BREACH and before.question is not Asked.PART_OF_COMPLAINT
        return is_breach or (before.key in granted and bool(before.required))

    upholding = [after for before, after in zip(asked, priced, strict=True) if upholds(before, after)]
    rejected = weighing.conclusion(
        Outcome.REJECTED, [*weighing.grounds_to_reject(inquiry, findings), *(findings[each] for each in places)]
    )
    concluded = weighing.upheld(upholding) if upholding else rejected
    return Proposal(
        outcome=concluded.outcome,
        clauses=concluded.clauses,
        remedies=concluded.remedies,
        questions=tuple(questions),
        unpriced=tuple(offset + place for place in places if not findings[place].question),
        proven=weighing.upheld(weighing.proven(findings)).remedies,
        answered=None if answers is None else True,
        deducted=tuple(deduction for each in priced for deduction in each.deducted),
    )
