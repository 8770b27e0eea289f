"""Which saved replies are offered, and the blanks that they leave."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from disputes.models import SavedReply

_BLANK = re.compile(r"\[[^\[\]]+\]")


class Offer(NamedTuple):
    fitting: list[SavedReply]
    others: list[SavedReply]


def offer(language: str, topics: Sequence[str]) -> Offer:
    """The fitting ones are in the order of `topics`."""
    replies = list(SavedReply.objects.filter(language=language))
    fitting = list(dict.fromkeys(each for topic in topics for each in replies if topic in each.topics))
    return Offer(fitting, [each for each in replies if each not in fitting])


def unfilled(text: str) -> list[str]:
    """Only a saved reply's blanks count, since a platform's own comments, such as [sl], are in brackets too."""
    if not (bracketed := _BLANK.findall(text)):
        return []
    saved = SavedReply.objects.values_list("text", flat=True)
    blanks = {_bare(blank) for each in saved for blank in _BLANK.findall(each)} | {""}
    return list(dict.fromkeys(each for each in bracketed if _bare(each) in blanks))


def _bare(blank: str) -> str:
    return "".join(blank[1:-1].casefold().split())
