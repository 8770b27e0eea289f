"""What the desk must be told about its mail: how much waits, and when none can come in."""

from datetime import datetime, timedelta

from django.conf import settings
from django.db.models import QuerySet
from django.urls import reverse

from brokerage.market.errors import InputError
from brokerage.watched_folders.attention import Notice
from disputes.inbox import address
from disputes.models import IncomingMail, Mailbox

_LONGEST_WITHOUT_A_LOOK = timedelta(minutes=30)
_LONGEST_WAIT = timedelta(days=1)


def waiting() -> QuerySet[IncomingMail]:
    return IncomingMail.objects.filter(state__in=IncomingMail.IN_INBOX)


def tile(now: datetime) -> tuple[str, int, str, str]:
    tone = "bad" if waiting().filter(arrived_at__lt=now - _LONGEST_WAIT).exists() else "warn"
    return "Mail in the inbox", waiting().count(), tone, _url()


def notices(now: datetime) -> list[Notice]:
    trouble = _trouble(now) if settings.MAILBOX_URL else ""
    return [Notice(f"Mail may not be coming in: {trouble}.", "bad", _url())] if trouble else []


def _trouble(now: datetime) -> str:
    try:
        mailbox = Mailbox.objects.filter(name=str(address.parse(settings.MAILBOX_URL))).first()
    except InputError as error:
        return str(error)
    if mailbox is None or mailbox.looked_at is None:
        return "the mailbox has not been collected yet"
    if now - mailbox.looked_at > _LONGEST_WITHOUT_A_LOOK:
        return f"the mailbox was last collected at {mailbox.looked_at:%Y-%m-%d %H:%M} UTC. Check beat and the workers"
    return mailbox.error.rstrip(".")


def _url() -> str:
    return reverse("admin:disputes_incomingmail_changelist")
