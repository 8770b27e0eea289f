"""The health route. It says which part fails; why goes to the log only, as it may name hosts and users."""

import logging
from collections.abc import Callable
from tempfile import TemporaryFile

from django.conf import settings
from django.db.migrations.recorder import MigrationRecorder
from django.http import HttpRequest, JsonResponse
from django.utils import timezone
from django.utils.module_loading import import_string
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe
from kombu import Connection

logger = logging.getLogger(__name__)


@require_safe
@never_cache
def health(request: HttpRequest) -> JsonResponse:
    parts = {
        "database": _state_of(_read_database),
        "broker": _state_of(_reach_broker) if settings.CELERY_BROKER_URL else "in process",
        "data_folder": _state_of(_write_data_folder),
    }
    is_well = "failing" not in parts.values()
    # Overdue work is no 503: a load balancer would take away the pages at which officers make up for it.
    overdue = _overdue_lanes() if parts["database"] == "ok" else None
    work = {"urgent_work": "unknown" if overdue is None else "overdue" if overdue else "ok", "overdue": overdue or []}
    return JsonResponse({"status": "ok" if is_well else "failing", **parts, **work}, status=200 if is_well else 503)


def _overdue_lanes() -> list[str] | None:
    try:
        return list(import_string(settings.OVERDUE_LANES)(timezone.now()))
    except Exception as error:
        logger.error("Health check overdue_lanes failed: %s", error)
        return None


def _state_of(probe: Callable[[], None]) -> str:
    try:
        probe()
    except Exception as error:
        logger.error("Health check %s failed: %s", probe.__name__.lstrip("_"), error)
        return "failing"
    return "ok"


def _read_database() -> None:
    MigrationRecorder.Migration.objects.exists()


def _reach_broker() -> None:
    options = settings.CELERY_BROKER_TRANSPORT_OPTIONS
    with Connection(settings.CELERY_BROKER_URL, connect_timeout=4, transport_options=options) as broker:
        broker.ensure_connection(max_retries=0)


def _write_data_folder() -> None:
    with TemporaryFile(dir=settings.DATA_DIR, buffering=0) as file:
        file.write(b"health")
