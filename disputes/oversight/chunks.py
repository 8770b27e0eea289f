"""A sweep's work as rows in the database. Any worker takes any free one, and a row done twice is stored once."""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from datetime import datetime, timedelta
from typing import Any

from django.conf import settings
from django.db import transaction
from django.db.models import F, QuerySet

from brokerage.site.queue import enqueue
from brokerage.site.retries import lease, renewing, retry_delay
from disputes import tasks
from disputes.models import Sweep, SweepChunk

# Each message does one chunk and queues itself again, so other tasks never wait behind a whole sweep.
_MOST_MESSAGES = 32


@contextmanager
def locked(sweep_id: int) -> Iterator[Sweep]:
    with transaction.atomic():
        yield Sweep.objects.select_for_update(no_key=True).get(pk=sweep_id)


def begin_stage(sweep: Sweep, stage: Sweep.State, subjects: Sequence[Any], *, size: int, now: datetime) -> None:
    """Saves the sweep. A stage with nothing to do still has a chunk, whose end moves the sweep on."""
    sweep.state, sweep.heartbeat_at = stage, now
    sweep.save()
    pieces = [list(subjects[start : start + size]) for start in range(0, len(subjects), size)] or [[]]
    SweepChunk.objects.bulk_create(SweepChunk(sweep=sweep, stage=stage, subjects=each, free_at=now) for each in pieces)


def undone(sweep_id: int) -> QuerySet[SweepChunk]:
    return SweepChunk.objects.filter(sweep=sweep_id, done=False, stage=F("sweep__state"))


def claim(sweep_id: int, *, now: datetime) -> SweepChunk | None:
    with locked(sweep_id) as sweep:
        if chunk := undone(sweep_id).filter(free_at__lte=now).first():
            chunk.attempts, chunk.free_at, chunk.sweep = chunk.attempts + 1, now + lease(), sweep
            chunk.save(update_fields=["attempts", "free_at"])
            Sweep.objects.filter(pk=sweep_id).update(heartbeat_at=now)
        return chunk


def held(chunk: SweepChunk) -> AbstractContextManager[None]:
    """Renews the lease of a chunk that was just claimed, for as long as it is worked on."""
    claimed_at = chunk.free_at - lease()

    def renew(length: timedelta) -> None:
        if SweepChunk.objects.filter(pk=chunk.pk, attempts=chunk.attempts).update(free_at=claimed_at + length):
            Sweep.objects.filter(pk=chunk.sweep_id).update(heartbeat_at=claimed_at + length - lease())

    return renewing(lease(), renew)


def put_back(chunk: SweepChunk, error: str, *, now: datetime) -> None:
    SweepChunk.objects.filter(pk=chunk.pk, done=False).update(error=error, free_at=now + retry_delay(chunk.attempts))


def take_over(sweep_id: int, *, now: datetime) -> None:
    """Frees every chunk without waiting for a lease or a retry."""
    SweepChunk.objects.filter(sweep=sweep_id, done=False).update(free_at=now)


def queue_workers(sweep_id: int) -> None:
    count = 1 if settings.CELERY_TASK_ALWAYS_EAGER else min(undone(sweep_id).count(), _MOST_MESSAGES)
    for _ in range(count):
        enqueue(tasks.advance_sweep, sweep_id, background=True)


def resume_stalled(*, now: datetime) -> None:
    """Queues again each sweep that has free work and no worker: its message was lost, or its worker killed."""
    quiet = Sweep.objects.filter(state__in=Sweep.WORKING, heartbeat_at__lte=now - retry_delay(2))
    for sweep_id in list(quiet.values_list("pk", flat=True)):
        if undone(sweep_id).filter(free_at__lte=now).exists() and quiet.filter(pk=sweep_id).update(heartbeat_at=now):
            queue_workers(sweep_id)
