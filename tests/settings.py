"""Embedded mode, whatever the environment says, except that DATABASE_URL moves the suite to PostgreSQL."""

import os
import tempfile
from pathlib import Path

for _name in ("ALLOWED_HOSTS", "SITE_URL", "CELERY_BROKER_URL", "EMAIL_URL", "MAILBOX_URL", "OIDC_ISSUER"):
    os.environ.pop(_name, None)

from brokerage.site.settings import *  # noqa: E402, F403
from brokerage.site.settings import DATABASE_URL, DATABASES  # noqa: E402

SECRET_KEY = "only-for-tests"
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
CACHES = {"default": {"BACKEND": "django.core.cache.backends.locmem.LocMemCache"}}
BACKGROUND_THREADS = False
WHITENOISE_AUTOREFRESH = True  # or each test client would list every static file
LOGGING_CONFIG = None  # pytest captures the logs

_database = DATABASES["default"]
if DATABASE_URL.startswith(("postgres", "psql", "pgsql")):
    # Emptying the database between tests is the one time that the ledger may be truncated.
    _database["OPTIONS"]["options"] = "-c tickcourt.allow_truncate=on"
else:
    # A file, because threads cannot write to SQLite's shared memory at once.
    _database["TEST"] = {"NAME": str(Path(tempfile.gettempdir(), f"tickcourt-test-{os.getpid()}.sqlite3"))}
    _database["OPTIONS"]["init_command"] = "PRAGMA journal_mode=WAL; PRAGMA synchronous=OFF"
