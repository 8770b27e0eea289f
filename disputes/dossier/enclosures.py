"""The stored files of a case, each checked against its SHA-256. One that fails is named, never passed over."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from io import BytesIO

from pypdf import PdfReader
from pypdf.errors import PyPdfError

from disputes import blobs
from disputes.models import Attachment, Complaint, Letter, Mail
from disputes.personal_area.visibility import attachments_of
from disputes.wording import formats

# So that the dossier can still go by e-mail.
MOST_EMBEDDED_MB = 10


@dataclass(frozen=True)
class EnclosedLetter:
    letter: Letter
    title: str
    delivery: str
    pdf: PdfReader | None
    pages: int
    fault: str


@dataclass(frozen=True)
class EnclosedFile:
    number: int
    attachment: Attachment
    # None unless it is embedded.
    content: bytes | None
    fault: str


def letters_of(complaints: Sequence[Complaint]) -> Iterator[EnclosedLetter]:
    mails = {each.key: each for each in Mail.objects.filter(complaint__in=complaints).exclude(letter_kind="")}
    for letter in Letter.objects.filter(complaint__in=complaints).order_by("issued_at", "pk"):
        pdf, pages, fault = None, 0, ""
        try:
            read = PdfReader(BytesIO(blobs.read(letter.sha256)))
            pdf, pages = read, len(read.pages)
        except blobs.BlobDamaged as error:
            fault = str(error)
        except PyPdfError:
            fault = f"the stored file {letter.sha256} is not a readable PDF"
        zone = complaints[0].zone
        title = f"{letter.get_kind_display()}, {formats.day(letter.issued_at.astimezone(zone).date())}"
        if letter.complaint_id != complaints[0].pk:
            title += f" ({letter.complaint})"
        mail = mails.get(letter.key)
        sent = f"Sent on {formats.day(mail.sent_at.astimezone(zone).date())}" if mail and mail.sent_at else ""
        delivery = "" if mail is None else sent if mail.state == Mail.State.SENT else mail.get_state_display()
        yield EnclosedLetter(letter, title, delivery, pdf, pages, fault)


def unissued_letters(complaints: Sequence[Complaint]) -> list[Mail]:
    owed = Mail.objects.filter(complaint__in=complaints).exclude(letter_kind="").order_by("pk")
    return list(owed.exclude(key__in=Letter.objects.filter(complaint__in=complaints).values("key")))


def files_of(complaints: Sequence[Complaint]) -> Iterator[EnclosedFile]:
    room = MOST_EMBEDDED_MB * 2**20
    sent = (each for complaint in complaints for each in attachments_of(complaint).select_related("message"))
    for number, attachment in enumerate(sent, 1):
        try:
            content = blobs.read(attachment.sha256)
        except blobs.BlobDamaged as error:
            yield EnclosedFile(number, attachment, None, str(error))
            continue
        fits = len(content) <= room
        room -= len(content) if fits else 0
        yield EnclosedFile(number, attachment, content if fits else None, "")
