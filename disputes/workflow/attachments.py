"""Files that come with a complaint or a message."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from django.utils.translation import gettext as _

from disputes import blobs
from disputes.models import Attachment, Complaint, Message

MOST_FILES = 10
LARGEST_FILE_MB = 20


@dataclass(frozen=True)
class Upload:
    name: str
    content: bytes


def problems(uploads: Sequence[Upload]) -> dict[str, str]:
    if len(uploads) > MOST_FILES or any(len(each.content) > LARGEST_FILE_MB * 2**20 for each in uploads):
        text = _("Attach at most %(files)d files, of up to %(size)d MB each.")
        return {"attachments": text % {"files": MOST_FILES, "size": LARGEST_FILE_MB}}
    return {}


def plain_name(name: str) -> str:
    return re.sub(r"[\x00-\x1f\x7f]", "", re.split(r"[/\\]", name)[-1])[-200:] or "attachment"


def attach(complaint: Complaint, uploads: Sequence[Upload], message: Message | None = None) -> None:
    for upload in uploads:
        name = plain_name(upload.name)
        Attachment.objects.create(
            complaint=complaint, message=message, name=name, size=len(upload.content), sha256=blobs.keep(upload.content)
        )
