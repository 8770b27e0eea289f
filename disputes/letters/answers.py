"""Our answer to what the client asked, and apart from it whatever else we found."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from django.utils.translation import gettext as _

from disputes.letters import grounds
from disputes.letters.parts import Paragraph, Section, plain
from disputes.models import Complaint, Decision
from disputes.wording import KIND_LABELS, Wording, background, labels, swap_night
from disputes.wording.sentences import Json, capitalised


def asked_and_other(complaint: Complaint, told: Sequence[Json]) -> tuple[list[Json], list[Json]]:
    """The disputed points, ticket by ticket and those of the complaint's kind first; then the rest."""
    places = {ticket: place for place, ticket in enumerate(complaint.tickets)}
    asked = [each for each in told if each["disputed"] or complaint.by_company or each["standing"] == "formal_ground"]
    asked.sort(key=lambda each: (not grounds.is_of_kind(each, complaint.kind), places.get(each.get("ticket"), -1)))
    return asked, [each for each in told if each not in asked]


class Answers:
    def __init__(self, complaint: Complaint, decision: Decision, words: Wording, *, lists_each_issue: bool) -> None:
        self.complaint, self.decision, self.words = complaint, decision, words
        self.asked, self.other = asked_and_other(complaint, grounds.reasons(decision))
        self.told = [*self.asked, *self.other]
        self._lists_each_issue = lists_each_issue and not complaint.by_company
        self._explained: set[str] = set()

    def sections(self) -> list[Section]:
        chart = grounds.chart_for(self.decision)
        if self.asked:
            title = _("What we found") if self.complaint.by_company else _("Our answer")
            first = list(self._issues())
        else:
            title, first = _("What our records show"), self._scenes()
        other = [paragraph for each in self.other for paragraph in self._finding(each)]
        # An officer's own decision may be about any of it.
        is_apart = self.asked and not (self.decision.departs and not self.decision.answered)
        apart = _("A separate matter that we found") if is_apart else _("What we found")
        return [
            Section(title=title, paragraphs=first, chart=None if other else chart),
            Section(title=apart, paragraphs=other, chart=chart if other else None),
        ]

    def exclusions(self) -> list[Paragraph]:
        return [paragraph for each in grounds.excluded_claims(self.decision) for paragraph in self._finding(each)]

    def _scenes(self) -> list[Paragraph]:
        """Only what the log shows, as the decision rests on the officer's reason."""
        decision, complaint = self.decision, self.complaint
        if decision.outcome not in (Decision.Ruling.UPHELD, Decision.Ruling.REJECTED):
            return []
        scenes = plain(*dict.fromkeys(map(self.words.scene, grounds.disputed_events(decision))))
        if scenes and self._lists_each_issue:
            return [_heading(str(KIND_LABELS[complaint.kind]), decision.shown_outcome), *scenes]
        return scenes

    def _issues(self) -> Iterator[Paragraph]:
        issues = [(name, list(own)) for name, own in groupby(self.asked, key=self._name)]
        outcomes = [_outcome(own) for _name, own in issues]
        # Headings for an officer's own decision could gainsay it.
        is_own = self.decision.departs and not self.decision.answered
        has_headings = not is_own and (self._lists_each_issue or len({*outcomes} - {""}) > 1)
        for (name, own), outcome in zip(issues, outcomes, strict=True):
            if has_headings and outcome:
                yield _heading(name, outcome)
            for finding in own:
                yield from self._finding(finding)

    def _name(self, finding: Json) -> str:
        subjects = labels.SUBJECTS | labels.CHARGES
        subject = subjects.get(finding["figures"].get("subject") or finding["topic"], KIND_LABELS[self.complaint.kind])
        if ticket := finding.get("ticket"):
            return _("Ticket {ticket}, {subject}").format(ticket=ticket, subject=subject)
        return capitalised(str(subject))

    def _finding(self, finding: Json) -> Iterator[Paragraph]:
        words = self.words
        if "for_client" in finding:
            text = words.answered(finding, for_client=finding["for_client"])
        elif "left_open" in finding:
            text = words.left_open(finding)
        else:
            text = f"{words.facts(finding, is_decided=True)} {words.set_aside(finding)}".strip()
        if night := swap_night.of(finding, zone=words.zone, currency=words.currency):
            yield from (Paragraph(night.facts), Paragraph(night.arithmetic, "sum"))
            if (count := finding["figures"]["rollovers"]) > 1:
                text = _("We checked {count} nights together.").format(count=count) + f" {text}"
        yield Paragraph(f"{text} ({words.clauses(finding['clauses'])})" if finding["clauses"] else text)
        yield from plain(*self._once(background.bid_and_ask(finding, words.zone)))
        asides = self._once(
            background.error_quote(finding) if "spike" in finding else "", *background.glossary(finding)
        )
        if asides:
            yield Paragraph(" ".join(asides), "aside")

    def _once(self, *texts: str) -> list[str]:
        new = [each for each in texts if each and each not in self._explained]
        self._explained.update(new)
        return new


def _outcome(findings: Sequence[Json]) -> str:
    won, lost = any(map(grounds.is_for_client, findings)), any(map(grounds.is_against_client, findings))
    if won:
        return "partly_upheld" if lost else "upheld"
    return "rejected" if lost else ""


def _heading(name: str, outcome: str) -> Paragraph:
    return Paragraph(_("{issue}: {outcome}").format(issue=name, outcome=labels.OUTCOMES[outcome].lower()), "issue")
