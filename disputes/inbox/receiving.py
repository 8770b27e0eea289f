"""A mail is stored first and read afterwards, so that nothing in it, and no crash, can lose it."""

import logging
from datetime import datetime

from django.db import DatabaseError, transaction
from django.db.models import F

from brokerage.site.retries import lease
from disputes import blobs
from disputes.inbox import sorting
from disputes.inbox.reading import envelope
from disputes.inbox.reading.message import Reading, read
from disputes.models import IncomingMail

logger = logging.getLogger(__name__)
State = IncomingMail.State
_MOST_ATTEMPTS = 3
_MOST_READ_AT_ONCE = 200
_LONGEST_TEXT = 200_000
_MOST_FILES_LISTED = 200
_UNREADABLE = "It could not be read. Download the original, and open it in a mail program."


def store(raw: bytes, *, arrived_at: datetime | None = None, now: datetime) -> tuple[IncomingMail, bool]:
    """With whether it is new. `arrived_at` is the mail server's time; by default, the one that it stamped on top."""
    arrived_at = arrived_at or envelope.stamped_at(raw)
    if arrived_at is None or arrived_at > now or arrived_at.year < 1990:
        arrived_at = now
    fingerprint = envelope.fingerprint(raw)
    if earlier := IncomingMail.objects.filter(fingerprint=fingerprint).first():
        return earlier, False
    return IncomingMail.objects.get_or_create(
        fingerprint=fingerprint,
        defaults={"sha256": blobs.keep(raw), "size": len(raw), "arrived_at": arrived_at, "read_after": now},
    )


def receive(raw: bytes, *, arrived_at: datetime | None = None, now: datetime) -> IncomingMail:
    mail = store(raw, arrived_at=arrived_at, now=now)[0]
    read_stored(mail.pk, now=now)
    mail.refresh_from_db()
    return mail


def read_due(*, now: datetime) -> None:
    for mail_id in IncomingMail.objects.filter(read_after__lte=now).values_list("pk", flat=True)[:_MOST_READ_AT_ONCE]:
        read_stored(mail_id, now=now)


def read_stored(mail_id: int, *, now: datetime) -> None:
    """Each attempt is counted before it starts, so a mail that kills its worker ends in the inbox."""
    unread = IncomingMail.objects.filter(pk=mail_id, state=State.STORED)
    if not unread.filter(read_after__lte=now).update(attempts=F("attempts") + 1, read_after=now + lease()):
        return
    mail = IncomingMail.objects.get(pk=mail_id)
    try:
        if mail.attempts <= _MOST_ATTEMPTS:
            reading = read(blobs.read(mail.sha256))
            unread.update(**_shown(reading))
            with transaction.atomic():
                if locked := unread.select_for_update(no_key=True).first():
                    sorting.sort(locked, reading, now=now)
                    locked.read_after = None
                    locked.save()
    except DatabaseError:
        logger.exception("Mail %s is stored, and will be read later", mail_id)
        return
    except Exception:
        logger.exception("Mail %s could not be read, and waits in the inbox", mail_id)
    unread.update(state=State.WAITING, read_after=None, remark=_UNREADABLE)


def _shown(reading: Reading) -> dict[str, object]:
    return {
        "sender": reading.sender,
        "sender_name": reading.sender_name[:200],
        "subject": reading.subject[:1000],
        "message_id": reading.message_id,
        "text": reading.text[:_LONGEST_TEXT],
        "files": [[each.name[-200:], len(each.content)] for each in reading.files[:_MOST_FILES_LISTED]],
        "failed_checks": reading.failed_checks,
    }
