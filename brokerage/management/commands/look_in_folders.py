"""`look_in_folders`: does now what beat does every minute."""

import time
from datetime import timedelta
from typing import Any

from django.core.management.base import BaseCommand, CommandError, CommandParser

from brokerage.models import WatchedFile, WatchedFolder
from brokerage.watched_folders.listing import shown_name
from brokerage.watched_folders.looking import look

_State = WatchedFile.State


class Command(BaseCommand):
    help = "Looks in the watched folders, and imports the files that are whole. Fails if a folder or a file has failed."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument(
            "--wait", type=float, metavar="SECONDS", help="look twice, this far apart, and take what has not changed"
        )

    def handle(self, *args: Any, wait: float | None, **_: Any) -> None:
        if wait is not None and not 0 <= wait <= 24 * 3600:
            raise CommandError("--wait must be from 0 to 86400 seconds")
        if not (folders := list(WatchedFolder.objects.filter(is_on=True))):
            raise CommandError("no folder is watched: add one with watch_folder")
        if wait is not None:
            for folder in folders:
                self._look(folder, None)
            time.sleep(wait)
        failures = []
        for folder in folders:
            self._look(folder, None if wait is None else timedelta(seconds=wait))
            folder.refresh_from_db()
            counts = {state: folder.files.filter(state=state).count() for state in _State}
            told = ", ".join(f"{count:,} {state.label.lower()}" for state, count in counts.items() if count)
            self.stdout.write(f"{folder}: {told or 'no files'}")
            if folder.error or counts[_State.FAILED]:
                failures.append(f"{folder}: {folder.error or 'some files failed: see Watched files in the admin'}")
        if failures:
            raise CommandError("\n".join(failures))

    def _look(self, folder: WatchedFolder, quiet: timedelta | None) -> None:
        if (taken := look(folder.pk, quiet=quiet)) is None:
            self.stdout.write(f"{folder}: another worker is looking in it")
        for file in taken or ():
            why = [*file.objections, *file.doubts] if file.state == _State.HELD else [file.cause]
            outcome = " ".join([f"{file.get_state_display()}.", *why]).strip()
            self.stdout.write(shown_name(f"{file.name}: {outcome}"))
