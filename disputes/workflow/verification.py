"""Checks each complaint's history, and that each approved remedy was posted once, as it was approved."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from itertools import groupby
from operator import attrgetter

from django.db import connection, transaction
from django.db.models import F

from brokerage.models import Change
from disputes.models import Attribution, Complaint, Decision, HistoryEntry, Letter, Remedy
from disputes.workflow.intake import is_as_recorded
from ledger.guards import is_guarded
from ledger.hashing import GENESIS, digest
from ledger.models import REVERSAL, Entry
from ledger.verification import ledger_faults


def first_fault() -> str | None:
    with _one_moment():
        return next(_faults(), None)


def possible_double_payments() -> list[str]:
    """Among decisions from before it was recorded what each made of earlier remedies."""
    with _one_moment():
        return [f"{_pair(later, earlier)}." for later, earlier, is_on_record in _unanswered_pairs() if not is_on_record]


def _pair(later: Remedy, earlier: Remedy) -> str:
    return f"Remedy {later.key} ({later.amount}) is on the same position as {earlier.key} ({earlier.amount})"


def _unanswered_pairs() -> Iterator[tuple[Remedy, Remedy, bool]]:
    """Standing remedies on one chain of tickets, where the later took no account of the earlier."""
    standing = Remedy.objects.filter(entry__reversal=None).exclude(state=Remedy.State.DROPPED).exclude(kind=REVERSAL)
    rows = standing.annotate(account=F("decision__complaint__account"), seconded=F("decision__seconded_by"))
    for _, own in groupby(rows.order_by("account", "pk").iterator(chunk_size=1000), key=attrgetter("account")):
        on_ticket: dict[str, list[Remedy]] = defaultdict(list)
        for later in own:
            before = {
                each for number in later.numbers for each in on_ticket[number] if each.decision_id != later.decision_id
            }
            for earlier in sorted(before, key=attrgetter("pk")):
                answer = Attribution.objects.filter(decision=later.decision_id, remedy=earlier).first()
                if answer and (later.seconded or not answer.why_else):
                    continue
                lines = later.decision.complaint.history.filter(details__decision=later.decision.number)
                is_on_record = lines.filter(details__has_key="earlier").exists()
                if is_on_record or "already_paid" not in later.details:
                    yield later, earlier, is_on_record
            for number in later.numbers:
                on_ticket[number].append(later)


@contextmanager
def _one_moment() -> Iterator[None]:
    """A reading transaction that sees one state throughout, and stops no officer or worker."""
    if connection.in_atomic_block:
        yield
    elif connection.vendor == "postgresql":
        with transaction.atomic():
            connection.cursor().execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY")
            yield
    else:
        # Not atomic(), which here takes the write lock.
        connection.cursor().execute("BEGIN DEFERRED")
        try:
            yield
        finally:
            connection.cursor().execute("ROLLBACK")


def _faults() -> Iterator[str]:
    yield from ledger_faults()
    complaints = Complaint.objects.order_by("pk").prefetch_related(
        "history", "decisions__remedy_rows__entry__handover", "decisions__attributions__remedy"
    )
    for complaint in complaints.iterator(chunk_size=200):
        yield from (f"{complaint.reference}: {fault}" for fault in _complaint_faults(complaint))
    for later, earlier, is_on_record in _unanswered_pairs():
        if is_on_record:
            yield f"{_pair(later, earlier)}, which was neither deducted nor answered for by two officers."
    given_way = HistoryEntry.objects.filter(action="reopening_reversed")
    recorded = [hashed for line in given_way for hashed in line.details["entries"].values()]
    for entry in Entry.objects.filter(remedy=None).exclude(hash__in=recorded):
        yield f"{entry} belongs to no approved remedy."
    for model in (HistoryEntry, Decision, Letter, Attribution, Change):
        if not is_guarded(model._meta.db_table):
            yield f"The database no longer refuses changes to {model._meta.db_table}."


def _complaint_faults(complaint: Complaint) -> Iterator[str]:
    previous, lines = GENESIS, list(complaint.history.all())
    for number, line in enumerate(lines, 1):
        if line.number != number or digest(line.content(), after=previous) != line.hash:
            yield f"line {number} of its history was changed or removed."
        previous = line.hash
    if not lines or (len(lines), previous) != (complaint.history_length, complaint.history_hash):
        yield "its history does not end where it did."
        return
    if not is_as_recorded(complaint, lines):
        yield "it was changed after it was lodged."
    if lines[-1].state != complaint.state:
        yield f"it is {complaint.state}, and its history ends with {lines[-1].state}."

    decided = {line.details["decision"]: line.details["content"] for line in lines if line.action == "decided"}
    decisions = list(complaint.decisions.all())
    if decided != {each.number: digest(each.content()) for each in decisions}:
        yield "a decision is not as its history records it."
    posted = {int(number): hashed for line in lines for number, hashed in line.details.get("entries", {}).items()}
    for decision in decisions:
        awaited = complaint.state == Complaint.State.SETTLING and decision is decisions[-1]
        rows = list(decision.remedy_rows.all())
        if [each.details for each in rows] != decision.remedies:
            yield f"decision {decision.number}'s remedies are not those that were approved."
        recorded: dict = next((line.details for line in lines if line.details.get("decision") == decision.number), {})
        if recorded.get("earlier", {}) != {each.remedy.key: each.why_else for each in decision.attributions.all()}:
            yield f"what decision {decision.number} made of earlier remedies is not as its history records it."
        for entry in (each.entry for each in rows if each.entry and not each.entry.reverses_id and "payee" in recorded):
            payee = recorded["payee"]
            if (entry.handover.server, entry.login, entry.currency) != (
                payee["server_name"],
                payee["login"],
                payee["currency"],
            ):
                yield f"{entry} does not go to the payee that was approved."
        dropped_on_record = any(line.action == "returned_to_review" for line in lines)
        for remedy in rows:
            if not (awaited and remedy.entry is None) and not (
                remedy.state == Remedy.State.DROPPED and remedy.entry is None and dropped_on_record
            ):
                yield from _remedy_faults(complaint, remedy, posted)


def _remedy_faults(complaint: Complaint, remedy: Remedy, posted: dict[int, str]) -> Iterator[str]:
    entry = remedy.entry
    if entry is None or remedy.state != Remedy.State.POSTED:
        yield f"the approved remedy {remedy.key} was not posted."
    elif (entry.account_id, entry.kind, entry.amount) != (
        complaint.account_id,
        remedy.details["kind"],
        Decimal(remedy.details.get("amount", 0)),
    ):
        yield f"{entry} is not the remedy {remedy.key} as it was approved."
    elif posted.get(entry.number) != entry.hash:
        yield f"{entry} is not the one that its history records."
