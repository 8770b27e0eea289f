"""A complaint's history, less what passed between officers. Whatever is not named here stays out."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime

from disputes.admin.history_display import describe
from disputes.models import Complaint, HistoryEntry

_SUM = ("amount", "currency")
_DETAILS = {
    "corrected": ("changes",),
    "took_in": ("change",),
    "merged": ("change",),
    "extended": ("decide_by",),
    "offered": _SUM,
    "decided": ("outcome", "in_part", *_SUM),
    "settled": ("entries",),
    "confirmed": ("entry",),
    "appealed": ("received_at",),
    "withdrawn": ("received_at",),
    "referral_updated": ("change",),
    "ombudsman_ruled": ("change", *_SUM),
    "mail_bounced": ("mail",),
    "mail_redirected": ("mail",),
    "mail_posted": ("mail",),
}
# Officers write these reasons for the client. They write any other for the desk, and it may name anybody.
_TOLD = ("offered", "decided", "ombudsman_ruled")
# These reasons stand in full in another part.
_GIVEN_ELSEWHERE = ("decided", "appealed", "ombudsman_ruled")
_THE_CLIENTS = ("lodged", "client_wrote", "answered", "offer_declined", "appealed", "withdrawn")


@dataclass(frozen=True)
class Line:
    at: datetime
    who: str
    what: str
    reason: str
    is_reason_withheld: bool


def lines_of(complaint: Complaint) -> Iterator[Line]:
    issued = set(complaint.decisions.issued().values_list("number", flat=True))
    currency = complaint.account.currency
    for entry in complaint.history.select_related("actor"):
        is_clients = entry.actor is not None and not entry.actor.is_staff
        is_dropped = entry.action == "decided" and entry.details.get("decision") not in issued
        is_open = not is_dropped and (entry.action in (*_TOLD, "appealed") or is_clients)
        names = () if is_dropped else _DETAILS.get(entry.action, ())
        details = {name: entry.details[name] for name in names if name in entry.details}
        what = describe(HistoryEntry(complaint=complaint, action=entry.action, details=details), currency)
        yield Line(
            at=entry.at,
            who="The client" if is_clients else f"{'recorded by ' * (entry.action in _THE_CLIENTS)}{entry.actor_name}",
            what=f"{what}, and dropped before it was issued" if is_dropped else what,
            reason=entry.reason if is_open and entry.action not in _GIVEN_ELSEWHERE else "",
            is_reason_withheld=bool(entry.reason) and not is_open,
        )
