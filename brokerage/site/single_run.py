"""Keeps copies of a task from running side by side, where its work has no lease of its own."""

from collections.abc import Callable

from django.conf import settings
from django.core.cache import cache


def unless_running(name: str, work: Callable[[], object]) -> None:
    """The cache is in the database, so all processes see the mark. A killed run's mark lapses with the lease."""
    key = f"running:{name}"
    if cache.add(key, True, timeout=settings.WORK_LEASE_SECONDS):
        try:
            work()
        finally:
            cache.delete(key)
