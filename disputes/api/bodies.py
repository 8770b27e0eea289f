"""What a caller may send. None of these is tied to a model, so no body can set a state."""

from datetime import UTC, datetime
from typing import Any

from django.core.files import File
from django.utils.dateparse import parse_datetime
from drf_spectacular.utils import OpenApiExample, extend_schema_serializer
from rest_framework import serializers

from brokerage.formats.limits import PRICE_DIGITS
from brokerage.models import Client
from disputes.engine.case import Claim, ComplaintKind
from disputes.engine.rulebook import Channel
from disputes.models import Complaint
from disputes.workflow.attachments import LARGEST_FILE_MB, MOST_FILES
from disputes.workflow.intake import LONGEST_TEXT, MOST_TICKETS

KINDS = [each.value for each in ComplaintKind]
CLAIMS = [each.value for each in Claim]
CHANNELS = [each.value for each in Channel]
CATEGORIES = Complaint.Category.values
LANGUAGES = [code for code, _ in Client._meta.get_field("language").choices or ()]


def read_moment(text: object) -> datetime:
    """A time with no zone is refused: a platform's clock taken for UTC would point at another trade."""
    try:
        moment = parse_datetime(text) if isinstance(text, str) else None
    except ValueError:
        moment = None
    if moment is None or moment.utcoffset() is None:
        raise ValueError("Give a time with its zone, like 2024-03-05T14:30:00+02:00 or 2024-03-05T12:30:00Z.")
    if not 1900 <= moment.year < 3000:
        raise ValueError("Check the year.")
    return moment.astimezone(UTC)


class Moment(serializers.DateTimeField):
    def to_internal_value(self, value: object) -> datetime:
        try:
            return read_moment(value)
        except ValueError as error:
            raise serializers.ValidationError(str(error)) from None


class Text(serializers.CharField):
    """A number with a fraction would lose digits on its way through JSON, and is no ticket or login."""

    def to_internal_value(self, data: Any) -> str:
        if isinstance(data, float):
            self.fail("invalid")
        return super().to_internal_value(data)


class Sum(serializers.DecimalField):
    def to_internal_value(self, data: Any) -> Any:
        if isinstance(data, float):
            raise serializers.ValidationError('Give it as a string, like "125.40".')
        return super().to_internal_value(data)


class Body(serializers.Serializer[Any]):
    def to_internal_value(self, data: Any) -> Any:
        """A misspelt field would otherwise be dropped in silence."""
        if unknown := [name for name in data if name not in self.fields]:
            raise serializers.ValidationError(dict.fromkeys(unknown, "There is no such field."))
        return super().to_internal_value(data)


def _optional(max_length: int, help_text: str | None = None) -> Text:
    return Text(default="", allow_blank=True, max_length=max_length, help_text=help_text)


def _require_small(upload: File) -> None:
    if (upload.size or 0) > LARGEST_FILE_MB * 2**20:
        raise serializers.ValidationError(f"Attach files of up to {LARGEST_FILE_MB} MB each.")


def _attachments() -> serializers.ListField:
    child = serializers.FileField(validators=[_require_small])
    return serializers.ListField(child=child, default=list, max_length=MOST_FILES, help_text="By multipart only.")


_COMPLAINT_EXAMPLE = {
    "login": "5001",
    "name": "A Made-up Client",
    "kind": "executed_wrongly",
    "occurred_at": "2024-03-05T12:05:00+02:00",
    "tickets": ["101"],
    "description": "The market never reached my stop loss.",
}


@extend_schema_serializer(examples=[OpenApiExample("A stop loss", _COMPLAINT_EXAMPLE)])
class NewComplaintSerializer(Body):
    """The account's terms say which of the optional fields a complaint must have."""

    login = Text(max_length=64, help_text="The trading account.")
    server = _optional(100, "Needed only if two servers have this login.")
    name = _optional(200, "The complainant's, as they gave it.")
    category = serializers.ChoiceField(CATEGORIES, default=Complaint.Category.TRADING.value)
    kind = serializers.ChoiceField(KINDS, required=False, help_text="What a trading complaint is about.")
    occurred_at = Moment(required=False, help_text="With its zone.")
    tickets = serializers.ListField(child=Text(max_length=64), default=list, max_length=MOST_TICKETS)
    description = _optional(LONGEST_TEXT)
    relies_on = _optional(20, "A clause's number. By default, the one that goes with the kind.")
    claims = serializers.ListField(child=serializers.ChoiceField(CLAIMS), default=list, max_length=len(CLAIMS))
    claimed_amount = Sum(
        max_digits=24, decimal_places=8, required=False, help_text="In the account's currency, as a string."
    )
    language = serializers.ChoiceField(LANGUAGES, required=False, help_text="Of the letters. By default, the client's.")
    channel = serializers.ChoiceField(CHANNELS, default=Channel.PERSONAL_AREA.value)
    attachments = _attachments()


@extend_schema_serializer(examples=[OpenApiExample("A message", {"text": "I was using the phone."})])
class NewMessageSerializer(Body):
    text = Text(max_length=LONGEST_TEXT)
    attachments = _attachments()


class WithdrawalSerializer(Body):
    reason = _optional(LONGEST_TEXT)


class OfferAnswerSerializer(Body):
    offer = serializers.IntegerField(min_value=1, max_value=2**53, help_text="The id of the offer that the client saw.")
    answer = serializers.ChoiceField(["accept", "decline"])


class ConfirmationSerializer(Body):
    note = _optional(500, "Such as the platform's own number for the deal. Officers see it.")


class NewImportSerializer(Body):
    """The options are those of the command `import_evidence`, and a refusal names them as it does."""

    file = serializers.FileField(help_text="A log, a statement, quotes or a table, alone or in a .zip or .gz.")
    confirm = serializers.BooleanField(default=False, help_text="Import it at once, without waiting at the preview.")
    server = _optional(100, "Needed if there are several.")
    time_zone = _optional(100, "UTC, Europe/Athens, UTC+2 or NY+7. By default the format's own, or else the server's.")
    symbol = _optional(64, "For quotes that do not name theirs.")
    digits = serializers.IntegerField(required=False, min_value=0, max_value=PRICE_DIGITS)
    login = _optional(64, "For a log of one account that does not name it.")
    date = _optional(100, "For a file whose rows give only the time.")
    covers_from = _optional(100, "If the log is whole from before its first row.")
    covers_until = _optional(100, "If the log is whole until after its last row.")
    feed = _optional(64, "A name for independent quotes, which never decide a complaint.")
    date_order = serializers.ChoiceField(["dmy", "mdy"], required=False)
    encoding = _optional(100)
    infer = serializers.BooleanField(
        default=False, help_text="Make the missing accounts and instruments that it proves."
    )
