"""gunicorn's settings: `gunicorn --config python:brokerage.site.gunicorn`."""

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
