"""The letters that come before a decision."""

from datetime import date

from django.utils.translation import gettext as _

from disputes.letters.lodged import as_lodged
from disputes.letters.parts import Paragraph, Section, plain
from disputes.letters.rights import how_to_refer, right_while_waiting, time_allowed
from disputes.models import Complaint, Desk
from disputes.wording import FIELD_LABELS, day, formats


def acknowledgement_lead(complaint: Complaint) -> str:
    if complaint.by_company:
        text = _("We are reviewing a matter on your account, under the reference {reference}.")
        return text.format(reference=complaint.reference)
    return _("We received your complaint on {day}. Its reference is {reference}.").format(
        day=day(complaint.lodged_at.astimezone(complaint.zone).date()), reference=complaint.reference
    )


def holding_lead() -> str:
    return _("We are sorry that we cannot give you our decision yet.")


def acknowledgement(complaint: Complaint, desk: Desk, today: date) -> list[Section]:
    late = lacking = ""
    if complaint.is_late and complaint.lodge_by and not complaint.waived:
        late = _(
            "Under the terms, the last day to complain was {day}. "
            "We have recorded your complaint, but may have to refuse it as late."
        ).format(day=day(complaint.lodge_by))
    if complaint.missing_fields and not complaint.waived:
        fields = formats.listed([str(FIELD_LABELS[name]) for name in complaint.missing_fields])
        lacking = _("The complaint lacks what the terms require: {fields}.").format(fields=fields)
    if complaint.category == Complaint.Category.TRADING:
        method = _("We will check our server’s log against the quotes and the terms, and an officer will decide.")
    else:
        method = _("An officer will look into it and decide.")
    lead = Paragraph(acknowledgement_lead(complaint), "lead")
    return [
        Section(paragraphs=[lead, *plain(late, lacking)]),
        as_lodged(complaint),
        _next(complaint, desk, today, method),
    ]


def holding(complaint: Complaint, desk: Desk, today: date) -> list[Section]:
    if complaint.state == Complaint.State.AWAITING_CLIENT:
        why = _("We are waiting for your answer to our question, which is in your personal area.")
    elif complaint.state == Complaint.State.OFFERED:
        why = _("We are waiting for your answer to our offer, which is in your personal area.")
    elif complaint.extended:
        why = _("We need more time to investigate, and have extended the time limit as the terms allow.")
    else:
        why = _("Our investigation is taking longer than we expected.")
    return [
        Section(paragraphs=[Paragraph(holding_lead(), "lead"), Paragraph(why)]),
        as_lodged(complaint),
        _next(complaint, desk, today),
    ]


def promise(complaint: Complaint, today: date) -> str:
    """A day that has passed is never promised."""
    if ahead := [each for each in (complaint.decide_by, complaint.final_answer_by) if each and each >= today]:
        return _("We will give you our decision by {day}.").format(day=day(min(ahead)))
    return _("We will give you our decision as soon as we can.")


def _next(complaint: Complaint, desk: Desk, today: date, method: str = "") -> Section:
    right = right_while_waiting(complaint, desk, today)
    return Section(
        title=_("What happens next"),
        paragraphs=plain(
            f"{method} {promise(complaint, today)}".strip(),
            f"{time_allowed(complaint, desk)} {right}".strip(),
            right and how_to_refer(desk),
        ),
    )
