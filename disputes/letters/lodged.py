"""The complaint as it was lodged."""

from collections.abc import Iterator
from datetime import datetime, timedelta

from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from disputes.letters.parts import Paragraph, Section
from disputes.models import Complaint
from disputes.wording import CHANNEL_LABELS, CLAIM_LABELS, KIND_LABELS, formats, moment

_SECOND = timedelta(seconds=1)


def as_lodged(complaint: Complaint) -> Section:
    is_trading, zone = complaint.category == Complaint.Category.TRADING, complaint.zone
    about = KIND_LABELS.get(complaint.kind, "") if is_trading else complaint.get_category_display()
    has_time = is_trading and "time" not in complaint.missing_fields
    rows = [
        (_("Subject"), str(about)),
        (ngettext("Ticket", "Tickets", len(complaint.tickets)), ", ".join(complaint.tickets)),
        (_("Time of the event"), moment(complaint.occurred_at, zone) if has_time else ""),
    ]
    if complaint.by_company:
        # Its description was written by an officer, for the desk.
        return Section(title=_("What we reviewed"), rows=[row for row in rows if row[1]])
    merged = merged_into(complaint)
    rows += [
        (
            _("Received"),
            f"{moment(complaint.lodged_at.replace(microsecond=0), zone)}, {CHANNEL_LABELS[complaint.channel]}",
        ),
        (_("Tickets as first given"), ", ".join(tickets_first_given(complaint))),
        *_first_given(complaint),
        (_("Answered with it"), ", ".join(each.reference for each in merged)),
        (
            _("Sum claimed"),
            formats.money(claimed, complaint.account.currency) if (claimed := complaint.claimed_amount) else "",
        ),
        (_("Clause relied on"), complaint.relies_on),
        (_("Also raised"), ". ".join(str(CLAIM_LABELS[each]) for each in complaint.claims)),
    ]
    return Section(
        title=_("Your complaint"),
        rows=[row for row in rows if row[1]],
        paragraphs=[Paragraph(each.description, "quoted") for each in (complaint, *merged) if each.description],
    )


def merged_into(complaint: Complaint) -> list[Complaint]:
    """The client's own. The description of a company's dispute was written for the desk."""
    return [each for each in complaint.merged.order_by("lodged_at") if not each.by_company] if complaint.pk else []


def tickets_first_given(complaint: Complaint) -> list[str]:
    """None, unless one of them has been corrected away."""
    first = list(complaint.as_lodged.get("tickets", ()))
    return [] if {*first} <= {*complaint.tickets} else first


def _first_given(complaint: Complaint) -> Iterator[tuple[str, str]]:
    first = complaint.as_lodged
    if first.get("kind", complaint.kind) != complaint.kind:
        yield _("Subject as first given"), str(KIND_LABELS.get(first["kind"], ""))
    at = datetime.fromisoformat(first["occurred_at"]) if first.get("occurred_at") else complaint.occurred_at
    # One that gave no time was dated by its arrival.
    if abs(at - complaint.occurred_at) >= _SECOND and abs(at - complaint.lodged_at) >= _SECOND:
        yield _("Time as first given"), moment(at, complaint.zone)
    if first.get("account", complaint.login) != complaint.login and not complaint.account_has_passed_on:
        yield _("Account as first given"), first["account"]
