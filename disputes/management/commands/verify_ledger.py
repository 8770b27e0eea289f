from typing import Any

from django.core.management.base import BaseCommand, CommandError

from disputes.models import Complaint
from disputes.workflow.verification import first_fault, possible_double_payments
from ledger.models import Head


class Command(BaseCommand):
    help = "Check the hash chains, the balances, and that each approved remedy was posted once."

    def handle(self, *args: Any, **options: Any) -> None:
        if fault := first_fault():
            raise CommandError(fault)
        for pair in possible_double_payments():
            self.stderr.write(f"Check that one loss was not paid twice. {pair}", self.style.WARNING)
        head = Head.objects.first() or Head()
        self.stdout.write(
            f"Clean: {head.length} entries and {Complaint.objects.count()} complaints. The chain ends with {head.hash}."
        )
