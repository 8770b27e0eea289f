"""Mail that came to the desk, and how far its mailbox has been collected."""

from django.db import models
from django.urls import reverse

from disputes.models.complaints import Complaint, Message, staff_key
from disputes.models.correspondence import Mail


class IncomingMail(models.Model):
    """Change one only through `disputes.inbox`. The original is a blob, and is never changed or removed."""

    class State(models.TextChoices):
        STORED = "stored", "Not read yet"
        WAITING = "waiting", "Waiting"
        TO_SEE = "to_see", "Joined, and needs a look"
        JOINED = "joined", "Joined to its case"
        LODGED = "lodged", "Made a complaint"
        SET_ASIDE = "set_aside", "Set aside"
        AUTOMATIC = "automatic", "Automatic"
        BOUNCE = "bounce", "Bounce"

    IN_INBOX = (State.STORED, State.WAITING, State.TO_SEE)

    sha256 = models.CharField(max_length=64)
    size = models.PositiveBigIntegerField()
    # The same for one mail by any route.
    fingerprint = models.CharField(max_length=64, unique=True)
    arrived_at = models.DateTimeField()
    state = models.CharField(max_length=12, choices=State, default=State.STORED)
    # Set until it has been read, so that a worker's death loses nothing.
    read_after = models.DateTimeField(null=True, blank=True, db_index=True)
    attempts = models.PositiveIntegerField(default=0)

    sender = models.CharField(max_length=254, blank=True)
    sender_name = models.CharField(max_length=200, blank=True)
    subject = models.TextField(blank=True)
    message_id = models.CharField(max_length=250, blank=True, db_index=True)
    text = models.TextField(blank=True)
    # The name and size of each.
    files = models.JSONField(default=list, blank=True)
    failed_checks = models.JSONField(default=list, blank=True)
    # Why it needs an officer, or was filed without one.
    remark = models.TextField(blank=True)
    # The case that it names. Anyone can name one.
    named_case = models.ForeignKey(Complaint, null=True, blank=True, on_delete=models.PROTECT, related_name="+")
    # The mail of ours that it reports on, if it may be a bounce.
    returned = models.ForeignKey(Mail, null=True, blank=True, on_delete=models.PROTECT, related_name="+")

    complaint = models.ForeignKey(
        Complaint, null=True, blank=True, on_delete=models.PROTECT, related_name="incoming_mails"
    )
    case_message = models.OneToOneField(
        Message, null=True, blank=True, on_delete=models.PROTECT, related_name="incoming_mail"
    )
    handled_by = staff_key(null=True, blank=True)
    handled_at = models.DateTimeField(null=True, blank=True)
    reason = models.TextField(blank=True)

    class Meta:
        ordering = ["arrived_at", "pk"]
        verbose_name_plural = "inbox"
        default_permissions = ["view"]
        indexes = [models.Index(fields=["state", "arrived_at"], name="inbox_order")]

    def __str__(self) -> str:
        return self.subject or "(no subject)"

    def get_admin_url(self) -> str:
        return reverse("admin:disputes_incomingmail_change", args=[self.pk])

    @property
    def may_be_joined(self) -> bool:
        return self.state != self.State.STORED and self.complaint_id is None

    @property
    def may_be_lodged(self) -> bool:
        """Also after it has joined a case, as clients raise a new matter in reply to an old letter."""
        return self.state not in (self.State.STORED, self.State.LODGED, self.State.BOUNCE)


class Mailbox(models.Model):
    """Kept here and not as flags on the server, so that a restored backup collects again what came after it."""

    # The user, host and folder. Never the password.
    name = models.TextField(unique=True)
    # IMAP's numbers hold only while the folder's UIDVALIDITY stays the same.
    uid_validity = models.PositiveBigIntegerField(default=0)
    last_uid = models.PositiveBigIntegerField(default=0)
    # Those below `last_uid` that the server would not give.
    missed_uids = models.JSONField(default=list, blank=True)
    looked_at = models.DateTimeField(null=True, blank=True)
    error = models.TextField(blank=True)

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return self.name
