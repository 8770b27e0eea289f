"""Where a complaint stands, as its client is told. What passes between officers all reads as being examined."""

from dataclasses import dataclass
from datetime import date, datetime

from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from disputes.models import Complaint
from disputes.models.complaints import State
from disputes.wording import day

_EXAMINED = (_("Being examined"), "info")
_BADGES = {
    State.AWAITING_CLIENT: (_("Your answer is needed"), "warning"),
    State.OFFERED: (_("An offer awaits you"), "warning"),
    State.CLOSED: (_("Decided"), ""),
    State.WITHDRAWN: (_("Withdrawn"), ""),
    State.MERGED: (_("Merged"), ""),
}
_STEPS = {
    "lodged": _("We received your complaint"),
    "opened": _("We opened this case"),
    "asked": _("We asked you a question"),
    "answered": _("You answered"),
    "extended": _("We took more time, as the terms allow"),
    "offered": _("We made you an offer"),
    "offer_declined": _("You declined the offer"),
    "settled": _("We gave our decision"),
    "appealed": _("You appealed"),
    "reconsidered": _("We took the case up again"),
    "withdrawn": _("It was withdrawn"),
    "corrected": _("Its details were corrected"),
    "merged": _("We joined it to your other complaint"),
    "took_in": _("We joined another complaint of yours to it"),
    "referred": _("We heard from the ombudsman"),
    "ombudsman_ruled": _("We received the ombudsman’s ruling"),
}


@dataclass(frozen=True)
class Badge:
    label: str
    tone: str


def badge(complaint: Complaint) -> Badge:
    label, tone = _BADGES.get(State(complaint.state), _EXAMINED)
    return Badge(str(label), tone)


def steps(complaint: Complaint) -> list[tuple[datetime, str]]:
    entries = complaint.history.filter(action__in=_STEPS).values_list("at", "action", "details__received_at")
    return [
        (
            complaint.lodged_at if action == "lodged" else datetime.fromisoformat(came) if came else at,
            str(_STEPS[action]),
        )
        for at, action, came in entries
    ]


def summary(complaint: Complaint, *, now: datetime) -> list[str]:
    """What is happening, then by when."""
    turns = complaint.history.filter(action__in=("settled", "appealed", "reconsidered", "withdrawn"))
    actions = list(turns.values_list("action", flat=True))
    if complaint.state == State.CLOSED:
        if actions[-1:] == ["withdrawn"]:
            return [gettext("The appeal was withdrawn, so the decision below stands.")]
        return [gettext("We have decided this complaint. Our reasons are below.")]
    if complaint.state == State.MERGED:
        return [gettext("This complaint is about the same matter as another of yours, and is answered there:")]
    if complaint.state == State.WITHDRAWN:
        return [gettext("This complaint was withdrawn, and will not be decided.")]
    if actions[-1:] in (["reconsidered"], ["settled"], ["withdrawn"]):
        # The dates of the first decision have passed, and the terms set none for this.
        return [_happening(complaint) or gettext("We are looking at our decision again, and will write to you.")]
    if complaint.appealed_at:
        examined = gettext("An officer who had no part in the first decision is examining your appeal.")
    else:
        examined = gettext("We are examining the case. You do not need to do anything.")
    return [_happening(complaint) or examined, *_deadlines(complaint, now.astimezone(complaint.zone).date())]


def _happening(complaint: Complaint) -> str:
    if complaint.state == State.AWAITING_CLIENT:
        return gettext("We have asked you a question. Please answer it below.")
    if complaint.state == State.OFFERED:
        return gettext("We have made you an offer. Please accept or decline it below.")
    return ""


def _deadlines(complaint: Complaint, today: date) -> list[str]:
    if today > complaint.decide_by:
        first = gettext("We should have decided by %(day)s, and we are sorry for the delay.")
    else:
        first = gettext("We will decide by %(day)s.")
    sentences = [first % {"day": day(complaint.decide_by)}]
    if complaint.final_answer_by and not complaint.appealed_at:
        final = gettext("Our regulator’s time limit for a final answer is %(day)s.")
        sentences.append(final % {"day": day(complaint.final_answer_by)})
    return sentences
