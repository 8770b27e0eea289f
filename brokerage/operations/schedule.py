"""Celery beat's schedule, kept by threads of the embedded server."""

import logging
from datetime import UTC, datetime
from threading import Event, Thread
from typing import Any, cast

from celery.schedules import BaseSchedule, crontab, maybe_schedule
from django.conf import settings
from django.db import connections
from django.utils.module_loading import import_string

from brokerage.site.celery import app
from brokerage.site.queue import leave_backlog_at_exit

logger = logging.getLogger(__name__)
LONG_AGO = datetime(2000, 1, 1, tzinfo=UTC)


def start_schedule(stop: Event) -> list[Thread]:
    """One thread for each entry, so that a long nightly task delays no payment."""
    leave_backlog_at_exit()
    threads = [
        Thread(target=_keep, args=(entry, stop), name=name, daemon=True)
        for name, entry in settings.CELERY_BEAT_SCHEDULE.items()
    ]
    for thread in threads:
        thread.start()
    return threads


def _keep(entry: dict[str, Any], stop: Event) -> None:
    schedule = cast(BaseSchedule, maybe_schedule(entry["schedule"], app=app))
    # Work may have fallen due while the server was off, so intervals start with a run.
    last_run = datetime.now(UTC) if isinstance(schedule, crontab) else LONG_AGO
    while not stop.is_set():
        is_due, seconds_to_next = schedule.is_due(last_run)
        if is_due:
            last_run = datetime.now(UTC)
            _run(entry)
        else:
            stop.wait(min(seconds_to_next, 60))  # look at the clock again: the machine may have slept


def _run(entry: dict[str, Any]) -> None:
    try:
        import_string(entry["task"]).apply(entry.get("args", ()), entry.get("kwargs", {}), throw=False)
    except Exception:
        logger.exception("Could not run %s", entry["task"])
    finally:
        connections.close_all()
