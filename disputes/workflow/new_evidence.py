"""What follows when an import becomes active or is withdrawn."""

from datetime import datetime, timedelta

from django.db.models import F, Q, QuerySet

from brokerage.market.events import LogKind
from brokerage.models import Account, Import
from brokerage.site.queue import enqueue
from disputes import tasks
from disputes.engine.verdict import Basis
from disputes.models import Complaint, NoticedImport, Remedy
from disputes.workflow import follow_up
from ledger.handover import UNCONFIRMED
from ledger.models import Entry

_BATCH = 200
# For this long after its posting, a confirmed remedy is still checked against new logs.
_WATCHED_FOR = timedelta(days=90)
# A position may have been opened this long before the event complained of, and a conversion priced then.
_LONG_BEFORE = timedelta(days=366)


def unnoticed() -> QuerySet[Import]:
    return Import.objects.exclude(changed_at=None).exclude(noticed__changed_at=F("changed_at"))


def notice(import_id: int, *, now: datetime) -> None:
    source = unnoticed().filter(pk=import_id).first()
    if source is None or source.changed_at is None:
        return
    if not source.feed and Complaint.objects.exists():
        accounts = _accounts(source)
        if source.log_files.exists():
            watched = Q(entries__handover__state__in=UNCONFIRMED) | Q(entries__posted_at__gte=now - _WATCHED_FOR)
            if source.status == Import.Status.WITHDRAWN:
                watched |= Q(entries__handover__rests_on_log=True)
            # An entry stays with the server and login that it was posted for, even if its account does not.
            posted_there = Entry.objects.filter(handover__server_number=source.server_id)
            posted_there = posted_there if source.server_wide else posted_there.filter(login__in=source.logins)
            touched = Account.objects.filter(Q(pk__in=accounts) | Q(pk__in=posted_there.values("account")))
            for account in touched.filter(watched).distinct():
                follow_up.reconcile(account, now=now)
        _investigate_again(source, accounts, now)
    NoticedImport.objects.update_or_create(source=source, defaults={"changed_at": source.changed_at})


def _accounts(source: Import) -> QuerySet[Account]:
    if source.kind not in tuple(LogKind) or (source.symbols and source.kind == LogKind.FIX_LOG):
        return Account.objects.all()
    on_server = Account.objects.filter(server=source.server_id)
    return on_server if source.server_wide else on_server.filter(login__in=source.logins)


def _investigate_again(source: Import, accounts: QuerySet[Account], now: datetime) -> None:
    complaints = Complaint.objects.filter(account__in=accounts, category=Complaint.Category.TRADING)
    best_quotes = Remedy.objects.filter(state=Remedy.State.POSTED, details__basis=Basis.BEST_QUOTE)
    if source.covers_from and source.covers_until:
        complaints = complaints.filter(occurred_at__lte=source.covers_until + _LONG_BEFORE)
        best_quotes = best_quotes.filter(
            entry__posted_at__gte=source.covers_from, decision__complaint__occurred_at__lte=source.covers_until
        )
    touched = Q(state__in=Complaint.UNDECIDED)
    if source.symbols:
        touched |= Q(state=Complaint.State.CLOSED, pk__in=best_quotes.values("decision__complaint"))
    ids = list(complaints.filter(touched).order_by("pk").values_list("pk", flat=True))
    # A few at a time, so that no lock is held for long. The sweep of due work queues those beyond the first.
    for start in range(0, len(ids), _BATCH):
        Complaint.objects.filter(pk__in=ids[start : start + _BATCH]).update(
            investigate_after=now, investigation_claim=""
        )
    for complaint_id in ids[:_BATCH]:
        enqueue(tasks.investigate, complaint_id)
