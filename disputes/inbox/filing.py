"""Puts a mail where it belongs: on a case, into a new complaint, or aside. The workflow changes the complaints."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import Q

from disputes import blobs
from disputes.engine.rulebook import Channel
from disputes.inbox.reading.message import File, is_same_address, read
from disputes.inbox.reading.quoting import without_quotes
from disputes.models import Complaint, IncomingMail, Mail
from disputes.workflow import attachments, conversation, history, intake, mailing
from disputes.workflow.attachments import Upload
from disputes.workflow.errors import WorkflowError

State = IncomingMail.State
_DEALT_WITH = "This mail has been dealt with meanwhile."
_MOST_COMPARED = 30
_CUT = " […]"
# A message on these would otherwise bring the case before nobody, or be taken for more than it is.
_TO_SEE = {
    Complaint.State.OFFERED: "An offer is open. If this accepts or declines it, check with the client and record that.",
    Complaint.State.SETTLING: "The case is decided. If this is an appeal, record it once the case has closed.",
    Complaint.State.CLOSED: "The case is closed. If this is an appeal, record it on the case.",
    Complaint.State.WITHDRAWN: "The complaint was withdrawn.",
}


def is_from_client(sender: str, complaint: Complaint) -> bool:
    return is_same_address(sender, complaint.complainant.email)


def standing(complaint: Complaint) -> Complaint:
    return complaint.merged_into or complaint


def files_of(mail: IncomingMail) -> list[File]:
    return read(blobs.read(mail.sha256)).files if mail.files else []


def fitting(files: Sequence[File]) -> list[Upload]:
    """Those that a case can take. The rest stay with the mail."""
    uploads = (Upload(each.name, each.content) for each in files)
    return [each for each in uploads if not attachments.problems([each])][: attachments.MOST_FILES]


def shortened(text: str) -> str:
    # A browser sends each line's end as two characters.
    most = intake.LONGEST_TEXT - text[: intake.LONGEST_TEXT].count("\n")
    return text if len(text) <= most else text[: most - len(_CUT)] + _CUT


def add_to_case(
    mail: IncomingMail,
    complaint: Complaint,
    files: Sequence[File],
    *,
    as_note: bool = False,
    actor: User | None,
    now: datetime,
) -> None:
    """For a locked `mail`, which the caller saves. Only an officer adds a note."""
    words = without_quotes(mail.text, said_before(complaint)) or str(mail)
    uploads, key = fitting(files), f"mail-{mail.fingerprint}"
    if as_note and actor:
        words = f"Mail from {mail.sender or 'an unknown sender'}: {mail}\n\n{words}"
        message = conversation.note(complaint.pk, shortened(words), key=key, uploads=uploads, actor=actor, now=now)
    else:
        message = conversation.write_as_client(
            complaint.pk, shortened(words), key=key, uploads=uploads, received_at=mail.arrived_at, actor=actor, now=now
        )
    remarks = [
        _TO_SEE.get(message.complaint.state),
        len(uploads) < len(files) and "Some of its files are too large or too many for a case, and are only here.",
        shortened(words) != words and "Its text is too long for a message, so the case has only the start.",
    ]
    mail.complaint, mail.case_message = complaint, message
    mail.remark = " ".join(each for each in remarks if each)
    mail.state = State.TO_SEE if mail.remark and actor is None else State.JOINED


def said_before(complaint: Complaint) -> list[str]:
    on_it = Q(complaint__in=[complaint, *complaint.merged.only("pk")])
    ours = Mail.objects.filter(on_it).values_list("subject", "body")
    theirs = IncomingMail.objects.filter(on_it).reverse().values_list("text", flat=True)
    return [*map("\n".join, ours[:_MOST_COMPARED]), *theirs[:_MOST_COMPARED]]


@contextmanager
def _handled(mail_id: int, actor: User, now: datetime) -> Iterator[IncomingMail]:
    """A mail's lock is taken before any of the workflow's."""
    history.require_officer(actor)
    with transaction.atomic():
        mail = IncomingMail.objects.select_for_update(no_key=True).get(pk=mail_id)
        yield mail
        mail.handled_by, mail.handled_at = actor, now
        mail.save()


def _require(is_possible: object) -> None:
    if not is_possible:
        raise WorkflowError(_DEALT_WITH)


def lodge(mail_id: int, submission: intake.Submission, *, actor: User, now: datetime) -> Complaint:
    """The mail gives the complaint its channel, its files and the time from which its clocks run."""
    with _handled(mail_id, actor, now) as mail:
        _require(mail.may_be_lodged)
        submission = replace(
            submission,
            key=f"mail-{mail.fingerprint}",
            channel=Channel.EMAIL,
            received_at=mail.arrived_at,
            uploads=fitting(files_of(mail)),
        )
        mail.complaint = intake.lodge(submission, actor=actor, now=now, accept_incomplete=True)
        mail.state = State.LODGED
        return mail.complaint


def join(mail_id: int, complaint: Complaint, *, as_note: bool, actor: User, now: datetime) -> Complaint:
    with _handled(mail_id, actor, now) as mail:
        _require(mail.may_be_joined)
        complaint = standing(complaint)
        add_to_case(mail, complaint, files_of(mail), as_note=as_note, actor=actor, now=now)
        return complaint


def set_aside(mail_id: int, *, reason: str, actor: User, now: datetime) -> None:
    with _handled(mail_id, actor, now) as mail:
        _require(mail.state == State.WAITING)
        mail.state, mail.reason = State.SET_ASIDE, history.require_text(reason, "Give your reason.")


def mark_seen(mail_id: int, *, actor: User, now: datetime) -> None:
    with _handled(mail_id, actor, now) as mail:
        _require(mail.state == State.TO_SEE)
        mail.state = State.JOINED


def confirm_bounce(mail_id: int, *, actor: User, now: datetime) -> None:
    with _handled(mail_id, actor, now) as mail:
        if mail.state != State.WAITING or mail.returned is None:
            raise WorkflowError(_DEALT_WITH)
        if not mailing.mark_bounced(mail.returned, mail.subject, actor=actor, now=now):
            raise WorkflowError(f"{mail.returned} is not recorded as sent.")
        mail.state, mail.complaint = State.BOUNCE, mail.returned.complaint
