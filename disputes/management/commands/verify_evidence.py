from argparse import ArgumentParser
from importlib.metadata import version
from pathlib import Path
from typing import Any

from django.core.management.base import BaseCommand, CommandError

from brokerage.market.errors import InputError
from disputes.engine.files.evidence import Status, check

_DECIDED_DIFFERENTLY = 3


class Command(BaseCommand):
    help = (
        "Check evidence files' hashes and decide their cases again. Needs no database. "
        "Exits 1 if one is tampered with or unreadable, and 3 if all are intact but one is decided differently now."
    )
    requires_system_checks = []

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("files", nargs="+", type=Path, metavar="FILE")

    def handle(self, *args: Any, files: list[Path], **options: Any) -> None:
        broken = different = 0
        for path in files:
            try:
                result = check(path, version=version("tickcourt"))
            except InputError as error:
                self.stderr.write(str(error))
                broken += 1
                continue
            self.stdout.write(
                f"{path}: {result.status}: {result.detail}{f' (seal {result.seal})' if result.seal else ''}"
            )
            broken += result.status is Status.TAMPERED
            different += result.status is Status.DIFFERENT
        if broken:
            raise CommandError(f"{broken} of {len(files)} could not be verified")
        if different:
            raise CommandError(
                f"{different} of {len(files)} intact, but decided differently now", returncode=_DECIDED_DIFFERENTLY
            )
