"""How much one client may send, in the personal area and through the API together.

It is counted from what was stored, so a refused or repeated request costs nothing. It is checked before the step,
because a step that is rolled back leaves its files on the disk.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime

from django.db import transaction
from django.db.models import QuerySet, Sum
from django.utils.translation import gettext as _

from brokerage.access.rates import rate_in
from brokerage.models import Account, Client
from disputes.models import Attachment, Complaint, HistoryEntry, Message
from disputes.workflow import attachments
from disputes.workflow.attachments import Upload


class Exceeded(Exception):
    """In words for the client."""


@contextmanager
def writing(complaint: Complaint, uploads: Sequence[Upload], *, key: str = "", now: datetime) -> Iterator[None]:
    client_id = complaint.complainant.pk
    with _one_at_a_time(client_id):
        if not (key and complaint.messages.filter(submission_key=key).exists()):
            _require_room_for_message(client_id, now)
            _require_room_for_files(client_id, uploads, now)
        yield


@contextmanager
def lodging(account: Account, uploads: Sequence[Upload], *, key: str = "", now: datetime) -> Iterator[None]:
    with _one_at_a_time(account.client_id):
        if not (key and account.complaints.filter(submission_key=key).exists()):
            _require_room_for_files(account.client_id, uploads, now)
        yield


@contextmanager
def appealing(complaint: Complaint, uploads: Sequence[Upload], *, now: datetime) -> Iterator[None]:
    """A complaint has one appeal, so no number of messages bars it."""
    with _one_at_a_time(complaint.complainant.pk):
        _require_room_for_files(complaint.complainant.pk, uploads, now)
        yield


@contextmanager
def _one_at_a_time(client_id: int) -> Iterator[None]:
    """Taken before the complaint's and the account's locks."""
    with transaction.atomic():
        Client.objects.select_for_update(no_key=True).get(pk=client_id)
        yield


def _messages(client_id: int, since: datetime) -> QuerySet[Message]:
    written = Message.objects.filter(complaint__client=client_id, kind=Message.Kind.FROM_CLIENT, at__gt=since)
    return written.exclude(author__is_staff=True)


def _require_room_for_message(client_id: int, now: datetime) -> None:
    rate = rate_in("MESSAGE_RATE")
    if _messages(client_id, now - rate.period).count() >= rate.amount:
        raise Exceeded(_("You have sent many messages in a short time. Please try again later."))


def _require_room_for_files(client_id: int, uploads: Sequence[Upload], now: datetime) -> None:
    # Files that could never be sent are the workflow's to refuse.
    if not uploads or attachments.problems(uploads):
        return
    rate = rate_in("ATTACHMENT_MB_RATE")
    since = now - rate.period
    lodgings = HistoryEntry.objects.filter(complaint__client=client_id, action="lodged", at__gt=since)
    lodged = lodgings.exclude(actor__is_staff=True).values("complaint")
    stored = (
        Attachment.objects.filter(message__in=_messages(client_id, since)),
        Attachment.objects.filter(message=None, complaint__in=lodged),
    )
    left = rate.amount * 2**20 - sum(each.aggregate(size=Sum("size", default=0))["size"] for each in stored)
    if sum(len(each.content) for each in uploads) > left:
        text = _("For now you can attach only %(size)d MB more. Send fewer or smaller files, or try again later.")
        raise Exceeded(text % {"size": max(left, 0) // 2**20})
