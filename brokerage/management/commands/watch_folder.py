"""`watch_folder`: names a folder whose files are imported as they arrive."""

from pathlib import Path
from typing import Any

from django.core.management.base import BaseCommand, CommandError, CommandParser

from brokerage.market.errors import InputError
from brokerage.watched_folders.steps import watch


class Command(BaseCommand):
    help = "Watches a folder, and imports each file once it is whole. Run again, it states the folder's options anew."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("folder", type=Path, metavar="FOLDER")
        parser.add_argument("--pattern", default="*", help="the names to take, like '*.log' (default: all)")
        parser.add_argument("--subfolders", action="store_true", help="look in its subfolders too")
        parser.add_argument("--quiet-minutes", type=int, default=10, help="how long a file must be unchanged (10)")
        parser.add_argument("--warn-after-days", type=int, default=4, help="days with no new file (4); 0 for never")
        parser.add_argument("--import-doubtful", action="store_true", help="do not hold a file for its doubts")
        reading = parser.add_argument_group("how its files are read, as by import_evidence")
        for name in ("server", "time-zone", "symbol", "login", "feed", "encoding"):
            reading.add_argument(f"--{name}")
        reading.add_argument("--digits", type=int)
        reading.add_argument("--date-order", choices=["dmy", "mdy"])
        reading.add_argument("--patterns", action="append", metavar="TOML")

    def handle(self, *args: Any, folder: Path, pattern: str, **given: Any) -> None:
        try:
            watched, is_new = watch(
                Path(folder),
                pattern or "*",
                given,
                with_subfolders=given["subfolders"],
                quiet_minutes=given["quiet_minutes"],
                warn_after_days=given["warn_after_days"],
                holds_doubtful_files=not given["import_doubtful"],
            )
        except InputError as error:
            raise CommandError(str(error)) from None
        self.stdout.write(f"{watched} is now watched." if is_new else f"{watched} now has these options.")
