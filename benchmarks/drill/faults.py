"""Breaks the drill's own services, in turn, until told to stop."""

import os
import random
import signal
from collections import Counter
from contextlib import suppress
from itertools import cycle
from threading import Event, Thread
from typing import cast

import redis

from benchmarks.drill.services import MailServer, Process

QUEUE = "drill"
_PAUSE_SECONDS = 10
_MOST_DUPLICATED = 100


class Saboteur(Thread):
    def __init__(self, workers: list[Process], queue: redis.Redis, mail: MailServer) -> None:
        super().__init__(daemon=True)
        self.workers, self.queue, self.mail = workers, queue, mail
        self.done, self.random = Event(), random.Random(1)
        self.counts: Counter[str] = Counter()

    def run(self) -> None:
        faults = cycle(
            [self.duplicate, self.kill_child, self.stop_mail, self.duplicate, self.kill_worker, self.empty_queue]
        )
        while not self.done.wait(_PAUSE_SECONDS):
            next(faults)()

    def _note_kill(self, what: str) -> None:
        self.counts[what] += 1
        # With late acknowledgement, a message is unacknowledged for as long as its task runs.
        self.counts["kills while tasks were running"] += bool(self.queue.hlen("unacked"))

    def kill_worker(self) -> None:
        worker = self.random.choice(self.workers)
        self._note_kill("workers killed")
        worker.kill()
        worker.start()

    def kill_child(self) -> None:
        with suppress(OSError, IndexError):
            child = self.random.choice(self.random.choice(self.workers).children())
            self._note_kill("worker children killed")
            os.kill(child, signal.SIGKILL)

    def empty_queue(self) -> None:
        self.counts["queue emptied"] += 1
        self.counts["messages lost"] += cast(int, self.queue.llen(QUEUE))
        self.queue.delete(QUEUE, "unacked", "unacked_index")

    def duplicate(self) -> None:
        # Put at the head, so that a copy runs at the same time as its original.
        if messages := cast(list[bytes], self.queue.lrange(QUEUE, -_MOST_DUPLICATED, -1)):
            self.queue.rpush(QUEUE, *(copy for message in messages for copy in (message, message)))
            self.counts["messages duplicated"] += 2 * len(messages)

    def stop_mail(self) -> None:
        self.mail.stop()
        self.counts["mail server stopped"] += 1
        self.done.wait(_PAUSE_SECONDS)
        self.mail.start()
