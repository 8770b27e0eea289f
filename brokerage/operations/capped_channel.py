"""waitress stores a whole body before the application sees the request. This connection asks for the cap first."""

import socket
import time
from contextlib import suppress
from io import BytesIO
from typing import Any

from waitress.channel import HTTPChannel

from brokerage.access.body_caps import DISCARD_SECONDS, SMALL_BYTES, cap_ahead_of_body


def _size(request: Any) -> int:
    """As announced or, if it comes in chunks, so far."""
    return max(request.content_length, request.body_bytes_received)


class CappedChannel(HTTPChannel):
    request: Any
    _is_waiting = False
    _is_refused = False
    _discard_until: float | None = None

    def readable(self) -> bool:
        return not self._is_waiting and super().readable()

    def received(self, data: bytes) -> bool:
        if self._is_refused:
            if self._discard_until is not None and time.monotonic() > self._discard_until:
                self.will_close = True
            return False
        result = super().received(data)
        if (request := self.request) is not None and _size(request) > SMALL_BYTES:
            if hasattr(request, "cap"):
                self._enforce_cap()
            else:
                # The database may be slow, and this thread serves every connection.
                self._is_waiting = True
                self.server.add_task(_CapQuestion(self))
        return result

    def learn_cap(self) -> None:
        self.request.cap = SMALL_BYTES
        try:
            environ = self.task_class(self, self.request).get_environment()
            self.request.cap = cap_ahead_of_body(environ | {"wsgi.input": BytesIO()})
        finally:
            self._enforce_cap()
            self._is_waiting = False
            self.server.pull_trigger()

    def _enforce_cap(self) -> None:
        """Passes a request that is too large on with its size and no body, for the application to word the 413."""
        with self.requests_lock:
            request = self.request
            if _size(request) <= request.cap or self.will_close or self.close_when_flushed:
                return
            request.close()
            request.body_rcv = None
            request.headers |= {"CONTENT_LENGTH": str(_size(request)), "CONNECTION": "close"}
            self._is_refused, self.request = True, None
            self.requests.append(request)
            if len(self.requests) == 1:
                self.server.add_task(self)

    def handle_close(self) -> None:
        if self._is_refused and self.connected and self.will_close and self._discard_until is None:
            self.will_close, self._discard_until = False, time.monotonic() + DISCARD_SECONDS
            with suppress(OSError):
                self.socket.shutdown(socket.SHUT_WR)
                return
        super().handle_close()


class _CapQuestion:
    """A task for waitress's threads."""

    def __init__(self, channel: CappedChannel) -> None:
        self.service, self.cancel = channel.learn_cap, channel.cancel
