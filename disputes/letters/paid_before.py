"""What was already paid or done for the same loss: its sum, date and reference."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC
from decimal import Decimal

from django.utils.translation import gettext as _

from brokerage.market.money import total
from disputes.models import Complaint, Decision, Remedy
from disputes.wording import Wording, formats
from disputes.wording.sentences import Json
from disputes.workflow.choices import Choice, work_out
from disputes.workflow.earlier_remedies import Treatment
from disputes.workflow.errors import WorkflowError


@dataclass(frozen=True)
class PaidBefore:
    sentences: Sequence[str] = ()
    # None where something was put right, and the records do not say for how much.
    total: Decimal | None = Decimal(0)


def of(complaint: Complaint, decision: Decision, told: Sequence[Json]) -> PaidBefore:
    if decision.referral or decision.outcome != Decision.Ruling.UPHELD:
        has_paid = complaint.pk and complaint.decisions.filter(number__lt=decision.number).exclude(remedies=[]).exists()
        return PaidBefore(total=None if has_paid else Decimal(0))
    words = Wording(decision.verdict)
    in_remedies = total(Decimal(each.get("already_paid", 0)) for each in decision.remedies)
    is_settled = any(each["figures"].get("settled_before") for each in told)
    earlier = _earlier(complaint, decision) if decision.pk or in_remedies or is_settled else []
    rows = list({(each.get("file"), each["line"]): each for each in _paid_by_hand(decision, told)}.values())
    sentences = [*(_of_remedy(words, *each) for each in earlier), *(_of_row(words, each) for each in rows)]
    deducted = total(amount for _remedy, amount in earlier)
    if not is_settled:
        return PaidBefore(sentences, max(in_remedies, deducted))
    paid = deducted + total(Decimal(each["amount"]) for each in rows)
    return PaidBefore(sentences, max(paid, in_remedies) if paid else None)


def _earlier(complaint: Complaint, decision: Decision) -> list[tuple[Remedy, Decimal]]:
    if decision.pk:
        rows = decision.attributions.select_related("remedy__decision__complaint", "remedy__entry")
        return [(each.remedy, each.deducted) for each in rows if each.deducted or not each.why_else]
    if not complaint.pk:
        return []
    # A preview has no attributions yet. They are worked out again, and used only if the remedies come out the same.
    answers = (
        {each["key"]: each["for_client"] for each in decision.answered["questions"]} if decision.answered else None
    )
    try:
        draft = work_out(complaint, Choice(answers=answers, reason=decision.reason), now=decision.decided_at)
    except WorkflowError:
        return []
    if draft.remedies != decision.remedies:
        return []
    return [
        (each.remedy, each.deducted) for each in draft.earlier if each.deducted or each.treatment is Treatment.DEDUCTED
    ]


def _paid_by_hand(decision: Decision, told: Sequence[Json]) -> Iterator[Json]:
    """The engine adds the rows that paid for a loss to its finding's lines."""
    tickets = {each.get("ticket") for each in decision.remedies if Decimal(each.get("already_paid", 0))}
    for finding in told:
        if finding["figures"].get("settled_before") or finding.get("ticket") in tickets:
            # A row of the finding's own time is the charge or the dividend in dispute.
            since = formats.local(
                finding.get("until", finding["at"]) if finding["topic"] == "swap" else finding["at"], UTC
            )
            for row in finding["lines"]:
                is_payment = row["kind"] in ("correction", "balance") and Decimal(row.get("amount", 0)) > 0
                if is_payment and formats.local(row["time"], UTC) > since:
                    yield row


def _of_remedy(words: Wording, remedy: Remedy, deducted: Decimal) -> str:
    known = {
        "day": words.day(remedy.entry.posted_at if remedy.entry else remedy.decision.decided_at),
        "reference": remedy.decision.complaint.reference,
        "sum": formats.money(remedy.amount, remedy.decision.currency),
    }
    if remedy.kind != "credit" or not remedy.entry:
        text = _("On {day}, under the reference {reference}, we already decided this: {remedy}")
        return text.format(**known, remedy=words.remedy(remedy.details))
    if deducted and deducted != remedy.amount:
        text = _("We paid you {sum} on {day}, under the reference {reference}, of which {part} counts towards this.")
        return text.format(**known, part=words.money(deducted))
    return _("We already paid you {sum} for this on {day}, under the reference {reference}.").format(**known)


def _of_row(words: Wording, row: Json) -> str:
    if row.get("comment"):
        text = _("We already credited {sum} to your account on {day}, with the comment “{comment}”.")
    else:
        text = _("We already credited {sum} to your account on {day}.")
    return text.format(sum=words.money(row["amount"]), day=words.day(row["time"]), comment=row.get("comment"))
