from pathlib import Path
from typing import Any

from django.core.management import BaseCommand, CommandError, CommandParser

from brokerage.market.errors import InputError
from brokerage.operations.backups import back_up


class Command(BaseCommand):
    help = "Writes the database and DATA_DIR to one .tar.gz file. The server may keep running."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", type=Path)

    def handle(self, *, file: Path, **_: Any) -> None:
        try:
            back_up(file)
        except (InputError, OSError) as error:
            raise CommandError(error) from error
        self.stdout.write(f"Backed up to {file} ({file.stat().st_size:,} bytes).")
