"""How long work is left to the worker that took it, and how long a failure waits before the next try."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from threading import Event, Thread

from django.conf import settings
from django.db import DatabaseError, connection, connections

logger = logging.getLogger(__name__)
_RENEWALS_A_TERM = 4
_MOST_DOUBLINGS = 7


def lease() -> timedelta:
    return timedelta(seconds=settings.WORK_LEASE_SECONDS)


def retry_delay(failures: int) -> timedelta:
    return timedelta(seconds=settings.RETRY_SECONDS * 2 ** min(max(failures - 1, 0), _MOST_DOUBLINGS))


@contextmanager
def renewing(term: timedelta, renew: Callable[[timedelta], object]) -> Iterator[None]:
    """Keeps a lease while the work within runs. `renew` is given the lease's new length, counted from its start."""
    if connection.in_atomic_block:
        # No other worker can see or take the work yet, and a second connection would only wait for this one.
        yield
        return
    done, started = Event(), time.monotonic()

    def keep() -> None:
        while not done.wait(term.total_seconds() / _RENEWALS_A_TERM):
            try:
                renew(timedelta(seconds=time.monotonic() - started) + term)
            except DatabaseError:
                logger.warning("Could not renew a lease", exc_info=True)
            finally:
                connections.close_all()

    keeper = Thread(target=keep, name="lease", daemon=True)
    keeper.start()
    try:
        yield
    finally:
        done.set()
        keeper.join()
