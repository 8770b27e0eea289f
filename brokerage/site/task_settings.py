"""The settings of background work: the broker, the queues, the schedule, retries and the webhook."""

from typing import Any

import environ
from celery.schedules import crontab

_env = environ.Env()

CELERY_BROKER_URL = _env.str("CELERY_BROKER_URL", default="")
CELERY_TASK_ALWAYS_EAGER = not CELERY_BROKER_URL
CELERY_TASK_ACKS_LATE = True
# A task that killed its worker is left to the sweep of due work: requeued at once, it could do so for ever.
CELERY_TASK_REJECT_ON_WORKER_LOST = False
CELERY_TASK_IGNORE_RESULT = True
CELERY_TASK_DEFAULT_QUEUE = _env.str("CELERY_QUEUE", default="tickcourt")
# A lane is a queue with workers of its own, so that no kind of work waits behind another.
_TASKS_OF_LANE = {
    "settlement": ("settle", "run_due_work"),
    "webhooks": ("deliver_to_platform",),
    "mail": ("send_mail", "collect_mail"),
    # The watch only starts sweeps, which is quick.
    "investigations": ("investigate", "notice_import", "nightly_watch", "catch_up_nightly_watch"),
}
TASK_LANES = {f"disputes.tasks.{task}": lane for lane, tasks in _TASKS_OF_LANE.items() for task in tasks}
# Imports, sweeps and any other task. It keeps the plain name, under which 1.0.0 queued everything.
BULK_LANE = "bulk"
LANE_QUEUES = {lane: f"{CELERY_TASK_DEFAULT_QUEUE}.{lane}" for lane in _TASKS_OF_LANE}
LANE_QUEUES[BULK_LANE] = CELERY_TASK_DEFAULT_QUEUE
# A worker that is given no queue serves all of these.
CELERY_TASK_QUEUES = {name: {"exchange": name, "routing_key": name} for name in LANE_QUEUES.values()}
CELERY_TASK_ROUTES = {task: {"queue": LANE_QUEUES[lane]} for task, lane in TASK_LANES.items()}
ACKNOWLEDGE_SECONDS = _env.float("ACKNOWLEDGE_SECONDS", default=120)  # keep it below the broker's own timeout
CELERY_TASK_PUBLISH_RETRY_POLICY = {"max_retries": 1, "interval_start": 0}
CELERY_WORKER_PREFETCH_MULTIPLIER = 1
CELERY_WORKER_HIJACK_ROOT_LOGGER = False
CELERY_WORKER_CANCEL_LONG_RUNNING_TASKS_ON_CONNECTION_LOSS = True
CELERY_BROKER_CONNECTION_MAX_RETRIES = None  # workers wait for the broker for ever
# A page that queues a task gives up at once: the sweep of due work makes up for it.
CELERY_BROKER_TRANSPORT_OPTIONS = {
    "max_retries": 0,
    "socket_connect_timeout": 4,
    "socket_timeout": 10,
    "confirm_publish": True,
}
DUE_WORK_SECONDS = _env.float("DUE_WORK_SECONDS", default=30)
CELERY_BEAT_SCHEDULE: dict[str, dict[str, Any]] = {
    "run-due-work": {"task": "disputes.tasks.run_due_work", "schedule": DUE_WORK_SECONDS},
    "recover-imports": {"task": "brokerage.tasks.recover_imports", "schedule": 60},
    "look-in-folders": {"task": "brokerage.tasks.look_in_folders", "schedule": 60},
    "collect-mail": {"task": "disputes.tasks.collect_mail", "schedule": 60},
    "sync-platforms": {"task": "brokerage.tasks.sync_platforms", "schedule": 60, "options": {"expires": 55}},
    "compare-platforms": {
        "task": "brokerage.tasks.sync_platforms",
        "schedule": crontab(hour=1, minute=30),
        "kwargs": {"compare_all": True},
    },
    "nightly-watch": {"task": "disputes.tasks.nightly_watch", "schedule": crontab(hour=2, minute=30)},
    "catch-up-nightly-watch": {"task": "disputes.tasks.catch_up_nightly_watch", "schedule": 600},
}
RETRY_SECONDS = _env.float("RETRY_SECONDS", default=30)  # doubles with each failure, up to 128 times this
WORK_LEASE_SECONDS = _env.float("WORK_LEASE_SECONDS", default=300)  # then a silent worker's mail or webhook is retried
OVERDUE_SECONDS = _env.float("OVERDUE_SECONDS", default=120)  # then /health/ names the lane
OVERDUE_LANES = "disputes.overdue.overdue_lanes"  # `brokerage` may not import `disputes`
PLATFORM_WEBHOOK_URL = _env.str("PLATFORM_WEBHOOK_URL", default="")
PLATFORM_WEBHOOK_SECRET = _env.str("PLATFORM_WEBHOOK_SECRET") if PLATFORM_WEBHOOK_URL else ""
BACKGROUND_THREADS = True  # embedded mode runs long tasks beside the request; tests run them inline
