"""Lodging: the one place that checks a complaint's fields, whichever way it came."""

import re
import secrets
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import Any

from django.contrib.auth.models import User
from django.db import transaction
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from brokerage.market.money import round_money
from brokerage.models import Account
from disputes.engine.case import Claim, ComplaintKind, Party
from disputes.engine.rulebook import Channel, Rulebook
from disputes.engine.verdict import to_json
from disputes.models import Complaint, HistoryEntry, Letter
from disputes.terms import rulebook_named
from disputes.workflow import attachments, clocks, correspondence, history, investigation
from disputes.workflow.attachments import Upload
from disputes.workflow.errors import Invalid, KeyReused, WorkflowError
from ledger.hashing import digest

LONGEST_TEXT = 20_000
MOST_TICKETS = 200
_MISSING = {
    "name": gettext_lazy("Give your name and surname, or your company's name."),
    "login": gettext_lazy("Give the account's login."),
    "time": gettext_lazy("Give the date and time at which it happened, in the platform's time."),
    "tickets": gettext_lazy("Give the ticket of each position or order that you dispute."),
    "description": gettext_lazy("Describe what happened."),
    "clause": gettext_lazy("Say which part of the terms you rely on."),
}
# The rules whose clause a client relies on by choosing each kind of complaint in plain words.
_RELIED_ON = {
    ComplaintKind.EXECUTED_WRONGLY: ("trigger_stop_loss_sell",),
    ComplaintKind.WRONG_PRICE: ("price_stop_loss", "book_market_buy"),
    ComplaintKind.NOT_EXECUTED: ("trigger_stop_loss_sell",),
    ComplaintKind.INSTRUCTION: ("request_limit", "open_margin"),
    ComplaintKind.STOP_OUT: ("stop_out_level",),
    ComplaintKind.SWAP: ("rollover",),
    ComplaintKind.CHARGE: ("commission",),
}
_ABUSE = re.compile(
    r"\b(fuck\w*|shit\w*|bastards?|assholes?|idiots?|morons?|scum|thie(f|ves)|crooks?|scammers?"
    r"|mierda|cabr[oó]n(es)?|idiotas?|ladr[oó]n(es)?|estafador(es)?|merde|connards?|salauds?|voleurs?|escrocs?)\b",
    re.IGNORECASE,
)
_REFERENCE_LETTERS = "23456789ABCDEFGHJKMNPQRSTVWXYZ"
_LARGEST_SUM = 10**12
_CLOCK_SLACK = timedelta(minutes=5)


@dataclass(frozen=True, kw_only=True)
class Submission:
    account: Account
    # Chosen by the sender. The same key again gives the same complaint.
    key: str
    # None: the client did not say what it is about. Any category but trading makes it `other`.
    kind: ComplaintKind | None
    category: str = Complaint.Category.TRADING
    name: str = ""
    occurred_at: datetime | None = None
    tickets: Sequence[str] = ()
    description: str = ""
    # By default, the clause that goes with the kind.
    relies_on: str = ""
    claims: Sequence[Claim] = ()
    language: str = ""
    channel: Channel = Channel.PERSONAL_AREA
    initiated_by: Party = Party.CLIENT
    # For one that came by e-mail, phone or post: when it truly arrived, and what the officer had to find out.
    received_at: datetime | None = None
    lacked: Sequence[str] = ()
    uploads: Sequence[Upload] = ()
    # In the account's currency.
    claimed_amount: Decimal | None = None

    @property
    def is_trading(self) -> bool:
        return self.category == Complaint.Category.TRADING and self.kind is not ComplaintKind.OTHER


def split_tickets(text: str) -> list[str]:
    return list(dict.fromkeys(filter(None, re.split(r"[\s,;#]+", text))))


def rulebook_for(account: Account, moment: datetime) -> Rulebook:
    return rulebook_named(account.rulebook_at(moment))


def clause_for(kind: ComplaintKind, rulebook: Rulebook) -> str:
    """The numbered clause that a kind of complaint relies on, without its lettered part."""
    clause = next(iter(rulebook.cite(*_RELIED_ON.get(kind, ()))), "")
    return match[0] if (match := re.match(r"\d+\.\d+", clause)) else clause


