"""Keeps each complaint's terms and sort keys up to date, in the transaction that changes them."""

import hashlib
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from django.db import transaction
from django.utils import translation

from disputes.models import Complaint, IncomingMail, SearchEntry
from disputes.search import store
from disputes.search.outcomes import ShownOutcome, outcomes_of
from disputes.search.terms import terms_of
from disputes.search.words import fold

_BATCH = 500
_LONGEST_KEY = 200


class _Indexed(NamedTuple):
    entry: SearchEntry
    terms: list[str]


def refresh(complaint_ids: Iterable[int]) -> int:
    """Call it after changing a complaint, client or account without `save`. Gives the number that were outdated."""
    ids = sorted(set(complaint_ids))
    return sum(_refresh(ids[start : start + _BATCH]) for start in range(0, len(ids), _BATCH))


def add_missing() -> int:
    """Those stored before the index was, or in bulk."""
    if Complaint.objects.count() == SearchEntry.objects.count():
        return 0
    return refresh(Complaint.objects.filter(search_entry=None).values_list("pk", flat=True))


def _refresh(ids: Sequence[int]) -> int:
    held = dict(SearchEntry.objects.filter(pk__in=ids).values_list("pk", "digest"))
    # Most saves change nothing that is indexed, and take no lock here.
    outdated = [each.entry.pk for each in _read(list(held)) if each.entry.digest != held[each.entry.pk]]
    if not (changed := [*outdated, *(pk for pk in ids if pk not in held)]):
        return 0
    with transaction.atomic():
        # Read under the lock, or a rename and a correction made at once would each write half of the truth.
        list(SearchEntry.objects.select_for_update().filter(pk__in=outdated).order_by("pk").values_list("pk"))
        indexed = _read(changed)
        SearchEntry.objects.bulk_create(
            [each.entry for each in indexed],
            update_conflicts=True,
            unique_fields=["complaint"],
            update_fields=["client_order", "outcome_order", "digest"],
        )
        store.write({each.entry.pk: each.terms for each in indexed})
    return len(indexed)


def _read(ids: Sequence[int]) -> list[_Indexed]:
    complaints = list(Complaint.objects.filter(pk__in=ids).select_related("account__client", "client").order_by("pk"))
    # The desk is in English, whatever the language of the client whose request this is.
    with translation.override("en"):
        outcomes = outcomes_of(complaints)
    mails = defaultdict(list)
    filed = IncomingMail.objects.filter(complaint__in=ids).exclude(state=IncomingMail.State.BOUNCE)
    for mail in filed.only("complaint", "sender", "subject"):
        mails[mail.complaint_id].append(mail)
    return [_indexed(each, mails[each.pk], outcomes[each.pk]) for each in complaints]


def _indexed(complaint: Complaint, mails: Sequence[IncomingMail], outcome: ShownOutcome) -> _Indexed:
    terms = terms_of(complaint, mails)
    by_client = " ".join(fold(complaint.complainant.name).split()).encode()[:_LONGEST_KEY]
    by_outcome = _outcome_order(outcome)
    digest = hashlib.sha256(repr((terms, by_client, by_outcome)).encode()).hexdigest()[:32]
    entry = SearchEntry(complaint_id=complaint.pk, client_order=by_client, outcome_order=by_outcome, digest=digest)
    return _Indexed(entry, terms)


def _outcome_order(outcome: ShownOutcome) -> bytes | None:
    """By label, then by sum. Sums are moved above zero and padded, so that their digits sort as numbers."""
    if not outcome.label:
        return None
    return f"{fold(outcome.label)}\t{(outcome.amount or 0) + 10**15:025.8f}".encode()
