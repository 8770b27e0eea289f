"""Issues letters and sends mail. It runs after the money has moved, and nothing here can move it again."""

import logging
import smtplib
from contextlib import nullcontext
from datetime import datetime
from email.utils import formataddr, parseaddr

from django.conf import settings
from django.contrib.auth.models import User
from django.core.mail import EmailMessage
from django.db import transaction
from django.db.models import F, QuerySet
from django.utils import translation

from brokerage.site.queue import enqueue
from brokerage.site.retries import lease, retry_delay
from disputes import blobs, tasks
from disputes.models import Desk, Letter, Mail
from disputes.workflow import history
from disputes.workflow.errors import WorkflowError

logger = logging.getLogger(__name__)
_SIGN_IN_NEEDED = 530
_MOST_REFERENCES = 10


def due(now: datetime) -> QuerySet[Mail]:
    return Mail.objects.filter(next_attempt_at__lte=now)


def send(mail_id: int, *, now: datetime) -> None:
    """At least once: a worker that dies between the server's answer and the record sends again, under the same id."""
    if not due(now).filter(pk=mail_id).update(attempts=F("attempts") + 1, next_attempt_at=now + lease()):
        return
    mail = Mail.objects.select_related("complaint__account__client", "complaint__account__server", "decision").get(
        pk=mail_id
    )
    unsent = Mail.objects.filter(pk=mail_id).exclude(state=Mail.State.SENT)
    try:
        message = _compose(mail, now)
        if not message.to:
            unsent.update(state=Mail.State.NO_ADDRESS, next_attempt_at=None)
            return
        message.send()
    except Exception as error:
        logger.warning("Mail %s failed", mail.key, exc_info=not isinstance(error, OSError))
        problem = f"{type(error).__name__}: {error}".replace("\x00", "")[:1000]
        if _is_permanent(error):
            unsent.update(state=Mail.State.REFUSED, last_error=problem, next_attempt_at=None)
            return
        unsent.update(state=Mail.State.FAILING, last_error=problem, next_attempt_at=now + retry_delay(mail.attempts))
        return
    unsent.update(state=Mail.State.SENT, sent_at=now, sent_to=message.to[0], next_attempt_at=None, last_error="")


def _is_permanent(error: Exception) -> bool:
    """A refusal of this address or this message. One of our sign-in or sender stops all mail, until that is mended."""
    if isinstance(error, smtplib.SMTPRecipientsRefused):
        return all(code >= 500 and code != _SIGN_IN_NEEDED for code, _ in error.recipients.values())
    return isinstance(error, smtplib.SMTPDataError) and error.smtp_code >= 500


def retry_now(mail_id: int, *, now: datetime) -> None:
    if Mail.objects.filter(pk=mail_id, state__in=Mail.UNSENT).update(next_attempt_at=now):
        enqueue(tasks.send_mail, mail_id, background=True)


def send_otherwise(complaint_id: int, *, mail: Mail, address: str, reason: str, actor: User, now: datetime) -> None:
    """To another address or, with none, records that the officer has sent it by post."""
    history.require_officer(actor)
    reason = history.require_text(reason, "Give your reason.")
    with history.locked(complaint_id) as complaint:
        unsent = complaint.mails.filter(pk=mail.pk, state__in=Mail.UNSENT)
        if address:
            done = unsent.update(to=address, state=Mail.State.WAITING, next_attempt_at=now)
            enqueue(tasks.send_mail, mail.pk, background=True)
        else:
            done = unsent.update(state=Mail.State.POSTED, sent_at=now, next_attempt_at=None)
        if not done:
            raise WorkflowError("This mail has been sent meanwhile.")
        details = {"mail": mail.key, **({"to": address} if address else {})}
        history.record(
            complaint, "mail_redirected" if address else "mail_posted", actor=actor, now=now, reason=reason, **details
        )


