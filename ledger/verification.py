"""Checks that the ledger is as it was written."""

from collections import Counter
from collections.abc import Iterator

from ledger.guards import is_guarded
from ledger.hashing import GENESIS, digest
from ledger.models import Entry, Head, Leg


def ledger_faults() -> Iterator[str]:
    head = Head.objects.first() or Head()
    previous, number = GENESIS, 0
    # Entries posted while this runs are left for the next run, unless the head was set back to hide them.
    for entry in (
        Entry.objects.order_by("number").select_related("reverses").prefetch_related("legs").iterator(chunk_size=1000)
    ):
        number += 1
        legs = list(entry.legs.all())
        totals: Counter[str] = Counter()
        for leg in legs:
            totals[leg.currency] += leg.amount_minor
        if entry.number != number:
            yield f"Entry {number} is missing: the next is {entry.number}."
        if unbalanced := [currency for currency, total in totals.items() if total]:
            yield f"{entry} does not balance in {unbalanced[0]}."
        if sum(leg.amount_minor for leg in legs if leg.book == Leg.Book.CLIENT) != entry.amount_minor:
            yield f"{entry}'s legs do not give its amount."
        if entry.reverses and entry.reverses.amount_minor != -entry.amount_minor:
            yield f"{entry} does not undo the entry that it reverses."
        if digest(entry.content(legs), after=previous) != entry.hash:
            yield f"{entry} does not match its hash: it, or the one before it, was changed."
        if number == head.length and entry.hash != head.hash:
            yield f"{entry} is not the one that the chain ended with."
        previous = entry.hash
    if number < head.length:
        yield f"The chain had {head.length} entries, and {number} are left."
    elif number > (Head.objects.first() or Head()).length:
        yield f"Entry {number} lies beyond the end of the chain."
    for model in (Entry, Leg):
        if not is_guarded(model._meta.db_table):
            yield f"The database no longer refuses changes to {model._meta.db_table}."
