"""Finishes or clears away imports whose process died or whose task was lost."""

from datetime import datetime, timedelta

from django.db.models import F

from brokerage.evidence import importing
from brokerage.evidence.originals import original_path
from brokerage.evidence.runs import SILENCE, Run
from brokerage.models import Import

Status = Import.Status
UNCONFIRMED_LIFE = timedelta(days=30)
_MOST_INTERRUPTIONS = 2
_RESUMES_AS = {Status.PREVIEWING.value: Status.RECEIVED, Status.IMPORTING.value: Status.QUEUED}


def recover(now: datetime) -> None:
    silent = Import.objects.filter(heartbeat_at__lt=now - SILENCE).defer("logins", "previews")
    clear_interrupted_commands(now)
    for source in silent.filter(status__in=_RESUMES_AS).exclude(sha256=""):
        if source.interruptions >= _MOST_INTERRUPTIONS:
            _give_up(source, now, f"Reading it stopped {source.interruptions + 1} times: see the worker's log.")
        else:
            still_silent = silent.filter(pk=source.pk, status=source.status)
            still_silent.update(status=_RESUMES_AS[source.status], interruptions=F("interruptions") + 1)
    for pk in silent.filter(status__in=_RESUMES_AS.values()).values_list("pk", flat=True):
        if silent.filter(pk=pk).update(heartbeat_at=now):
            importing.queue_work(pk)
    _drop_unconfirmed(now)


def clear_interrupted_commands(now: datetime) -> None:
    """These never finished copying and hashing their original, so there is nothing to resume from."""
    for source in Import.objects.filter(heartbeat_at__lt=now - SILENCE, status=Status.IMPORTING, sha256=""):
        if _give_up(source, now, "The import was interrupted and nothing of it was kept: import the file again."):
            original_path(source).unlink(missing_ok=True)


def _give_up(source: Import, now: datetime, cause: str) -> bool:
    still_silent = Import.objects.filter(pk=source.pk, attempt=source.attempt, heartbeat_at__lt=now - SILENCE)
    if taken := still_silent.filter(status=source.status).update(attempt=source.attempt + 1):
        source.attempt += 1
        importing.refuse(Run(source), cause)
    return bool(taken)


def _drop_unconfirmed(now: datetime) -> None:
    old = Import.objects.filter(status__in=[Status.PREVIEWED, Status.REFUSED], heartbeat_at__lt=now - UNCONFIRMED_LIFE)
    for source in old.only("pk"):
        if old.filter(pk=source.pk).delete()[0]:
            original_path(source).unlink(missing_ok=True)
