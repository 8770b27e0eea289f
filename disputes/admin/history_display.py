"""A complaint's history in an officer's words."""

from disputes.admin.case_matters import changes_in_words
from disputes.models import HistoryEntry
from disputes.models.decisions import shown_outcome
from disputes.wording import formats
from disputes.wording.labels import OUTCOMES

_ACTIONS = {
    "opened": "Opened as the company’s own dispute",
    "investigated": "Recommended",
    "proposed": "Proposed for second approval",
    "offered": "Offered to the client",
    "offer_declined": "Offer declined",
    "took_in": "Took in",
    "referred": "Referred to the ombudsman",
    "ombudsman_ruled": "The ombudsman ruled",
    "waived": "Formal grounds waived",
    "extended": "Time extended",
    "asked": "Asked the client",
    "answered": "The client answered",
    "client_wrote": "The client wrote",
    "officer_wrote": "Wrote to the client",
    "reconsidered": "Taken up again",
    "held": "Remedy held",
    "mail_redirected": "Mail sent elsewhere",
    "mail_bounced": "Mail not delivered",
    "mail_posted": "Sent by post",
    "released": "Remedy released",
    "confirmed": "Carried out on the platform",
    "top_up_offered": "Later quotes raise the best quote",
    "top_up_dismissed": "Top-up dismissed",
    "reopen_lapsed": "The reopening was not confirmed in time",
}


def describe(entry: HistoryEntry, currency: str) -> str:
    details = entry.details
    numbers = [*details.get("entries", ()), *filter(None, [details.get("entry")])]
    parts = [
        OUTCOMES.get(shown_outcome(details.get("outcome", ""), details.get("in_part"))),
        "changes" in details and changes_in_words(details["changes"], entry.complaint),
        "received_at" in details and f"received {formats.moment(details['received_at'], entry.complaint.zone)}",
        details.get("amount", "").strip("0.") and formats.money(details["amount"], details.get("currency", currency)),
        details.get("change"),
        details.get("mail"),
        details.get("ruling"),
        "to" in details and f"to {details['to'] or 'nobody'}",
        "decide_by" in details and f"to {formats.day(details['decide_by'])}",
        *(f"entry {number}" for number in numbers),
    ]
    action = _ACTIONS.get(entry.action, entry.action.replace("_", " ").capitalize())
    return ": ".join(filter(None, (action, ", ".join(str(each) for each in parts if each))))
