import json
from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.management.base import BaseCommand, CommandError

from brokerage.market.errors import InputError
from disputes.engine import adjudicate
from disputes.engine.files.case_reader import load_case
from disputes.wording.report import report


class Command(BaseCommand):
    help = "Decide case files and print each verdict. Needs no database."
    requires_system_checks = []

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("cases", nargs="+", type=Path, metavar="CASE")
        parser.add_argument("--json", action="store_true", help="print one JSON object a line")

    def handle(self, *args: Any, cases: list[Path], **options: Any) -> None:
        for path in cases:
            try:
                case = load_case(path)
                verdict = adjudicate(case).as_json()
            except InputError as error:
                raise CommandError(str(error)) from error
            if options["json"]:
                self.stdout.write(json.dumps(verdict))
            else:
                self.stdout.write(f"{path}\n{report(verdict, case.rulebook)}\n\n")
