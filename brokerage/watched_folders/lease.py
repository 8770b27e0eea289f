"""One worker at a time has a folder. A dead one's lease runs out."""

import time
import uuid
from datetime import datetime, timedelta

from django.conf import settings
from django.db.models import Q
from django.utils import timezone

from brokerage.models import WatchedFolder

_RENEWALS_PER_LEASE = 30


class LeaseLost(Exception):
    """Another worker has the folder now."""


class Lease:
    def __init__(self, folder_id: int) -> None:
        self._folder, self._token = WatchedFolder.objects.filter(pk=folder_id), uuid.uuid4()
        self._renewed = time.monotonic()

    def take(self) -> bool:
        free = self._folder.filter(Q(leased_until=None) | Q(leased_until__lt=timezone.now()), is_on=True)
        return bool(free.update(lease=self._token, leased_until=_end()))

    def renew(self) -> None:
        """Inside a transaction this also locks the folder, so the lease cannot pass on before the commit."""
        if not self._folder.filter(lease=self._token).update(leased_until=_end()):
            raise LeaseLost
        self._renewed = time.monotonic()

    def keep_alive(self, *_: object) -> None:
        if time.monotonic() - self._renewed > settings.WORK_LEASE_SECONDS / _RENEWALS_PER_LEASE:
            self.renew()

    def release(self) -> None:
        self._folder.filter(lease=self._token).update(lease=None, leased_until=None)


def _end() -> datetime:
    return timezone.now() + timedelta(seconds=settings.WORK_LEASE_SECONDS)
