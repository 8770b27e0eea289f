"""Where a client who disagrees can go."""

from datetime import date

from django.utils.translation import gettext as _

from disputes.engine.rulebook import Rulebook
from disputes.letters.parts import Section, plain
from disputes.models import Complaint, Decision, Desk
from disputes.regulators import last_day
from disputes.wording import day, formats


def right_of_appeal(
    complaint: Complaint, decision: Decision, desk: Desk, rulebook: Rulebook | None, today: date
) -> Section:
    if decision.outcome == Decision.Ruling.GOODWILL:
        own = ""
    elif complaint.appealed_at or decision.occasion == Decision.Occasion.APPEAL:
        own = _("This is our final answer.")
    else:
        own = _(
            "You can appeal once, in your personal area. An officer who had no part in this decision will review it."
        )
    named = (rulebook.procedure.appeal_to if rulebook else "") or desk.appeal_to
    outside = _("You may also take the matter to {body}.").format(body=_body(named)) if named else ""
    referral = _referral(desk, today) if desk.refer_to else ""
    return Section(
        title=_("If you disagree"), paragraphs=plain(own, "" if named == desk.refer_to else outside, referral)
    )


def _referral(desk: Desk, today: date) -> str:
    if until := last_day(desk.refer_within, today):
        text = _("You have the right to refer the matter to {body}, and must do so by {day}.")
        return text.format(body=_body(desk.refer_to), day=day(until))
    return _("You have the right to refer the matter to {body}.").format(body=_body(desk.refer_to))


def right_while_waiting(complaint: Complaint, desk: Desk, today: date) -> str:
    if not desk.refer_to or complaint.by_company:
        return ""
    if complaint.final_answer_by and complaint.final_answer_by >= today:
        text = _("If you have no final answer by {day}, or disagree with it, you may refer the matter to {body}.")
        return text.format(day=day(complaint.final_answer_by), body=_body(desk.refer_to))
    return _("You have the right to refer the matter to {body}.").format(body=_body(desk.refer_to))


def _body(name: str) -> str:
    """The desk names it as an English sentence would."""
    return name if formats.locale().language == "en" else name.removeprefix("the ")
