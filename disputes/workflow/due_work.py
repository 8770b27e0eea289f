"""The database is the record of work to do. This queues again whatever is due, so a lost message loses nothing."""

from datetime import datetime, timedelta

from django.conf import settings
from django.db.models import Exists, OuterRef, Q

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
    stuck = Handover.objects.filter(Q(state=Handover.State.HELD) | Q(state__in=handover.UNCONFIRMED, lapses_at__lt=now))
    unflagged = Complaint.objects.filter(
        reference__in=stuck.values("entry__reference"), state=Complaint.State.CLOSED, follow_up=""
    )
    for reference in unflagged.values_list("reference", flat=True):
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
    pressing = Complaint.objects.filter(due_at__lte=now + _REMIND_WITHIN)
    for officer, address in pressing.order_by().values_list("assigned_to", "assigned_to__email").distinct():
        key, to = f"reminder-{officer or 0}-{now.date()}", address or Desk.current().email
        if not to or Mail.objects.filter(key=key).exists():
            continue
        lines = [
            f"{each.reference}: {'overdue since' if each.due_at < now else 'due'} {each.due_at:%d %b %H:%M} UTC\n"
            f"{settings.SITE_URL}{each.get_admin_url()}\n"
            for each in pressing.filter(assigned_to=officer).order_by("due_at")[:_MOST_REMINDED_OF]
            if each.due_at
        ]
        correspondence.owe(key, now=now, to=to, subject="Complaints that are due", body="\n".join(lines))
