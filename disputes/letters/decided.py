"""The letter that gives a decision or a refusal."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date
from decimal import Decimal

from django.utils.translation import gettext as _

from brokerage.market.errors import InputError
from disputes import blobs
from disputes.engine.files.rulebooks import parse_rulebook
from disputes.engine.rulebook import Rulebook
from disputes.letters import grounds, opening, paid_before, sum_claimed
from disputes.letters.answers import Answers
from disputes.letters.lodged import as_lodged
from disputes.letters.opening import lead as lead
from disputes.letters.parts import Paragraph, Section, plain
from disputes.letters.rights import right_of_appeal
from disputes.models import Complaint, Decision, Desk
from disputes.terms import rulebook_named
from disputes.wording import Wording, accounting, day, provisions
from disputes.wording.formats import listed
from disputes.wording.sentences import Json
from disputes.wording.verdicts import parted

Ruling, Occasion = Decision.Ruling, Decision.Occasion
_UNDOING = ("best_quote", "undo_position", "undo_close")
_FROZEN_RULEBOOK = "rulebook.toml"


def sections(complaint: Complaint, decision: Decision, desk: Desk, today: date) -> list[Section]:
    """The first three, which the e-mail gives too, are the opening, our answer and any separate matter."""
    rulebook = _rulebook(decision)
    words = Wording(decision.verdict, rulebook, in_prices=True)
    answers = Answers(complaint, decision, words, lists_each_issue=desk.lists_each_issue)
    paid = paid_before.of(complaint, decision, answers.told)
    claim = sum_claimed.account_for(complaint, decision, paid.total)
    start = Section(paragraphs=list(opening.paragraphs(complaint, decision, [*paid.sentences, claim.summary])))
    ending = Section(
        title=_("What happens next"), paragraphs=plain(*_next(words, complaint, decision, answers.told, today))
    )
    if decision.referral:
        return [start, Section(), Section(), as_lodged(complaint), ending]
    return [
        start,
        *answers.sections(),
        Section(title=_("What we are doing"), paragraphs=list(_remedies(words, decision))),
        claim.section,
        *(() if claim.section.sums else _breakdowns(decision, is_asked=bool(claim.section))),
        Section(title=_("What the terms exclude"), paragraphs=answers.exclusions()),
        Section(
            title=_("What we checked"),
            paragraphs=plain(*accounting.checks(decision.verdict)) if decision.outcome == Ruling.REJECTED else [],
        ),
        _clauses(words, decision, answers.told),
        as_lodged(complaint),
        ending,
        right_of_appeal(complaint, decision, desk, rulebook, today),
    ]


def _rulebook(decision: Decision) -> Rulebook | None:
    """As it was at the decision. A broker may have changed or removed its terms since, and the letter is still owed."""
    if frozen := (decision.files or {}).get(_FROZEN_RULEBOOK):
        with suppress(blobs.BlobDamaged, InputError):
            return parse_rulebook(blobs.read(frozen).decode(), file=_FROZEN_RULEBOOK)
    try:
        return rulebook_named(decision.verdict["rulebook"])
    except InputError:
        return None


def _breakdowns(decision: Decision, *, is_asked: bool) -> Iterator[Section]:
    """The result of a deal that is being undone needs no explaining, unless more was claimed."""
    verdict = decision.verdict
    undone = {each.get("ticket") for each in decision.remedies if each.get("basis") in _UNDOING and not is_asked}
    for each in verdict.get("breakdowns", ()) if decision.outcome in (Ruling.UPHELD, Ruling.REJECTED) else ():
        if each["ticket"] not in undone and any(Decimal(part["amount"]) for part in each["parts"]):
            notes = " ".join(accounting.breakdown_notes(each))
            yield Section(
                title=accounting.breakdown_title(each),
                sums=accounting.breakdown_rows(each, verdict["currency"]),
                paragraphs=[Paragraph(notes, "aside")] if notes else [],
            )


def _remedies(words: Wording, decision: Decision) -> Iterator[Paragraph]:
    for remedy in decision.remedies:
        is_top_up = remedy.get("basis") == "best_quote" and Decimal(remedy.get("already_paid", 0)) > 0
        if is_top_up and decision.occasion == Occasion.RECONSIDERED:
            yield Paragraph(_("The best quote comes to more than we have paid so far, so we are adding the rest."))
        yield Paragraph(words.remedy(remedy))
        yield from (Paragraph(line, "sum" if " = " in line else "aside") for line in words.arithmetic(remedy))
    if sum(bool(Decimal(each.get("amount", 0))) for each in decision.remedies) > 1:
        yield Paragraph(_("In all, the balance changes by {sum}.").format(sum=words.money(decision.total)))


def _clauses(words: Wording, decision: Decision, told: Sequence[Json]) -> Section:
    cited: list[tuple[str, Json | None]] = [(number, each) for each in told for number in each["clauses"]]
    shown = {number for each in (*told, *grounds.excluded_claims(decision)) for number in each["clauses"]}
    if told:
        cited += [(number, None) for number in decision.clauses if number not in shown]
    if not cited:
        return Section()
    laws, numbers = parted(list(dict.fromkeys(number for number, _finding in cited)))
    provided: dict[str, list[str]] = {}
    for number, finding in cited:
        if number in laws:
            sentences = [provisions.of_law(finding)] if finding else []
        else:
            sentences = provisions.of_clause(number, words.rulebook, finding) if words.rulebook else []
        for sentence in filter(None, sentences):
            provided.setdefault(sentence, []).append(number)
    by_clauses: dict[str, list[str]] = {}
    for sentence, own in provided.items():
        by_clauses.setdefault(words.clauses(list(dict.fromkeys(own))), []).append(sentence)
    terms = words.rulebook.title if words.rulebook else decision.verdict["rulebook"]
    sources = [_("{clauses} of “{terms}”.").format(clauses=words.clauses(numbers), terms=terms)] if numbers else []
    if laws:
        sources.append(
            _("The rules for retail clients, which hold whatever the terms say: {rules}.").format(rules=listed(laws))
        )
    line = _("{clauses}: {provision}")
    return Section(
        title=_("The terms that apply"),
        paragraphs=[
            Paragraph(" ".join(sources), "aside"),
            *plain(*(line.format(clauses=name, provision=" ".join(said)) for name, said in by_clauses.items())),
        ],
    )


def _next(
    words: Wording, complaint: Complaint, decision: Decision, reasons: Sequence[Json], today: date
) -> Iterator[str]:
    if decision.remedies and decision.act_by >= today:
        yield _("Your account will show this by {day}. You do not need to do anything.").format(
            day=day(decision.act_by)
        )
    elif decision.remedies:
        yield _("Your account will show this shortly. You do not need to do anything.")
    if reopen_by := min((each["reopen_by"] for each in decision.remedies if "reopen_by" in each), default=None):
        yield _(
            "If the platform has not reopened the position by {moment}, "
            "we will compensate you at the best quote instead, and write again."
        ).format(moment=words.moment(reopen_by))
    if any(each.get("basis") == "best_quote" and "priced_through" in each for each in decision.remedies):
        yield _("If quotes that we receive later show a better price in that time, we will review the sum.")
    codes = {each["code"] for each in reasons}
    can_be_mended = decision.outcome == Ruling.REFUSED and codes and "lodged_late" not in codes
    if can_be_mended and complaint.lodge_by and complaint.lodge_by >= today:
        yield _("You can lodge your complaint again in your personal area until {day}.").format(
            day=day(complaint.lodge_by)
        )
