"""What the API answers with. Each field is listed, so that a new column of a model is never shown by accident."""

from decimal import Decimal
from typing import Any

from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from brokerage.market.money import round_money
from brokerage.models import Import
from disputes.api.bodies import CATEGORIES, CHANNELS, CLAIMS, KINDS
from disputes.api.visibility import SHOWN_STATES
from disputes.engine.verdict import RemedyKind
from disputes.models import Attachment, Complaint, Decision, Letter, Message, Proposal, Referral, Remedy
from disputes.wording import remedies as remedy_wording
from disputes.workflow import conversation
from ledger import handover
from ledger.models import REVERSAL, Entry, Handover, Leg

STATES = list(dict.fromkeys(each.value for each in SHOWN_STATES.values()))
ENTRY_KINDS = [*(each.value for each in RemedyKind), REVERSAL]
MESSAGE_KINDS = [Message.Kind.FROM_CLIENT.value, Message.Kind.TO_CLIENT.value]
_DECIMAL = {"type": "string", "format": "decimal", "example": "125.40"}


def _money(amount: Decimal, currency: str) -> str:
    return f"{round_money(amount, currency):f}"


def _strings(**options: Any) -> serializers.ListField:
    return serializers.ListField(child=serializers.CharField(), **options)


@extend_schema_field(_DECIMAL)
class DecimalText(serializers.CharField):
    def to_representation(self, value: Any) -> str:
        return f"{Decimal(value):f}"


class ErrorSerializer(serializers.Serializer[Any]):
    code = serializers.CharField()
    detail = serializers.CharField()

    def get_fields(self) -> dict[str, Any]:
        # A serializer cannot declare an attribute of this name.
        by_field = serializers.DictField(child=_strings(), required=False, help_text="What is wrong with each field.")
        return {**super().get_fields(), "fields": by_field}


class AttachmentSerializer(serializers.ModelSerializer[Attachment]):
    download = serializers.HyperlinkedIdentityField("api:attachment-download")

    class Meta:
        model = Attachment
        fields = read_only_fields = ["id", "name", "size", "sha256", "download"]


class LetterSerializer(serializers.ModelSerializer[Letter]):
    complaint = serializers.CharField(source="complaint.reference")
    pdf = serializers.HyperlinkedIdentityField("api:letter-pdf")

    class Meta:
        model = Letter
        fields = read_only_fields = ["id", "complaint", "kind", "language", "issued_at", "sha256", "pdf"]


class MessageSerializer(serializers.ModelSerializer[Message]):
    kind = serializers.ChoiceField(MESSAGE_KINDS)
    attachments = AttachmentSerializer(many=True)

    class Meta:
        model = Message
        fields = read_only_fields = ["id", "kind", "text", "at", "attachments"]


class PlatformSerializer(serializers.ModelSerializer[Handover]):
    """What the trading platform has done about an entry."""

    class Meta:
        model = Handover
        fields = read_only_fields = ["state", "due_at", "lapses_at", "delivered_at", "confirmed_at"]


class RemedySerializer(serializers.ModelSerializer[Remedy]):
    complaint = serializers.CharField(source="entry.reference")
    decision = serializers.IntegerField(source="decision.number")
    kind = serializers.ChoiceField(ENTRY_KINDS)
    amount = DecimalText(source="entry.amount", help_text="The change to the client's balance.")
    currency = serializers.CharField(source="entry.currency")
    description = serializers.SerializerMethodField(help_text="In the language of Accept-Language.")
    arithmetic = serializers.SerializerMethodField()
    entry = serializers.IntegerField(source="entry.number")
    reversed_by = serializers.IntegerField(source="entry.reversal.number", allow_null=True)
    platform = PlatformSerializer(source="entry.handover")

    class Meta:
        model = Remedy
        fields = read_only_fields = [
            *("id", "complaint", "decision", "kind", "ticket", "amount", "currency", "description", "arithmetic"),
            *("entry", "reversed_by", "platform"),
        ]

    def get_description(self, remedy: Any) -> str:
        entry = remedy.entry
        return remedy_wording.describe(remedy.details, zone=entry.account.server.zone, currency=entry.currency)

    def get_arithmetic(self, remedy: Any) -> list[str]:
        entry = remedy.entry
        return remedy_wording.arithmetic(remedy.details, zone=entry.account.server.zone, currency=entry.currency)


