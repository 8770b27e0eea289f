"""Turns the body of a request into a complaint, and intake's objections into the body's own field names."""

from collections.abc import Iterable, Mapping
from datetime import datetime
from typing import Any
from uuid import uuid4

from django.core.files.uploadedfile import UploadedFile
from django.db import transaction
from rest_framework.exceptions import Throttled

from brokerage.access import limits
from brokerage.models import Account
from disputes.api import visibility
from disputes.engine.case import Claim, ComplaintKind
from disputes.engine.rulebook import Channel
from disputes.models import ApiToken, Complaint
from disputes.personal_area import allowance
from disputes.workflow import intake
from disputes.workflow.attachments import Upload
from disputes.workflow.errors import Invalid


@transaction.atomic
def lodge(body: Mapping[str, Any], *, token: ApiToken, now: datetime) -> Complaint:
    submission = intake.Submission(
        account=_account(token, body["login"], body["server"]),
        key=f"api-{uuid4().hex}",
        kind=ComplaintKind(body["kind"]) if "kind" in body else None,
        category=body["category"],
        name=body["name"],
        occurred_at=body.get("occurred_at"),
        tickets=body["tickets"],
        description=body["description"],
        relies_on=body["relies_on"],
        claims=[Claim(each) for each in dict.fromkeys(body["claims"])],
        claimed_amount=body.get("claimed_amount"),
        language=body.get("language", ""),
        channel=Channel(body["channel"]),
        uploads=uploads_of(body["attachments"]),
    )
    counter = f"account:{submission.account.pk}"
    try:
        with allowance.lodging(submission.account, submission.uploads, now=now):
            # Asked first, because a complaint that is rolled back leaves its files on the disk.
            if not limits.allow(counter, "lodge", dry_run=True):
                raise Throttled(detail="Too many complaints were lodged for this account lately. Try again later.")
            complaint = intake.lodge(submission, actor=None, now=now)
    except Invalid as refusal:
        names = {"time": "occurred_at", "clause": "kind"}
        raise Invalid({names.get(name, name): text for name, text in refusal.problems.items()}) from None
    # Counted last, while the transaction still holds the client's lock: a refused request costs nothing.
    limits.allow(counter, "lodge")
    return complaint


def uploads_of(files: Iterable[UploadedFile]) -> list[Upload]:
    return [Upload(each.name or "", each.read()) for each in files]


def _account(token: ApiToken, login: str, server: str) -> Account:
    named = visibility.accounts(token).filter(login=login)
    accounts = list(named.filter(server__name=server) if server else named)
    if not accounts:
        raise Invalid({"login": f"This token reaches no account with this login{' on this server' if server else ''}."})
    if len(accounts) > 1:
        raise Invalid({"server": f"Say which server: {', '.join(sorted(each.server.name for each in accounts))}."})
    return accounts[0]
