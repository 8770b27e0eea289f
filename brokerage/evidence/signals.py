"""Lets the packages above `brokerage` hear of new evidence without being imported by it."""

from django.dispatch import Signal

# Sent with `import_id`, after the commit in which an import became active or was withdrawn.
evidence_changed = Signal()
