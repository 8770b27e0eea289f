"""`withdraw_import`: takes a wrong import out of the evidence."""

from typing import Any

from django.core.management.base import BaseCommand, CommandError, CommandParser

from brokerage.evidence.withdrawal import withdraw
from brokerage.market.errors import InputError
from brokerage.models import Import


class Command(BaseCommand):
    help = "Withdraws an import, and lists the decisions that used it."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("number", type=int, help="the import's number")
        parser.add_argument("--reason", required=True)

    def handle(self, *args: Any, number: int, reason: str, **_: Any) -> None:
        if (source := Import.objects.filter(pk=number).first()) is None:
            raise CommandError(f"there is no import {number}")
        try:
            decisions = withdraw(source, reason=reason)
        except InputError as error:
            raise CommandError(str(error)) from None
        self.stdout.write(f"{source} is withdrawn. Decisions that used it: {len(decisions)}")
        for decision in decisions:
            self.stdout.write(f"  {decision}")
