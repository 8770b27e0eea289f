"""Issues, recognises and revokes bearer tokens."""

import hashlib
import secrets
from datetime import datetime, timedelta

from django.contrib.auth.models import User

from disputes.models import ApiToken

_PREFIX = "tct_"
_SHOWN_LETTERS = 10
# So that reading does not write to the database each time.
_USE_NOTED_EVERY = timedelta(minutes=1)


class TokenRefused(Exception):
    pass


def issue(token: ApiToken, *, actor: User | None, now: datetime) -> str:
    """Saves a new token and gives its secret, which cannot be had again. Raises `ValidationError`."""
    secret = _PREFIX + secrets.token_urlsafe(32)
    token.prefix, token.sha256, token.created_by, token.created_at = secret[:_SHOWN_LETTERS], _hash(secret), actor, now
    token.full_clean()
    token.save()
    return secret


def revoke(token_id: int, *, now: datetime) -> bool:
    return bool(ApiToken.objects.filter(pk=token_id, revoked_at=None).update(revoked_at=now))


def recognise(secret: str, *, now: datetime) -> ApiToken:
    token = ApiToken.objects.filter(sha256=_hash(secret)).first()
    if token is None:
        raise TokenRefused("There is no such token.")
    if token.revoked_at:
        raise TokenRefused("This token was revoked.")
    if token.has_expired(now):
        raise TokenRefused("This token has expired.")
    if token.last_used_at is None or now - token.last_used_at >= _USE_NOTED_EVERY:
        ApiToken.objects.filter(pk=token.pk).update(last_used_at=now)
    return token


def _hash(secret: str) -> str:
    """A secret of 256 random bits needs no salt and no slow hash."""
    return hashlib.sha256(secret.encode()).hexdigest()
