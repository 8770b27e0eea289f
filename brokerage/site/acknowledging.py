"""Acknowledges a message that a worker has held for long, before the broker loses patience.

RabbitMQ would close the channel, which ends the worker, and Redis would deliver the message again. Acknowledging as a
task starts is not enough: the worker then takes another message, which waits unacknowledged behind the long task.
"""

from typing import Any

from celery import bootsteps
from django.conf import settings


class AcknowledgeInTime(bootsteps.StartStopStep):
    requires = ("celery.worker.consumer.tasks:Tasks",)
    _timer: Any = None

    def start(self, parent: Any) -> None:
        self._held_before: set[Any] = set()
        self._timer = parent.timer.call_repeatedly(settings.ACKNOWLEDGE_SECONDS / 2, self._acknowledge_old)

    def stop(self, parent: Any) -> None:
        if self._timer:
            self._timer.cancel()
            self._timer = None

    shutdown = stop

    def _acknowledge_old(self) -> None:
        from celery.worker import state

        held = set(state.reserved_requests)  # running, or waiting for a free process
        for request in held & self._held_before:
            request.acknowledge()
        self._held_before = held
