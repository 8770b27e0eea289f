"""The rows that a token may see. Of a complaint, that is what its client may see."""

from django.db.models import Exists, OuterRef, Prefetch, Q, QuerySet
from django.db.models.fields.json import KeyTransform

from brokerage.models import Account
from disputes.models import ApiToken, Attachment, Complaint, Decision, Letter, Mail, Message, Remedy
from disputes.models.complaints import State
from ledger.models import Entry

# That an officer has proposed or decided something is not told before it is settled.
SHOWN_STATES = {
    state: State.IN_REVIEW if state in (State.AWAITING_SECOND, State.SETTLING) else state for state in State
} | {State.MERGED: State.CLOSED}
_BULKY = ("verdict", "chart", "files")


def accounts(token: ApiToken) -> QuerySet[Account]:
    return Account.objects.filter(_own(token, "client")).select_related("server", "client")


def complaints(token: ApiToken) -> QuerySet[Complaint]:
    return Complaint.objects.filter(_own(token, "client"))


def in_full(rows: QuerySet[Complaint]) -> QuerySet[Complaint]:
    """With all that is shown of them, in a fixed number of queries."""
    return rows.select_related(
        "account__server", "account__client", "proposal", "merged_into", "referral"
    ).prefetch_related(
        Prefetch("decisions", _settled_decisions(), to_attr="settled_decisions"),
        Prefetch("attachments", Attachment.objects.filter(message=None), to_attr="lodged_attachments"),
        "letters",
    )


def messages(complaint: Complaint) -> QuerySet[Message]:
    return complaint.messages.exclude(kind=Message.Kind.NOTE).prefetch_related("attachments")


def attachments(token: ApiToken) -> QuerySet[Attachment]:
    return Attachment.objects.filter(_own(token, "complaint__client")).exclude(message__kind=Message.Kind.NOTE)


def letters(token: ApiToken) -> QuerySet[Letter]:
    return Letter.objects.filter(_own(token, "complaint__client")).select_related("complaint")


def remedies(token: ApiToken) -> QuerySet[Remedy]:
    rows = _posted_remedies().filter(_own(token, "decision__complaint__client"))
    return rows.select_related("decision").defer(*(f"decision__{name}" for name in _BULKY))


def entries(token: ApiToken) -> QuerySet[Entry]:
    rows = Entry.objects.filter(Q(reference__in=complaints(token).values("reference")) if token.client_id else Q())
    return rows.select_related("account__server", "handover", "reverses", "reversal").prefetch_related("legs")


def _own(token: ApiToken, client_path: str) -> Q:
    return Q(**{client_path: token.client_id}) if token.client_id else Q()


def _settled_decisions() -> QuerySet[Decision]:
    """A decision's letter becomes owed in the transaction that posts its remedies, and never otherwise."""
    rows = Decision.objects.filter(Exists(Mail.objects.filter(decision=OuterRef("pk")))).defer(*_BULKY)
    rows = rows.annotate(
        **{f"engines_{key}": KeyTransform(key, "verdict") for key in ("clauses", "proposal", "breakdowns")}
    )
    return rows.prefetch_related(Prefetch("remedy_rows", _posted_remedies()))


def _posted_remedies() -> QuerySet[Remedy]:
    rows = Remedy.objects.filter(state=Remedy.State.POSTED)
    return rows.select_related("entry__account__server", "entry__handover", "entry__reversal")
