"""Collects the desk's mailbox over IMAP. Nothing is deleted there, and a mail is marked read only once it is stored."""

import imaplib
import logging
import re
import ssl
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime

from django.conf import settings
from django.utils import timezone
from imap_tools import BaseMailBox, ImapToolsError, MailBox, MailboxLoginError, MailBoxStartTls

from disputes.inbox import address, receiving
from disputes.inbox.address import Address
from disputes.models import Mailbox

logger = logging.getLogger(__name__)
_MOST_AT_ONCE = 200
_ARRIVAL = re.compile(rb'INTERNALDATE "([^"]+)"')


def run() -> None:
    """Also reads what a pipe or a dead worker left stored."""
    try:
        if settings.MAILBOX_URL:
            collect(address.parse(settings.MAILBOX_URL))
    finally:
        receiving.read_due(now=timezone.now())


def collect(where: Address) -> None:
    mailbox = Mailbox.objects.get_or_create(name=str(where))[0]
    try:
        with _connect(where) as server:
            _sign_in(server, where)
            _store_new(server, mailbox)
    except MailboxLoginError:
        mailbox.error = "the server refused the user or the password"
    except (OSError, ValueError, imaplib.IMAP4.error, ImapToolsError) as error:
        # A server may repeat the command that it refuses.
        mailbox.error = f"{type(error).__name__}: {error}".replace(where.password, "…").replace("\x00", "")[:500]
    else:
        missed = len(mailbox.missed_uids)
        mailbox.error = f"the server would not give {missed} of its mails, which are asked for again" if missed else ""
    if mailbox.error:
        logger.warning("Mailbox %s: %s", mailbox, mailbox.error)
    mailbox.looked_at = timezone.now()
    mailbox.save()


def _connect(where: Address) -> BaseMailBox:
    # Without a context of ours, the library checks no certificate.
    context = ssl.create_default_context(cafile=settings.MAILBOX_CA_FILE or None)
    kind = MailBoxStartTls if where.starts_tls else MailBox
    return kind(where.host, where.port, timeout=settings.EMAIL_TIMEOUT, ssl_context=context)


def _sign_in(server: BaseMailBox, where: Address) -> None:
    is_plain = re.fullmatch(r"[ -~]+", where.user + where.password)
    try:
        (server.login if is_plain else server.login_utf8)(where.user, where.password, initial_folder=None)
    except imaplib.IMAP4.error:
        raise MailboxLoginError(("NO", []), "OK") from None
    server.folder.set(where.folder)


def _store_new(server: BaseMailBox, mailbox: Mailbox) -> None:
    validity = int(server.client.response("UIDVALIDITY")[1][-1] or 0)
    if validity != mailbox.uid_validity:
        mailbox.uid_validity, mailbox.last_uid, mailbox.missed_uids = validity, 0, []
    wanted = ",".join([*map(str, mailbox.missed_uids), f"{mailbox.last_uid + 1}:*"])
    # The range always takes in the newest mail, even one below its start.
    held = sorted(map(int, server.uids(f"UID {wanted}", charset=None)))
    mailbox.missed_uids = [uid for uid in mailbox.missed_uids if uid in held]
    for uid in [*[uid for uid in held if uid > mailbox.last_uid][:_MOST_AT_ONCE], *mailbox.missed_uids]:
        # Noted first: a mail that ends the connection or the worker is then tried last, and holds up no other.
        mailbox.last_uid, mailbox.missed_uids = max(uid, mailbox.last_uid), sorted({*mailbox.missed_uids, uid})
        mailbox.save()
        if fetched := _fetch(server, uid):
            receiving.store(fetched[0], arrived_at=fetched[1], now=timezone.now())
            # The library's own `flag` also expunges, which would remove mail that someone marked as deleted.
            server.client.uid("STORE", str(uid), "+FLAGS.SILENT", r"(\Seen)")
            mailbox.missed_uids.remove(uid)
            mailbox.save()


def _fetch(server: BaseMailBox, uid: int) -> tuple[bytes, datetime | None] | None:
    """The library's own `fetch` gives neither the bytes as they came nor the time of arrival."""
    status, answer = server.client.uid("FETCH", str(uid), "(INTERNALDATE BODY.PEEK[])")
    bodies = [each[1] for each in answer if isinstance(each, tuple)]
    if status != "OK" or not bodies:
        return None
    stamp = _ARRIVAL.search(b" ".join(each[0] if isinstance(each, tuple) else each or b"" for each in answer))
    try:
        arrived_at = parsedate_to_datetime(stamp[1].decode().replace("-", " ", 2) if stamp else "")
    except ValueError:
        return bodies[0], None
    return bodies[0], arrived_at if arrived_at.tzinfo else arrived_at.replace(tzinfo=UTC)
