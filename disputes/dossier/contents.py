"""Gathers what a dossier holds."""

import re
from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import Any

from django.db.models import Q

from disputes.admin.case_matters import changes_in_words, particular
from disputes.dossier import enclosures, history
from disputes.dossier.verdicts import verdicts_of
from disputes.models import Complaint, Message, Referral
from disputes.personal_area.visibility import messages_of
from disputes.wording import CHANNEL_LABELS, CLAIM_LABELS, KIND_LABELS, formats
from disputes.workflow import conversation
from disputes.workflow.corrections import Particulars

Json = dict[str, Any]
# In lines of print. More would outlast a proxy's patience, and keep the letters from being typeset meanwhile.
MOST_LINES_FOR_A_PAGE = 12_000
_LINE_LENGTH = 90
_LINES_AROUND_A_MESSAGE = 6


@dataclass(frozen=True)
class Heading:
    anchor: str
    title: str
    is_inner: bool = False


class Contents:
    """Of the complaint that stands, with those that were merged into it."""

    def __init__(self, complaint: Complaint) -> None:
        self.complaint = complaint.merged_into or complaint
        self.complaints = [self.complaint, *self.complaint.merged.order_by("lodged_at", "pk")]
        self.referral = Referral.objects.filter(complaint=self.complaint).first()

    @property
    def is_long(self) -> bool:
        said = (text for each in self.complaints for text in messages_of(each).values_list("text", flat=True))
        texts = (*(each.description for each in self.complaints), *said)
        lines = sum(_LINES_AROUND_A_MESSAGE + len(each) // _LINE_LENGTH + each.count("\n") for each in texts)
        return lines > MOST_LINES_FOR_A_PAGE

    @cached_property
    def lodged(self) -> list[Json]:
        return [
            {
                "heading": Heading(f"complaint-{each.pk}", f"{each}, merged into it", is_inner=True),
                "text": _breakable(each.description),
                "facts": [(label, value) for label, value in _as_lodged(each) if value],
                "corrections": _corrections(each),
                "files": self._files_with[each.pk, None],
            }
            for each in self.complaints
        ]

    @cached_property
    def messages(self) -> list[Json]:
        """In the order in which they came, which need not be that of recording."""
        said = [each for complaint in self.complaints for each in messages_of(complaint).select_related("author")]
        appeal = conversation.grounds_of_appeal(self.complaint)
        return [
            {
                "message": each,
                "text": _breakable(each.text),
                "is_appeal": each == appeal,
                "files": self._files_with[each.complaint_id, each.pk],
            }
            for each in sorted(said, key=lambda each: (each.at, each.pk))
        ]

    @cached_property
    def histories(self) -> list[tuple[Complaint, list[history.Line]]]:
        return [(each, list(history.lines_of(each))) for each in self.complaints]

    @cached_property
    def verdicts(self) -> list[Json]:
        return verdicts_of(self.complaint)

    @cached_property
    def files(self) -> list[enclosures.EnclosedFile]:
        return list(enclosures.files_of(self.complaints))

    @cached_property
    def letters(self) -> list[enclosures.EnclosedLetter]:
        return list(enclosures.letters_of(self.complaints))

    @cached_property
    def unissued(self) -> list[str]:
        return [
            f"{each.get_letter_kind_display()} ({each.key})" for each in enclosures.unissued_letters(self.complaints)
        ]

    @cached_property
    def _files_with(self) -> dict[tuple[int, int | None], list[enclosures.EnclosedFile]]:
        found = defaultdict(list)
        for each in self.files:
            found[each.attachment.complaint_id, each.attachment.message_id].append(each)
        return found

    @cached_property
    def notes_left_out(self) -> int:
        return Message.objects.filter(complaint__in=self.complaints, kind=Message.Kind.NOTE).count()

    @property
    def reasons_left_out(self) -> int:
        return sum(line.is_reason_withheld for _, lines in self.histories for line in lines)

    @property
    def award(self) -> str:
        referral = self.referral
        return formats.money(referral.award, referral.currency) if referral and referral.award else ""

    @property
    def faults(self) -> list[str]:
        return [
            *(f"The letter {each.letter} is not here: {each.fault}." for each in self.letters if each.fault),
            *(f"File {each.number} is not here: {each.fault}." for each in self.files if each.fault),
        ]

    @property
    def headings(self) -> list[Heading]:
        """Those of the typeset part. The letters follow the last."""
        return [
            Heading("complaint", "The dispute" if self.complaint.by_company else "The complaint"),
            *(each["heading"] for each in self.lodged[1:]),
            Heading("messages", "Messages"),
            Heading("files", "Attached files"),
            Heading("history", "History"),
            *(Heading(each["anchor"], each["title"]) for each in self.verdicts),
            *([Heading("ruling", "The ombudsman’s ruling")] if self.referral and self.referral.ruled_on else []),
            Heading("letters", "Letters"),
        ]


def _breakable(text: str) -> str:
    """Typesetting a word takes time by the square of its length, so an endless one gets places to break."""
    return re.sub(r"\S{500,}", lambda word: re.sub(r".{20}", "\\g<0>\u200b", word[0]), text)


def _as_lodged(complaint: Complaint) -> list[tuple[str, str]]:
    given = complaint.as_lodged or Particulars.of(complaint).as_json() | {"account": complaint.login}
    is_trading = given["category"] == Complaint.Category.TRADING
    received = formats.moment(complaint.lodged_at.replace(microsecond=0), complaint.zone)
    channel = "" if complaint.by_company else f", {CHANNEL_LABELS[complaint.channel]}"
    has_time = datetime.fromisoformat(given["occurred_at"]) != complaint.lodged_at
    return [
        ("Opened" if complaint.by_company else "Received", f"{received}{channel}"),
        ("Name given", complaint.name),
        ("Account", given["account"]),
        ("About", str(KIND_LABELS[given["kind"]] if is_trading else Complaint.Category(given["category"]).label)),
        ("Tickets", ", ".join(given["tickets"])),
        ("Happened", particular("occurred_at", given["occurred_at"], complaint) if has_time else ""),
        ("Sum claimed", _claimed(complaint, given["claimed_amount"])),
        ("Also claimed", "; ".join(str(CLAIM_LABELS[each]) for each in complaint.claims)),
        ("Terms", complaint.rulebook),
    ]


def _claimed(complaint: Complaint, amount: str | None) -> str:
    if not amount:
        return ""
    if complaint.history.filter(Q(action="account_changed") | Q(details__changes__has_key="account")).exists():
        return f"{formats.number(amount)}, in the account’s currency at the time"
    return formats.money(amount, complaint.account.currency)


def _corrections(complaint: Complaint) -> list[tuple[datetime, str]]:
    corrected = complaint.history.filter(action="corrected")
    return [(each.at, changes_in_words(each.details["changes"], complaint)) for each in corrected]
