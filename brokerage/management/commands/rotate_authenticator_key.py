from typing import Any

from allauth.mfa.models import Authenticator
from django.conf import settings
from django.core.management import BaseCommand, CommandError

from brokerage.access.authenticator_secrets import UnreadableSecret, encrypt_anew
from brokerage.platform_sync.links import encrypt_passwords_anew


class Command(BaseCommand):
    help = "Encrypts every authenticator secret and database password anew, under AUTHENTICATOR_KEY or else SECRET_KEY."

    def handle(self, **_: Any) -> None:
        try:
            count = encrypt_anew(Authenticator.objects.all())
        except UnreadableSecret as error:
            raise CommandError(f"nothing was changed: {error}") from error
        encrypt_passwords_anew()
        name = "AUTHENTICATOR_KEY" if settings.AUTHENTICATOR_KEY else "SECRET_KEY"
        self.stdout.write(f"Secrets now under {name}: {count}. Only earlier backups still need the old key.")
