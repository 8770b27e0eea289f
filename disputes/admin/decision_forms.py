"""The forms from which an officer's choice is made."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from django import forms
from django.utils.text import capfirst

from disputes.admin import fields
from disputes.admin.reply_box import WithReplies
from disputes.admin.step_forms import StepForm, entry_label
from disputes.admin.verdict_display import VerdictDisplay
from disputes.models import Complaint, Recommendation, Remedy, SavedReply
from disputes.models.decisions import PARTLY_UPHELD, Ruling
from disputes.replies.client_words import ClientWords
from disputes.workflow import cases, earlier_remedies
from disputes.workflow.choices import Choice
from disputes.workflow.own_remedies import OwnRemedy
from ledger.hashing import digest
from ledger.models import REVERSAL
from ledger.posting import standing_entries

_OWN_KINDS = {
    "": "None",
    "credit": "Credit",
    "debit": "Debit",
    "reopen": "Reopen the position",
    "void": "Void the deal",
    "close": "Close the position",
    "cancel": "Cancel the order",
}
_OWN_FIELDS = ("kind", "ticket", "amount", "price")
_MOST_OWN = 10
_EARLIER = [("this", "It was for this loss: deduct it"), ("else", "It was for something else")]
_FOR_THE_CLIENT = "The client reads this in the letter, as you write it. It is not translated."


class ChoiceForm(WithReplies, StepForm):
    """Follows the recommendation. It is filled in on the confirmation page, so its paragraph is checked last."""

    reply_box = "reason"
    findings_answer = forms.BooleanField(label="I have read it, and the findings already answer it", required=False)
    reason = fields.text_field("Anything to add to the letter", _FOR_THE_CLIENT, rows=3, required=False)
    why_else = fields.text_field(
        "Why it was for something else",
        "A second officer must agree. The client does not see this.",
        rows=2,
        required=False,
    )

    def __init__(self, *args: Any, complaint: Complaint, **kwargs: Any) -> None:
        super().__init__(*args, complaint=complaint, **kwargs)
        self.standing = {f"earlier_{each.pk}": each for each in cases.standing_remedies([complaint.account])}
        for name, remedy in self.standing.items():
            self.fields[name] = forms.ChoiceField(
                label=capfirst(earlier_remedies.label(remedy)),
                choices=_EARLIER,
                required=False,
                widget=forms.RadioSelect,
            )
        if complaint.appealed_at and self.client_words.appeal:
            self.fields["reason"].label = "Your answer to the grounds of the appeal"

    @property
    def is_unfinished(self) -> bool:
        return self.is_inserting and self.fields["reason"].required

    def full_clean(self) -> None:
        super().full_clean()
        if self.is_bound and not self.is_unfinished and self.fields["reason"].required:
            self.check_paragraph()

    def choice(self) -> Choice:
        return Choice(reason=self.cleaned_data["reason"])

    def fit_to(self, words: ClientWords) -> None:
        """`words` are read beside the decision as it would be made now, and no longer beside the recommendation."""
        self.client_words = words
        if words.has_unanswered and not words.appeal:
            self["reason"].label = "Your answer to what the findings leave out"
            if self.complaint.decisions.issued().exists():
                self["findings_answer"].label = "I have read it, and the findings or an earlier letter answer it"

    def check_paragraph(self) -> None:
        self.refuse_blanks()
        if "reason" not in self.cleaned_data or any(map(str.isalpha, self.cleaned_data["reason"])):
            return
        if self.client_words.appeal:
            self.add_error("reason", "Answer the grounds of the appeal. The client will read it.")
        elif self.fields["reason"].required:
            self.add_error("reason", "Give your reason in words. The client will read it.")
        elif self.client_words.has_unanswered and not self.cleaned_data["findings_answer"]:
            self.add_error("reason", "Answer what the client wrote, or tick that the findings already answer it.")

    def untick(self) -> None:
        self.data = self.data.copy()  # type: ignore[attr-defined]
        self.data.pop("findings_answer", None)

    def whole_choice(self) -> Choice:
        """With what the officer says of earlier remedies."""
        given = self.cleaned_data
        said = {each.key: given[name] == "this" for name, each in self.standing.items() if given[name]}
        return replace(self.choice(), earlier=said, why_else=given["why_else"])

    def own_fields(self) -> list[forms.BoundField]:
        return [each for each in self if each.name not in ("why_else", "findings_answer", *self.standing)]

    def about(self, remedies: Iterable[Remedy]) -> list[forms.BoundField]:
        """The fields for those earlier remedies, and for any that the officer has already spoken of."""
        wanted = {each.pk for each in remedies}
        return [self[name] for name, each in self.standing.items() if each.pk in wanted or self[name].value()]


class GoodwillForm(ChoiceForm):
    reply_topics = (SavedReply.Topic.GOODWILL.value,)
    amount = fields.number_field(
        "Sum", "The whole sum: what was already paid for this loss is deducted.", required=True
    )
    reason = fields.text_field("What to tell the client", _FOR_THE_CLIENT)
    field_order = ["amount", "reason"]

    def prepare(self, complaint: Complaint) -> None:
        self.fields["amount"].label = f"Sum in {complaint.account.currency}"

    def choice(self) -> Choice:
        credit = OwnRemedy(kind="credit", amount=self.cleaned_data["amount"])
        return Choice(outcome=Ruling.GOODWILL.value, remedies=[credit], reason=self.cleaned_data["reason"])


class AnswersForm(ChoiceForm):
    """Yes or no to each question of a priced review. The officer types no sum."""

    reason = fields.text_field("Your reason", _FOR_THE_CLIENT, rows=3)

    def prepare(self, complaint: Complaint) -> None:
        stored = Recommendation.objects.filter(complaint=complaint).first()
        self.proposal = VerdictDisplay(complaint, stored.verdict).proposal if stored else None
        # Named by their keys, so that an answer can never land on another question.
        self.questions = {
            f"answer_{digest(each['key'])[:12]}": each for each in (self.proposal or {}).get("questions", ())
        }
        for name, each in self.questions.items():
            self.fields[name] = forms.ChoiceField(
                label=each["text"], choices=[("yes", "Yes"), ("no", "No")], widget=forms.RadioSelect
            )
        if self.proposal and self.proposal["unpriced"]:
            self.fields["rest_examined"] = forms.BooleanField(
                label="I have examined what is still open, and nothing more is owed for it"
            )

    def asked(self) -> list[tuple[forms.BoundField, dict[str, Any]]]:
        """Each question with its evidence."""
        return [(self[name], each["evidence"]) for name, each in self.questions.items()]

    def clean(self) -> dict[str, Any]:
        if self.proposal is None:
            raise forms.ValidationError("The recommendation has no proposal to answer.")
        return self.cleaned_data

    def choice(self) -> Choice:
        answers = {each["key"]: self.cleaned_data[name] == "yes" for name, each in self.questions.items()}
        return Choice(answers=answers, reason=self.cleaned_data["reason"])


class OtherwiseForm(ChoiceForm):
    outcome = forms.ChoiceField(
        choices=[
            (Ruling.UPHELD.value, "Upheld"),
            (PARTLY_UPHELD, "Partly upheld"),
            (Ruling.REJECTED.value, "Not upheld"),
            (Ruling.REFUSED.value, "Refused, on a formal ground"),
        ],
        widget=forms.RadioSelect,
    )
    keep = forms.MultipleChoiceField(
        label="Recommended remedies to keep",
        help_text="Their figures are worked out again when you confirm.",
        required=False,
        widget=forms.CheckboxSelectMultiple,
    )
    reverse = forms.TypedMultipleChoiceField(
        label="Entries to reverse", coerce=int, required=False, widget=forms.CheckboxSelectMultiple
    )
    reason = fields.text_field("Your reason", _FOR_THE_CLIENT, rows=5)

    def prepare(self, complaint: Complaint) -> None:
        recommended: dict[str, list[str]] = defaultdict(list)
        if stored := Recommendation.objects.filter(complaint=complaint).first():
            verdict, display = stored.verdict, VerdictDisplay(complaint, stored.verdict)
            for each in (verdict.get("merits") or verdict.get("proposal") or verdict)["remedies"]:
                recommended[f"{each['kind']} {each.get('ticket', '')}".strip()].append(display.remedy(each)["text"])
            self.initial = {
                "outcome": display.shown_outcome(verdict),
                "keep": [] if verdict["outcome"] != "upheld" else list(recommended),
            }
        entries = standing_entries().filter(reference=complaint.reference).order_by("number")
        self.fields["keep"].choices = [(name, " ".join(texts)) for name, texts in recommended.items()]  # type: ignore[attr-defined]
        self.fields["reverse"].choices = [(each.number, entry_label(each)) for each in entries]  # type: ignore[attr-defined]

        tickets = [(each, each) for each in complaint.tickets] or [("", "None")]
        self.places = range(1, min(len(tickets) + 1, _MOST_OWN) + 1)
        for place in self.places:
            self.fields |= {
                f"kind_{place}": forms.ChoiceField(label=f"Remedy {place}", choices=_OWN_KINDS.items(), required=False),
                f"ticket_{place}": forms.ChoiceField(label="Ticket", choices=tickets, required=False),
                f"amount_{place}": fields.number_field(f"Sum in {complaint.account.currency}"),
                f"price_{place}": fields.number_field("Price, for a close"),
            }

    def own_rows(self) -> list[list[forms.BoundField]]:
        return [[self[f"{name}_{place}"] for name in _OWN_FIELDS] for place in self.places]

    def clean(self) -> dict[str, Any]:
        for place in self.places:
            kind, _, amount, price = (self.cleaned_data.get(f"{name}_{place}") for name in _OWN_FIELDS)
            if not kind and (amount is not None or price is not None):
                self.add_error(f"kind_{place}", "Choose what this sum or price is for.")
            elif kind and kind != "cancel" and amount is None and f"amount_{place}" not in self.errors:
                self.add_error(f"amount_{place}", "Give the sum.")
            if price is not None and price <= 0:
                self.add_error(f"price_{place}", "A price is above zero.")
        return self.cleaned_data

    def choice(self) -> Choice:
        chosen = self.cleaned_data
        kept = [each.partition(" ") for each in chosen["keep"]]
        own = [{name: chosen[f"{name}_{place}"] for name in _OWN_FIELDS} for place in self.places]
        remedies = [
            *(OwnRemedy(kind=REVERSAL, entry=number) for number in chosen["reverse"]),
            *(OwnRemedy(kind=kind, ticket=ticket) for kind, _, ticket in kept),
            *(OwnRemedy(**each) for each in own if each["kind"]),
        ]
        in_part = chosen["outcome"] == PARTLY_UPHELD
        outcome = Ruling.UPHELD.value if in_part else chosen["outcome"]
        return Choice(outcome=outcome, in_part=in_part, remedies=remedies, reason=chosen["reason"])
