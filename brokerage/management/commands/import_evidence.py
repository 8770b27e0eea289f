"""`import_evidence`: stores files as evidence, or shows what they hold."""

import gc
import json
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from django.core.management.base import BaseCommand, CommandError, CommandParser
from django.utils import timezone

from brokerage.evidence.options import ImportOptions
from brokerage.evidence.survey import Progress, name_of, survey_path
from brokerage.management.reports import worded
from brokerage.market.errors import InputError
from brokerage.market.zones import utc_text


class Command(BaseCommand):
    help = "Imports logs, statements, quotes and tables. Each FILE, archive or folder is stored whole or not at all."
    requires_system_checks: list[str] = []

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("files", nargs="+", type=Path, metavar="FILE")
        parser.add_argument("--symbol", help="for quotes that do not name theirs")
        parser.add_argument("--digits", type=int, help="decimal places of the prices")
        parser.add_argument("--time-zone", help="the file's clock: UTC, Europe/Athens, UTC+2, NY+7")
        parser.add_argument("--date", help="the day of a file whose rows give only the time")
        parser.add_argument("--login", help="the account of the rows that name none")
        parser.add_argument("--server", help="the server's name, where there are several")
        parser.add_argument("--feed", help="a name for independent quotes, kept apart from the broker's own")
        parser.add_argument("--covers-from", help="the log is whole from this time, before its first row")
        parser.add_argument("--covers-until", help="the log is whole until this time, after its last row")
        parser.add_argument("--date-order", choices=["dmy", "mdy"], help="for dates like 01/02/2024")
        parser.add_argument("--encoding", help="the code page, where it is guessed wrongly")
        parser.add_argument("--patterns", action="append", metavar="TOML", help="more wordings of journal lines")
        parser.add_argument(
            "--infer", action="store_true", help="make the missing accounts and instruments, as far as the file proves"
        )
        parser.add_argument("--dry-run", action="store_true", help="show what the file holds and store nothing")
        parser.add_argument("--json", action="store_true", help="print one JSON object a line")

    def run_from_argv(self, argv: list[str]) -> None:
        # Millions of short-lived rows would set the collector walking all of Django over and over.
        gc.freeze()
        gc.set_threshold(100_000)
        super().run_from_argv(argv)

    def handle(self, *args: Any, files: list[Path], dry_run: bool, **given: Any) -> None:
        options = ImportOptions.from_dict(given)
        refusals = []
        for path in map(Path, files):
            try:
                with _progress_bar(path.name) as progress:
                    reports = _previews(path, options, progress) if dry_run else [_import(path, options, progress)]
            except InputError as error:
                refusals.append(str(error) if error.file else f"{path.name}: {error}")
            except OSError as error:
                refusals.append(f"{path.name}: nothing was stored: {error}")
            else:
                for report in reports:
                    self.stdout.write(json.dumps(report) if given["json"] else worded(report))
        if refusals:
            raise CommandError("\n".join(refusals))


def _previews(path: Path, options: ImportOptions, progress: Progress | None) -> list[dict[str, Any]]:
    if not options.server:
        try:
            surveys = survey_path(path, name_of(path), options, progress=progress)
        except InputError:
            from brokerage.evidence.mappings import with_mappings_if_any_site

            if (mapped := with_mappings_if_any_site(options, path, name_of(path))) == options:
                raise
            surveys = survey_path(path, name_of(path), mapped, progress=progress)
        return [survey.preview | {"doubts": survey.doubts} for survey in surveys]
    from brokerage.evidence.importing import preview_path

    return preview_path(path, options, progress=progress)


def _import(path: Path, options: ImportOptions, progress: Progress | None) -> dict[str, Any]:
    # Loaded late: a dry run does without the quote base's libraries.
    from brokerage.evidence import importing, recovery
    from brokerage.inference.gaps import gaps_of

    recovery.clear_interrupted_commands(timezone.now())
    source, is_new = importing.import_path(path, options, progress=progress)
    covered = {"covers_from": source.covers_from, "covers_until": source.covers_until}
    held = "already imported" + ": nothing has changed" * (not options.infer)
    return {
        "name": source.name,
        "result": "imported" if is_new else held,
        "import": source.pk,
        "kind": source.kind,
        "server": source.server and source.server.name,
        "rows": source.rows_read,
        "rows_already_held": source.rows_already_held,
        "unread_lines": source.lines_unread,
        **{name: moment and utc_text(moment) for name, moment in covered.items()},
        "symbols": source.symbols,
        "logins": source.logins,
        "sha256": source.sha256,
        "doubts": source.doubts,
        **gaps_of(source).as_dict(),
    }


@contextmanager
def _progress_bar(name: str) -> Iterator[Progress | None]:
    if not sys.stderr.isatty():
        yield None
        return
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TextColumn("{task.fields[rows]:,} rows"),
        progress.TimeRemainingColumn(),
    )
    with progress.Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(name, total=1, rows=0)
        yield lambda fraction, rows: bar.update(task, completed=fraction, rows=rows)
