"""`check_platform`: sets a server's printed figures against the replay."""

from pathlib import Path
from typing import Any

from django.core.management.base import BaseCommand, CommandError, CommandParser
from django.utils import timezone

from brokerage.evidence.servers import find_server
from brokerage.market.errors import InputError
from disputes.oversight import tables
from disputes.oversight.periods import Period
from disputes.oversight.platform_check import PlatformCheck, logged_period, platform_check


class Command(BaseCommand):
    help = "Compares the platform's results, swaps, stop outs and balances with ours. It exits 1 if any differ."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--server", default="", help="needed if there is more than one")
        parser.add_argument("--from", dest="start", help="a date or time, in UTC unless it names a zone")
        parser.add_argument("--until", help="the same; it is included. Default for both: all that is logged")
        parser.add_argument("--output", type=Path, metavar="FILE", help="write every table to a .csv or .xlsx file")

    def handle(self, *args: Any, output: Path | None, **options: Any) -> None:
        if output and output.suffix.lower() not in tables.WRITERS:
            raise CommandError("--output must end in .csv or .xlsx")
        try:
            check = _check(options["server"], options["start"], options["until"])
            found = check.tables()
            if output:
                output.write_bytes(tables.WRITERS[output.suffix.lower()](found))
        except (InputError, OSError) as error:
            raise CommandError(str(error)) from None
        self.stdout.write(f"{check.server}, {check.period}\n")
        for table in found:
            if table.rows and table.title != "Differences":
                self.stdout.write(f"\n{tables.as_text(table)}{table.note}")
        if check.differs:
            raise CommandError(f"{check.conclusion()} --output lists them.")
        self.stdout.write(f"\n{check.conclusion()}")


def _check(name: str, start: str | None, until: str | None) -> PlatformCheck:
    if (server := find_server(name)) is None:
        raise InputError("say which server with --server")
    if (logged := logged_period(server)) is None:
        raise InputError(f"no log or statement is held for {server}")
    period = Period.parse(start or logged.start.date().isoformat(), until or logged.end.date().isoformat())
    return platform_check(server, period, now=timezone.now())
