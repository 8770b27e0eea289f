from typing import Any

from django.core.management import BaseCommand, CommandParser

from brokerage.operations.serving import serve


class Command(BaseCommand):
    help = "Serves the pages and runs due work, in one process that needs no services."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--host", default="127.0.0.1")
        parser.add_argument("--port", type=int, default=8000)

    def handle(self, *, host: str, port: int, **_: Any) -> None:
        serve(host=host, port=port)
