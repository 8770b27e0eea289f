"""A box whose text the client reads, with the saved replies beside it."""

from functools import cached_property
from typing import Any

from django import forms
from django.forms.utils import ErrorDict

from disputes.models import Complaint, Recommendation, SavedReply
from disputes.replies import saved
from disputes.replies.client_words import ClientWords


class WithReplies(forms.Form):
    """Stands before `StepForm`. Without JavaScript a reply's button sends the form, which comes back with it in."""

    reply_box: str
    reply_topics: tuple[str, ...] = ()

    def __init__(self, *args: Any, complaint: Complaint, **kwargs: Any) -> None:
        super().__init__(*args, complaint=complaint, **kwargs)  # type: ignore[call-arg]
        self.complaint = complaint
        self.is_inserting = "insert_reply" in self.data
        if self.is_inserting:
            self._insert(self.data["insert_reply"])

    def _insert(self, chosen: str) -> None:
        reply = SavedReply.objects.filter(pk=chosen).first() if chosen.isdecimal() and len(chosen) < 19 else None
        typed = self.data.get(self.reply_box, "").rstrip()
        self.data = self.data.copy()  # type: ignore[attr-defined]
        self.data[self.reply_box] = "\n\n".join(filter(None, (typed, reply.text if reply else "")))
        self.fields[self.reply_box].widget.attrs["autofocus"] = True

    @property
    def is_unfinished(self) -> bool:
        """It is then neither checked nor acted on."""
        return self.is_inserting

    def full_clean(self) -> None:
        if self.is_unfinished:
            self._errors = ErrorDict()
        else:
            super().full_clean()

    def is_valid(self) -> bool:
        return not self.is_unfinished and super().is_valid()

    @cached_property
    def client_words(self) -> ClientWords:
        verdict = Recommendation.objects.filter(complaint=self.complaint).values_list("verdict", flat=True).first()
        return ClientWords.beside_verdict(self.complaint, verdict)

    @cached_property
    def replies(self) -> saved.Offer:
        return saved.offer(self.complaint.language, [*self.reply_topics, *self.client_words.topics])

    def refuse_blanks(self) -> None:
        if blanks := saved.unfilled(self.cleaned_data.get(self.reply_box, "")):
            self.add_error(self.reply_box, f"Fill in or take out {', '.join(blanks)}.")