def missing_fields(submission: Submission, rulebook: Rulebook) -> dict[str, str]:
    """Each field that the terms require and the submission lacks, with what to say beside it."""
    kind = submission.kind
    given = {
        "name": submission.name.strip(),
        "login": True,
        "time": submission.occurred_at or not submission.is_trading,
        "tickets": submission.tickets or not submission.is_trading or (kind is not None and not kind.needs_ticket),
        "description": submission.description.strip(),
        "clause": kind or submission.relies_on or not submission.is_trading,
    }
    if submission.initiated_by is Party.COMPANY:
        required: Sequence[str] = ("time", "tickets", "description", "clause")
    else:
        required = (*rulebook.procedure.required_fields, "description")
    return {name: str(_MISSING[name]) for name in required if not given[name] or name in submission.lacked}


def late_since(submission: Submission, *, now: datetime) -> date | None:
    """The last day for lodging, if it has passed. The log's own time for the event may yet say otherwise."""
    if not (submission.is_trading and submission.occurred_at and submission.initiated_by is Party.CLIENT):
        return None
    calendar = clocks.calendar_for(submission.account, rulebook_for(submission.account, submission.occurred_at))
    last_day = calendar.lodge_by(submission.occurred_at)
    return last_day if last_day and calendar.day_of(submission.received_at or now) > last_day else None


def problems(submission: Submission, *, now: datetime, accept_incomplete: bool = False) -> dict[str, str]:
    """By field: name, login, time, tickets, description, clause, claimed_amount, received_at or attachments."""
    received_at, occurred_at = submission.received_at or now, submission.occurred_at
    found: dict[str, str] = {}
    if received_at > now + _CLOCK_SLACK or received_at.year < 1990:
        found["received_at"] = _("The time of receipt must lie in the past.")
    found |= problems_with(
        tickets=submission.tickets,
        occurred_at=occurred_at,
        received_at=received_at,
        claimed_amount=submission.claimed_amount,
        currency=submission.account.currency,
    )
    limits = {
        "name": (submission.name, 200),
        "description": (submission.description, LONGEST_TEXT),
        "clause": (submission.relies_on, 20),
    }
    for name, (text, most) in limits.items():
        if len(text) > most or "\x00" in text:
            found[name] = _("Use plain text of at most %(most)d characters.") % {"most": most}
    found |= attachments.problems(submission.uploads)
    if not accept_incomplete or submission.initiated_by is Party.COMPANY:
        moment = now if "time" in found else occurred_at or now
        found = missing_fields(submission, rulebook_for(submission.account, moment)) | found
    return found


def problems_with(
    *,
    tickets: Sequence[str],
    occurred_at: datetime | None,
    received_at: datetime,
    claimed_amount: Decimal | None,
    currency: str,
) -> dict[str, str]:
    """With the particulars that can also be corrected later."""
    found = {}
    if occurred_at and occurred_at > received_at + _CLOCK_SLACK:
        found["time"] = _("This time is later than the complaint. Give it in the platform's time.")
    elif occurred_at and occurred_at.year < 1990:
        found["time"] = _("Check the year.")
    if len(tickets) > MOST_TICKETS or not all(re.fullmatch(r"[\w.:/-]{1,64}", each) for each in tickets):
        found["tickets"] = _("Give each ticket as the platform shows it, such as 10884298.")
    if claimed_amount is not None and (problem := problem_with_sum(claimed_amount, currency)):
        found["claimed_amount"] = problem
    return found


def problem_with_sum(amount: Decimal, currency: str) -> str:
    is_sound = amount.is_finite() and 0 < amount <= _LARGEST_SUM and round_money(amount, currency) == amount
    return "" if is_sound else _("Give a sum in %(currency)s above zero, or leave it empty.") % {"currency": currency}


def arrival(received_at: datetime | None, *, after: datetime, now: datetime) -> datetime:
    """When something that came by other means truly came. None is now."""
    if received_at and not after - _CLOCK_SLACK <= received_at <= now + _CLOCK_SLACK:
        raise Invalid({"received_at": "It must have come after what it answers, and not later than now."})
    return min(received_at or now, now)


