"""Where a position's money went, and what was and was not checked."""

from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal

from django.utils.translation import gettext as _

from disputes.wording import formats, labels
from disputes.wording.sentences import Json, capitalised


def breakdown_title(breakdown: Json) -> str:
    return _("Where the money went on ticket {ticket}").format(ticket=breakdown["ticket"])


def causes_named(causes: Sequence[str]) -> str:
    return capitalised(formats.listed([str(labels.CAUSES.get(cause, cause)) for cause in causes]))


def breakdown_rows(breakdown: Json, currency: str) -> list[tuple[str, str]]:
    """Each part with its sum, and last the total."""
    rows = [(causes_named(part["causes"]), part["amount"]) for part in breakdown["parts"]]
    return [
        (label, formats.money(amount, currency)) for label, amount in (*rows, (_("Booked in all"), breakdown["total"]))
    ]


def breakdown_notes(breakdown: Json) -> list[str]:
    causes = [part["causes"] for part in breakdown["parts"]]
    notes = [
        (["spread"] in causes, _("The spread is the gap between the buying price and the selling price.")),
        (["slippage"] in causes, _("Slippage is the gap between the price given and the order’s level or the quote.")),
        (any(len(each) > 1 for each in causes), _("Where the records cannot part two causes, they are shown as one.")),
        (Decimal(breakdown["open_lots"]), _("What is still open has no result yet, and is not counted.")),
    ]
    return [text for applies, text in notes if applies]


def checks(verdict: Json) -> list[str]:
    """A sentence for each ticket. A verdict that version 1.0.0 stored has none."""
    tested = (
        _("On ticket {ticket} we checked the following, and found it within the terms: {subjects}."),
        _("We checked the following, and found it within the terms: {subjects}."),
    )
    untested = (
        _("On ticket {ticket} the records did not let us check {subjects}."),
        _("The records did not let us check {subjects}."),
    )
    return [*_listed(verdict.get("tested", ()), *tested), *_listed(verdict.get("untested", ()), *untested)]


def _listed(made: Sequence[Json], with_ticket: str, without: str) -> list[str]:
    by_ticket = defaultdict(list)
    for each in made:
        by_ticket[each.get("ticket")].append(
            str((labels.SUBJECTS | labels.CHARGES).get(each["subject"], each["subject"]))
        )
    return [
        (with_ticket if ticket else without).format(ticket=ticket, subjects=formats.listed(subjects))
        for ticket, subjects in by_ticket.items()
    ]
