"""Letters, which are frozen once issued, and the mail that carries them, which is tracked apart."""

from django.db import models
from django.utils.translation import gettext_lazy as _

from disputes.models.complaints import Complaint
from disputes.models.decisions import Decision


class LetterKind(models.TextChoices):
    ACKNOWLEDGEMENT = "acknowledgement", _("Acknowledgement")
    HOLDING = "holding", _("Holding letter")
    DECISION = "decision", _("Decision")
    REFUSAL = "refusal", _("Refusal")


class Letter(models.Model):
    Kind = LetterKind

    key = models.CharField(max_length=100, unique=True)
    complaint = models.ForeignKey(Complaint, on_delete=models.PROTECT, related_name="letters")
    decision = models.OneToOneField(Decision, null=True, blank=True, on_delete=models.PROTECT, related_name="letter")
    kind = models.CharField(max_length=20, choices=LetterKind)
    language = models.CharField(max_length=8)
    sha256 = models.CharField(max_length=64)
    issued_at = models.DateTimeField()

    class Meta:
        ordering = ["pk"]
        default_permissions = ["view"]

    def __str__(self) -> str:
        return self.file_name

    @property
    def file_name(self) -> str:
        return f"{self.key}.pdf"


class Mail(models.Model):
    """An e-mail that is owed. One with a `letter_kind` first issues its letter, under the same key."""

    class State(models.TextChoices):
        WAITING = "waiting", "Waiting"
        FAILING = "failing", "Failing, will be retried"
        SENT = "sent", "Sent"
        NO_ADDRESS = "no_address", "No address: to be posted"
        REFUSED = "refused", "Refused: needs another address, or the post"
        BOUNCED = "bounced", "Not delivered: it bounced"
        POSTED = "posted", "Sent by post"

    # These need an officer.
    UNSENT = (State.FAILING, State.NO_ADDRESS, State.REFUSED, State.BOUNCED)

    key = models.CharField(max_length=100, unique=True)
    complaint = models.ForeignKey(Complaint, null=True, blank=True, on_delete=models.PROTECT, related_name="mails")
    letter_kind = models.CharField(max_length=20, choices=LetterKind, blank=True)
    decision = models.ForeignKey(Decision, null=True, blank=True, on_delete=models.PROTECT, related_name="+")
    # Empty: the client's address at the time of sending, so that a mended address is used.
    to = models.EmailField(blank=True)
    subject = models.TextField(blank=True)
    body = models.TextField(blank=True)
    state = models.CharField(max_length=12, choices=State, default=State.WAITING, db_index=True)
    created_at = models.DateTimeField()
    attempts = models.PositiveIntegerField(default=0)
    next_attempt_at = models.DateTimeField(null=True, blank=True, db_index=True)
    last_error = models.TextField(blank=True)
    sent_at = models.DateTimeField(null=True, blank=True)
    sent_to = models.EmailField(blank=True)

    class Meta:
        ordering = ["-pk"]
        verbose_name_plural = "mail"
        default_permissions = ["view"]

    def __str__(self) -> str:
        return self.key
