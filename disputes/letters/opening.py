"""How a decision's letter and its e-mail begin: the client's point, our answer and the sum."""

from collections.abc import Iterator, Sequence

from django.utils.text import Truncator
from django.utils.translation import gettext as _

from disputes.letters import grounds
from disputes.letters.answers import asked_and_other
from disputes.letters.lodged import merged_into, tickets_first_given
from disputes.letters.parts import Paragraph, plain
from disputes.letters.rights import body_named
from disputes.models import Complaint, Decision, Referral
from disputes.wording import KIND_LABELS, Wording, day, formats
from disputes.workflow.conversation import grounds_of_appeal

Ruling, Occasion = Decision.Ruling, Decision.Occasion
# Longer words are cut here, and given whole further on.
_LONGEST_QUOTE = 500


def paragraphs(complaint: Complaint, decision: Decision, about_the_sum: Sequence[str]) -> Iterator[Paragraph]:
    yield from _point(complaint, decision)
    yield Paragraph(lead(complaint, decision), "lead")
    if decision.referral:
        yield from plain(_("The outcome, in short: {summary}").format(summary=decision.reason))
        return
    yield from plain(decision.reason, " ".join(filter(None, about_the_sum)))
    if (first := tickets_first_given(complaint)) and complaint.tickets and not complaint.by_company:
        text = _("Your complaint first named {first}. That was corrected, and this answer is about {tickets}.")
        yield Paragraph(text.format(first=_tickets(first), tickets=_tickets(complaint.tickets)))
    if grounds.was_waived(decision):
        yield Paragraph(_("Your complaint did not meet the terms’ formal requirements, but we considered it in full."))


def _point(complaint: Complaint, decision: Decision) -> Iterator[Paragraph]:
    if decision.referral:
        return
    if decision.occasion == Occasion.APPEAL and (appeal := grounds_of_appeal(complaint)):
        yield from (Paragraph(_("In your appeal, you told us:")), Paragraph(appeal.text, "quoted"))
        return
    if complaint.by_company:
        return
    if complaint.description:
        yield from (Paragraph(_("You told us:")), _quoted(complaint.description))
    else:
        is_trading = complaint.category == Complaint.Category.TRADING
        subject = KIND_LABELS[complaint.kind] if is_trading else complaint.get_category_display()
        yield Paragraph(_("The subject of your complaint: {subject}.").format(subject=subject))
    for each in merged_into(complaint):
        # One merged later has had its own notice, and an issued letter stays as it was.
        is_later = decision.decided_at and each.closed_at and each.closed_at > decision.decided_at
        if each.description and not is_later:
            text = _("This letter also answers your complaint {reference}:")
            yield from (Paragraph(text.format(reference=each.reference)), _quoted(each.description))


def _quoted(words: str) -> Paragraph:
    if len(words) > _LONGEST_QUOTE:
        words = Truncator(words).chars(_LONGEST_QUOTE, truncate="…")
    return Paragraph(words, "quoted")


def lead(complaint: Complaint, decision: Decision) -> str:
    """The outcome and its sum, in a few sentences."""
    if decision.referral:
        return _award(decision, decision.referral)
    occasion = {
        Occasion.APPEAL.value: _("Another officer has reviewed this matter on your appeal."),
        Occasion.RECONSIDERED.value: _("We have looked at this matter again since our last letter."),
    }.get(decision.occasion, "")
    said = (occasion, _outcome(complaint, decision), _which_part(complaint, decision), _net_sum(decision))
    return " ".join(filter(None, said))


def _award(decision: Decision, referral: Referral) -> str:
    money, award = Wording(decision.verdict).money, referral.award or decision.total
    text = _(
        "We are paying the award of {award} made in your case before {body} on {day}, under its reference {reference}."
    )
    ruled_on = day(referral.ruled_on or referral.referred_on)
    said = [text.format(award=money(award), body=body_named(referral.body), day=ruled_on, reference=referral.reference)]
    if award > decision.total:
        said.append(_("Of that, we had already paid {sum}.").format(sum=money(award - decision.total)))
    return " ".join([*said, _net_sum(decision)])


def _outcome(complaint: Complaint, decision: Decision) -> str:
    if decision.outcome == Ruling.GOODWILL:
        return _("You have accepted our offer of goodwill, which settles this matter.")
    if complaint.by_company:
        if decision.outcome == Ruling.UPHELD:
            return _("Our own review of your account found an error.")
        return _("Our own review of your account found nothing to correct.")
    if decision.outcome == Ruling.UPHELD:
        return _("We uphold your complaint in part.") if decision.in_part else _("We uphold your complaint.")
    if decision.outcome == Ruling.REFUSED:
        return _("We are sorry, but we cannot accept your complaint for consideration.")
    return _("We have examined your complaint, and are sorry that we cannot uphold it.")


def _which_part(complaint: Complaint, decision: Decision) -> str:
    """What it is upheld for, where that is not simply what the client raised."""
    if decision.outcome != Ruling.UPHELD or complaint.by_company:
        return ""
    if decision.departs and not decision.answered:
        # The officer's reason says why. Only the remedies show for what.
        paid = [each.get("ticket") for each in decision.remedies]
        named = [each for each in complaint.tickets if each in paid]
        if decision.in_part and {*paid} == {*named} and 0 < len(named) < len(complaint.tickets):
            return _("The remedy is for {tickets} only.").format(tickets=_tickets(named))
        return ""
    asked, other = asked_and_other(complaint, grounds.reasons(decision))
    won, lost = list(filter(grounds.is_for_client, asked)), list(filter(grounds.is_against_client, asked))
    if lost and not won and any(map(grounds.is_for_client, other)):
        return _(
            "That is for a separate error that we found while looking into it: the point that you raised does "
            "not succeed."
        )
    if not (won and lost):
        return ""
    upheld, rejected = ([*dict.fromkeys(each.get("ticket", "") for each in own)] for own in (won, lost))
    if all((*upheld, *rejected)) and {*upheld}.isdisjoint(rejected):
        text = _("We find for you on {upheld}, but not on {rejected}.")
        return text.format(upheld=_tickets(upheld), rejected=_tickets(rejected))
    return _("Not every point succeeds: each is answered below.")


def _tickets(numbers: Sequence[str]) -> str:
    text = _("tickets {numbers}") if len(numbers) > 1 else _("ticket {numbers}")
    return text.format(numbers=formats.listed(numbers))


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
