"""Breaks the drill's own services, in turn, until told to stop. Import it once Django is set up."""

import os
import signal
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import cycle
from threading import Event, Thread

from django.conf import settings
from django.db import connection
from kombu import Connection, Message

from benchmarks.drill.services import MailServer, Process
from brokerage.site.celery import app
from brokerage.site.queue import queue_lengths
from disputes import tasks
from disputes.workflow import settlement

_PAUSE_SECONDS = 5
_MAIL_DOWN_SECONDS = 10
# More approvals than the halted worker can already have been sent.
_PILE = 5
_WAIT_FOR_A_TASK_SECONDS = 8
_MOST_DUPLICATED = 30


class Saboteur(Thread):
    def __init__(self, workers: dict[str, Process], mail: MailServer) -> None:
        super().__init__(daemon=True)
        self.workers, self.mail = workers, mail
        self.done, self.rounds = Event(), 0
        self.counts: Counter[str] = Counter()
        self.lost: Counter[str] = Counter()
        self.duplicated: Counter[str] = Counter()
        self.faults: list[str] = []
        self._next_worker, self._next_children = cycle(workers), cycle(reversed(workers))

    def run(self) -> None:
        faults = (self.duplicate, self.kill_child, self.stop_mail, self.duplicate, self.kill_worker, self.empty_queue)
        while True:
            for fault in faults:
                self.faults += [
                    f"the {lane} worker ended by itself" for lane, each in self.workers.items() if not each.is_running()
                ]
                if self.faults or self.done.wait(_PAUSE_SECONDS):
                    return
                fault()
            self.rounds += 1

    def figures(self) -> dict[str, str]:
        def among(messages: Counter[str]) -> str:
            return f"{messages.total():,}, of which {messages[tasks.settle.name]:,} to post a remedy"

        counts = self.counts
        return {
            "Workers or their children killed": f"{counts['kills']}, of which {counts['busy']} during a task",
            "Queues emptied": f"{counts['emptied']} times",
            "Messages lost": among(self.lost),
            "Messages duplicated": among(self.duplicated),
            "Mail server stopped": f"{counts['mail']} times",
        }

    def _catch_at_work(self, lane: str) -> Process:
        """A worker has a database connection, which the drill names after its lane, only while it runs a task."""
        deadline = time.monotonic() + _WAIT_FOR_A_TASK_SECONDS
        query = "SELECT 1 FROM pg_stat_activity WHERE datname = current_database() AND application_name = %s"
        with connection.cursor() as cursor:
            while time.monotonic() < deadline and not self.done.wait(0.01):
                cursor.execute(f"{query} AND query <> ''", [lane])
                if cursor.fetchone():
                    self.counts["busy"] += 1
                    break
        self.counts["kills"] += 1
        return self.workers[lane]

    def kill_worker(self) -> None:
        worker = self._catch_at_work(next(self._next_worker))
        worker.kill()
        worker.start()

    def kill_child(self) -> None:
        for child in self._catch_at_work(next(self._next_children)).children():
            with suppress(ProcessLookupError):
                os.kill(child, signal.SIGKILL)

    def empty_queue(self) -> None:
        with self._piled_up() as broker:
            for queue in settings.LANE_QUEUES.values():
                self.lost.update(message.headers["task"] for message in _take_all(broker, queue))
            if broker.transport.driver_type == "redis":
                # What workers hold. RabbitMQ lets nobody else drop that.
                broker.default_channel.client.delete("unacked", "unacked_index")
        self.counts["emptied"] += 1

    def duplicate(self) -> None:
        with self._piled_up() as broker:
            producer = broker.Producer()
            for queue in settings.LANE_QUEUES.values():
                for place, message in enumerate(_take_all(broker, queue)):
                    # Side by side, so that a copy runs at the same time as its original.
                    copies = 2 if place < _MOST_DUPLICATED else 0
                    self.duplicated[message.headers["task"]] += copies
                    encoding = {"content_type": message.content_type, "content_encoding": message.content_encoding}
                    for _ in range(1 + copies):
                        producer.publish(message.body, routing_key=queue, headers=message.headers, **encoding)

    @contextmanager
    def _piled_up(self) -> Iterator[Connection]:
        """Halts the workers that keep up with their queues, or there would be no urgent message to tamper with."""
        lanes = {"settlement", *(lane for lane, length in queue_lengths().items() if not length)}
        halted = [self.workers[lane].process for lane in lanes]
        for process in halted:
            process.send_signal(signal.SIGSTOP)
        try:
            deadline = time.monotonic() + _WAIT_FOR_A_TASK_SECONDS
            while settlement.unsettled().count() < _PILE and time.monotonic() < deadline and not self.done.wait(0.1):
                pass
            with app.connection_for_write() as broker:
                yield broker
        finally:
            for process in halted:
                process.send_signal(signal.SIGCONT)

    def stop_mail(self) -> None:
        self.mail.stop()
        self.counts["mail"] += 1
        self.done.wait(_MAIL_DOWN_SECONDS)
        self.mail.start()


def _take_all(broker: Connection, queue: str) -> list[Message]:
    return list(iter(lambda: broker.default_channel.basic_get(queue, no_ack=True), None))
