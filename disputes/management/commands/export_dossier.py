from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.management.base import BaseCommand, CommandError
from django.utils import timezone

from disputes.dossier.binding import bind
from disputes.models import Complaint


class Command(BaseCommand):
    help = "Write a complaint's dossier for the ombudsman, as one PDF."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("reference", metavar="REFERENCE")
        parser.add_argument("--folder", type=Path, default=Path(), help="where to write it; by default, here")

    def handle(self, *args: Any, reference: str, folder: Path, **options: Any) -> None:
        complaint = Complaint.objects.filter(reference=reference.strip().upper()).first()
        if complaint is None:
            raise CommandError(f"there is no complaint {reference}")
        dossier = bind(complaint, now=timezone.now())
        path = folder / dossier.name
        try:
            folder.mkdir(parents=True, exist_ok=True)
            path.with_suffix(".part").write_bytes(dossier.pdf)
            path.with_suffix(".part").replace(path)
        except OSError as error:
            raise CommandError(str(error)) from error
        self.stdout.write(str(path))
        if dossier.faults:
            raise CommandError(" ".join(["The dossier is not whole.", *dossier.faults]))
