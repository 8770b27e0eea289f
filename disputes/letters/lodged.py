"""The complaint as it was lodged."""

from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from disputes.letters.parts import Paragraph, Section
from disputes.models import Complaint
from disputes.wording import CHANNEL_LABELS, CLAIM_LABELS, KIND_LABELS, formats, moment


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
    rows += [
        (
            _("Received"),
            f"{moment(complaint.lodged_at.replace(microsecond=0), zone)}, {CHANNEL_LABELS[complaint.channel]}",
        ),
        (
            _("Tickets as first given"),
            ", ".join(first)
            if (first := complaint.as_lodged.get("tickets", ())) and not {*first} <= {*complaint.tickets}
            else "",
        ),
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
        paragraphs=[Paragraph(complaint.description, "quoted")] if complaint.description else [],
    )
