"""Settings that would otherwise fail only when someone writes or signs in."""

from django.conf import settings
from django.core.checks import Error
from django.core.exceptions import ImproperlyConfigured

from brokerage.access.rates import rate_in

_SHORTEST_KEY = 32


def check_settings(**_: object) -> list[Error]:
    errors = []
    for name in ("MESSAGE_RATE", "ATTACHMENT_MB_RATE"):
        try:
            rate_in(name)
        except ImproperlyConfigured as error:
            errors.append(Error(str(error), id="access.E001"))
    if 0 < len(settings.AUTHENTICATOR_KEY) < _SHORTEST_KEY:
        errors.append(Error(f"AUTHENTICATOR_KEY needs at least {_SHORTEST_KEY} random characters", id="access.E002"))
    return errors
