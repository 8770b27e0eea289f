from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.management.base import BaseCommand, CommandError

from brokerage.market.errors import InputError
from disputes.blobs import BlobDamaged
from disputes.workflow.evidence_files import export_to


class Command(BaseCommand):
    help = "Write each decision's evidence file into a folder: all of them, unless complaints are named."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("folder", type=Path, metavar="FOLDER")
        parser.add_argument("references", nargs="*", metavar="REFERENCE")

    def handle(self, *args: Any, folder: Path, references: list[str], **options: Any) -> None:
        count = 0
        try:
            for count, (path, seal) in enumerate(export_to(folder, references), 1):  # noqa: B007
                self.stdout.write(f"{path} (seal {seal})")
        except (InputError, BlobDamaged, OSError) as error:
            raise CommandError(str(error)) from error
        if not count:
            self.stdout.write("No complaint has been decided yet.")
