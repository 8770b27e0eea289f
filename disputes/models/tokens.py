"""Who may call the API, and what each caller has asked for."""

from datetime import datetime

from django.core.exceptions import ValidationError
from django.db import models
from django.utils import timezone

from brokerage.models import Client
from disputes.models.complaints import staff_key


class Scope(models.TextChoices):
    COMPLAINTS_READ = "complaints:read", "Read complaints, messages and letters"
    COMPLAINTS_WRITE = "complaints:write", "Also lodge, write, withdraw, appeal and answer offers"
    EVIDENCE = "evidence", "Upload, preview and confirm evidence"
    LEDGER_READ = "ledger:read", "Read remedies and ledger entries"
    LEDGER_CONFIRM = "ledger:confirm", "Also confirm entries as carried out"


# A change is answered with the thing changed, so whoever may make it may read.
_INCLUDED_IN = {Scope.COMPLAINTS_READ: Scope.COMPLAINTS_WRITE, Scope.LEDGER_READ: Scope.LEDGER_CONFIRM}
_BROKERS_OWN = (Scope.EVIDENCE, Scope.LEDGER_CONFIRM)


class ApiToken(models.Model):
    """The secret itself is never stored."""

    name = models.CharField(max_length=100, help_text="What uses it, such as the portal or the bridge.")
    scopes = models.JSONField()
    client = models.ForeignKey(
        Client,
        null=True,
        blank=True,
        on_delete=models.PROTECT,
        related_name="+",
        help_text="It then reaches this client's accounts only. Empty: every client's.",
    )
    expires_at = models.DateTimeField(null=True, blank=True, help_text="Empty: never.")
    prefix = models.CharField("starts with", max_length=12, editable=False)
    sha256 = models.CharField(max_length=64, unique=True, editable=False)
    created_by = staff_key(null=True, blank=True, editable=False)
    created_at = models.DateTimeField(editable=False)
    last_used_at = models.DateTimeField(null=True, blank=True, editable=False)
    revoked_at = models.DateTimeField(null=True, blank=True, editable=False)

    class Meta:
        ordering = ["-pk"]
        verbose_name = "API token"
        # Changing is revoking.
        default_permissions = ["add", "change", "view"]

    def __str__(self) -> str:
        return self.name

    def allows(self, scope: Scope) -> bool:
        if self.client_id and scope in _BROKERS_OWN:
            return False
        return scope in self.scopes or _INCLUDED_IN.get(scope) in self.scopes

    def has_expired(self, now: datetime) -> bool:
        return self.expires_at is not None and self.expires_at <= now

    def clean(self) -> None:
        problems = {}
        if unknown := [each for each in self.scopes or () if each not in Scope.values]:
            problems["scopes"] = f"There is no scope {unknown[0]!r}."
        elif self.client_id and set(self.scopes or ()) & set(_BROKERS_OWN):
            problems["scopes"] = "A token for one client can neither push evidence nor confirm entries."
        if self._state.adding and self.has_expired(timezone.now()):
            problems["expires_at"] = "This time has passed."
        if problems:
            raise ValidationError(problems)


class ApiRequest(models.Model):
    """A change made through the API. The same key again gives the same resource."""

    token = models.ForeignKey(ApiToken, on_delete=models.PROTECT, related_name="requests")
    key = models.CharField(max_length=200)
    path = models.TextField()
    fingerprint = models.CharField(max_length=64)
    # The primary key of what it made or changed. None while a file is still being received.
    resource_id = models.BigIntegerField(null=True)
    at = models.DateTimeField()

    class Meta:
        ordering = ["-pk"]
        default_permissions = ()
        constraints = [models.UniqueConstraint(fields=["token", "key"], name="asked_once")]

    def __str__(self) -> str:
        return self.path
