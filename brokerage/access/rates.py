"""A setting such as `20/h`: how much, in how long."""

import re
from datetime import timedelta
from typing import NamedTuple

from django.conf import settings
from django.core.exceptions import ImproperlyConfigured

_SECONDS = {"s": 1, "m": 60, "h": 3600, "d": 24 * 3600}


class Rate(NamedTuple):
    amount: int
    period: timedelta


def rate_in(setting: str) -> Rate:
    text = getattr(settings, setting)
    if not (match := re.fullmatch(r"([0-9]{1,9})/([1-9][0-9]{0,3})?([smhd])", text.strip())):
        raise ImproperlyConfigured(f"{setting} is {text!r}: write a whole number and /m, /h or /d, such as 20/h")
    return Rate(int(match[1]), timedelta(seconds=int(match[2] or 1) * _SECONDS[match[3]]))
