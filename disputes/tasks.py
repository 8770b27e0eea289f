"""Tasks take ids, are queued on commit and may run twice. The work is loaded late, to keep start-up light."""

from celery import shared_task
from django.utils import timezone

from brokerage.site.queue import queueing_again
from brokerage.site.single_run import unless_running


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
def collect_mail() -> None:
    from disputes.inbox import collecting

    unless_running("collect-mail", collecting.run)


@shared_task
def deliver_to_platform(handover_id: int) -> None:
    from ledger import handover

    handover.deliver(handover_id, now=timezone.now())


@shared_task
def notice_import(import_id: int) -> None:
    from disputes.workflow import new_evidence

    # It stays due while it runs, so copies of a long one would fill its lane.
    unless_running(f"notice-{import_id}", lambda: new_evidence.notice(import_id, now=timezone.now()))


@shared_task
def run_due_work() -> None:
    from disputes.oversight import chunks
    from disputes.workflow import due_work

    with queueing_again():
        due_work.run(now=timezone.now())
    chunks.resume_stalled(now=timezone.now())


@shared_task
def nightly_watch() -> None:
    from disputes.oversight import nightly

    unless_running("nightly-watch", lambda: nightly.watch(now=timezone.now()))


@shared_task
def catch_up_nightly_watch() -> None:
    from disputes import overdue

    if overdue.watch_was_missed(timezone.now()):
        nightly_watch()


@shared_task
def advance_sweep(sweep_id: int) -> None:
    from disputes.oversight import sweeps

    sweeps.advance(sweep_id)
