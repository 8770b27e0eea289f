"""Settings for a worker with one more task, which notes its start and waits to be let go."""

import os
import time
from pathlib import Path

from celery import shared_task

from brokerage.site.settings import *  # noqa: F403
from brokerage.site.settings import CELERY_BROKER_TRANSPORT_OPTIONS, DATA_DIR

if _seconds := os.environ.get("VISIBILITY_TIMEOUT"):
    # Redis is searched for timed-out messages every 100 seconds by default.
    CELERY_BROKER_TRANSPORT_OPTIONS |= {"unacked_restore_interval": 1, "unacked_restore_throttle": 1}
    CELERY_BROKER_TRANSPORT_OPTIONS["visibility_timeout"] = int(_seconds)
CELERY_IMPORTS = [__name__]


@shared_task(name="linger")
def linger(name):
    with Path(DATA_DIR, "started").open("a") as started:
        print(name, file=started)
    while not Path(DATA_DIR, "let-go").exists():
        time.sleep(0.05)
