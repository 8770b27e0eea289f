"""The database is the record of work to do. This queues again whatever is due, so a lost message loses nothing."""

from collections import defaultdict
from datetime import datetime, timedelta

from django.conf import settings
from django.db.models import Exists, OuterRef

from brokerage.site.queue import enqueue
from disputes import tasks
from disputes.models import Complaint, Decision, Desk, Letter, Mail
from disputes.workflow import correspondence, follow_up, mailing, new_evidence, settlement
from ledger import handover
from ledger.models import Handover

# Of each kind in one run, so that a backlog does not fill the queue with copies of itself.
_MOST_QUEUED = 200
_REMIND_WITHIN = timedelta(days=1)
_HOLDING_NOTICE = timedelta(days=2)
_MOST_REMINDED_OF = 100


def run(*, now: datetime) -> None:
    _owe_holding_letters(now)
    _remind_officers(now)
    lapsed = Handover.objects.filter(state__in=handover.UNCONFIRMED, lapses_at__lt=now).values("entry__reference")
    for reference in Complaint.objects.filter(
        reference__in=lapsed, state=Complaint.State.CLOSED, follow_up=""
    ).values_list("reference", flat=True):
        follow_up.refresh_follow_up(reference, now=now)
    work = (
        (tasks.settle, settlement.unsettled().order_by("pk")),
        (tasks.notice_import, new_evidence.unnoticed().order_by("pk")),
        (tasks.investigate, Complaint.objects.filter(investigate_after__lte=now).order_by("investigate_after")),
        (tasks.deliver_to_platform, handover.due_for_webhook(now)),
        (tasks.send_mail, mailing.due(now).order_by("next_attempt_at")),
    )
    for task, rows in work:
        for row_id in list(rows.values_list("pk", flat=True)[:_MOST_QUEUED]):
            enqueue(task, row_id)


def _owe_holding_letters(now: datetime) -> None:
    sent = Mail.objects.filter(
        complaint=OuterRef("pk"), letter_kind=Letter.Kind.HOLDING, key__endswith=Letter.Kind.HOLDING
    )
    answered = Decision.objects.filter(complaint=OuterRef("pk"), letter__isnull=False)
    waiting = Complaint.objects.filter(
        state__in=Complaint.UNDECIDED, holding_letter_by__lte=(now + _HOLDING_NOTICE).date()
    )
    for complaint in waiting.exclude(Exists(sent)).exclude(Exists(answered))[:_MOST_QUEUED]:
        correspondence.owe_letter(complaint, Letter.Kind.HOLDING, now=now)


def _remind_officers(now: datetime) -> None:
    """One e-mail a day to each officer with work that is overdue or falls due within a day."""
    desk_address = Desk.current().email
    lines: dict[tuple[int, str], list[str]] = defaultdict(list)
    pressing = Complaint.objects.filter(due_at__lte=now + _REMIND_WITHIN).order_by("due_at")
    for pk, reference, due_at, officer, address in pressing.values_list(
        "pk", "reference", "due_at", "assigned_to", "assigned_to__email"
    ):
        own = lines[(officer or 0, address) if address else (0, desk_address)]
        if due_at and len(own) < _MOST_REMINDED_OF:
            url = f"{settings.SITE_URL}{Complaint(pk=pk).get_admin_url()}"
            own.append(f"{reference}: {'overdue since' if due_at < now else 'due'} {due_at:%d %b %H:%M} UTC\n{url}\n")
    for (officer, address), own in lines.items():
        if address:
            correspondence.owe(
                f"reminder-{officer}-{now.date()}",
                now=now,
                to=address,
                subject="Complaints that are due",
                body="\n".join(own),
            )
