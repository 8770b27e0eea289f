from datetime import timedelta
from typing import Any

from django.core.exceptions import ValidationError
from django.core.management import BaseCommand, CommandError, CommandParser
from django.utils import timezone

from brokerage.models import Client
from disputes.api import tokens
from disputes.models import ApiToken
from disputes.models.tokens import Scope

_MOST_DAYS = 36_500


class Command(BaseCommand):
    help = "Makes an API token and prints it, this once. A senior officer can revoke it in the admin."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("name", help="what will use it")
        parser.add_argument("--scope", dest="scopes", action="append", required=True, choices=Scope.values)
        parser.add_argument("--client", metavar="EXTERNAL_ID", help="reach this client's accounts only")
        parser.add_argument("--days", type=int, help="expire after so many days")

    def handle(self, *, name: str, scopes: list[str], client: str | None, days: int | None, **_: Any) -> None:
        now = timezone.now()
        token = ApiToken(name=name.strip(), scopes=list(dict.fromkeys(scopes)))
        if not name.isprintable():
            raise CommandError("the name must be printable text")
        if days is not None:
            if not 0 < days <= _MOST_DAYS:
                raise CommandError(f"--days must be from 1 to {_MOST_DAYS}")
            token.expires_at = now + timedelta(days=days)
        if client is not None:
            token.client = (
                Client.objects.filter(external_id=client).first() if client and client.isprintable() else None
            )
            if token.client is None:
                raise CommandError(f"no client has the external ID {client!r}")
        try:
            self.stdout.write(tokens.issue(token, actor=None, now=now))
        except ValidationError as error:
            raise CommandError(
                " ".join(f"{field}: {texts[0]}" for field, texts in error.message_dict.items())
            ) from None
