"""With no broker, a few threads stand in for each lane's worker."""

from collections.abc import Callable, Hashable
from threading import Lock, Thread

from django.db import connections

# Two, so that one slow task does not hold up its own kind.
URGENT_AT_ONCE = 2


class LaneThreads:
    """They end when nothing waits, and are no daemons, so that a command finishes what it has queued."""

    def __init__(self, name: str, at_once: int) -> None:
        self._name, self._free = name, at_once
        self._waiting: dict[Hashable, Callable[[], None]] = {}
        self._lock = Lock()

    def add(self, key: Hashable, work: Callable[[], None]) -> None:
        """Work that is already waiting under `key` keeps its place, and runs once. It must not raise."""
        with self._lock:
            self._waiting.setdefault(key, work)
            if self._free:
                Thread(target=self._work_through, name=self._name, daemon=False).start()
                self._free -= 1

    def _work_through(self) -> None:
        while work := self._next():
            work()
            connections.close_all()

    def _next(self) -> Callable[[], None] | None:
        with self._lock:
            if self._waiting:
                return self._waiting.pop(next(iter(self._waiting)))
            self._free += 1
            return None
