"""The lines of imported logs.

They are written by the million, so times are plain integers and foreign keys are not checked by the database.
A line's id is its file's id and its place in that file (`line_id`): the writer knows it without asking, and ids
sort in reading order.
"""

from datetime import datetime

from django.db import models

from brokerage.market.zones import from_micros
from brokerage.models.imports import LogFile

_PLACE_BITS = 32


def line_id(file_id: int, place: int) -> int:
    return (file_id << _PLACE_BITS) + place


def line_ids(file_id: int) -> tuple[int, int]:
    """The first and last id that a line of this file can have."""
    return line_id(file_id, 0), line_id(file_id + 1, 0) - 1


class StoredLine(models.Model):
    id = models.BigIntegerField(primary_key=True)
    file = models.ForeignKey(
        LogFile, on_delete=models.DO_NOTHING, db_constraint=False, db_index=False, related_name="+"
    )
    line = models.BigIntegerField()

    class Meta:
        abstract = True


class LogEvent(StoredLine):
    time_us = models.BigIntegerField()
    login = models.TextField()
    kind = models.CharField(max_length=12)
    ticket = models.TextField(blank=True)
    # As the file spells it.
    symbol = models.TextField(blank=True)
    # The other columns of the plain server log, as JSON.
    details = models.TextField()

    class Meta:
        default_permissions = ["view"]
        indexes = [
            models.Index(fields=["login", "time_us"], name="event_by_login"),
            models.Index(fields=["time_us"], name="event_by_time"),
        ]

    def __str__(self) -> str:
        return f"{self.kind} {self.ticket}".strip()

    @property
    def time(self) -> datetime:
        return from_micros(self.time_us)


class UnreadLine(StoredLine):
    time_us = models.BigIntegerField(null=True, db_index=True)
    login = models.TextField(blank=True)
    text = models.TextField()

    class Meta:
        default_permissions = ["view"]

    def __str__(self) -> str:
        return f"Line {self.line}"

    @property
    def time(self) -> datetime | None:
        return None if self.time_us is None else from_micros(self.time_us)


class Mention(models.Model):
    """A word of an unread line that could be a login or a ticket."""

    unread = models.ForeignKey(UnreadLine, on_delete=models.DO_NOTHING, db_constraint=False, related_name="mentions")
    word = models.TextField()

    class Meta:
        default_permissions = ()
        indexes = [models.Index(fields=["word"], name="mention_by_word")]

    def __str__(self) -> str:
        return self.word


class RepeatedEvent(StoredLine):
    """Stands in for an event that an earlier import had already stored, and outlives that import's withdrawal."""

    first = models.ForeignKey(LogEvent, on_delete=models.DO_NOTHING, db_constraint=False, related_name="repeats")

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return f"Line {self.line}"


class RepeatedUnreadLine(StoredLine):
    first = models.ForeignKey(UnreadLine, on_delete=models.DO_NOTHING, db_constraint=False, related_name="repeats")

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return f"Line {self.line}"


class TradedSymbol(models.Model):
    """The first time at which a file names a symbol for a login."""

    file = models.ForeignKey(LogFile, on_delete=models.CASCADE, related_name="traded_symbols")
    login = models.TextField(db_index=True)
    symbol = models.TextField(db_index=True)
    first_us = models.BigIntegerField()

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return f"{self.login} {self.symbol}"