class PartSerializer(serializers.Serializer[Any]):
    causes = serializers.ListField(
        child=serializers.CharField(), help_text="Several, where the records cannot part them."
    )
    amount = serializers.CharField()


class BreakdownSerializer(serializers.Serializer[Any]):
    ticket = serializers.CharField()
    total = serializers.CharField(help_text="All that was booked for the position. The parts add up to it.")
    parts = PartSerializer(many=True)


class DecisionSerializer(serializers.ModelSerializer[Decision]):
    clauses = serializers.SerializerMethodField(help_text="Empty where the decision rests on the officer's reason.")
    total = serializers.SerializerMethodField()
    remedies = RemedySerializer(source="remedy_rows", many=True)
    breakdowns = serializers.SerializerMethodField()
    partly_upheld = serializers.SerializerMethodField(
        help_text="The outcome is `upheld`, but not in all that was asked."
    )
    pays_award = serializers.SerializerMethodField(help_text="It pays the ombudsman's award.")

    class Meta:
        model = Decision
        fields = read_only_fields = [
            *("number", "occasion", "outcome", "reason", "clauses", "total", "currency", "remedies", "decided_at"),
            *("breakdowns", "partly_upheld", "pays_award"),
        ]

    def get_partly_upheld(self, decision: Decision) -> bool:
        return bool(decision.in_part)

    def get_pays_award(self, decision: Decision) -> bool:
        return decision.referral_id is not None

    def get_clauses(self, decision: Any) -> list[str]:
        if (proposal := decision.engines_proposal) and proposal.get("answered"):
            return list(proposal["clauses"])
        return [] if decision.departs else decision.engines_clauses or []

    @extend_schema_field(BreakdownSerializer(many=True))
    def get_breakdowns(self, decision: Any) -> Any:
        return BreakdownSerializer(decision.engines_breakdowns or [], many=True).data

    @extend_schema_field(_DECIMAL)
    def get_total(self, decision: Decision) -> str:
        return _money(decision.total, decision.currency)


class OfferSerializer(serializers.ModelSerializer[Proposal]):
    amount = serializers.SerializerMethodField()
    currency = serializers.CharField()

    class Meta:
        model = Proposal
        fields = read_only_fields = ["id", "amount", "currency", "reason"]

    @extend_schema_field(_DECIMAL)
    def get_amount(self, offer: Proposal) -> str:
        return _money(offer.total, offer.currency)


class ReferralSerializer(serializers.ModelSerializer[Referral]):
    ruling = serializers.CharField(help_text=f"Empty until there is one. Then: {', '.join(Referral.Finding.values)}.")
    award = DecimalText(allow_null=True)

    class Meta:
        model = Referral
        fields = read_only_fields = [
            "body",
            "reference",
            "referred_on",
            "ruled_on",
            "ruling",
            "summary",
            "award",
            "currency",
        ]