def mark_bounced(mail: Mail, cause: str, *, actor: User | None, now: datetime) -> bool:
    """False unless it is recorded as sent, or as bounced already. It then needs an officer, like a refused one."""
    with history.locked(mail.complaint_id) if mail.complaint_id else nullcontext() as complaint:
        ours, problem = Mail.objects.filter(pk=mail.pk), f"Returned from {mail.sent_to}: {cause}"[:1000]
        sent = ours.filter(state=Mail.State.SENT, sent_to=mail.sent_to)
        if sent.update(state=Mail.State.BOUNCED, last_error=problem, sent_at=None, sent_to="") and complaint:
            history.record(complaint, "mail_bounced", actor=actor, now=now, reason=problem, mail=mail.key)
        return ours.filter(state=Mail.State.BOUNCED, next_attempt_at=None).exists()


def sent_as(message_id: str) -> Mail | None:
    """The mail of ours that has this Message-ID, given without its brackets."""
    key = message_id.rpartition("@")[0]
    return Mail.objects.filter(key=key).first() if message_id.lower() == _message_id(key).lower() else None


def _message_id(key: str) -> str:
    return f"{key}@{parseaddr(settings.DEFAULT_FROM_EMAIL)[1].rpartition('@')[2]}"


def _thread(mail: Mail, to: str) -> dict[str, str]:
    """The headers that put it under what has passed on its case between the desk and this address."""
    if mail.complaint is None or not to:
        return {}
    ours = mail.complaint.mails.filter(sent_to__iexact=to).exclude(pk=mail.pk).exclude(sent_at=None)
    theirs = mail.complaint.incoming_mails.filter(sender__iexact=to).exclude(message_id="")
    passed = sorted(
        [
            *((at, _message_id(key)) for at, key in ours.values_list("sent_at", "key")),
            *theirs.values_list("arrived_at", "message_id"),
        ]
    )
    ids = [f"<{each}>" for _, each in passed]
    # The first names the thread, and the latest are enough to find its place there.
    return {"In-Reply-To": ids[-1], "References": " ".join([ids[0], *ids[1:][-_MOST_REFERENCES:]])} if ids else {}


def _compose(mail: Mail, now: datetime) -> EmailMessage:
    from disputes.letters import misprints, rendering

    desk, complaint = Desk.current(), mail.complaint
    subject, body, attachments = mail.subject, mail.body, []
    if mail.letter_kind and complaint:
        with translation.override(complaint.language):
            letter = Letter.objects.filter(key=mail.key).first()
            if letter is None:
                missing: list[str] = []
                pdf = rendering.render_pdf(
                    mail.letter_kind, complaint, decision=mail.decision, issued_at=now, on_missing=missing.append
                )
                about = {
                    "complaint": complaint,
                    "decision": mail.decision,
                    "kind": mail.letter_kind,
                    "language": complaint.language,
                }
                defaults = {**about, "sha256": blobs.keep(pdf), "issued_at": now}
                with transaction.atomic():
                    letter, is_new = Letter.objects.get_or_create(key=mail.key, defaults=defaults)
                    if is_new:
                        misprints.record(letter, "".join(missing))
            subject = rendering.subject(mail.letter_kind, complaint)
            body = rendering.cover_note(mail.letter_kind, complaint, mail.decision)
        # Kept, to tell a client's own words from ours when they quote it.
        Mail.objects.filter(pk=mail.pk).update(subject=subject, body=body)
        attachments = [(letter.file_name, blobs.read(letter.sha256), "application/pdf")]
    to = mail.to or (complaint.complainant.email if complaint else "")
    name, address = parseaddr(settings.DEFAULT_FROM_EMAIL)
    return EmailMessage(
        subject=" ".join(subject.split()),
        body=body,
        from_email=formataddr((name or " ".join(desk.broker_name.split()), address)),
        to=[to] if to else [],
        reply_to=[desk.email] if desk.email else None,
        attachments=attachments,
        headers={
            "Message-ID": f"<{_message_id(mail.key)}>",
            **_thread(mail, to),
            # The standard's and Exchange's ways to ask for no automatic reply.
            "Auto-Submitted": "auto-generated",
            "X-Auto-Response-Suppress": "OOF, AutoReply",
        },
    )
