"""The letter that gives a decision or a refusal."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal

from django.utils.translation import gettext as _

from brokerage.market.errors import InputError
from disputes.engine.rulebook import Rulebook
from disputes.letters import grounds
from disputes.letters.lodged import as_lodged
from disputes.letters.parts import Paragraph, Section, plain
from disputes.letters.rights import right_of_appeal
from disputes.models import Complaint, Decision, Desk
from disputes.terms import rulebook_named
from disputes.wording import Wording, accounting, day
from disputes.wording.formats import listed
from disputes.wording.sentences import Json
from disputes.wording.verdicts import parted

Ruling, Occasion = Decision.Ruling, Decision.Occasion


def lead(complaint: Complaint, decision: Decision) -> str:
    """The outcome and its sum, in two or three sentences."""
    occasion = {
        Occasion.APPEAL.value: _("Another officer has reviewed this matter on your appeal."),
        Occasion.RECONSIDERED.value: _("We have looked at this matter again since our last letter."),
    }.get(decision.occasion, "")
    return " ".join(filter(None, (occasion, _outcome(complaint, decision), _net_sum(decision))))


def _outcome(complaint: Complaint, decision: Decision) -> str:
    if decision.outcome == Ruling.GOODWILL:
        return _("You have accepted our offer of goodwill, which settles this matter.")
    if complaint.by_company:
        if decision.outcome == Ruling.UPHELD:
            return _("Our own review of your account found an error.")
        return _("Our own review of your account found nothing to correct.")
    if decision.outcome == Ruling.UPHELD:
        return _("We uphold your complaint.")
    if decision.outcome == Ruling.REFUSED:
        return _("We are sorry, but we cannot accept your complaint for consideration.")
    return _("We have examined your complaint, and are sorry that we cannot uphold it.")


def _net_sum(decision: Decision) -> str:
    size = Wording(decision.verdict).money(abs(decision.total))
    if decision.total > 0 and all(each["kind"] == "credit" for each in decision.remedies):
        return _("We are crediting {sum} to your account.").format(sum=size)
    if decision.total > 0:
        return _("Putting this right raises your balance by {sum}.").format(sum=size)
    if decision.total < 0:
        return _("Putting this right lowers your balance by {sum}.").format(sum=size)
    if decision.remedies:
        return _("We are correcting your account.")
    # An officer's own reason may promise something that the ledger does not carry, such as a withdrawal.
    is_all = decision.outcome == Ruling.UPHELD and not decision.departs
    return _("No further payment or correction is due.") if is_all else ""


def sections(complaint: Complaint, decision: Decision, desk: Desk, today: date) -> list[Section]:
    rulebook = _rulebook(decision)
    words, reasons = Wording(decision.verdict, rulebook), grounds.reasons(decision)
    opening = [Paragraph(lead(complaint, decision), "lead")]
    if grounds.was_waived(decision):
        opening += plain(_("Your complaint did not meet the terms’ formal requirements, but we considered it in full."))
    claims = grounds.excluded_claims(decision)
    return [
        Section(paragraphs=opening),
        Section(title=_("Our reasons"), paragraphs=[Paragraph(decision.reason)] if decision.reason else []),
        as_lodged(complaint),
        _facts(words, decision, reasons),
        *_accounting(decision),
        Section(title=_("What we are doing"), paragraphs=list(_remedies(words, decision))),
        Section(title=_("What the terms exclude"), paragraphs=list(_findings(words, claims))),
        _clauses(words, decision, reasons),
        Section(title=_("What happens next"), paragraphs=plain(*_next(words, complaint, decision, reasons, today))),
        right_of_appeal(complaint, decision, desk, rulebook, today),
    ]


def _rulebook(decision: Decision) -> Rulebook | None:
    """A broker may have removed its own terms since, and the letter is still owed."""
    try:
        return rulebook_named(decision.verdict["rulebook"])
    except InputError:
        return None


def _facts(words: Wording, decision: Decision, reasons: Sequence[Json]) -> Section:
    chart = grounds.chart_for(decision)
    if reasons:
        return Section(title=_("What we found"), paragraphs=list(_findings(words, reasons)), chart=chart)
    told = decision.outcome in (Ruling.UPHELD, Ruling.REJECTED)
    scenes = dict.fromkeys(words.scene(each) for each in grounds.disputed_events(decision) if told)
    return Section(title=_("What our records show"), paragraphs=plain(*scenes), chart=chart)


def _accounting(decision: Decision) -> Iterator[Section]:
    verdict = decision.verdict
    if decision.outcome == Ruling.REJECTED:
        yield Section(title=_("What we checked"), paragraphs=plain(*accounting.checks(verdict)))
    for each in verdict.get("breakdowns", ()) if decision.outcome in (Ruling.UPHELD, Ruling.REJECTED) else ():
        if any(Decimal(part["amount"]) for part in each["parts"]):
            notes = " ".join(accounting.breakdown_notes(each))
            yield Section(
                title=accounting.breakdown_title(each),
                sums=accounting.breakdown_rows(each, verdict["currency"]),
                paragraphs=[Paragraph(notes, "aside")] if notes else [],
            )


def _findings(words: Wording, findings: Sequence[Json]) -> Iterator[Paragraph]:
    explained: list[Json] = []
    for finding in findings:
        if "for_client" in finding:
            text = words.answered(finding, for_client=finding["for_client"])
        else:
            text = f"{words.facts(finding)} {words.set_aside(finding)}".strip()
        yield Paragraph(f"{text} ({words.clauses(finding['clauses'])})" if finding["clauses"] else text)
        test = finding.get("spike")
        if test and test not in explained:
            explained.append(test)
            yield Paragraph(words.spike_in_brief(test), "aside")


def _remedies(words: Wording, decision: Decision) -> Iterator[Paragraph]:
    for remedy in decision.remedies:
        is_top_up = remedy.get("basis") == "best_quote" and Decimal(remedy.get("already_paid", 0)) > 0
        if is_top_up and decision.occasion == Occasion.RECONSIDERED:
            yield Paragraph(_("The best quote comes to more than we have paid so far, so we are adding the rest."))
        yield Paragraph(words.remedy(remedy))
        yield from (Paragraph(line, "sum" if " = " in line else "aside") for line in words.arithmetic(remedy))
    if sum(bool(Decimal(each.get("amount", 0))) for each in decision.remedies) > 1:
        yield Paragraph(_("In all, the balance changes by {sum}.").format(sum=words.money(decision.total)))


def _clauses(words: Wording, decision: Decision, reasons: Sequence[Json]) -> Section:
    cited = [clause for each in reasons for clause in each["clauses"]]
    numbers = list(dict.fromkeys(decision.clauses or (cited if decision.departs else ())))
    if not numbers:
        return Section()
    terms = words.rulebook.title if words.rulebook else decision.verdict["rulebook"]
    laws, numbers = parted(numbers)
    texts = [_("{clauses} of “{terms}”.").format(clauses=words.clauses(numbers), terms=terms)] if numbers else []
    if laws:
        texts.append(
            _("The rules for retail clients, which hold whatever the terms say: {rules}.").format(rules=listed(laws))
        )
    subjects: dict[str, list[str]] = {}
    for number in numbers:
        if about := words.clause_subject(number):
            subjects.setdefault(about, []).append(number)
    return Section(
        title=_("The terms that apply"),
        paragraphs=[
            *plain(*texts[:1]),
            *(Paragraph(f"{', '.join(own)}: {about}.", "aside") for about, own in subjects.items()),
            *plain(*texts[1:]),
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