class ComplaintSerializer(serializers.ModelSerializer[Complaint]):
    """Takes rows from `visibility.in_full`."""

    login = serializers.CharField(source="account.login")
    server = serializers.CharField(source="account.server.name")
    client = serializers.CharField(source="complainant.external_id", help_text="The client's external ID.")
    state = serializers.SerializerMethodField()
    channel = serializers.ChoiceField(CHANNELS)
    category = serializers.ChoiceField(CATEGORIES)
    kind = serializers.ChoiceField(KINDS)
    tickets = _strings()
    claims = serializers.ListField(child=serializers.ChoiceField(CLAIMS))
    time_zone = serializers.CharField(source="account.server.time_zone", help_text="The platform's, and the dates'.")
    attachments = AttachmentSerializer(source="lodged_attachments", many=True)
    offer = serializers.SerializerMethodField()
    decisions = DecisionSerializer(source="settled_decisions", many=True, help_text="Oldest first.")
    letters = LetterSerializer(many=True)
    claimed_amount = DecimalText(allow_null=True, help_text="In the account's currency.")
    merged_into = serializers.CharField(
        source="merged_into.reference",
        allow_null=True,
        help_text="The complaint that answers it. Its own state is then `closed`.",
    )
    ombudsman = ReferralSerializer(source="referral", allow_null=True)

    class Meta:
        model = Complaint
        fields = read_only_fields = [
            *("reference", "login", "server", "client", "state", "initiated_by", "channel", "language", "name"),
            *("category", "kind", "tickets", "occurred_at", "description", "relies_on", "claims", "attachments"),
            *("time_zone", "lodged_at", "decide_by", "final_answer_by", "appealed_at", "closed_at"),
            *("offer", "decisions", "letters", "claimed_amount", "merged_into", "ombudsman"),
        ]

    @extend_schema_field(serializers.ChoiceField(STATES))
    def get_state(self, complaint: Complaint) -> str:
        return SHOWN_STATES[complaint.state].value

    @extend_schema_field(OfferSerializer(allow_null=True))
    def get_offer(self, complaint: Complaint) -> Any:
        is_open = complaint.state == Complaint.State.OFFERED and hasattr(complaint, "proposal")
        return OfferSerializer(complaint.proposal).data if is_open else None


class ComplaintDetailSerializer(ComplaintSerializer):
    may_withdraw = serializers.SerializerMethodField()
    may_appeal = serializers.SerializerMethodField()

    class Meta(ComplaintSerializer.Meta):
        fields = read_only_fields = [*ComplaintSerializer.Meta.fields, "may_withdraw", "may_appeal"]

    def get_may_withdraw(self, complaint: Complaint) -> bool:
        return conversation.may_withdraw(complaint)

    def get_may_appeal(self, complaint: Complaint) -> bool:
        return conversation.may_appeal(complaint)


class LegSerializer(serializers.ModelSerializer[Leg]):
    amount = DecimalText()

    class Meta:
        model = Leg
        fields = read_only_fields = ["book", "amount", "currency"]


class EntrySerializer(serializers.ModelSerializer[Entry]):
    server = serializers.CharField(source="handover.server")
    complaint = serializers.CharField(source="reference")
    kind = serializers.ChoiceField(ENTRY_KINDS)
    amount = DecimalText(help_text="The change to the client's balance.")
    legs = LegSerializer(many=True)
    reverses = serializers.IntegerField(source="reverses.number", allow_null=True)
    reversed_by = serializers.IntegerField(source="reversal.number", allow_null=True)
    platform = PlatformSerializer(source="handover")
    instruction = serializers.SerializerMethodField(help_text="What the platform is to do: the webhook's body.")

    class Meta:
        model = Entry
        fields = read_only_fields = [
            *("number", "key", "server", "login", "complaint", "kind", "ticket", "amount", "currency", "narrative"),
            *("legs", "reverses", "reversed_by", "posted_at", "hash", "platform", "instruction"),
        ]

    def get_instruction(self, entry: Entry) -> dict[str, Any]:
        return handover.instruction(entry)


class ImportSerializer(serializers.ModelSerializer[Import]):
    server = serializers.CharField(source="server.name", allow_null=True)
    logins = _strings()
    symbols = _strings()
    doubts = _strings(help_text="Read these before confirming.")

    class Meta:
        model = Import
        fields = read_only_fields = [
            *("id", "name", "size", "sha256", "status", "error", "percent_read", "server", "feed", "kind", "logins"),
            *("symbols", "covers_from", "covers_until", "rows_read", "rows_already_held", "lines_unread", "doubts"),
            *("received_at", "activated_at", "withdrawn_at"),
        ]


class PreviewSerializer(serializers.ModelSerializer[Import]):
    doubts = _strings()
    files = serializers.ListField(
        source="previews", child=serializers.DictField(), help_text="One for each file. Empty until it has been read."
    )

    class Meta:
        model = Import
        fields = read_only_fields = ["id", "status", "error", "doubts", "files"]
