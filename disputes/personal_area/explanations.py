"""Decisions and corrections in plain words."""

from dataclasses import dataclass
from datetime import tzinfo

from django.utils.translation import gettext as _

from disputes.charts.legend import describe
from disputes.letters import decided
from disputes.letters.lodged import as_lodged
from disputes.letters.parts import Section
from disputes.models import Complaint, Decision, Desk
from disputes.wording import remedies
from ledger.models import Entry, Handover


@dataclass(frozen=True, kw_only=True)
class Reasons:
    decision: Decision
    sections: list[Section]
    chart_text: str


@dataclass(frozen=True, kw_only=True)
class Correction:
    entry: Entry
    text: str
    arithmetic: list[str]
    standing: str
    tone: str


def of_decisions(complaint: Complaint, decisions: list[Decision], desk: Desk) -> list[Reasons]:
    """In the letter's own words, so that the two never differ. Only the one in force says what comes next."""
    is_over = complaint.state in (Complaint.State.CLOSED, Complaint.State.WITHDRAWN)
    shown_elsewhere, outdated = as_lodged(complaint), (_("What happens next"), _("If you disagree"))
    explained = []
    for decision in decisions:
        letter = getattr(decision, "letter", None)
        written_on = (letter.issued_at if letter else decision.decided_at).astimezone(complaint.zone).date()
        in_force = is_over and decision is decisions[0]
        sections = [
            each
            for each in decided.sections(complaint, decision, desk, written_on)
            if each and each != shown_elsewhere and (in_force or each.title not in outdated)
        ]
        chart_text = " ".join(describe(each.chart) for each in sections if each.chart)
        explained.append(Reasons(decision=decision, sections=sections, chart_text=chart_text))
    return explained


def of_correction(entry: Entry, zone: tzinfo) -> Correction:
    standing, tone = _standing(entry)
    if entry.reverses_id:
        # Its narrative is for the dealing desk.
        text, arithmetic = _("An earlier correction is undone."), []
    else:
        text = remedies.describe(entry.details, zone=zone, currency=entry.currency)
        arithmetic = remedies.arithmetic(entry.details, zone=zone, currency=entry.currency)
    return Correction(entry=entry, text=text, arithmetic=arithmetic, standing=standing, tone=tone)


def _standing(entry: Entry) -> tuple[str, str]:
    if hasattr(entry, "reversal"):
        return _("Undone later"), ""
    if entry.handover.state == Handover.State.CONFIRMED:
        return _("Confirmed by the platform"), "success"
    if entry.handover.state == Handover.State.CALLED_OFF:
        return _("Nothing for the platform to do"), ""
    return _("Not yet confirmed by the platform"), "warning"
