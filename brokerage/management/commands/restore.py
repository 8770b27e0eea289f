from pathlib import Path
from typing import Any

from django.core.management import BaseCommand, CommandError, CommandParser

from brokerage.market.errors import InputError
from brokerage.operations.backups import restore


class Command(BaseCommand):
    help = "Restores the database and DATA_DIR from a backup. Stop the server first."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", type=Path)
        parser.add_argument("--replace", action="store_true", help="set aside the data that is there now")

    def handle(self, *, file: Path, replace: bool, **_: Any) -> None:
        try:
            kept = restore(file, replace=replace)
        except (InputError, OSError) as error:
            raise CommandError(error) from error
        self.stdout.write(f"Restored {file}. Run `migrate`, then `verify_ledger`.")
        if kept:
            self.stdout.write(f"What it replaced is kept in {kept}.")
