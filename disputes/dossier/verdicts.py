"""Each decision as it was frozen, and the recommendation while one is still to be made."""

from base64 import b64encode
from typing import Any

from brokerage.access.users import name_of
from disputes.admin.verdict_display import VerdictDisplay
from disputes.charts.drawing import describe, draw_svg
from disputes.models import Complaint, Decision, Recommendation
from disputes.personal_area.visibility import settled_decisions
from disputes.wording import formats
from ledger.models import Entry

Json = dict[str, Any]


def verdicts_of(complaint: Complaint) -> list[Json]:
    """One that was reached on another client's account gives no findings, as they may tell of that client's trades."""
    decisions = complaint.decisions.issued().select_related("decided_by", "seconded_by")
    settled = set(settled_decisions(complaint).values_list("pk", flat=True))
    holders = {
        details.get("decision"): details.get("payee", {}).get("client", complaint.complainant.pk)
        for details in complaint.history.filter(action="decided").values_list("details", flat=True)
    }
    shown = [
        _decided(complaint, each, is_own=holders.get(each.number) == complaint.complainant.pk)
        | {"is_pending": each.pk not in settled}
        for each in decisions
    ]
    recommendation = Recommendation.objects.filter(complaint=complaint).first()
    if recommendation and (complaint.is_undecided or not shown):
        shown.append(_recommended(complaint, recommendation))
    return shown


def _decided(complaint: Complaint, decision: Decision, *, is_own: bool) -> Json:
    display = VerdictDisplay(complaint, decision.verdict, decision.number)
    conclusion = display.conclusion(decision.shown_outcome, decision.remedies, decision.clauses)
    occasion = "the ombudsman’s award" if decision.referral_id else decision.get_occasion_display().lower()
    entries = Entry.objects.filter(remedy__decision=decision).select_related("handover", "reversal").order_by("number")
    return {
        "anchor": f"decision-{decision.number}",
        "title": f"Decision {decision.number}" + ("" if occasion == "first decision" else f": {occasion}"),
        "decision": decision,
        "officers": " and ".join(filter(None, map(name_of, (decision.decided_by, decision.seconded_by)))),
        "conclusion": conclusion if is_own else {name: conclusion[name] for name in ("outcome", "total")},
        "entries": [(each, formats.money(each.amount, each.currency)) for each in entries],
        **({"verdict": display, "charts": _charts(decision.chart)} if is_own else {}),
    }


def _recommended(complaint: Complaint, recommendation: Recommendation) -> Json:
    shown = {"anchor": "recommendation", "title": "Recommendation, not a decision", "made_at": recommendation.made_at}
    if complaint.account_has_passed_on:
        return shown
    display = VerdictDisplay(complaint, recommendation.verdict)
    return shown | {"conclusion": display.recommended, "verdict": display, "charts": _charts(recommendation.chart)}


def _charts(chart: Json | None) -> list[tuple[str, str]]:
    """An image for each panel, so that a page can end between two."""
    panels = [{**chart, "panels": [panel]} for panel in chart["panels"]] if chart else []
    return [(b64encode(draw_svg(each).encode()).decode(), describe(each)) for each in panels]
