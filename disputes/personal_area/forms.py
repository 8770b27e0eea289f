"""The forms read what was typed. What is required, and how much is too much, is the workflow's to say."""

import re
from collections.abc import Mapping
from datetime import datetime
from decimal import Decimal
from typing import Any
from uuid import uuid4

from django import forms
from django.utils.translation import get_language
from django.utils.translation import gettext_lazy as _

from brokerage.models import Account
from disputes.engine.case import Claim, ComplaintKind
from disputes.models import Complaint
from disputes.personal_area import typed_time
from disputes.personal_area.filters import zone_name
from disputes.wording import CLAIM_LABELS, KIND_LABELS
from disputes.workflow import attachments, intake
from disputes.workflow.attachments import Upload

TRADING_KINDS = [kind for kind in ComplaintKind if kind is not ComplaintKind.OTHER]
OTHER_CATEGORIES = [each for each in Complaint.Category if each != Complaint.Category.TRADING]
_FILES_HELP = _("Optional: screenshots or statements. At most %(files)d files, of up to %(size)d MB each.")
_TIME_HELP = _("The moment at which it went wrong, on the platform’s clock (%(zone)s). Write it like %(example)s.")


class LongText(forms.CharField):
    def __init__(self, *, rows: int, **options: Any) -> None:
        super().__init__(required=False, widget=forms.Textarea({"rows": rows}), **options)

    def to_python(self, value: Any) -> str:
        return (super().to_python(value) or "").replace("\r\n", "\n")


class FilesInput(forms.FileInput):
    allow_multiple_selected = True


class Files(forms.Field):
    widget = FilesInput

    def to_python(self, value: Any) -> list[Upload]:
        # One file and one byte over the limits is enough for the workflow to refuse them.
        most_bytes = attachments.LARGEST_FILE_MB * 2**20 + 1
        return [Upload(each.name, each.read(most_bytes)) for each in (value or [])[: attachments.MOST_FILES + 1]]


class SentOnce(forms.Form):
    """A form with files, and a key that makes a second sending of it change nothing."""

    key = forms.CharField(required=False, widget=forms.HiddenInput, initial=lambda: uuid4().hex)
    attachments = Files(label=_("Attachments"), required=False)

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.label_suffix = ""
        limits = {"files": attachments.MOST_FILES, "size": attachments.LARGEST_FILE_MB}
        self.fields["attachments"].help_text = _FILES_HELP % limits
        if self.is_bound and not re.fullmatch(r"[\w-]{1,100}", self.data.get("key", ""), re.ASCII):
            self.renew_key()

    def renew_key(self) -> None:
        self.data = self.data.copy()  # type: ignore[attr-defined]
        self.data["key"] = uuid4().hex

    def show(self, problems: Mapping[str, str]) -> None:
        """Each beside its field, unless that field could not even be read."""
        for name, text in problems.items():
            if name not in self.errors:
                self.add_error(name if name in self.fields else None, text)


class MessageForm(SentOnce):
    text = LongText(label=_("Your message"), rows=4)


class AppealForm(SentOnce):
    text = LongText(label=_("Why do you disagree with the decision?"), rows=8)


class WithdrawalForm(forms.Form):
    reason = LongText(label=_("Your reason"), help_text=_("Optional."), rows=3, max_length=intake.LONGEST_TEXT)


class LodgingForm(SentOnce):
    """The fields have the names that `intake.problems` uses. Choosing what it is about chooses the clause."""

    clause = forms.ChoiceField(
        label=_("What is it about?"),
        required=False,
        choices=[
            *((kind.value, KIND_LABELS[kind]) for kind in TRADING_KINDS),
            *((each.value, each.label) for each in OTHER_CATEGORIES),
        ],
    )
    name = forms.CharField(label=_("Your name"), required=False, widget=forms.TextInput({"autocomplete": "name"}))
    login = forms.CharField(label=_("Account login"), required=False, widget=forms.TextInput({"readonly": True}))
    time = forms.CharField(label=_("When did it happen?"), required=False, max_length=100)
    tickets = forms.CharField(
        label=_("Tickets"),
        required=False,
        help_text=_("The number of each position or order concerned, if there is one. Separate them with commas."),
    )
    description = LongText(
        label=_("What happened?"), help_text=_("Say what you expected, and what happened instead."), rows=6
    )
    claimed_amount = forms.CharField(
        label=_("The sum that you claim"),
        required=False,
        max_length=40,
        widget=forms.TextInput({"inputmode": "decimal", "autocomplete": "off"}),
    )
    claims = forms.TypedMultipleChoiceField(
        label=_("Do you also claim, or rely on, any of these?"),
        help_text=_("Optional. The terms may exclude them."),
        required=False,
        coerce=Claim,
        choices=list(CLAIM_LABELS.items()),
        widget=forms.CheckboxSelectMultiple,
    )

    def __init__(self, *arguments: Any, account: Account, now: datetime, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.account, self.now = account, now
        self.initial = {"name": account.client.name, "login": account.login, **self.initial}
        clock = {"zone": zone_name(account.server.zone, now), "example": typed_time.EXAMPLE}
        self.fields["time"].help_text = _TIME_HELP % clock
        self.fields["claimed_amount"].help_text = _("Optional. In %(currency)s.") % {"currency": account.currency}

    def clean_login(self) -> str:
        if (login := self.cleaned_data["login"]) and login != self.account.login:
            raise forms.ValidationError(_("This form is for account %(login)s.") % {"login": self.account.login})
        return login

    def clean_time(self) -> datetime | None:
        if not (text := self.cleaned_data["time"]):
            return None
        is_trading = self.cleaned_data.get("clause") not in OTHER_CATEGORIES
        return typed_time.read(text, self.account.server.zone, needs_clock=is_trading)

    def clean_claimed_amount(self) -> Decimal | None:
        """With either decimal mark. 1,250 could be read two ways, so thousands are parted only by spaces."""
        if not (text := re.sub(r"\s", "", self.cleaned_data["claimed_amount"])):
            return None
        if not re.fullmatch(r"[0-9]+([.,][0-9]{1,2})?", text):
            raise forms.ValidationError(_("Write the sum like 1250.50, with no sign or separator of thousands."))
        return Decimal(text.replace(",", "."))

    def clean(self) -> None:
        self.show(intake.problems(self.submission(), now=self.now))

    def submission(self) -> intake.Submission:
        given = self.cleaned_data
        about = given.get("clause", "")
        return intake.Submission(
            account=self.account,
            key=given["key"],
            kind=ComplaintKind(about) if about in TRADING_KINDS else None,
            category=about if about in OTHER_CATEGORIES else Complaint.Category.TRADING,
            name=given.get("name", ""),
            occurred_at=given.get("time"),
            tickets=intake.split_tickets(given.get("tickets", "")),
            description=given.get("description", ""),
            claims=given.get("claims", ()),
            claimed_amount=given.get("claimed_amount"),
            language=get_language() or "",
            uploads=given.get("attachments", ()),
        )
