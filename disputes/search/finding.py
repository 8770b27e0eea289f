"""From the text in the search box to complaints, the best matches first."""

import re
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from django.db.models import QuerySet
from django.db.models.expressions import RawSQL

from disputes.models import Complaint
from disputes.search.store import AllOf, AnyOf, Condition, Term, ids_meeting, newest_meeting
from disputes.search.terms import KEY, NAME, PART, SHORTEST_PART, TEXT
from disputes.search.words import compounds, fold, is_unspaced, joined

_MOST_TEXT = 20_000
_MOST_WORDS = 8
_MOST_KEYS = 50
_SHORTEST_STEM = 4
_REFERENCE = re.compile(r"(?=(tc[\W_]{0,3}\d{4}(?:[\W_]{0,3}[a-z\d]){7}))")
_ADDRESS = re.compile(r"(?<![\w.+'-])[\w.+'-]+@[\w.-]+\.\w+")
# What mail programs put before a subject, in several languages.
_MAIL_MARKS = re.compile(
    r"\b(?:subject|re|fwd?|aw|wg|rv|tr|sv|res|enc|odp|отв|ответ|回复|回覆|答复|转发|轉寄)"
    r"(?:\[\d+\])? ?:|\[ext(?:ernal)?\]"
)
# As in "ticket no. 48101". № and nº fold to "no".
_NUMBER_LABELS = re.compile(
    r"\b(?:(?:tickets?|order|position|deal|trade|login|account|orden|cuenta|ordre|compte|тикет|ордер|счет"
    r"|number|no|nr|id|tc)[\W_]{0,3}){1,3}(?=\d)"
)


class Found(NamedTuple):
    ids: list[int]
    # Nothing had all the words, so these have only one of the numbers, as a ticket or login.
    by_number_alone: bool = False


def find(
    text: str, among: QuerySet[Complaint], *, most: int, in_order: Callable[[RawSQL], QuerySet[Any, int]] | None = None
) -> Found:
    """Without `in_order`, the best matches come first, and the newest among equals."""
    folded = fold(text[:_MOST_TEXT])
    # An address is one word, or ana@example.com would find every Ana at example.com.
    plain = _MAIL_MARKS.sub(" ", _ADDRESS.sub(lambda address: joined(address[0]), folded))
    wanted = compounds(_NUMBER_LABELS.sub(" ", plain)) or compounds(folded)
    if not wanted:
        return Found([])

    def meeting(condition: Condition) -> list[int]:
        if in_order:
            return list(in_order(ids_meeting(condition))[:most])
        if not among.query.where:
            return newest_meeting(condition, most)
        return list(among.filter(pk__in=ids_meeting(condition)).order_by("-pk").values_list("pk", flat=True)[:most])

    named = [_keys(each) for each in (_REFERENCE.findall(folded), [folded, *_ADDRESS.findall(folded)]) if each]
    telling = _most_telling(wanted)
    whole, in_part, anywhere = (_each_of(telling, place) for place in (_whole, _in_part, _anywhere))
    ids: dict[int, None] = {}
    for condition in [AnyOf([*named, anywhere])] if in_order else [*named, whole, in_part, anywhere]:
        if len(ids) < most:
            ids |= dict.fromkeys(meeting(condition))
    numbers = [word for compound in wanted for word in compound if word.isdecimal()]
    if not ids and numbers:
        by_number = meeting(_keys(numbers))
        return Found(by_number, by_number_alone=bool(by_number))
    return Found(list(ids)[:most])


def _keys(texts: Iterable[str]) -> Condition:
    return AnyOf([Term(KEY + each) for each in list(dict.fromkeys(map(joined, texts)))[:_MOST_KEYS]])


def _most_telling(wanted: list[list[str]]) -> list[tuple[str, ...]]:
    """Of a long paste, the numbers and the longest words: they are the rarest, and each word costs time."""
    distinct = dict.fromkeys(tuple(each[:_MOST_WORDS]) for each in wanted)
    return sorted(distinct, key=lambda each: (each[0].isdecimal(), max(map(len, each))), reverse=True)[:_MOST_WORDS]


def _each_of(wanted: list[tuple[str, ...]], place: Callable[[str], list[Term]]) -> Condition:
    def met(compound: tuple[str, ...]) -> Condition:
        as_one = place(joined("".join(compound)))
        return AnyOf([*as_one, AllOf([AnyOf(place(word)) for word in compound])] if compound[1:] else as_one)

    return AllOf([met(each) for each in wanted])


def _whole(word: str) -> list[Term]:
    # A number in a name or an address must not rank beside a ticket.
    return [Term(KEY + word)] if word.isdecimal() else [Term(KEY + word), Term(NAME + word)]


def _in_part(word: str) -> list[Term]:
    parts = [Term(PART + word, is_prefix=True)] if len(word) >= SHORTEST_PART or word == "tc" else []
    return [Term(KEY + word), Term(NAME + word, is_prefix=not word.isdecimal()), *parts]


def _anywhere(word: str) -> list[Term]:
    is_stem = is_unspaced(word) or (len(word) >= _SHORTEST_STEM and not word.isdecimal())
    return [*_in_part(word), Term(TEXT + word, is_prefix=is_stem)]
