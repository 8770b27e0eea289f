"""gunicorn's settings: `gunicorn --config python:brokerage.site.gunicorn`."""

import time
from contextlib import suppress
from typing import Any

from gunicorn.http.errors import ParseException

from brokerage.site.settings import LOGGING

wsgi_app = "brokerage.site.wsgi:application"
worker_class = "gthread"  # a long upload does not count as a hung worker
threads = 4
control_socket_disable = True  # it would be written to the home folder, which a service may lack
logconfig_dict = {
    **LOGGING,
    "loggers": {
        **LOGGING["loggers"],
        "gunicorn.error": {"level": "INFO", "handlers": [], "propagate": True},
        # Silent, because the address of a password link is a secret.
        "gunicorn.access": {"level": "WARNING", "handlers": [], "propagate": False},
    },
}


def post_request(worker: Any, request: Any, environ: dict[str, Any], response: Any) -> None:
    """Reads and drops the rest of a body that was too large, so that its sender gets to see the answer."""
    if getattr(response, "status_code", None) != 413:
        return
    from brokerage.access.body_caps import DISCARD_SECONDS  # Only a worker has set Django up.

    until = time.monotonic() + DISCARD_SECONDS
    with suppress(OSError, ParseException):
        environ["gunicorn.socket"].settimeout(2)
        while time.monotonic() < until and request.body.read(1024):
            pass
