from typing import Any

from allauth.mfa.models import Authenticator
from django.conf import settings
from django.core.management import CommandError, call_command
from django.core.management.commands import migrate
from django.db import connections

from brokerage.access.authenticator_secrets import UnreadableSecret, require_readable
from brokerage.operations.dumps import sqlite_files
from brokerage.operations.privacy import make_private


class Command(migrate.Command):
    help = "Creates or updates the data folder and the database."

    def execute(self, *args: Any, **options: Any) -> None:
        # Not in handle(): the system checks open the database before that.
        try:
            settings.DATA_DIR.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise CommandError(f"cannot create DATA_DIR {settings.DATA_DIR}: {error.strerror}") from error
        try:
            super().execute(*args, **options)
        except UnreadableSecret as error:
            raise CommandError(error) from error
        if not (options["plan"] or options["check_unapplied"]):
            call_command("createcachetable", database=options["database"], verbosity=0)
            for failure in make_private([settings.DATA_DIR, *sqlite_files()]):
                self.stderr.write(f"Warning: cannot close to other users {failure}")
            self._warn_of_a_missing_key(options["database"])

    def _warn_of_a_missing_key(self, database: str) -> None:
        """This follows each upgrade and restore, so the operator hears of it before staff are locked out."""
        if Authenticator._meta.db_table in connections[database].introspection.table_names():
            try:
                require_readable(Authenticator.objects.using(database).only("data", "user"))
            except UnreadableSecret as error:
                self.stderr.write(f"Warning: {error}")
