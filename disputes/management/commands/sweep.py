"""`sweep`: finds everyone whom a period's quotes and executions harmed."""

import os
from pathlib import Path
from typing import Any

from django.conf import settings
from django.core.management.base import BaseCommand, CommandError, CommandParser
from django.utils import timezone
from rich.console import Console
from rich.progress import Progress

from brokerage.market.errors import InputError
from disputes.models import Sweep
from disputes.oversight import foreground, summary, sweeps, tables
from disputes.oversight.periods import Period

_MOST_SUSPECTS_SHOWN = 20


class Command(BaseCommand):
    help = "Replays every account that was exposed in a period. It opens and pays nothing: an officer approves that."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--from", dest="start", help="a date or time, in UTC unless it names a zone")
        parser.add_argument("--until", help="the same; it is included")
        parser.add_argument("--symbol", dest="symbols", action="extend", nargs="+", default=[], help="default: all")
        parser.add_argument("--resume", type=int, metavar="NUMBER", help="finish, or show again, an earlier sweep")
        parser.add_argument("--workers", type=int, default=os.cpu_count() or 1, help="processes on this machine")
        parser.add_argument("--output", type=Path, metavar="FILE", help="write every finding to a .csv or .xlsx file")

    def handle(self, *args: Any, workers: int, output: Path | None, **options: Any) -> None:
        if workers < 1:
            raise CommandError("--workers must be at least 1")
        if output and output.suffix.lower() not in tables.WRITERS:
            raise CommandError("--output must end in .csv or .xlsx")
        try:
            sweep = self._sweep(options)
            self.stdout.write(f"{sweep}: {Period(sweep.start, sweep.end)}, {', '.join(sweep.symbols) or 'all symbols'}")
            console = Console(stderr=True)
            with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
                task = bar.add_task("")

                def report(sweep: Sweep, progress: summary.Progress) -> None:
                    bar.update(
                        task, description=sweep.get_state_display(), completed=progress.done, total=progress.total
                    )

                foreground.run(sweep, processes=workers, report=report)
            self._print(sweep)
            if output:
                output.write_bytes(tables.WRITERS[output.suffix.lower()](summary.export(sweep)))
        except (InputError, OSError) as error:
            raise CommandError(str(error)) from None

    def _sweep(self, options: dict[str, Any]) -> Sweep:
        start, until, symbols, number = (options[name] for name in ("start", "until", "symbols", "resume"))
        if number is None and start and until:
            return sweeps.start(Period.parse(start, until), symbols, actor=None, now=timezone.now(), queue=False)
        if number is None or start or until or symbols:
            raise InputError("give --from and --until, or --resume alone")
        if (sweep := Sweep.objects.filter(pk=number).first()) is None:
            raise InputError(f"there is no sweep {number}")
        return sweep

    def _print(self, sweep: Sweep) -> None:
        self.stdout.write(f"Suspect quotes: {sweep.suspects.count():,}")
        for symbol, at, conclusion, *conditions in summary.suspect_quotes(
            sweep.suspects.all()[:_MOST_SUSPECTS_SHOWN]
        ).rows:
            self.stdout.write(f"  {symbol} at {at}: {conclusion}")
            for number, condition in enumerate(conditions, 1):
                self.stdout.write(f"    {number}. {condition}")
        self.stdout.write(f"Accounts exposed: {summary.progress(sweep).accounts_exposed:,}")
        totals = summary.totals(sweep)
        self.stdout.write(tables.as_text(totals) if totals.rows else "No breach was found.")
        for gap in sweep.gaps:
            self.stdout.write(gap)
        self.stdout.write(f"{sweep.get_state_display()}: {settings.SITE_URL}{sweep.get_absolute_url()}")
