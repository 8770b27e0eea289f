"""Where a client who disagrees can go."""

from datetime import date

from django.utils.translation import gettext as _

from disputes.engine.rulebook import Rulebook
from disputes.letters.parts import Section, plain
from disputes.models import Complaint, Decision, Desk
from disputes.regulators import Period, last_day
from disputes.wording import day, formats


def right_of_appeal(
    complaint: Complaint, decision: Decision, desk: Desk, rulebook: Rulebook | None, today: date
) -> Section:
    if decision.referral:
        return Section()
    is_final = complaint.appealed_at or decision.occasion == Decision.Occasion.APPEAL
    if decision.outcome == Decision.Ruling.GOODWILL:
        own = _resolved(complaint, decision, desk, today)
    elif is_final:
        own = _("This is our final answer.")
    else:
        own = _(
            "You can appeal once, in your personal area. An officer who had no part in this decision will review it."
        )
    named = (rulebook.procedure.appeal_to if rulebook else "") or desk.appeal_to
    outside = _("You may also take the matter to {body}.").format(body=body_named(named)) if named else ""
    referral = further = ""
    if desk.refer_to:
        is_open = decision.outcome != Decision.Ruling.GOODWILL and not (is_final or complaint.by_company)
        final = _("This letter is our final answer, whether or not you appeal.") if is_open else ""
        referral = " ".join(filter(None, (final, _referral(desk, today), _waiver(desk))))
    if desk.names_regulator_and_courts and desk.regulator_name:
        further = _("You may also complain to our regulator, {regulator}, or go to court.").format(
            regulator=desk.regulator_name
        )
    return Section(
        title=_("If you disagree"),
        paragraphs=plain(own, "" if named == desk.refer_to else outside, referral, how_to_refer(desk), further),
    )


def _resolved(complaint: Complaint, decision: Decision, desk: Desk, today: date) -> str:
    """The FCA's summary resolution, which needs the client's own acceptance."""
    received = complaint.clock_starts_at.astimezone(complaint.zone).date()
    settled = decision.decided_at.astimezone(complaint.zone).date() if decision.decided_at else today
    until = last_day(desk.confirm_resolved_within, received)
    if complaint.by_company or until is None or settled > until:
        return ""
    text = _(
        "You complained to us on {day}, and we now consider your complaint resolved. If you later find that "
        "you are not satisfied, you keep the following right."
    )
    return text.format(day=day(received))


def _waiver(desk: Desk) -> str:
    if desk.late_referrals == Desk.LateReferrals.ALLOWED:
        return _(
            "If you refer it later than its rules allow, we waive the time limits and agree to its being considered."
        )
    if desk.late_referrals == Desk.LateReferrals.REFUSED:
        return _(
            "We do not waive the time limits: a late referral can be considered only in exceptional circumstances."
        )
    return ""


def how_to_refer(desk: Desk) -> str:
    lines = (
        desk.refer_is_free and _("Its service is free to you."),
        desk.refer_website and _("Website: {address}").format(address=desk.refer_website),
        desk.refer_leaflet and _("Its leaflet explains how to complain: {address}").format(address=desk.refer_leaflet),
        desk.refer_contacts and _("Contact: {address}").format(address=desk.refer_contacts),
    )
    return "\n".join(each for each in lines if each) if desk.refer_to else ""


def _in_words(text: str) -> str:
    period = Period.parse(text)
    return formats.period(period.count, period.unit) if period else ""


def time_allowed(complaint: Complaint, desk: Desk) -> str:
    if complaint.by_company or not (complaint.final_answer_by and desk.final_answer_within):
        return ""
    text = _("Our regulator allows us {period} from your complaint to give you a final answer.")
    return text.format(period=_in_words(desk.final_answer_within))


def _referral(desk: Desk, today: date) -> str:
    if until := last_day(desk.refer_within, today):
        if desk.late_referrals == Desk.LateReferrals.ALLOWED:
            text = _(
                "You have the right to refer the matter to {body}. The usual last day is {day}, {period} from the "
                "date of this letter."
            )
        else:
            text = _(
                "You have the right to refer the matter to {body}, and must do so by {day}, {period} from the date "
                "of this letter."
            )
        return text.format(body=body_named(desk.refer_to), day=day(until), period=_in_words(desk.refer_within))
    return _("You have the right to refer the matter to {body}.").format(body=body_named(desk.refer_to))


def right_while_waiting(complaint: Complaint, desk: Desk, today: date) -> str:
    if not desk.refer_to or complaint.by_company:
        return ""
    if complaint.final_answer_by and complaint.final_answer_by >= today:
        text = _("If you have no final answer by {day}, or disagree with it, you may refer the matter to {body}.")
        return text.format(day=day(complaint.final_answer_by), body=body_named(desk.refer_to))
    return _("You have the right to refer the matter to {body}.").format(body=body_named(desk.refer_to))


def body_named(name: str) -> str:
    """The desk names it as an English sentence would."""
    return name if formats.locale().language == "en" else name.removeprefix("the ")
