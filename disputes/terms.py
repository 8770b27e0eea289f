"""The rulebooks that accounts can be tied to: the built-in ones and the broker's own."""

from brokerage.market.errors import InputError
from disputes.engine.files.rulebooks import built_in, built_in_names
from disputes.engine.rulebook import Rulebook
from disputes.models import Terms


def rulebook_names() -> list[str]:
    return [*built_in_names(), *Terms.objects.values_list("name", flat=True)]


def rulebook_named(name: str) -> Rulebook:
    if name in built_in_names():
        return built_in(name)
    if own := Terms.objects.filter(name=name).first():
        return own.rulebook()
    raise InputError(f"there are no terms named {name!r}")
