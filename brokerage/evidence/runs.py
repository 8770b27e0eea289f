"""One run of an import: its right to write, and the removal of what it wrote if it does not finish."""

import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from pathlib import Path
from typing import Any

from django.conf import settings
from django.db import connection, transaction
from django.db.models import F
from django.utils import timezone

from brokerage.models import Import, LogEvent, Mention, PlatformRow, RepeatedEvent, RepeatedUnreadLine, UnreadLine
from brokerage.models.log import line_ids

# A run that has written nothing for this long is taken for dead.
SILENCE = timedelta(minutes=5)
_BEAT_SECONDS = 1
_ADVISORY_LOCK = 0x7469636B
_LINES_PER_DELETE = 100_000


class Superseded(Exception):
    """Another run has taken over this import, or it has been given up."""


class Run:
    def __init__(self, source: Import) -> None:
        self.source = source
        self._last_beat = time.monotonic()

    @classmethod
    def claim(cls, import_id: int, *, waiting: str, working: str) -> "Run | None":
        """None if the import is no longer waiting for this, as when a task is delivered twice."""
        with transaction.atomic():
            claimed = Import.objects.filter(pk=import_id, status=waiting).update(
                status=working, attempt=F("attempt") + 1, heartbeat_at=timezone.now(), percent_read=0, rows_read=0
            )
            return cls(Import.objects.get(pk=import_id)) if claimed else None

    def update(self, **changes: Any) -> None:
        """Inside a transaction this also locks the import, so nothing can supersede the run before the commit."""
        source = self.source
        ours = Import.objects.filter(pk=source.pk, attempt=source.attempt, status=source.status)
        if not ours.update(heartbeat_at=timezone.now(), **changes):
            raise Superseded
        self._last_beat = time.monotonic()

    def beat(self, fraction: float, rows: int) -> None:
        if time.monotonic() - self._last_beat >= _BEAT_SECONDS:
            self.update(percent_read=int(fraction * 100), rows_read=rows)

    @contextmanager
    def batch(self) -> Iterator[None]:
        with transaction.atomic():
            self.update()
            yield

    def discard(self) -> None:
        """Removes all that this or an earlier run wrote, except the original."""
        for file in self.source.log_files.all():
            first, last = line_ids(file.pk)
            tables = (RepeatedEvent, RepeatedUnreadLine, LogEvent, UnreadLine, PlatformRow)
            stored = [table._default_manager.filter(id__range=(first, last)) for table in tables]
            highest = max(rows.order_by("-id").values_list("id", flat=True).first() or first for rows in stored)
            for start in range(first, highest + 1, _LINES_PER_DELETE):
                with self.batch():
                    Mention.objects.filter(unread__gte=start, unread__lt=start + _LINES_PER_DELETE).delete()
                    for rows in stored:
                        rows.filter(id__lt=start + _LINES_PER_DELETE).delete()
        with self.batch():
            self.source.log_files.all().delete()
            self.source.snapshots.all().delete()
            self.source.quote_files.all().delete()
            for folder in Path(settings.DATA_DIR, "quotes").glob(f"*/import-{self.source.pk}-*"):
                shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def changing_evidence() -> Iterator[None]:
    """A transaction during which no other import becomes active or is withdrawn. SQLite has one writer anyway."""
    with transaction.atomic():
        if connection.vendor == "postgresql":
            with connection.cursor() as cursor:
                cursor.execute("SELECT pg_advisory_xact_lock(%s)", [_ADVISORY_LOCK])
        yield
