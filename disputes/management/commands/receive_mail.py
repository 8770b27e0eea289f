import os
import sys
from argparse import ArgumentParser
from contextlib import suppress
from pathlib import Path
from typing import Any

from django.core.management.base import BaseCommand, CommandError
from django.utils import timezone

from disputes.inbox import receiving
from disputes.inbox.reading import envelope


class Command(BaseCommand):
    help = "Take raw mails (.eml) from files, or one from standard input. Exits with 75 if one should be offered again."
    # A failed check would exit with 1, on which a mail server returns the mail to its sender.
    requires_system_checks = ()

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("files", nargs="*", default=["-"], metavar="FILE", help="- or none: standard input")

    def handle(self, *args: Any, files: list[str], **options: Any) -> None:
        failures = []
        for name in files:
            try:
                self._receive(name, _read(name))
            except CommandError as error:
                failures.append(error)
        if failures:
            raise CommandError("\n".join(map(str, failures)), returncode=max(each.returncode for each in failures))

    def _receive(self, name: str, raw: bytes) -> None:
        try:
            mail, is_new = receiving.store(raw, now=timezone.now())
        except Exception as error:
            raise CommandError(f"{name}: not stored, try again: {error}", returncode=os.EX_TEMPFAIL) from error
        # It is safe now. Whatever stops its reading here, beat takes that up.
        with suppress(Exception):
            receiving.read_stored(mail.pk, now=timezone.now())
            mail.refresh_from_db()
            if mail.complaint:
                name += f", {mail.complaint}"
        outcome = f"{mail.get_state_display()}. {mail.remark}" if is_new else "Already received."
        self.stdout.write(f"{name}: {outcome}".strip())


def _read(name: str) -> bytes:
    try:
        raw = sys.stdin.buffer.read() if name == "-" else Path(name).read_bytes()
    except OSError as error:
        code = os.EX_TEMPFAIL if name == "-" else os.EX_NOINPUT
        raise CommandError(f"{name}: {error.strerror}", returncode=code) from error
    if not raw.strip():
        raise CommandError(f"{name}: it is empty", returncode=os.EX_DATAERR)
    if name != "-" and envelope.holds_several(raw):
        raise CommandError(f"{name}: it holds several mails: save each as its own file", returncode=os.EX_DATAERR)
    return raw
