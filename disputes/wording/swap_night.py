"""One night's swap, with its rate and its arithmetic."""

from datetime import tzinfo
from decimal import Decimal
from typing import NamedTuple

from django.utils.translation import gettext as _

from disputes.wording import formats
from disputes.wording.sentences import Json, Passage, Sentence


class Night(NamedTuple):
    facts: str
    arithmetic: str


def of(finding: Json, *, zone: tzinfo, currency: str) -> Night | None:
    """None where the night has no single working, or the verdict is from before they were kept."""
    figures = finding.get("figures", {})
    if "night_at" not in figures:
        return None
    mode, paid_in = figures["night_mode"], figures["night_currency"]
    rate, lots, times = (Decimal(figures[f"night_{name}"]) for name in ("rate", "lots", "times"))
    point, due = Decimal(figures["night_point_sum"]), Decimal(figures["night_due_amount"])
    if mode == "percent":
        said = _("The rate was {rate} a year of the position’s value, and a night is 1/360 of a year.")
        written = formats.percent(rate)
        factors, product = [_("the position’s value"), f"{written} ÷ 360"], None
    elif mode == "money":
        said = _("The rate was {rate} a lot for each night.")
        written = formats.money(rate, paid_in)
        factors, product = [written, formats.lots(lots)], rate * lots * times
    else:
        said = _("The rate was {rate} for each night, and a point is worth {point} a lot.")
        written = formats.points(rate)
        factors, product = [written, formats.money(point, paid_in), formats.lots(lots)], rate * point * lots * times
    sentences: list[Sentence] = [
        (
            _(
                "At the nightly rollover {night_when}, we booked a swap of {night_booked_amount} on ticket "
                "{ticket}, and {night_due_amount} was due."
            ),
            _(
                "At the nightly rollover {night_when}, the swap due on ticket {ticket} was {night_due_amount}. The "
                "records show only the total of all its nights."
            ),
        ),
        said,
        _counting(times),
    ]
    known = {**figures, "ticket": finding.get("ticket"), "rate": written, "point": formats.money(point, paid_in)}
    working = " × ".join([*factors, *([formats.number(times)] if times != 1 else [])])
    total = formats.money(due, currency)
    if product is None or (paid_in, product) == (currency, due):
        arithmetic = f"{working} = {total}"
    elif paid_in == currency:
        arithmetic = _("{working} = {sum}, or {total} once rounded").format(
            working=working, sum=formats.money(product, paid_in), total=total
        )
    else:
        arithmetic = _("{working} = {sum}, or {total} at that night’s exchange rate").format(
            working=working, sum=formats.money(product, paid_in), total=total
        )
    return Night(Passage(known, zone=zone, currency=currency).say(sentences), arithmetic)


def _counting(times: Decimal) -> str:
    if times == 1:
        return _("That night counts once.")
    if times == 3:
        return _("That night counts three times: once a week, the swap also covers Saturday and Sunday.")
    return _("On that day of the week, this instrument’s rate is multiplied by {night_times}.")
