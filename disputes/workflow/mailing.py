"""Issues letters and sends mail. It runs after the money has moved, and nothing here can move it again."""

import logging
import smtplib
from datetime import datetime
from email.utils import formataddr, parseaddr

from django.conf import settings
from django.contrib.auth.models import User
from django.core.mail import EmailMessage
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


def _compose(mail: Mail, now: datetime) -> EmailMessage:
    from disputes.letters import rendering

    desk, complaint = Desk.current(), mail.complaint
    subject, body, attachments = mail.subject, mail.body, []
    if mail.letter_kind and complaint:
        with translation.override(complaint.language):
            letter = Letter.objects.filter(key=mail.key).first()
            if letter is None:
                pdf = rendering.render_pdf(mail.letter_kind, complaint, decision=mail.decision, issued_at=now)
                about = {
                    "complaint": complaint,
                    "decision": mail.decision,
                    "kind": mail.letter_kind,
                    "language": complaint.language,
                }
                letter = Letter.objects.get_or_create(
                    key=mail.key, defaults={**about, "sha256": blobs.keep(pdf), "issued_at": now}
                )[0]
            subject = rendering.subject(mail.letter_kind, complaint)
            body = rendering.cover_note(mail.letter_kind, complaint, mail.decision)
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
        headers={"Message-ID": f"<{mail.key}@{address.rpartition('@')[2]}>"},
    )
