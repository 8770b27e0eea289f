"""Takes a client's attachment into the evidence, but only as what a client can vouch for: their terminal's journal."""

from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory

from django.contrib.auth.models import User

from brokerage.evidence import importing
from brokerage.market.events import LogKind
from brokerage.models import Import
from disputes import blobs
from disputes.models import Attachment
from disputes.workflow.errors import WorkflowError

_LONGEST_NAME = 60


def receive(_: int, *, attachment: Attachment, time_zone: str, date: str, actor: User, now: datetime) -> Import:
    account = attachment.complaint.account
    options = {"login": account.login, "server": account.server.name, "time_zone": time_zone, "date": date}
    with TemporaryDirectory() as folder:
        # A journal's name may be all that gives its date.
        copy = Path(folder, attachment.name[-_LONGEST_NAME:].strip(".") or "journal")
        try:
            copy.write_bytes(blobs.read(attachment.sha256))
        except blobs.BlobDamaged as error:
            raise WorkflowError(f"It cannot be read: {error}.") from error
        if {each["kind"] for each in importing.preview_path(copy, options)} != {LogKind.TERMINAL_LOG}:
            raise WorkflowError(
                "This is not a terminal journal. Logs, statements and quotes must come from the broker’s own systems."
            )
        with copy.open("rb") as content:
            return importing.receive(content, attachment.name, options, actor)
