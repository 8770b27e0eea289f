"""Production's settings with short waits, so that what a fault has cut short is soon taken up again."""

from datetime import timedelta

from celery.signals import worker_init

from brokerage.site.settings import *  # noqa: F403
from brokerage.site.settings import CELERY_BEAT_SCHEDULE

DUE_WORK_SECONDS, RETRY_SECONDS, WORK_LEASE_SECONDS, ACKNOWLEDGE_SECONDS = 3, 1, 20, 6
CELERY_BEAT_SCHEDULE["run-due-work"]["schedule"] = CELERY_BEAT_SCHEDULE["recover-imports"]["schedule"] = 3


@worker_init.connect
def _recover_imports_sooner(**_: object) -> None:
    from brokerage.evidence import recovery

    recovery.SILENCE = timedelta(seconds=WORK_LEASE_SECONDS)
