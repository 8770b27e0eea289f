"""The forms that put a mail where it belongs."""

from typing import Any

from django import forms

from brokerage.models import Account
from disputes.admin import fields
from disputes.admin.recording import RecordForm
from disputes.admin.step_forms import DeskForm
from disputes.engine.rulebook import Channel
from disputes.inbox import filing, suggestions
from disputes.models import Complaint, IncomingMail


class SearchForm(forms.Form):
    q = forms.CharField(label="Address or subject", required=False, max_length=200)
    show = forms.ChoiceField(
        required=False, choices=[("", "Needs an officer"), ("all", "All mail"), *IncomingMail.State.choices[3:]]
    )


class JoinForm(DeskForm):
    reference = forms.CharField(label="The case’s reference", max_length=40)
    counts_as = forms.ChoiceField(
        label="Add it as",
        choices=[
            ("message", "The client’s own message, which they see in their personal area"),
            ("note", "An internal note, which the client never sees"),
        ],
        widget=forms.RadioSelect,
    )

    def __init__(self, *args: Any, mail: IncomingMail) -> None:
        case = mail.named_case
        is_clients = case and filing.is_from_client(mail.sender, case) and not mail.failed_checks
        super().__init__(*args)
        self.initial = {"reference": case or "", "counts_as": "message" if is_clients else ""}

    def clean_reference(self) -> Complaint:
        if complaint := Complaint.objects.filter(reference=self.cleaned_data["reference"].upper()).first():
            return complaint
        raise forms.ValidationError("No complaint has this reference.")


class SetAsideForm(DeskForm):
    reason = fields.text_field("Reason", "The mail is kept, and its sender gets no answer.", rows=2)


class LodgeForm(RecordForm):
    """The mail itself says how and when it came, and brings its files."""

    def __init__(self, *args: Any, account: Account, mail: IncomingMail) -> None:
        super().__init__(*args, account=account)
        self.fixed = {"key": "", "channel": Channel.EMAIL, "received_at": mail.arrived_at, "attachments": ()}
        for name in self.fixed:
            del self.fields[name]
        found = suggestions.suggest(mail, account)
        self.initial = {
            **self.initial,
            "description": found.description,
            "tickets": " ".join(found.tickets),
            "time": found.time,
            "claimed_amount": found.claimed_amount,
        }
        if found.unknown_tickets:
            self.fields["tickets"].help_text = f"Not in this account’s log: {', '.join(found.unknown_tickets)}."
        if found.is_time_from_log:
            self.fields["time"].help_text = "Not from the mail: this is the ticket’s last row in the log."

    def clean(self) -> dict[str, Any]:
        return self.cleaned_data | self.fixed
