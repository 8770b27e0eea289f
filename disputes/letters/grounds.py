"""Which of a verdict's findings a client is told. They never contradict what the officer decided."""

from disputes.models import Decision
from disputes.wording.sentences import Json

_CLAIM = "claim_"
_ANSWERS = ("proper", "barred")
# What happened, as against the engine's reading of it.
_PLAIN_MARKS = ("fill", "instruction")


def reasons(decision: Decision) -> list[Json]:
    """The findings that bear the decision out. None, where it rests on the officer's own reason."""
    findings = [each for each in decision.verdict["findings"] if not each["code"].startswith(_CLAIM)]
    live = [each for each in findings if "set_aside" not in each]
    if decision.answered:
        return _as_answered(decision.verdict["findings"], decision.answered)
    if decision.outcome == Decision.Ruling.UPHELD:
        # A breach that the engine could not price is the officer's to remedy, and is told only if that was done.
        remedied = {each.get("ticket") for each in decision.remedies} if decision.departs else set()
        breaches = [
            each
            for each in live
            if each["standing"] == "breach" and each.get("question") != "part_of_complaint"
            if "obstacle" not in each or each["disputed"] or each.get("ticket") in remedied
        ]
        if decision.departs:
            # The officer may be paying more for what the engine took as settled.
            return [{**each, "figures": {**each["figures"], "settled_before": False}} for each in breaches]
        at_fault = {each.get("ticket") for each in breaches}
        answered = (each for each in live if each["disputed"] and each["standing"] in _ANSWERS)
        return [*breaches, *(each for each in answered if each.get("ticket") not in at_fault)]
    if decision.outcome != decision.verdict["outcome"]:
        return []
    if decision.outcome == Decision.Ruling.REFUSED:
        return [each for each in live if each["standing"] == "formal_ground"]
    return [
        each
        for each in findings
        if each["disputed"]
        if each.get("set_aside") == "too_old" or (each in live and each["standing"] in _ANSWERS)
    ]


def _as_answered(findings: list[Json], proposal: Json) -> list[Json]:
    """Each question with its answer, what is proven, and the disputed points that were found in order."""
    answers = {each["finding"]: each["for_client"] for each in proposal["questions"]}
    live = [(place, each) for place, each in enumerate(findings) if "set_aside" not in each]
    points = [
        {**each, "for_client": answers[place]} if place in answers else each
        for place, each in live
        if place in answers or (each["standing"] == "breach" and place not in proposal["unpriced"])
    ]
    at_fault = {each.get("ticket") for each in points if each.get("for_client", True)}
    in_order = (each for _, each in live if each["disputed"] and each["standing"] in _ANSWERS)
    absent = ("no_trace", _CLAIM)
    return [
        *points,
        *(each for each in in_order if each.get("ticket") not in at_fault and not each["code"].startswith(absent)),
    ]


def disputed_events(decision: Decision) -> list[Json]:
    return [
        each
        for each in decision.verdict["findings"]
        if each["disputed"] and each["lines"] and each.get("set_aside") != "other_ticket"
    ]


def excluded_claims(decision: Decision) -> list[Json]:
    """An officer's own sum may cover any of them."""
    if decision.outcome == Decision.Ruling.REFUSED or (
        decision.departs and decision.remedies and not decision.answered
    ):
        return []
    return [each for each in decision.verdict["findings"] if each["code"].startswith(_CLAIM)]


def was_waived(decision: Decision) -> bool:
    waived = any(each.get("set_aside") == "waived" for each in decision.verdict["findings"])
    return waived and decision.outcome != Decision.Ruling.REFUSED


def chart_for(decision: Decision) -> Json | None:
    """Without the marks of a reading that the officer did not follow."""
    if not decision.chart or decision.outcome in (Decision.Ruling.REFUSED, Decision.Ruling.GOODWILL):
        return None
    is_explained = bool(reasons(decision))
    pays_best = any(each.get("basis") == "best_quote" for each in decision.remedies)

    def stands(role: str) -> bool:
        return role in _PLAIN_MARKS or (pays_best if role == "best" else is_explained)

    panels = [
        {
            **{name: value for name, value in panel.items() if name != "margin" or is_explained},
            "marks": [each for each in panel["marks"] if stands(each["role"])],
            "levels": [
                each for each in panel["levels"] if each["name"] not in ("best", "nearest") or stands(each["name"])
            ],
        }
        for panel in decision.chart["panels"]
    ]
    return {**decision.chart, "panels": panels}
