"""Tasks take ids, are queued on commit and may run twice. The work is loaded late, to keep start-up light."""

from celery import shared_task
from django.utils import timezone


@shared_task
def investigate(complaint_id: int) -> None:
    from disputes.workflow import investigation

    investigation.investigate(complaint_id, now=timezone.now())


@shared_task
def settle(complaint_id: int) -> None:
    from disputes.workflow import settlement

    settlement.settle(complaint_id, now=timezone.now())


@shared_task
def send_mail(mail_id: int) -> None:
    from disputes.workflow import mailing

    mailing.send(mail_id, now=timezone.now())


@shared_task
def deliver_to_platform(handover_id: int) -> None:
    from ledger import handover

    handover.deliver(handover_id, now=timezone.now())


@shared_task
def notice_import(import_id: int) -> None:
    from disputes.workflow import new_evidence

    new_evidence.notice(import_id, now=timezone.now())


@shared_task
def run_due_work() -> None:
    from disputes.oversight import chunks
    from disputes.workflow import due_work

    due_work.run(now=timezone.now())
    chunks.resume_stalled(now=timezone.now())


@shared_task
def nightly_watch() -> None:
    from disputes.oversight import nightly

    nightly.watch(now=timezone.now())


@shared_task
def advance_sweep(sweep_id: int) -> None:
    from disputes.oversight import sweeps

    sweeps.advance(sweep_id)
