"""The embedded server: pages, static files and due work in one process."""

import logging
import signal
import socket
from threading import Event, current_thread, main_thread

import waitress
from django.conf import settings
from django.core.management import CommandError
from django.core.wsgi import get_wsgi_application
from django.db import connections

from brokerage.access.body_caps import LARGEST_BYTES, SMALL_BYTES
from brokerage.operations.capped_channel import CappedChannel
from brokerage.operations.database import why_unusable
from brokerage.operations.schedule import start_schedule

LARGEST_UPLOAD_BYTES = LARGEST_BYTES
EVERY_ADDRESS = ("0.0.0.0", "::")


def serve(*, host: str = "127.0.0.1", port: int = 8000) -> None:
    """Serve until Ctrl-C or SIGTERM. Port 0 takes any free one."""
    if cause := why_unusable():
        raise CommandError(cause)
    connections.close_all()
    listener = _listen(host, port)
    name = "127.0.0.1" if host in EVERY_ADDRESS else f"[{host}]" if ":" in host else host
    url = f"http://{name}:{listener.getsockname()[1]}"
    if settings.SITE_URL == settings.LOOPBACK_URL:
        settings.SITE_URL = url  # so that links in mail lead here
        settings.ALLOWED_HOSTS = [*settings.ALLOWED_HOSTS, name]
    server = waitress.create_server(
        get_wsgi_application(),
        sockets=[listener],
        threads=8,
        max_request_body_size=LARGEST_UPLOAD_BYTES + 1,
        inbuf_overflow=2 * SMALL_BYTES,  # what anyone may send stays in memory
        clear_untrusted_proxy_headers=False,  # TRUSTED_PROXIES decides
    )
    server.channel_class = CappedChannel
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)  # it warns whenever a request waits
    if current_thread() is main_thread():
        signal.signal(signal.SIGTERM, signal.default_int_handler)
    stop = Event()
    if settings.CELERY_TASK_ALWAYS_EAGER:
        start_schedule(stop)
    behind = f", for a proxy at {settings.SITE_URL}" if url != settings.SITE_URL else ""
    print(f"Serving on {url}/{behind} (Ctrl-C stops it)", flush=True)
    try:
        server.run()
    finally:
        stop.set()


def _listen(host: str, port: int) -> socket.socket:
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, OverflowError) as error:
        raise CommandError(f"cannot listen on {host}:{port}: {error}. Choose another with --port") from error
