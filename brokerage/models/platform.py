"""A server's report database, and the rows that were read from it."""

from django.db import models

from brokerage.models.accounts import PLATFORMS, Server

# Only ever added to, as rows are stored by their place here.
_JOURNALS = ("mt5_deals", "mt5_orders", "mt4_trades")
_MOST_JOURNALS = 16


class PlatformLink(models.Model):
    server = models.OneToOneField(Server, on_delete=models.PROTECT, related_name="link")
    # The URL without its password, which is kept encrypted.
    address = models.TextField(editable=False)
    encrypted_password = models.TextField(blank=True, editable=False)
    platform = models.CharField(max_length=8, choices=PLATFORMS, blank=True, editable=False)
    # The server's clock when the rows were read. Another would put new rows hours from the old.
    time_zone = models.CharField(max_length=64, editable=False)
    is_paused = models.BooleanField("paused", default=False, help_text="Nothing is read until this is cleared.")

    # One sync at a time holds the link, and renews its hold as it works.
    claim = models.CharField(max_length=32, blank=True, editable=False)
    claimed_at = models.DateTimeField(null=True, editable=False)
    # Where the next sync starts, and what it must look at again.
    bookmarks = models.JSONField(default=dict, editable=False)
    synced_at = models.DateTimeField(null=True, editable=False)
    settings_read_at = models.DateTimeField(null=True, editable=False)
    # When every row was last compared, and whether that is owed again.
    compared_at = models.DateTimeField(null=True, editable=False)
    is_comparison_due = models.BooleanField(default=False, editable=False)
    # When the rows of withdrawn syncs were last read again. A sync withdrawn since leaves a gap.
    restored_at = models.DateTimeField(null=True, editable=False)
    # The first and the newest deal. A mirror can stall unseen, so the log is whole only up to that one.
    whole_from = models.DateTimeField(null=True, editable=False)
    whole_until = models.DateTimeField(null=True, editable=False)
    # By group in small letters: the settings that the database gives in a way that cannot be followed.
    unproven = models.JSONField(default=dict, editable=False)
    # What the database leaves open, as sentences by subject.
    left_open = models.JSONField(default=dict, editable=False)
    error = models.TextField(blank=True, editable=False)
    failing_since = models.DateTimeField(null=True, editable=False)

    class Meta:
        ordering = ["server"]
        verbose_name = "report database"
        default_permissions = ["change", "view"]

    def __str__(self) -> str:
        return f"{self.server}’s report database"

    @property
    def journals(self) -> dict[str, int]:
        """Each kind of row's number, which no other link's has."""
        return {name: self.pk * _MOST_JOURNALS + place for place, name in enumerate(_JOURNALS)}


class PlatformRow(models.Model):
    """One version of a row. Its id is a `line_id`, just before those of the events that were read from it."""

    # Always given. As an automatic field SQLite keeps the table in its order, and needs no index for it.
    id = models.BigAutoField(primary_key=True)
    file = models.ForeignKey(
        "LogFile", on_delete=models.DO_NOTHING, db_constraint=False, db_index=False, related_name="+"
    )
    # One of its link's `journals`.
    journal = models.IntegerField()
    # The deal, order or ticket.
    key = models.BigIntegerField("number")
    # Shared by rows that are read together, such as a position's deals.
    family = models.BigIntegerField(null=True)
    # Its cells. Empty where the row had vanished.
    text = models.TextField(blank=True)
    # On a later version: whose the one before it was, and whether the change was more than a row's ordinary life.
    former_login = models.TextField(blank=True)
    is_rewrite = models.BooleanField("changed after booking, or vanished", default=False)

    class Meta:
        default_permissions = ["view"]
        indexes = [
            models.Index(fields=["journal", "key"], name="platform_row_by_key"),
            models.Index(fields=["journal", "family"], name="platform_row_by_family"),
            models.Index(
                fields=["former_login"], name="platform_row_revisions", condition=models.Q(former_login__gt="")
            ),
        ]

    def __str__(self) -> str:
        return f"{self.file.name} {self.key}"


class PlatformSetting(models.Model):
    """What the platform last said of an account or a symbol. Only a change in that overrides an officer's entry."""

    link = models.ForeignKey(PlatformLink, on_delete=models.CASCADE, related_name="+")
    # Like `account 5001` or `symbol EURUSD`.
    subject = models.TextField()
    values = models.JSONField()

    class Meta:
        default_permissions = ()
        constraints = [models.UniqueConstraint(fields=["link", "subject"], name="one_platform_setting_a_subject")]

    def __str__(self) -> str:
        return self.subject
