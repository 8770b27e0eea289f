from typing import Any

from django.conf import settings
from django.core.management import CommandError, call_command
from django.core.management.commands import migrate


class Command(migrate.Command):
    help = "Creates or updates the data folder and the database."

    def execute(self, *args: Any, **options: Any) -> None:
        # Not in handle(): the system checks open the database before that.
        try:
            settings.DATA_DIR.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise CommandError(f"cannot create DATA_DIR {settings.DATA_DIR}: {error.strerror}") from error
        super().execute(*args, **options)
        if not (options["plan"] or options["check_unapplied"]):
            call_command("createcachetable", database=options["database"], verbosity=0)
