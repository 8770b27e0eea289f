"""Lets the packages above `brokerage` hear of new evidence without being imported by it."""

from django.db import transaction
from django.dispatch import Signal

# Sent with `import_id`, after the commit in which an import became active or was withdrawn.
evidence_changed = Signal()


def announce_change(import_id: int) -> None:
    """A receiver that fails is logged and undoes nothing: `Import.changed_at` is the lasting record."""
    transaction.on_commit(lambda: evidence_changed.send_robust(sender=None, import_id=import_id))
