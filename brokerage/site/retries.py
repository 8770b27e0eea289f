"""How long work is left to the worker that took it, and how long a failure waits before the next try."""

from datetime import timedelta

from django.conf import settings

_MOST_DOUBLINGS = 7


def lease() -> timedelta:
    return timedelta(seconds=settings.WORK_LEASE_SECONDS)


def retry_delay(failures: int) -> timedelta:
    return timedelta(seconds=settings.RETRY_SECONDS * 2 ** min(max(failures - 1, 0), _MOST_DOUBLINGS))
