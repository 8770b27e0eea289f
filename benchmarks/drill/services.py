"""The drill's own database, processes, mail server and platform bridge, all on loopback."""

import email
import json
import os
import signal
import socket
import subprocess
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from threading import Thread
from typing import Any
from urllib.parse import urlsplit

import psycopg
from aiosmtpd.controller import Controller


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return int(listener.getsockname()[1])


@contextmanager
def database(server_url: str) -> Iterator[str]:
    name = f"tickcourt_drill_{os.getpid()}"
    with psycopg.connect(server_url, autocommit=True) as server:
        server.execute(f"CREATE DATABASE {name}")
        try:
            yield urlsplit(server_url)._replace(path=f"/{name}").geturl()
        finally:
            server.execute(f"DROP DATABASE {name} WITH (FORCE)")


class Process:
    """A command in a process group of its own, so that it can be killed with its children."""

    def __init__(self, command: list[str], log: Path, **variables: str) -> None:
        self.command, self.log, self.variables = command, log, variables
        self.start()

    def __enter__(self) -> "Process":
        return self

    def __exit__(self, *_: object) -> None:
        self.kill()

    def start(self) -> None:
        with self.log.open("ab") as log:
            self.process = subprocess.Popen(
                self.command, env=os.environ | self.variables, stdout=log, stderr=log, start_new_session=True
            )

    def is_running(self) -> bool:
        return self.process.poll() is None

    def kill(self) -> None:
        with suppress(ProcessLookupError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()

    def children(self) -> list[int]:
        pid = self.process.pid
        return [int(each) for each in Path(f"/proc/{pid}/task/{pid}/children").read_text().split()]


class MailServer:
    def __init__(self) -> None:
        self.port = free_port()
        self.received: Counter[str] = Counter()
        self.with_pdf: set[str] = set()
        self.controller: Controller | None = None

    async def handle_DATA(self, server: Any, session: Any, envelope: Any) -> str:
        message = email.message_from_bytes(envelope.content)
        key = message["Message-ID"].strip("<> \r\n").rpartition("@")[0]
        self.received[key] += 1
        if any(part.get_content_type() == "application/pdf" for part in message.walk()):
            self.with_pdf.add(key)
        return "250 OK"

    def start(self) -> None:
        if self.controller is None:
            self.controller = Controller(self, hostname="127.0.0.1", port=self.port)
            self.controller.start()

    def stop(self) -> None:
        if self.controller:
            self.controller.stop()
            self.controller = None


class Platform:
    """Carries out each key once, as the webhook asks of a real bridge."""

    def __init__(self) -> None:
        self.requests: Counter[str] = Counter()
        self.carried_out: dict[str, dict[str, Any]] = {}
        platform = self

        class Bridge(BaseHTTPRequestHandler):
            def do_POST(self) -> None:
                key = self.headers["Idempotency-Key"]
                platform.carried_out.setdefault(key, json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
                platform.requests[key] += 1
                self.send_response(200)
                self.end_headers()
                self.wfile.write(b'{"carried_out": true}')

            def log_message(self, *_: Any) -> None:
                pass

        self.server = ThreadingHTTPServer(("127.0.0.1", 0), Bridge)
        Thread(target=self.server.serve_forever, daemon=True).start()
