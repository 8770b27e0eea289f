import sys
from typing import Any

from django.core.management import BaseCommand, CommandParser

from brokerage.operations.processes import PROCESSES, start


class Command(BaseCommand):
    help = "Starts gunicorn, a Celery worker for each queue, and Celery beat."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--bind", default="127.0.0.1:8000", help="gunicorn's address (default: %(default)s)")
        parser.add_argument("--web-workers", type=int, default=2)
        parser.add_argument("--concurrency", type=int, default=2, help="imports and sweeps that run at once")
        parser.add_argument("--only", nargs="+", choices=PROCESSES, default=PROCESSES)

    def handle(self, *, only: list[str], bind: str, web_workers: int, concurrency: int, **_: Any) -> None:
        sys.exit(start(only, bind=bind, web_workers=web_workers, concurrency=concurrency))
