"""The production processes. If one ends, the others are stopped, so that a supervisor restarts them all."""

import logging
import shlex
import sys
from collections.abc import Collection

from django.conf import settings
from django.core.management import CommandError
from django.db import connections
from honcho.manager import Manager
from honcho.printer import Message

from brokerage.operations.database import why_unusable
from brokerage.site.lanes import URGENT_AT_ONCE

logger = logging.getLogger(__name__)
PROCESSES = ("web", "worker", "beat")
# `start` has run Django's checks. They load every page, which would almost double the size of an idle worker.
_CELERY = (sys.executable, "-m", "celery", "--quiet", "--skip-checks", "--app=brokerage.site.celery")


class _PlainPrinter:
    """honcho's own printer prefixes each line, which would spoil the JSON."""

    width = 0

    def write(self, message: Message) -> None:
        text = message.data.decode(errors="replace") if isinstance(message.data, bytes) else message.data
        if message.name == "system":
            logger.info(text.strip())
        elif text.startswith("{") or settings.LOG_FORMAT != "json":
            print(text, end="", flush=True)
        elif text.strip():  # printed, not logged
            logger.warning("%s: %s", message.name, text.rstrip())


def start(names: Collection[str], *, bind: str, web_workers: int, concurrency: int) -> int:
    """Run until stopped, and return the exit status."""
    if not settings.CELERY_BROKER_URL:
        raise CommandError("CELERY_BROKER_URL is not set. To run with no broker, use the `serve` command")
    if cause := why_unusable():
        raise CommandError(cause)
    connections.close_all()
    settings.DATA_DIR.mkdir(parents=True, exist_ok=True)
    gunicorn = [sys.executable, "-m", "gunicorn", "--config=python:brokerage.site.gunicorn"]
    commands = {
        "web": {"web": [*gunicorn, f"--bind={bind}", f"--workers={web_workers}"]},
        "worker": worker_commands(concurrency),
        "beat": {"beat": beat_command()},
    }
    manager = Manager(_PlainPrinter())
    for name in dict.fromkeys(names):
        for label, command in commands[name].items():
            manager.add_process(label, "exec " + shlex.join(command))
    manager.loop()
    return manager.returncode


def worker_commands(concurrency: int) -> dict[str, list[str]]:
    """A worker for each lane. `concurrency` is that of imports and sweeps."""
    return {
        lane: [
            *_CELERY,
            "worker",
            f"--queues={queue}",
            f"--hostname={queue}@%h",
            f"--concurrency={concurrency if lane == settings.BULK_LANE else URGENT_AT_ONCE}",
            "--without-gossip",
            "--without-mingle",
        ]
        for lane, queue in settings.LANE_QUEUES.items()
    }


def beat_command() -> list[str]:
    return [*_CELERY, "beat", f"--schedule={settings.DATA_DIR / 'beat-schedule'}"]
