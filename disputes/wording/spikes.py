"""The four conditions of an error quote, each with its figures."""

from decimal import Decimal
from typing import NamedTuple

from django.utils.translation import gettext as _

from disputes.wording import formats
from disputes.wording.sentences import Json


class Condition(NamedTuple):
    condition: str
    holds: bool
    figures: str


def conditions(test: Json) -> list[Condition]:
    # Near zero a move can exceed the price itself, and is no meaningful share of it.
    if Decimal(test["move_percent"]) > 100:
        moved = _("The price moved by {move}; the usual spread was {spread}.")
    else:
        moved = _("The price moved by {move} ({share}); the usual spread was {spread}.")
    move = moved.format(
        move=formats.points(test["move_points"]),
        share=formats.percent(test["move_percent"]),
        spread=formats.points(test["usual_spread_points"]),
    )
    if test["came_back"]:
        back = _("It was back after {seconds} s.").format(seconds=formats.number(test["back_after_seconds"]))
    else:
        back = _("The quotes held show no such return.")
    calm = _("The range beforehand was {range}.").format(range=formats.points(test["range_before_points"]))
    news = _("No news is recorded for that time.") if test["no_news"] else _("News is recorded for that time.")
    return [
        Condition(_("A large, sudden jump in the price"), test["large_move"], move),
        Condition(_("A quick jump back"), test["came_back"], back),
        Condition(_("A calm market beforehand"), test["calm_before"], calm),
        Condition(_("No news to explain it"), test["no_news"], news),
    ]


def conclusion(test: Json) -> str:
    if test["ruled"]:
        return _("An officer ruled it an error quote.") if test["is_error"] else _("An officer ruled it a valid quote.")
    if test["is_error"]:
        return _("All four conditions hold, so it is an error quote.")
    return _("Not all four conditions hold, so it is a valid quote.")


def in_brief(test: Json) -> str:
    """The whole test as one paragraph."""
    if test["ruled"]:
        return conclusion(test)
    rule = _("An error quote is a large jump that soon jumps back, in a calm market with no news.")
    return " ".join([rule, *(each.figures for each in conditions(test)), conclusion(test)])
