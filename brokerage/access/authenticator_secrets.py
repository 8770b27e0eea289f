"""Authenticator secrets and recovery-code seeds are stored encrypted, under a key that is not in the database."""

from base64 import urlsafe_b64encode
from collections.abc import Callable
from typing import Any

from cryptography.fernet import Fernet, InvalidToken, MultiFernet
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.kdf.hkdf import HKDF
from django.conf import settings
from django.db import connections, transaction
from django.db.models import QuerySet
from django.utils.encoding import force_bytes

from brokerage.site.secret_key import generated_secret_key

_FIELDS = ("secret", "seed")
# Every Fernet token starts so, and no secret in base 32 or hex can.
_TOKEN_START = "gAAAA"


class UnreadableSecret(Exception):
    def __init__(self, whose: str = "a user") -> None:
        super().__init__(
            f"no key here decrypts the authenticator of {whose}. Set OLD_AUTHENTICATOR_KEY to the AUTHENTICATOR_KEY or "
            "SECRET_KEY that was in use before, and run `rotate_authenticator_key`. If that key is lost, remove their "
            "second factor with `add_staff --lost-device` or in the admin"
        )


def encrypt(text: str) -> str:
    return _keys().encrypt(text.encode()).decode()


def decrypt(token: str) -> str:
    try:
        return _keys().decrypt(token.encode()).decode()
    except InvalidToken:
        raise UnreadableSecret from None


def require_readable(authenticators: QuerySet[Any]) -> None:
    names = {each.user.email or each.user.username for each in authenticators if not _is_readable(each.data)}
    if names:
        raise UnreadableSecret(", ".join(sorted(names)))


def encrypt_anew(authenticators: QuerySet[Any]) -> int:
    """Puts all under the present key, or none. Gives how many there are."""
    require_readable(authenticators)
    count = _rewrite(authenticators, lambda stored: encrypt(_plain(stored)))
    if count:
        _wipe_old_copies(authenticators)
    return count


def store_unencrypted(authenticators: QuerySet[Any]) -> None:
    """For going back to a version that reads them so."""
    require_readable(authenticators)
    _rewrite(authenticators, _plain)


def _keys() -> MultiFernet:
    """The first encrypts. The others let an installation take up a key of its own and lose nothing."""
    phrases = [
        settings.AUTHENTICATOR_KEY,
        str(settings.SECRET_KEY),
        settings.OLD_AUTHENTICATOR_KEY,
        generated_secret_key(settings.DATA_DIR),
    ]
    return MultiFernet([_fernet(phrase) for phrase in phrases if phrase])


def _fernet(phrase: str) -> Fernet:
    derivation = HKDF(SHA256(), length=32, salt=None, info=b"tickcourt authenticator secrets")
    return Fernet(urlsafe_b64encode(derivation.derive(force_bytes(phrase))))


def _plain(stored: str) -> str:
    return decrypt(stored) if stored.startswith(_TOKEN_START) else stored


def _is_readable(data: dict[str, Any]) -> bool:
    try:
        _changed(data, _plain)
    except UnreadableSecret:
        return False
    return True


def _changed(data: dict[str, Any], change: Callable[[str], str]) -> dict[str, Any]:
    return data | {name: change(data[name]) for name in _FIELDS if name in data}


def _rewrite(authenticators: QuerySet[Any], change: Callable[[str], str]) -> int:
    with transaction.atomic(using=authenticators.db):
        rows = list(authenticators.select_for_update())
        for row in rows:
            authenticators.filter(pk=row.pk).update(data=_changed(row.data, change))
    return len(rows)


def _wipe_old_copies(authenticators: QuerySet[Any]) -> None:
    """A database leaves what a row held before in its files, until it is made to write them anew."""
    connection = connections[authenticators.db]
    if connection.in_atomic_block:
        return
    with connection.cursor() as cursor:
        if connection.vendor == "sqlite":
            cursor.execute("VACUUM")
            cursor.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        else:
            cursor.execute(f"VACUUM FULL {connection.ops.quote_name(authenticators.model._meta.db_table)}")
