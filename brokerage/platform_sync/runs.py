"""One sync's hold on its link, and the import that it opens once it has something to store."""

import hashlib
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from uuid import uuid4

from django.db import transaction
from django.db.models import F, Q
from django.utils import timezone

from brokerage.evidence.runs import SILENCE, Run, Superseded
from brokerage.market.events import LogKind
from brokerage.market.zones import utc_text
from brokerage.models import Import, PlatformLink

_BEAT_SECONDS = 5


class SyncRun:
    def __init__(self, link: PlatformLink, now: datetime, *, restores: bool) -> None:
        """With `restores`, what withdrawn syncs held is read again."""
        self.link, self.now, self.restores = link, now, restores
        self._run: Run | None = None
        self._digest, self.size, self._last_beat = hashlib.sha256(), 0, time.monotonic()

    @classmethod
    def claim(cls, link_id: int, now: datetime, *, by_hand: bool) -> "SyncRun | None":
        """None while another is at work. One run by hand takes over, since a killed one cannot say that it has gone."""
        free = Q() if by_hand else Q(claim="") | Q(claimed_at__lt=timezone.now() - SILENCE)
        claim = uuid4().hex
        if not PlatformLink.objects.filter(free, pk=link_id).update(claim=claim, claimed_at=timezone.now()):
            return None
        link = PlatformLink.objects.select_related("server").get(pk=link_id)
        link.claim = claim
        left = Import.objects.filter(status__in=[Import.Status.IMPORTING, Import.Status.REFUSED])
        for source in (each for each in left.defer("logins", "previews") if each.link_id == link_id):
            Import.objects.filter(pk=source.pk).update(attempt=F("attempt") + 1)
            source.refresh_from_db()
            _erase(Run(source))
        return cls(link, now, restores=by_hand)

    @property
    def source_id(self) -> int | None:
        return self._run.source.pk if self._run else None

    @property
    def source(self) -> Import:
        if self._run is None:
            name = f"Sync of {self.link.server}, {utc_text(self.now)[:19].replace('T', ' ')} UTC"
            stated = {"server": self.link.server, "link": self.link, "kind": LogKind.STATEMENT}
            options = {"platform_zone": self.link.time_zone}
            self._run = Run(Import.objects.create(name=name, status=Import.Status.IMPORTING, options=options, **stated))
        return self._run.source

    @property
    def sha256(self) -> str:
        return self._digest.hexdigest()

    def note(self, texts: Iterable[str]) -> None:
        """The hash is of the rows' texts in the order in which they are stored, each followed by a line feed."""
        content = "".join(f"{text}\n" for text in texts).encode(errors="replace")
        self._digest.update(content)
        self.size += len(content)

    def update_link(self, **changes: object) -> None:
        ours = PlatformLink.objects.filter(pk=self.link.pk, claim=self.link.claim)
        if not ours.update(claimed_at=timezone.now(), **changes):
            raise Superseded

    def update_source(self, **changes: object) -> None:
        if self._run:
            self._run.update(**changes)

    def beat(self) -> None:
        if time.monotonic() - self._last_beat >= _BEAT_SECONDS:
            with self.batch():
                pass

    @contextmanager
    def batch(self) -> Iterator[None]:
        with transaction.atomic():
            self.update_link()
            self.update_source()
            self._last_beat = time.monotonic()
            yield

    def give_up(self, cause: str) -> None:
        """Nothing that it read is kept, and the next sync starts where this one did."""
        if self._run:
            _erase(self._run)
        with suppress(Superseded):
            since = self.link.failing_since or self.now
            self.update_link(claim="", **({"error": cause, "failing_since": since} if cause else {}))


def _erase(run: Run) -> None:
    with suppress(Superseded):
        run.discard()
        Import.objects.filter(pk=run.source.pk).delete()
