"""All that a client has written on a complaint, and which of it a decision would leave unanswered."""

from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import NamedTuple

from disputes.models import Attachment, Complaint, Decision, Message, SavedReply
from disputes.replies import sentences
from disputes.replies.coverage import Coverage, coverage_of
from disputes.replies.sentences import Sentence
from disputes.wording.sentences import Json
from disputes.workflow import conversation, decisions
from disputes.workflow.choices import Draft
from ledger.hashing import digest

Topic = SavedReply.Topic
_BY_CATEGORY = {
    "withdrawal": Topic.PAYMENTS,
    "deposit": Topic.PAYMENTS,
    "bonus": Topic.BONUS,
    "blocked_account": Topic.ACCOUNT,
    "service": Topic.SUPPORT,
}


class Writing(NamedTuple):
    complaint: Complaint
    label: str
    at: datetime
    sentences: list[Sentence]
    # They are not read, so no finding answers them.
    attachments: list[Attachment]


@dataclass
class ClientWords:
    complaint: Complaint
    coverage: Coverage

    @classmethod
    def beside_verdict(cls, complaint: Complaint, verdict: Json | None) -> "ClientWords":
        """If the recommendation is followed."""
        if not verdict:
            return cls(complaint, Coverage())
        followed = Decision(outcome=verdict["outcome"], verdict=verdict, remedies=verdict["remedies"], departs=False)
        followed.complaint = complaint
        return cls(complaint, coverage_of(complaint, followed))

    @classmethod
    def beside_draft(cls, draft: Draft) -> "ClientWords":
        chosen = Decision(outcome=draft.outcome, verdict=draft.verdict, remedies=draft.remedies, departs=draft.departs)
        chosen.complaint = draft.complaint
        return cls(draft.complaint, coverage_of(draft.complaint, chosen))

    @cached_property
    def appeal(self) -> Message | None:
        """Its grounds, until it is decided."""
        if self.complaint.appealed_at and decisions.occasion(self.complaint) == Decision.Occasion.APPEAL:
            return conversation.grounds_of_appeal(self.complaint)
        return None

    @cached_property
    def writings(self) -> list[Writing]:
        """Oldest first, without an appeal's grounds."""
        found = []
        for each in (self.complaint, *self.complaint.merged.all()):
            files = list(each.attachments.all())
            of = "" if each is self.complaint else f" {each.reference}, merged into this one"
            # The company's own dispute is described by an officer.
            if not each.by_company:
                own = [file for file in files if file.message_id is None]
                found.append(Writing(each, f"The complaint{of}", each.lodged_at, self._read(each.description), own))
            for message in each.messages.filter(kind=Message.Kind.FROM_CLIENT):
                if message != self.appeal:
                    own = [file for file in files if file.message_id == message.pk]
                    found.append(
                        Writing(each, f"A message{of and ' on'}{of}", message.at, self._read(message.text), own)
                    )
        return sorted((each for each in found if each.sentences or each.attachments), key=lambda each: each.at)

    def _read(self, text: str) -> list[Sentence]:
        return sentences.read(text, self.coverage, signed=f"{self.complaint.name} {self.complaint.complainant.name}")

    @property
    def points(self) -> list[Sentence]:
        """The sentences that no finding answers."""
        return [each for writing in self.writings for each in writing.sentences if not each.is_answered]

    @property
    def attachments(self) -> list[Attachment]:
        return [each for writing in self.writings for each in writing.attachments]

    @property
    def has_unanswered(self) -> bool:
        return bool(self.points or self.attachments)

    @property
    def topics(self) -> list[str]:
        """For choosing saved replies."""
        grounds = self._read(self.appeal.text) if self.appeal else []
        found = [topic for each in (*grounds, *self.points) for topic in each.topics]
        ranked = [self.appeal and Topic.APPEAL, *found, _BY_CATEGORY.get(self.complaint.category)]
        return list(dict.fromkeys(str(each) for each in ranked if each))

    @property
    def topic_labels(self) -> list[str]:
        return [str(Topic(each).label) for each in dict.fromkeys(topic for one in self.points for topic in one.topics)]

    @property
    def fingerprint(self) -> str:
        """It changes when the client writes again, or another complaint is merged in."""
        written = [["".join(one.text for one in each.sentences), len(each.attachments)] for each in self.writings]
        return digest([written, self.appeal and self.appeal.pk])
