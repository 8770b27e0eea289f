"""The forms of the steps that need no confirmation of figures."""

from contextlib import suppress
from datetime import datetime
from typing import Any

from django import forms

from brokerage.market.errors import InputError
from brokerage.models import Instrument
from disputes.admin import fields
from disputes.admin.reply_box import WithReplies
from disputes.models import Complaint, Mail, Message, Proposal, Recommendation, SavedReply
from disputes.wording import formats
from disputes.workflow.errors import Invalid, KeyReused, WorkflowError
from ledger import handover
from ledger.models import Entry


class DeskForm(forms.Form):
    def refuse(self, error: WorkflowError | InputError) -> None:
        """Shows why, beside the field where there is one, and keeps what was typed."""
        if isinstance(error, Invalid):
            for name, problem in error.problems.items():
                self.add_error(name if name in self.fields else None, problem)
        elif isinstance(error, KeyReused):
            self.data = self.data.copy()  # type: ignore[attr-defined]
            self.data["key"] = fields.new_key()
            self.add_error(None, f"{error} If this is a new one, send it again.")
        else:
            self.add_error(None, str(error))


class StepForm(DeskForm):
    # Shown above the fields.
    warning = ""

    def __init__(self, *args: Any, complaint: Complaint, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if isinstance(came := self.fields.get("received_at"), fields.PlatformTimeField):
            came.zone = complaint.zone
        self.prepare(complaint)

    def arguments(self) -> dict[str, Any]:
        """For the step's call."""
        return self.cleaned_data

    def prepare(self, complaint: Complaint) -> None:
        """Fits the fields to the complaint."""


class ReasonForm(StepForm):
    reason = fields.text_field("Reason", "It is kept in the history.")


class NoteForm(StepForm):
    key = fields.key_field()
    text = fields.text_field("Note")


class _WritingForm(StepForm):
    key = fields.key_field()
    text = fields.text_field("Message", rows=7)
    attachments = fields.UploadsField()


class MessageForm(WithReplies, _WritingForm):
    reply_box = "text"
    reply_topics = (SavedReply.Topic.MESSAGE.value,)

    def clean(self) -> dict[str, Any]:
        self.refuse_blanks()
        return self.cleaned_data


def _arrival() -> fields.PlatformTimeField:
    return fields.PlatformTimeField(
        label="When it came", required=False, help_text="In the platform’s time. Empty: now."
    )


class ClientMessageForm(_WritingForm):
    received_at = _arrival()


class WithdrawalForm(ReasonForm):
    received_at = _arrival()


class AppealForm(StepForm):
    text = fields.text_field("The client’s grounds", "In their own words.", rows=7)
    received_at = _arrival()
    attachments = fields.UploadsField()

    def prepare(self, complaint: Complaint) -> None:
        written = {str(each.pk): each for each in complaint.messages.filter(kind=Message.Kind.FROM_CLIENT)}
        if (message := written.get(self.initial.get("message", ""))) and (decision := complaint.decisions.last()):
            self.initial = {"text": message.text, "received_at": max(message.at, decision.decided_at)}


class AssignForm(StepForm):
    officer = fields.OfficerField()

    def prepare(self, complaint: Complaint) -> None:
        self.initial = {"officer": complaint.assigned_to_id}


class RulingForm(StepForm):
    symbol = forms.CharField(max_length=64)
    start = fields.PlatformTimeField(label="First quote")
    end = fields.PlatformTimeField(label="Last quote", help_text="Both ends are included.")
    ruling = forms.ChoiceField(
        choices=[("erroneous", "They were error quotes"), ("valid", "They were valid quotes")], widget=forms.RadioSelect
    )
    reason = fields.text_field("Reason", "It is kept with the incident and in the history.")

    def prepare(self, complaint: Complaint) -> None:
        verdict = Recommendation.objects.filter(complaint=complaint).values_list("verdict", flat=True).first() or {}
        tests = (each["spike"] for each in verdict.get("findings", ()) if "spike" in each)
        chosen = self.initial if "start" in self.initial else next(tests, {})
        initial = {"symbol": chosen.get("symbol", "")}
        for name in ("start", "end"):
            self.fields[name].zone = complaint.zone  # type: ignore[attr-defined]
            with suppress(ValueError, OverflowError):
                initial[name] = datetime.fromisoformat(chosen.get(name, "")).astimezone(complaint.zone)
        self.initial = initial

    def clean_symbol(self) -> str:
        typed = self.cleaned_data["symbol"]
        known = Instrument.objects.values_list("symbol", flat=True)
        if symbol := known.filter(symbol=typed).first() or known.filter(symbol__iexact=typed).first():
            return symbol
        raise forms.ValidationError("No instrument has this symbol.")


class OfferAnswerForm(StepForm):
    proposal = forms.IntegerField(min_value=0, max_value=2**62, widget=forms.HiddenInput)
    answer = forms.ChoiceField(
        choices=[("accepts", "The client accepts"), ("declines", "The client declines")], widget=forms.RadioSelect
    )
    how = fields.text_field("How the answer came", "It is kept as an internal note.")
    received_at = _arrival()

    def prepare(self, complaint: Complaint) -> None:
        offer = Proposal.objects.filter(complaint=complaint).first()
        self.initial = {"proposal": offer.pk if offer else 0}
        if offer:
            self.fields["answer"].label = f"Answer to the offer of {formats.money(offer.total, offer.currency)}"


def entry_label(entry: Entry) -> str:
    return f"{entry}: {entry.kind} {entry.ticket}".strip() + f", {formats.money(entry.amount, entry.currency)}"


class EntryField(forms.ModelChoiceField):
    def label_from_instance(self, obj: Entry) -> str:
        return entry_label(obj)


class EntryForm(StepForm):
    entry = EntryField(None, to_field_name="number", empty_label=None)
    reason = fields.text_field("What you found", "It is kept in the history.")

    def prepare(self, complaint: Complaint) -> None:
        entries = Entry.objects.filter(reference=complaint.reference, handover__state__in=handover.UNCONFIRMED)
        self.fields["entry"].queryset = entries  # type: ignore[attr-defined]


class UnsentMailForm(StepForm):
    mail: forms.Field = forms.ModelChoiceField(None, empty_label=None)
    address = forms.EmailField(
        label="Another address", required=False, max_length=254, help_text="Leave it empty if you have sent it by post."
    )
    reason = fields.text_field("Where the address came from, or when you posted it", "It is kept in the history.")

    def prepare(self, complaint: Complaint) -> None:
        self.fields["mail"].queryset = complaint.mails.filter(state__in=Mail.UNSENT)  # type: ignore[attr-defined]


class JournalForm(StepForm):
    attachment: forms.Field = forms.ModelChoiceField(None, empty_label=None)
    time_zone = forms.CharField(
        max_length=100, help_text="Of the client’s computer, whose clock a journal uses: Europe/Madrid, or UTC+2."
    )
    date = forms.CharField(
        required=False, max_length=100, help_text="Like 2024-03-05, if neither the file’s name nor its lines give it."
    )

    def prepare(self, complaint: Complaint) -> None:
        self.fields["attachment"].queryset = complaint.attachments.all()  # type: ignore[attr-defined]
