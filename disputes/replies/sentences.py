"""A client's text, sentence by sentence. One is answered only if the findings account for every word and figure."""

import re
from collections.abc import Iterator
from decimal import Decimal
from functools import cache
from typing import NamedTuple

from babel.dates import get_day_names, get_month_names

from disputes.replies import vocabulary
from disputes.replies.coverage import Coverage
from disputes.replies.vocabulary import Topic
from disputes.search.words import fold

# Not at a single line break, as mail is often wrapped.
_END = re.compile(r"((?<=[.!?…])\s+|(?<=[。！？])|\n[ \t\r]*\n)")
_PUNCTUATION = re.compile(r"""[\s.,;:!¡…'’‘"“”«»()\[\]#№°/*_–—-]+""")
_FIGURE = r"(?<![\w.,])(?:\d{1,3}(?: \d{3}){1,4}(?:[.,]\d\d)?(?= ?[^\w\s.,]| ?(?:usd|eur|gbp))|\d+(?:[.,]\d+)*)"
_UNITS = {"$": "usd", "dollar": "usd", "dolar": "usd", "€": "eur", "euro": "eur", "£": "gbp", "pound": "gbp"}
_UNIT = r"[$€£¥]|(?<![a-z])(?:dollars?|dolar(?:es)?|euros?|pounds?|usd|eur|gbp|chf|jpy|aud|cad)(?![a-z])"
_SUM = re.compile(rf"({_UNIT}) ?(\d+(?:[.,]\d+)*)|({_FIGURE}) ?({_UNIT})")
_NUMBER = re.compile(rf"{_FIGURE}(?![\w]|[.,]\d| ?(?:pips?|points?|puntos?)\b)%?")
_CLOCK = re.compile(r"(?<![\d:.])([012]?\d)[:h]([0-5]\d)(?::[0-5]\d(?:\.\d+)?)?(?!\d)(?: ?[ap]m\b)?")
_DATE = re.compile(r"(?<![\d.])(\d{4}|\d\d?)([-./])(\d\d?)\2(\d{4}|\d\d?)(?!\d)")
_NEAR_MINUTES = 5


class Sentence(NamedTuple):
    # With the space that follows it, so that the sentences add up to the text.
    text: str
    is_answered: bool
    # Of one that is not answered, where they can be told.
    topics: tuple[str, ...] = ()


def read(text: str, coverage: Coverage, *, signed: str = "") -> list[Sentence]:
    """`signed` is the client's name, which is no point."""
    pieces = [*_END.split(text), ""]
    name = set(_words(fold(signed)).split())
    whole = (sentence + space for sentence, space in zip(pieces[::2], pieces[1::2], strict=True))
    return [_judge(each, coverage, name) for each in whole if each]


def _judge(text: str, coverage: Coverage, name: set[str]) -> Sentence:
    folded = " ".join(fold(text).split())
    rest, stray = _without_figures(folded, coverage)
    topics = [*(topic for topic, pattern in vocabulary.TOPICS.items() if pattern.search(_words(folded))), *stray]
    if any(mark in folded for mark in "?¿؟"):
        topics.append(Topic.QUESTION)
    if not stray and _is_covered(_words(rest), coverage, name):
        return Sentence(text, is_answered=True)
    return Sentence(text, is_answered=False, topics=tuple(dict.fromkeys(each.value for each in topics)))


def _words(folded: str) -> str:
    return _PUNCTUATION.sub(" ", folded).strip()


def _is_covered(words: str, coverage: Coverage, name: set[str]) -> bool:
    if vocabulary.DISOWNED.search(words):
        return False
    raised = set()
    for subject, pattern in vocabulary.SUBJECTS.items():
        words, count = pattern.subn("", words)
        raised |= {subject} if count else set()
    words = vocabulary.COURTESY.sub("", words)
    if not raised:
        return set(words.split()) <= name
    symbols = {word for each in coverage.symbols for word in _words(each).split()}
    return raised <= coverage.subjects and set(vocabulary.FILLER.sub("", words).split()) <= name | symbols


def _without_figures(folded: str, coverage: Coverage) -> tuple[str, list[Topic]]:
    """Takes out the figures and times that the findings have. Any other stays, as a word that cannot be read."""
    stray = []

    def date(found: re.Match[str]) -> str:
        first, second, third = (int(found[place]) for place in (1, 3, 4))
        readings = {(second, third)} if len(found[1]) == 4 else {(second, first), (first, second)}
        year = first if len(found[1]) == 4 else third
        is_known = any((at.month, at.day) in readings and at.year % 100 == year % 100 for at in coverage.moments)
        return "" if is_known else "otherday"

    def clock(found: re.Match[str]) -> str:
        minutes = int(found[1]) * 60 + int(found[2])
        apart = (abs(minutes - at.hour * 60 - at.minute) % 720 for at in coverage.moments)
        return "" if any(each <= _NEAR_MINUTES for each in apart) else "othertime"

    def money(found: re.Match[str]) -> str:
        unit = found[1] or found[4]
        currency = next((code for sign, code in _UNITS.items() if unit.startswith(sign)), unit)
        if currency != coverage.currency or coverage.sums.isdisjoint(_values(found[2] or found[3])):
            stray.append(Topic.SUM)
        return ""

    def number(found: re.Match[str]) -> str:
        if not (coverage.numbers | coverage.sums).isdisjoint(_values(found[0].removesuffix("%"))):
            return ""
        if re.search(
            r"(?:#|\b(?:ticket|order|orden|ordre|position|posicion|trade)\w* )$", found.string[: found.start()][-20:]
        ):
            stray.append(Topic.OTHER_TICKET)
        return found[0]

    for symbol in coverage.symbols:
        folded = folded.replace(f"{symbol[:3]}/{symbol[3:]}", symbol)
    rest = _CLOCK.sub(clock, _DATE.sub(date, folded))
    for day in {each.date() for each in coverage.moments}:
        rest = _day_in_words(day.year, day.month, day.day, day.weekday()).sub("", rest)
    return _NUMBER.sub(number, _SUM.sub(money, rest)), stray


@cache
def _day_in_words(year: int, month: int, day: int, weekday: int) -> re.Pattern[str]:
    languages = ("en", "es", "fr")
    months = "|".join(fold(get_month_names(locale=each)[month]) for each in languages)
    weekdays = "|".join(fold(get_day_names(locale=each)[weekday]) for each in languages)
    nth = rf"0?{day}(?:st|nd|rd|th|er)?"
    return re.compile(
        rf"\b(?:{weekdays}|(?:{nth} (?:of |de )?(?:{months})|(?:{months}) {nth})(?:,? (?:de )?{year})?)\b"
    )


def _values(figure: str) -> Iterator[Decimal]:
    """1,240 and 1.240 can each be read in two ways."""
    figure = figure.replace(" ", "")
    for thousands, point in (",.", ".,"):
        if re.fullmatch(rf"(?:\d+|\d{{1,3}}(?:[{thousands}]\d{{3}})+)(?:[{point}]\d+)?", figure):
            yield Decimal(figure.replace(thousands, "").replace(point, "."))
