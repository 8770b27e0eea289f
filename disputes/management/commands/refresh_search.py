from typing import Any

from django.core.management.base import BaseCommand

from disputes.models import Complaint
from disputes.search import index


class Command(BaseCommand):
    help = "Brings the search index up to date, after clients, accounts or complaints were changed by SQL."

    def handle(self, *args: Any, **options: Any) -> None:
        count = index.refresh(Complaint.objects.values_list("pk", flat=True))
        self.stdout.write(f"Complaints indexed anew: {count:,}.")
