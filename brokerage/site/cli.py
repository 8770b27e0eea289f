"""The `tickcourt` command, which `manage.py` also runs."""

import gc
import os
import sys
from pathlib import Path

from django.core.management import execute_from_command_line
from django.db import OperationalError, ProgrammingError


def main() -> None:
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "brokerage.site.settings")
    # Starting makes many objects and no garbage, which at the usual threshold would be searched again and again.
    gc.set_threshold(50_000)
    try:
        execute_from_command_line(sys.argv)
    except (OperationalError, ProgrammingError):
        from brokerage.operations.database import why_unusable

        if "--traceback" in sys.argv or not (cause := why_unusable()):
            raise
        sys.exit(f"{Path(sys.argv[0]).name}: {cause}")
