"""Queues tasks so that the caller never fails for it: the database records the work, and a sweep queues it again."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from threading import Event, current_thread, main_thread
from typing import TYPE_CHECKING, Any

from django.conf import settings
from django.db import transaction

from brokerage.site.lanes import URGENT_AT_ONCE, LaneThreads

if TYPE_CHECKING:
    from celery import Task

logger = logging.getLogger(__name__)
_BULK_THREADS = 4
_BACKLOG = 200
# A task takes its lease only when its turn comes, so a long line of them cannot outlast their leases.
_threads = {
    lane: LaneThreads(lane, _BULK_THREADS if lane == settings.BULK_LANE else URGENT_AT_ONCE)
    for lane in settings.LANE_QUEUES
}
_backed_up: ContextVar[frozenset[str]] = ContextVar("backed_up", default=frozenset())
_leaves_backlog = Event()


def enqueue(task: "Task[Any, Any]", *args: object, background: bool = False) -> None:
    """Queue `task` once the transaction commits. With no broker it runs here, in its lane's threads if `background`."""
    lane = settings.TASK_LANES.get(task.name, settings.BULK_LANE)
    if lane in _backed_up.get():
        return
    if settings.CELERY_TASK_ALWAYS_EAGER and settings.BACKGROUND_THREADS and (background or _in_a_servers_task()):
        work = partial(_dispatch_unless_stopping, task, args)
        transaction.on_commit(lambda: _threads[lane].add((task.name, repr(args)), work), robust=True)
    else:
        transaction.on_commit(partial(_dispatch, task, args))


@contextmanager
def queueing_again() -> Iterator[None]:
    """For work that may be queued already. A lane with a backlog gets none, or it would fill with copies."""
    lengths = {} if settings.CELERY_TASK_ALWAYS_EAGER else queue_lengths()
    token = _backed_up.set(frozenset(lane for lane, length in lengths.items() if length >= _BACKLOG))
    try:
        yield
    finally:
        _backed_up.reset(token)


def leave_backlog_at_exit() -> None:
    """For a server, which takes up due work at its next start. A command finishes all that it has queued."""
    _leaves_backlog.set()


def queue_lengths() -> dict[str, int]:
    """How many messages wait on the broker in each lane."""
    from brokerage.site.celery import app

    with app.connection_for_write() as broker:
        queues: Any = app.amqp.queues
        return {
            lane: queues[name](broker.default_channel).queue_declare().message_count
            for lane, name in settings.LANE_QUEUES.items()
        }


def _in_a_servers_task() -> bool:
    """What such a task queues must not hold it up. A command, on the main thread, waits for it as for its own work."""
    from celery import current_task

    return bool(current_task) and current_thread() is not main_thread()


def _dispatch(task: "Task[Any, Any]", args: tuple[object, ...]) -> None:
    # Loaded late to keep start-up light. It binds shared tasks to this project's broker.
    import brokerage.site.celery  # noqa: F401

    try:
        if settings.CELERY_TASK_ALWAYS_EAGER:
            task.apply(args, throw=False)  # Celery logs a failure, with its traceback
        else:
            task.apply_async(args)
    except Exception:
        logger.exception("Could not queue %s%r; the sweep of due work will", task.name, args)


def _dispatch_unless_stopping(task: "Task[Any, Any]", args: tuple[object, ...]) -> None:
    if main_thread().is_alive() or not _leaves_backlog.is_set():
        _dispatch(task, args)
