"""The Celery application: `celery -A brokerage.site.celery worker`."""

import logging.config
import os

from celery import Celery
from celery.signals import setup_logging
from django.conf import settings

from brokerage.site.acknowledging import AcknowledgeInTime

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "brokerage.site.settings")

app = Celery("tickcourt")
app.config_from_object("django.conf:settings", namespace="CELERY")
app.autodiscover_tasks()
app.steps["consumer"].add(AcknowledgeInTime)
# Celery's "current" application is per thread; this makes it ours in every thread.
app.set_default()


@setup_logging.connect
def log_as_django_does(**_: object) -> None:
    logging.config.dictConfig(settings.LOGGING)
