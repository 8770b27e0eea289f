"""Rate limits, counted in the cache that all processes share. The rates are `settings.ACCOUNT_RATE_LIMITS`."""

from allauth.account.adapter import get_adapter
from allauth.core import ratelimit
from django.conf import settings
from django.http import HttpRequest


def allow(request_or_key: HttpRequest | str, action: str, *, dry_run: bool = False) -> bool:
    """Count one attempt and say whether it is within the limit. A request counts against its user, or its address."""
    if action not in settings.ACCOUNT_RATE_LIMITS:
        raise KeyError(f"no rate limit is set for {action!r}")
    # allauth counts no GET, and needs nothing else from the request when the limit is per key.
    attempt = HttpRequest()
    attempt.method = "POST"
    return bool(ratelimit.consume(attempt, action=action, key=_key(request_or_key), dry_run=dry_run))


def _key(request_or_key: HttpRequest | str) -> str:
    if isinstance(request_or_key, str):
        return request_or_key
    if request_or_key.user.is_authenticated:
        return f"user:{request_or_key.user.pk}"
    return f"address:{get_adapter().get_client_ip(request_or_key)}"
