"""A production installation on services of its own, which this process and those that it starts then belong to."""

import os
import secrets
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import django

from benchmarks import brokers
from benchmarks.drill import services

BROKERS = {"redis": brokers.redis, "rabbitmq": brokers.rabbitmq}


@dataclass(frozen=True)
class Installation:
    folder: Path
    mail: services.MailServer
    platform: services.Platform

    @property
    def log(self) -> Path:
        return self.folder / "celery.log"


@contextmanager
def installation(postgres: str, broker: str, *, settings: str) -> Iterator[Installation]:
    """Sets Django up."""
    with ExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory(prefix="tickcourt-")))
        mail, platform = services.MailServer(), services.Platform()
        mail.start()
        stack.callback(mail.stop)
        os.environ |= {
            "DJANGO_SETTINGS_MODULE": settings,
            "DATA_DIR": str(folder / "data"),
            "SECRET_KEY": secrets.token_urlsafe(50),
            "DATABASE_URL": stack.enter_context(services.database(postgres)),
            "CELERY_BROKER_URL": stack.enter_context(BROKERS[broker](folder)),
            "EMAIL_URL": f"smtp://127.0.0.1:{mail.port}",
            "PLATFORM_WEBHOOK_URL": f"http://127.0.0.1:{platform.server.server_port}/",
            "PLATFORM_WEBHOOK_SECRET": secrets.token_urlsafe(),
            "LOG_LEVEL": "ERROR",
        }
        django.setup()
        yield Installation(folder, mail, platform)