@transaction.atomic
def lodge(submission: Submission, *, actor: User | None, now: datetime, accept_incomplete: bool = False) -> Complaint:
    """An officer may `accept_incomplete`: the complaint is then recorded as it came, and recommended for refusal."""
    account = submission.account
    client_id = Account.objects.select_for_update(no_key=True).get(pk=account.pk).client_id
    fingerprint = _fingerprint(submission)
    if earlier := Complaint.objects.filter(account=account, submission_key=submission.key).first():
        if earlier.client_id not in (None, client_id):
            raise KeyReused(_("This can no longer be done: the complaint has moved on."))
        if earlier.submission_hash != fingerprint:
            raise KeyReused(
                _("Complaint %(reference)s was already lodged from this form.") % {"reference": earlier.reference}
            )
        return earlier
    if found := problems(submission, now=now, accept_incomplete=accept_incomplete):
        raise Invalid(found)

    lodged_at = submission.received_at or now
    occurred_at = submission.occurred_at or lodged_at
    rulebook = rulebook_for(account, occurred_at)
    kind = (submission.kind or ComplaintKind.EXECUTED_WRONGLY) if submission.is_trading else ComplaintKind.OTHER
    is_uncategorised = kind is ComplaintKind.OTHER and submission.category == Complaint.Category.TRADING
    complaint = Complaint(
        reference=_new_reference(lodged_at),
        account=account,
        client_id=client_id,
        submission_key=submission.key,
        submission_hash=fingerprint,
        name=" ".join(submission.name.split()),
        kind=kind.value,
        category=Complaint.Category.OTHER if is_uncategorised else submission.category,
        tickets=list(dict.fromkeys(submission.tickets)),
        occurred_at=occurred_at,
        description=submission.description.strip(),
        relies_on=submission.relies_on.strip() or clause_for(kind, rulebook),
        claims=[str(each) for each in submission.claims],
        claimed_amount=submission.claimed_amount,
        language=submission.language or account.client.language,
        channel=submission.channel.value,
        initiated_by=submission.initiated_by.value,
        lodged_at=lodged_at,
        missing_fields=list(missing_fields(submission, rulebook)),
        abusive=bool(_ABUSE.search(submission.description)),
    )
    clocks.set_deadlines(complaint, rulebook, occurred_at=occurred_at)
    complaint.save()
    attachments.attach(complaint, submission.uploads)
    investigation.request(complaint, now=now)
    history.record(
        complaint, "opened" if complaint.by_company else "lodged", actor=actor, now=now, content=content_hash(complaint)
    )
    if not complaint.by_company:
        correspondence.owe_letter(complaint, Letter.Kind.ACKNOWLEDGEMENT, now=now)
    return complaint


def content_hash(complaint: Complaint) -> str:
    """Of what was lodged, so that the history shows any later change to it."""
    names = ("reference", "account_id", "name", "kind", "tickets", "occurred_at", "description", "channel", "lodged_at")
    # A complaint with none of these keeps the hash that it had before they were known.
    claimed = complaint.claimed_amount and complaint.claimed_amount.normalize()
    later = {"claimed": claimed, "as_lodged": complaint.as_lodged or None, "first": complaint.first_lodged_at}
    return digest(to_json({name: getattr(complaint, name) for name in names} | later))


def is_as_recorded(complaint: Complaint, lines: Sequence[HistoryEntry]) -> bool:
    stated = [*lines[:1], *(line for line in lines if line.action in ("corrected", "took_in"))]
    return bool(stated) and stated[-1].details.get("content") == content_hash(complaint)


def require_unaltered(complaint: Complaint) -> None:
    """A correction records a new hash, which must not hide a change made behind the workflow's back."""
    if not is_as_recorded(complaint, list(complaint.history.all())):
        raise WorkflowError(
            f"{complaint} is not as its history records it. Run verify_ledger, and have that explained."
        )


def keep_as_lodged(complaint: Complaint, particulars: dict[str, Any]) -> None:
    """Before the first change to them."""
    complaint.as_lodged = complaint.as_lodged or particulars


def _fingerprint(submission: Submission) -> str:
    names = ("kind", "category", "name", "occurred_at", "tickets", "description", "relies_on", "claims", "channel")
    return digest(to_json({name: getattr(submission, name) for name in (*names, "claimed_amount")}))


def _new_reference(lodged_at: datetime) -> str:
    while True:
        reference = f"TC-{lodged_at.year}-{''.join(secrets.choice(_REFERENCE_LETTERS) for _ in range(7))}"
        if not Complaint.objects.filter(reference=reference).exists():
            return reference
