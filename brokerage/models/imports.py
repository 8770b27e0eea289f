"""An imported file, and the files inside it."""

from django.conf import settings
from django.db import models
from django.urls import reverse
from django.utils import timezone

from brokerage.models.accounts import Server
from brokerage.models.platform import PlatformLink


class Import(models.Model):
    """One file as it was received. All that was read from it counts only while its status is `active`."""

    class Status(models.TextChoices):
        RECEIVED = "received", "Received"
        PREVIEWING = "previewing", "Being read"
        PREVIEWED = "previewed", "Waiting for confirmation"
        QUEUED = "queued", "Queued"
        IMPORTING = "importing", "Importing"
        ACTIVE = "active", "Active"
        REFUSED = "refused", "Refused"
        WITHDRAWN = "withdrawn", "Withdrawn"

    name = models.TextField()
    sha256 = models.CharField("SHA-256", max_length=64, blank=True, db_index=True)
    size = models.BigIntegerField(default=0)
    options = models.JSONField(default=dict, blank=True)
    server = models.ForeignKey(Server, null=True, blank=True, on_delete=models.PROTECT, related_name="imports")
    # Set on a sync of the platform's report database.
    link = models.ForeignKey(PlatformLink, null=True, editable=False, on_delete=models.PROTECT, related_name="syncs")
    feed = models.CharField(max_length=64, blank=True, help_text="Empty for the broker's own quotes.")
    status = models.CharField(max_length=12, choices=Status, default=Status.RECEIVED, db_index=True)
    error = models.TextField(blank=True)

    # A `LogKind`, a kind of quotes or of table, or `mixed` for an archive of several.
    kind = models.CharField(max_length=20, blank=True)
    logins = models.JSONField(default=list, blank=True)
    # It also speaks for the logins that have no row in it.
    server_wide = models.BooleanField(default=False)
    symbols = models.JSONField(default=list, blank=True)
    covers_from = models.DateTimeField(null=True, blank=True)
    covers_until = models.DateTimeField(null=True, blank=True)
    previews = models.JSONField(default=list, blank=True)
    doubts = models.JSONField(default=list, blank=True)
    # Sentences: why inferring made no account or instrument for some of its logins and symbols.
    left_open = models.JSONField(default=list, blank=True)
    # The hours by which its fills would have to move to match the quotes, if they match only then.
    clock_shift_hours = models.SmallIntegerField(null=True, blank=True)
    percent_read = models.PositiveSmallIntegerField(default=0)
    rows_read = models.BigIntegerField(default=0)
    rows_already_held = models.BigIntegerField(default=0)
    lines_unread = models.BigIntegerField(default=0)

    # Each run takes the next number, and a run whose number has passed may no longer write.
    attempt = models.PositiveIntegerField(default=0)
    interruptions = models.PositiveSmallIntegerField(default=0)
    heartbeat_at = models.DateTimeField(default=timezone.now)
    received_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, null=True, blank=True, on_delete=models.PROTECT, related_name="+"
    )
    # For one that came through the API: the token's name, and who issued it.
    token_name = models.TextField(blank=True, default="")
    token_issuer = models.ForeignKey(
        settings.AUTH_USER_MODEL, null=True, blank=True, on_delete=models.PROTECT, related_name="+"
    )
    received_at = models.DateTimeField(default=timezone.now)
    activated_at = models.DateTimeField(null=True, blank=True)
    # When it last became active or was withdrawn.
    changed_at = models.DateTimeField(null=True, blank=True, db_index=True)
    withdrawn_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, null=True, blank=True, on_delete=models.PROTECT, related_name="+"
    )
    withdrawn_at = models.DateTimeField(null=True, blank=True, db_index=True)
    withdrawal_reason = models.TextField(blank=True)

    class Meta:
        ordering = ["-pk"]
        # Adding is uploading and confirming; changing is withdrawing. Evidence is never deleted.
        default_permissions = ["add", "change", "view"]

    def __str__(self) -> str:
        return f"Import {self.pk}: {self.name}"

    def get_absolute_url(self) -> str:
        return reverse("admin:brokerage_import_change", args=[self.pk])

    @property
    def is_working(self) -> bool:
        return self.status in (self.Status.RECEIVED, self.Status.PREVIEWING, self.Status.QUEUED, self.Status.IMPORTING)


class LogFile(models.Model):
    """A log or statement within an import, and the logins and time for which it is whole."""

    source = models.ForeignKey(Import, on_delete=models.CASCADE, related_name="log_files")
    # As its import's. A year of syncs is half a million of these, which a search for files must not walk through.
    link = models.ForeignKey(PlatformLink, null=True, on_delete=models.PROTECT, related_name="+")
    name = models.TextField()
    kind = models.CharField(max_length=20)
    shows_money = models.BooleanField(default=True)
    server_wide = models.BooleanField(default=False)
    covers_from = models.DateTimeField(null=True)
    covers_until = models.DateTimeField(null=True)

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return self.name


class CoveredLogin(models.Model):
    """A login that a file speaks for. A server-wide file lists none."""

    file = models.ForeignKey(LogFile, on_delete=models.CASCADE, related_name="covered_logins")
    login = models.TextField(db_index=True)

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return self.login
