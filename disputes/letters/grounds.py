"""Which of a verdict's findings a client is told. They never contradict what the officer decided."""

from disputes.engine.case import ComplaintKind
from disputes.engine.examination import TOPICS
from disputes.models import Decision
from disputes.wording.sentences import Json

_CLAIM = "claim_"
_ANSWERS = ("proper", "barred")
# What happened, as against the engine's reading of it.
_PLAIN_MARKS = ("fill", "instruction")


def reasons(decision: Decision) -> list[Json]:
    """The findings that bear the decision out, and answer the client. None, where it rests on the officer's reason."""
    findings = [each for each in decision.verdict["findings"] if not each["code"].startswith(_CLAIM)]
    live = [each for each in findings if "set_aside" not in each]
    if decision.referral:
        return []
    if decision.answered:
        points = _as_answered(decision.verdict["findings"], decision.answered)
        return [*points, *_also_disputed(decision, findings, points)]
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
        outages = (each for each in live if each["code"] == "unexplained_incident")
        return [*outages, *breaches, *_also_disputed(decision, findings, breaches)]
    if decision.outcome != decision.verdict["outcome"]:
        return []
    if decision.outcome == Decision.Ruling.REFUSED:
        return [each for each in live if each["standing"] == "formal_ground"]
    return _also_disputed(decision, findings, [])


def is_for_client(finding: Json) -> bool:
    if "for_client" in finding:
        return bool(finding["for_client"])
    is_standing = finding.get("set_aside") in (None, "superseded") and "left_open" not in finding
    return is_standing and finding["standing"] == "breach"


def is_against_client(finding: Json) -> bool:
    if "for_client" in finding:
        return not finding["for_client"]
    return finding["standing"] in _ANSWERS or finding.get("set_aside") == "too_old"


def is_of_kind(finding: Json, kind: str) -> bool:
    """Whether it is about the sort of thing that such a complaint names."""
    return finding.get("topic") in TOPICS.get(ComplaintKind(kind), ())


def _also_disputed(decision: Decision, findings: list[Json], told: list[Json]) -> list[Json]:
    """What else the client asked about. A check that was passed is left out beside a fault in the same thing."""
    faults = [each for each in told if is_for_client(each) and each["disputed"]]

    def is_beside_fault(finding: Json) -> bool:
        if finding["code"] in ("no_trace_of_event", "no_trace_of_instruction") and not finding.get("ticket"):
            return any(finding["code"] == "no_trace_of_event" or each["topic"] == "instruction" for each in faults)
        same = [each for each in faults if each.get("ticket") == finding.get("ticket")]
        # An instruction that was declined, or never came, is a matter apart from the deal that followed.
        is_apart = finding["topic"] == "instruction" and finding["code"] not in ("carried_out", "no_trace_of_event")
        return any(each["topic"] == "instruction" or not is_apart for each in same)

    def is_told(finding: Json) -> bool:
        if finding.get("set_aside") == "too_old":
            return True
        if finding.get("set_aside") == "superseded":
            return finding["standing"] == "breach" and not faults and any(map(is_for_client, told))
        return "set_aside" not in finding and finding["standing"] in _ANSWERS and not is_beside_fault(finding)

    asked = {each["finding"] for each in decision.answered["questions"]} if decision.answered else ()
    answered = [decision.verdict["findings"][place] for place in asked]
    return [each for each in findings if each["disputed"] and is_told(each) and each not in answered]


def _as_answered(findings: list[Json], proposal: Json) -> list[Json]:
    """Each question with its answer, what is proven, and the disputed points that stay open."""
    answers = {each["finding"]: each["for_client"] for each in proposal["questions"]}
    points: list[Json] = []
    for place, each in enumerate(findings):
        if "set_aside" in each:
            continue
        if place in answers:
            points.append({**each, "for_client": answers[place]})
        elif place in proposal["unpriced"]:
            points += [{**each, "left_open": True}] if each["disputed"] and each["topic"] != "case" else []
        elif each["standing"] == "breach":
            points.append(each)
    return points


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
    if (
        not decision.chart
        or decision.referral
        or decision.outcome in (Decision.Ruling.REFUSED, Decision.Ruling.GOODWILL)
    ):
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
