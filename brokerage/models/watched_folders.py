"""Folders from which files are imported as they arrive, and the files seen in them."""

from pathlib import PurePath
from typing import Any

from django.conf import settings
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.urls import reverse
from django.utils import timezone

from brokerage.models.accounts import Server
from brokerage.models.imports import Import


class WatchedFolder(models.Model):
    # These three say what is read from the machine, so only the command line sets them.
    path = models.TextField(editable=False)
    pattern = models.CharField("names", max_length=200, default="*", editable=False)
    with_subfolders = models.BooleanField(default=False, editable=False)

    is_on = models.BooleanField("on", default=True)
    server = models.ForeignKey(
        Server, null=True, blank=True, on_delete=models.PROTECT, related_name="+", help_text="Empty: the only one."
    )
    options = models.JSONField(default=dict, editable=False)
    quiet_minutes = models.PositiveIntegerField(
        default=10,
        validators=[MinValueValidator(1), MaxValueValidator(24 * 60)],
        help_text="A file is taken once it has not changed for this long.",
    )
    warn_after_days = models.PositiveIntegerField(
        default=4,
        validators=[MaxValueValidator(3650)],
        help_text="Warn when no new file has come for this many days. 0: never.",
    )
    holds_doubtful_files = models.BooleanField(
        default=True, help_text="A file whose preview shows a doubt waits for an officer."
    )
    # Word for word. They hold up no file of this folder.
    accepted_doubts = models.JSONField(default=list, editable=False)

    added_at = models.DateTimeField(default=timezone.now, editable=False)
    looked_at = models.DateTimeField(null=True, editable=False)
    # Why the last look could not list all of it.
    error = models.TextField(blank=True, editable=False)
    lease = models.UUIDField(null=True, editable=False)
    leased_until = models.DateTimeField(null=True, editable=False)

    class Meta:
        ordering = ["path", "pattern"]
        default_permissions = ["change", "view"]
        constraints = [models.UniqueConstraint(fields=["path", "pattern"], name="one_watch_of_a_folder_and_pattern")]

    def __str__(self) -> str:
        return str(PurePath(self.path, self.pattern))

    def get_absolute_url(self) -> str:
        return reverse("admin:brokerage_watchedfolder_change", args=[self.pk])

    @property
    def import_options(self) -> dict[str, Any]:
        return {**self.options, "server": self.server.name if self.server else ""}


class WatchedFile(models.Model):
    """One content of one name. A file that changes after it was read gets another row."""

    class State(models.TextChoices):
        WAITING = "waiting", "Waiting until it is whole"
        QUEUED = "queued", "Queued"
        READING = "reading", "Being read"
        IMPORTED = "imported", "Imported"
        REPEATED = "repeated", "Already imported"
        HELD = "held", "Held for an officer"
        FAILED = "failed", "Failed"
        SET_ASIDE = "set_aside", "Set aside"

    folder = models.ForeignKey(WatchedFolder, on_delete=models.CASCADE, related_name="files")
    # Below the folder, with `/`.
    name = models.TextField()
    size = models.BigIntegerField()
    # The file's own times of change, which are only ever compared with those of the next look.
    stamp = models.CharField(max_length=64)
    first_seen_at = models.DateTimeField("first seen")
    unchanged_since = models.DateTimeField()

    state = models.CharField(max_length=10, choices=State, default=State.WAITING, db_index=True)
    cause = models.TextField(blank=True)
    sha256 = models.CharField("SHA-256", max_length=64, blank=True)
    source = models.ForeignKey(Import, null=True, on_delete=models.PROTECT, related_name="watched_files")
    # Why it is held. An officer may accept `doubts` for the whole folder, and `objections` only for this file.
    doubts = models.JSONField(default=list)
    objections = models.JSONField(default=list)
    confirmed_by = models.ForeignKey(settings.AUTH_USER_MODEL, null=True, on_delete=models.PROTECT, related_name="+")
    interruptions = models.PositiveSmallIntegerField(default=0)

    class Meta:
        ordering = ["-pk"]
        default_permissions = ["view"]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("admin:brokerage_watchedfile_change", args=[self.pk])
