"""Background work that should have been done by now, read from the database."""

from datetime import datetime, time, timedelta

from django.conf import settings
from django.db.models import Exists, Max, OuterRef

from disputes.models import Complaint, HistoryEntry, Mail, Sweep
from disputes.workflow import settlement
from ledger import handover
from ledger.models import Handover

# Half an hour after the watch is scheduled, in UTC.
_WATCH_EXPECTED_BY = time(3)


def overdue_lanes(now: datetime) -> list[str]:
    """Those with work that has waited too long, for a worker or for the other side. An officer's holds do not count."""
    since = now - timedelta(seconds=settings.OVERDUE_SECONDS)
    just_approved = HistoryEntry.objects.filter(
        complaint=OuterRef("pk"), action__in=("decided", "released"), at__gt=since
    )
    undelivered = handover.to_carry_out(now).filter(state=Handover.State.WAITING, entry__posted_at__lte=since)
    untaken = undelivered.exclude(attempts=0, next_attempt_at__gt=since)  # one that was just released is not late
    late = {
        "settlement": settlement.unsettled().exclude(Exists(just_approved)),
        "webhooks": untaken if settings.PLATFORM_WEBHOOK_URL else untaken.none(),
        "mail": Mail.objects.filter(next_attempt_at__isnull=False, created_at__lte=since),
        "investigations": Complaint.objects.filter(investigate_after__lte=since),
    }
    return [lane for lane, rows in late.items() if rows.exists()]


def watch_was_missed(now: datetime) -> bool:
    """Each day's watch starts a sweep of yesterday, which is its record. A new installation waits for its first."""
    last = Sweep.objects.filter(nightly=True).aggregate(at=Max("started_at"))["at"]
    return last is not None and last.date() < now.date() and now.time() >= _WATCH_EXPECTED_BY
