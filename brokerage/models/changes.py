"""The record of changes to settings and records, with their old and new values."""

from django.conf import settings
from django.db import models


class Change(models.Model):
    """The database refuses to alter one."""

    class Action(models.TextChoices):
        ADDED = "added", "Added"
        CHANGED = "changed", "Changed"
        REMOVED = "removed", "Removed"

    at = models.DateTimeField()
    # Who answers for it. None for the command line.
    actor = models.ForeignKey(settings.AUTH_USER_MODEL, null=True, on_delete=models.PROTECT, related_name="+")
    actor_name = models.TextField(blank=True)
    through = models.TextField()
    reason = models.TextField(blank=True)
    action = models.CharField(max_length=8, choices=Action)
    model = models.CharField(max_length=60)
    row_id = models.BigIntegerField()
    subject = models.TextField()
    # The one account, instrument or client that it concerns, like `account:7`. Empty if it may concern any.
    scope = models.CharField(max_length=40, blank=True, db_index=True)
    before = models.JSONField(default=dict)
    after = models.JSONField(default=dict)

    class Meta:
        ordering = ["-pk"]
        default_permissions = ["view"]
        indexes = [models.Index(fields=["model", "row_id"], name="changes_of_a_row")]

    def __str__(self) -> str:
        return f"{self.get_action_display()} {self.subject}: {self.values}"

    @property
    def values(self) -> str:
        def label(name: str) -> str:
            return name.removesuffix("_id").replace("_", " ")

        def shown(value: str | None) -> str:
            return "; ".join(value.splitlines()) if value else "nothing"

        if self.action == self.Action.CHANGED:
            changed = self.after.items()
            return ", ".join(f"{label(name)} from {shown(self.before[name])} to {shown(new)}" for name, new in changed)
        held = [each for each in (self.after or self.before).items() if each[1] != "False"]
        return ", ".join(f"{label(name)} {shown(value)}" for name, value in held if value and not name.endswith("_id"))
