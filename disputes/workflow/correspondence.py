"""Records the letters and e-mails that are owed, in the transaction that causes them. `mailing` sends them."""

from datetime import datetime

from django.conf import settings
from django.utils import translation
from django.utils.translation import gettext as _

from brokerage.site.queue import enqueue
from disputes import tasks
from disputes.engine.rulebook import Channel
from disputes.models import Complaint, Decision, Desk, Mail, Message


def owe(key: str, *, now: datetime, **fields: object) -> None:
    mail, is_new = Mail.objects.get_or_create(key=key, defaults={"created_at": now, "next_attempt_at": now, **fields})
    if is_new:
        enqueue(tasks.send_mail, mail.pk, background=True)


def owe_letter(
    complaint: Complaint, kind: str, *, now: datetime, decision: Decision | None = None, occasion: str = ""
) -> None:
    suffix = occasion or (decision.number if decision and decision.number > 1 else "")
    key = f"{complaint.reference}-{kind}{f'-{suffix}' if suffix else ''}"
    owe(key, now=now, complaint=complaint, letter_kind=kind, decision=decision)


def tell_of_message(complaint: Complaint, *, asks: bool, now: datetime, message: Message | None = None) -> None:
    """The mail holds a question, and any message to a client who complained by e-mail. Others need the sign-in."""
    with translation.override(complaint.language):
        subject = (
            _("We have a question about complaint %(reference)s")
            if asks
            else _("A message about complaint %(reference)s")
        )
        _tell_client(complaint, subject, now, message if asks or complaint.channel == Channel.EMAIL else None)


def tell_of_offer(complaint: Complaint, *, now: datetime) -> None:
    with translation.override(complaint.language):
        _tell_client(complaint, _("An offer to settle complaint %(reference)s"), now)


def tell_of_merger(merged: Complaint, *, now: datetime) -> None:
    kept = merged.merged_into
    assert kept is not None
    with translation.override(merged.language):
        names = {"reference": merged.reference, "other": kept.reference}
        lead = _("Your complaints %(reference)s and %(other)s are about the same matter, so we treat them as one.")
        state = (
            _("We will answer both under %(other)s, and our time limits run from the earlier.")
            if kept.is_undecided
            else _("Our answer to %(other)s is also our answer to this one. It says what you can do if you disagree.")
        )
        link = f"{settings.SITE_URL}{kept.get_absolute_url()}"
        body = f"{lead % names} {state % names}\n\n{link}\n\n{Desk.current().broker_name}\n"
        subject = _("A message about complaint %(reference)s") % names
    owe(f"{merged.reference}-merged", now=now, complaint=merged, subject=subject, body=body)


def _tell_client(complaint: Complaint, subject: str, now: datetime, message: Message | None = None) -> None:
    body = _("Please sign in to your personal area to read it and to answer:")
    if message:
        files = [_("The files that go with this message are in your personal area.")] * message.attachments.exists()
        body = "\n\n".join([message.text, *files, _("You can reply to this e-mail, or answer in your personal area:")])
    text = f"{body}\n\n{settings.SITE_URL}{complaint.get_absolute_url()}\n\n{Desk.current().broker_name}\n"
    key = f"{complaint.reference}-notice-{complaint.history_length}"
    owe(key, now=now, complaint=complaint, subject=subject % {"reference": complaint.reference}, body=text)


def tell_desk(complaint: Complaint, subject: str, *, now: datetime, key: str = "") -> None:
    """To its officer, or to the desk's own address while it has none."""
    if to := (complaint.assigned_to and complaint.assigned_to.email) or Desk.current().email:
        body = f"{subject}.\n\n{settings.SITE_URL}{complaint.get_admin_url()}\n"
        key = f"{complaint.reference}-desk-{key or complaint.history_length}"
        owe(key, now=now, complaint=complaint, to=to, subject=f"{complaint.reference}: {subject}", body=body)


def tell_desk_of_message(complaint: Complaint, *, now: datetime) -> None:
    """Once an hour at most, unless an officer has acted on the complaint since."""
    acted = complaint.history.filter(actor__is_staff=True).values_list("number", flat=True).last() or 0
    tell_desk(complaint, "The client has written", now=now, key=f"written-{acted}-{now:%Y%m%d%H}")


def warn_of_reopening(complaint: Complaint, *, now: datetime) -> None:
    if complaint.reopen_by:
        until = complaint.reopen_by.astimezone(complaint.zone)
        tell_desk(complaint, f"The position can be reopened only until {until:%H:%M %Z}", now=now, key="reopening")
