"""The forms by which a complaint is corrected or merged, and by which the ombudsman's stage is recorded."""

from typing import Any

from django import forms

from brokerage.models import Account
from disputes.admin import fields, queue
from disputes.admin.recording import CATEGORIES, KINDS
from disputes.admin.step_forms import StepForm
from disputes.engine.case import ComplaintKind
from disputes.models import Complaint, Desk, Referral
from disputes.wording import formats
from disputes.workflow import intake, merging, near_tickets, ombudsman
from disputes.workflow.corrections import Particulars, with_suggestion


class _AccountField(forms.ModelChoiceField):
    def label_from_instance(self, obj: Account) -> str:
        return f"{obj.login} on {obj.server}, in {obj.currency}"


class CorrectionForm(StepForm):
    account = _AccountField(None, empty_label=None)
    about = forms.ChoiceField(label="What it is about", choices=[("Trading", KINDS), ("Not trading", CATEGORIES)])
    time = fields.PlatformTimeField(label="When it happened")
    tickets = forms.CharField(required=False, max_length=15_000, help_text="Separate them by spaces or commas.")
    claimed_amount = fields.number_field("Sum claimed", "In the account’s currency. Empty if no sum was named.")
    reason = fields.text_field("How you know", "It is kept in the history.", rows=2)

    def prepare(self, complaint: Complaint) -> None:
        self.fields["account"].queryset = complaint.complainant.accounts.select_related("server")  # type: ignore[attr-defined]
        self.fields["time"].zone = complaint.zone  # type: ignore[attr-defined]
        asked, shown, reason = tuple(map(self.initial.get, ("typed", "meant", "login"))), Particulars.of(complaint), ""
        for each in near_tickets.suggestions(complaint) if all(asked) else ():
            if (each.typed, each.meant, each.account.login) == asked:
                shown, reason = with_suggestion(complaint, each), f"The log has no {each.typed} on this account."
        self.initial = {
            "account": shown.account.pk,
            "about": shown.kind.value if shown.category == Complaint.Category.TRADING else shown.category,
            "time": shown.occurred_at,
            "tickets": " ".join(shown.tickets),
            "claimed_amount": shown.claimed_amount,
            "reason": reason,
        }

    def arguments(self) -> dict[str, Any]:
        given = self.cleaned_data
        is_kind = given["about"] in dict(KINDS)
        wanted = Particulars(
            account=given["account"],
            category=Complaint.Category.TRADING.value if is_kind else given["about"],
            kind=ComplaintKind(given["about"]) if is_kind else ComplaintKind.OTHER,
            tickets=intake.split_tickets(given["tickets"]),
            occurred_at=given["time"],
            claimed_amount=given["claimed_amount"],
        )
        return {"wanted": wanted, "reason": given["reason"]}


class _ComplaintField(forms.ModelChoiceField):
    def label_from_instance(self, obj: Complaint) -> str:
        tickets = f" ({', '.join(obj.tickets[:5])})" if obj.tickets else ""
        day = formats.day(obj.lodged_at.astimezone(obj.zone).date())
        return f"{obj.reference}, {day}: {queue.subject_of(obj)}{tickets}. {obj.get_state_display()}"


class MergerForm(StepForm):
    into = _ComplaintField(None, label="The complaint that stands", empty_label=None, widget=forms.RadioSelect)
    reason = fields.text_field("Why they are one matter", "It is kept in both histories.", rows=2)
    one_matter = forms.BooleanField(
        label="They share no ticket, but I have read both and they are one matter", required=False
    )

    def prepare(self, complaint: Complaint) -> None:
        targets = merging.targets(complaint).select_related("account__server")
        self.fields["into"].queryset = targets  # type: ignore[attr-defined]
        self.sharing = merging.on_the_same_tickets(complaint)
        if apart := [each.reference for each in targets if each not in self.sharing]:
            self.warning = (
                f"This complaint shares no ticket with {formats.listed(apart)}, so it may be about something else. "
                "Once merged, it gets no decision of its own."
            )
        else:
            del self.fields["one_matter"]

    def clean(self) -> dict[str, Any]:
        into, is_ticked = self.cleaned_data.get("into"), self.cleaned_data.pop("one_matter", False)
        if into and into not in self.sharing and not is_ticked:
            self.add_error("one_matter", f"It shares no ticket with {into.reference}. Tick this to merge them anyway.")
        return self.cleaned_data


def _day(label: str, *, required: bool = True) -> forms.DateField:
    return forms.DateField(label=label, required=required, widget=forms.DateInput({"type": "date"}, "%Y-%m-%d"))


class ReferralForm(StepForm):
    body = forms.CharField(label="Ombudsman", max_length=300)
    reference = forms.CharField(label="Their reference", max_length=100)
    referred_on = _day("Referred on")
    file_due_on = _day("They want the dossier by", required=False)
    file_sent_on = _day("The dossier was sent on", required=False)

    def prepare(self, complaint: Complaint) -> None:
        desk, held = Desk.current(), Referral.objects.filter(complaint=complaint).values(*self.fields).first()
        self.initial = dict(held or {"body": desk.refer_to or desk.appeal_to})


class OmbudsmanRulingForm(StepForm):
    ruled_on = _day("Ruled on")
    ruling = forms.ChoiceField(choices=Referral.Finding.choices, widget=forms.RadioSelect)
    summary = fields.text_field("What was ruled", "The client reads this, as you write it.")
    award = fields.number_field("Award", "In all, with any interest. Empty if there is none.")
    includes_paid = forms.TypedChoiceField(
        choices=[("yes", "It includes that: pay the rest"), ("no", "It is on top of that: pay it all")],
        coerce=lambda text: text == "yes",
        required=False,
        empty_value=None,
        widget=forms.RadioSelect,
    )

    def prepare(self, complaint: Complaint) -> None:
        currency, paid = complaint.account.currency, ombudsman.paid_on(complaint)
        self.fields["award"].label = f"Award in {currency}"
        self.fields["includes_paid"].label = f"{formats.money(paid, currency)} has been paid on this complaint"
        if not paid:
            del self.fields["includes_paid"]
        held = Referral.objects.filter(complaint=complaint).values("ruled_on", "ruling", "summary", "award")
        self.initial = dict(held.first() or {})

    def clean(self) -> dict[str, Any]:
        if self.cleaned_data.get("award") and self.cleaned_data.get("includes_paid", False) is None:
            self.add_error("includes_paid", "Say which the ruling means.")
        return self.cleaned_data
