"""Queues tasks so that the caller never fails for it: the database records the work, and a sweep queues it again."""

import logging
from functools import partial
from threading import BoundedSemaphore, Thread
from typing import TYPE_CHECKING, Any

from django.conf import settings
from django.db import connections, transaction

if TYPE_CHECKING:
    from celery import Task

logger = logging.getLogger(__name__)
# A task takes its lease only when its turn comes, so a long line of them cannot outlast their leases.
_turns = BoundedSemaphore(4)


def enqueue(task: "Task[Any, Any]", *args: object, background: bool = False) -> None:
    """Queue `task` once the transaction commits. With no broker it runs here, in a thread if `background`."""
    if background and settings.CELERY_TASK_ALWAYS_EAGER and settings.BACKGROUND_THREADS:
        transaction.on_commit(Thread(target=_dispatch_in_thread, args=(task, args)).start, robust=True)
    else:
        transaction.on_commit(partial(_dispatch, task, args))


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


def _dispatch_in_thread(task: "Task[Any, Any]", args: tuple[object, ...]) -> None:
    try:
        with _turns:
            _dispatch(task, args)
    finally:
        connections.close_all()
