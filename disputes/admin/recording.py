"""Complaints that came by e-mail, phone or post, and the company's own disputes."""

from collections.abc import Sequence
from typing import Any

from django import forms
from django.contrib import messages
from django.db.models import Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils import timezone

from brokerage.market.errors import InputError
from brokerage.models import Account, Client
from disputes.admin import fields
from disputes.admin.pages import acting_officer, page
from disputes.admin.step_forms import DeskForm
from disputes.engine.case import Claim, ComplaintKind, Party
from disputes.engine.rulebook import Channel
from disputes.models import Complaint
from disputes.wording import CLAIM_LABELS, FIELD_LABELS, KIND_LABELS
from disputes.wording.sentences import capitalised
from disputes.workflow import intake
from disputes.workflow.errors import WorkflowError

_MOST_FOUND = 20
_UNSAID = Complaint.Category.TRADING.value
KINDS = [(name, label) for name, label in KIND_LABELS.items() if name != ComplaintKind.OTHER]
CATEGORIES = [each for each in Complaint.Category.choices if each[0] != Complaint.Category.TRADING]


class PickerForm(forms.Form):
    q = forms.CharField(label="Login, name or e-mail address", required=False, max_length=200)
    account = forms.ModelChoiceField(Account.objects.select_related("client", "server"), required=False)

    def found(self) -> list[Account]:
        """An exact login alone, if there is one. One more than is shown says that there are more."""
        if not (text := self.cleaned_data.get("q")):
            return []
        accounts = Account.objects.select_related("client", "server")
        clients = Client.objects.filter(Q(name__icontains=text) | Q(email__iexact=text))
        return list(accounts.filter(login=text)) or list(accounts.filter(client__in=clients)[: _MOST_FOUND + 1])


class DisputeForm(DeskForm):
    key = fields.key_field()
    about = forms.ChoiceField(label="What it is about", choices=[("", "Choose"), *KINDS])
    time = fields.PlatformTimeField(label="When it happened")
    tickets = forms.CharField(required=False, max_length=15_000, help_text="Separate them by spaces or commas.")
    description = fields.text_field("What happened", "The client can read this.", rows=7)
    attachments = fields.UploadsField()

    def __init__(self, *args: Any, account: Account) -> None:
        super().__init__(*args)
        self.initial = {"name": account.client.name, "language": account.client.language}
        self.account = account
        for field in self.fields.values():
            if isinstance(field, fields.PlatformTimeField):
                field.zone = account.server.zone
                field.help_text = "In the platform’s time, unless it ends with a zone such as UTC or +01:00."

    def submission(self) -> intake.Submission:
        return self._submission(initiated_by=Party.COMPANY, name=self.account.client.name)

    def _submission(self, **more: Any) -> intake.Submission:
        given = self.cleaned_data
        is_kind = given["about"] in dict(KINDS)
        return intake.Submission(
            account=self.account,
            key=f"desk-{given['key']}",
            kind=ComplaintKind(given["about"]) if is_kind else None,
            category=Complaint.Category.TRADING if is_kind else given["about"],
            occurred_at=given["time"],
            tickets=intake.split_tickets(given["tickets"]),
            description=given["description"],
            uploads=given["attachments"],
            **more,
        )


class RecordForm(DisputeForm):
    channel = forms.ChoiceField(
        label="How it came",
        choices=[
            (Channel.EMAIL.value, "By e-mail"),
            (Channel.PHONE.value, "By phone"),
            (Channel.POST.value, "By post"),
        ],
        widget=forms.RadioSelect,
    )
    received_at = fields.PlatformTimeField(label="When it arrived")
    name = forms.CharField(label="The name it gave", required=False, max_length=200)
    language = forms.ChoiceField(
        label="Language of the letters", choices=Client._meta.get_field("language").choices or ()
    )
    about = forms.ChoiceField(
        label="What it is about",
        choices=[
            ("", "Choose"),
            ("Trading", [*KINDS, (_UNSAID, "It does not say what")]),
            ("Not trading", CATEGORIES),
        ],
    )
    time = fields.PlatformTimeField(label="When it happened", required=False)
    description = fields.text_field("The client’s own words", rows=7, required=False)
    clause = forms.CharField(
        label="Clause relied on", required=False, max_length=20, help_text="Empty: the one that goes with the subject."
    )
    claimed_amount = fields.number_field("Sum claimed", "In the account’s currency. Empty if no sum was named.")
    claims = forms.MultipleChoiceField(
        label="The client also claims or argues",
        choices=CLAIM_LABELS.items(),
        required=False,
        widget=forms.CheckboxSelectMultiple,
    )
    lacked = forms.MultipleChoiceField(
        label="What it lacked, and you had to find out",
        help_text="If the terms require something that is ticked here or left empty above, "
        "refusal is recommended. You can waive that.",
        choices=[(name, capitalised(str(label))) for name, label in FIELD_LABELS.items()],
        required=False,
        widget=forms.CheckboxSelectMultiple,
    )
    field_order = [
        "channel",
        "received_at",
        "name",
        "language",
        "about",
        "time",
        "tickets",
        "description",
        "claimed_amount",
    ]

    def submission(self) -> intake.Submission:
        given = self.cleaned_data
        return self._submission(
            channel=Channel(given["channel"]),
            relies_on=given["clause"],
            claims=[Claim(each) for each in given["claims"]],
            **{name: given[name] for name in ("received_at", "name", "language", "lacked", "claimed_amount")},
        )


def record(request: HttpRequest) -> HttpResponse:
    return _lodge(request, RecordForm, "Record a complaint")


def open_dispute(request: HttpRequest) -> HttpResponse:
    return _lodge(request, DisputeForm, "Open the company’s own dispute")


def pick_account(
    request: HttpRequest, title: str, picker: PickerForm, *, suggested: Sequence[Account] = ()
) -> HttpResponse:
    found = picker.found() if picker.cleaned_data.get("q") else suggested
    return page(request, "picker", title, form=picker, found=found[:_MOST_FOUND], has_more=found[_MOST_FOUND:])


def _lodge(request: HttpRequest, form_class: type[DisputeForm], title: str) -> HttpResponse:
    actor, picker = acting_officer(request), PickerForm(request.GET)
    picker.full_clean()
    if (account := picker.cleaned_data.get("account")) is None:
        return pick_account(request, title, picker)
    form = form_class(*((request.POST, request.FILES) if request.method == "POST" else ()), account=account)
    if form.is_valid():
        try:
            complaint = intake.lodge(form.submission(), actor=actor, now=timezone.now(), accept_incomplete=True)
        except (WorkflowError, InputError) as error:
            form.refuse(error)
        else:
            messages.success(request, f"Recorded as {complaint.reference}.")
            return redirect(complaint.get_admin_url())
    return page(request, "record", title, form=form, account=account)
