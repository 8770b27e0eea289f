"""Headings and cells by their meaning, whatever their spelling or language."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from datetime import tzinfo
from functools import cache, lru_cache
from typing import NamedTuple

from babel.numbers import is_currency

from brokerage.formats.logs.trade_tables.layouts import data_file
from brokerage.formats.tables import column_key
from brokerage.market.errors import InputError
from brokerage.market.zones import parse_zone

_ZONE = re.compile(r"\(?\b((?i:UTC|GMT)(?: ?[+-]\d\d?(?::?\d\d)?)?)\b\)?|\((\w+/[\w/]+|[A-Z]{3,4})\)")
_CURRENCY = re.compile(r"(?<![^\s(\[])([A-Z]{3}|[A-Za-z]{3}(?=\W*$)|[$€£])(?![^\s)\]])")
# Many currencies are written with a dollar sign, so that names none.
_SIGNS = {"$": "", "€": "EUR", "£": "GBP"}
# pandas writes a second `Time` as `Time.1`.
_RENUMBERED = re.compile(r"(?<=\D)\.\d$")
_OCCURRENCE = re.compile(r"(.*?)(#\d+)?\Z", re.DOTALL)
_FIGURES = re.compile(r"[-+(]?\d[-+\d\s.,:/TZ)]*")
_WHOLE_NUMBER = re.compile(r"(\d+)[.,]0+")


class Heading(NamedTuple):
    """`Closing Time (UTC+2)` and `Net USD` say more than which column they are."""

    key: str
    zone: tzinfo | None = None
    currency: str = ""


@lru_cache(maxsize=4096)
def heading_of(cell: str) -> Heading:
    text, zone, currency = _RENUMBERED.sub("", cell[:200]), None, ""
    named = (match for match in _CURRENCY.finditer(text) if match[1] in _SIGNS or is_currency(match[1].upper()))
    if match := next(named, None):
        text, currency = text[: match.start()] + text[match.end() :], _SIGNS.get(match[1], match[1].upper())
    if match := _ZONE.search(text):
        with suppress(InputError):
            zone = parse_zone(match[1] or match[2])
            text = text[: match.start()] + text[match.end() :]
    return Heading(_plain(text) or cell, zone, currency)


def header_keys(cells: Iterable[str], *, translated: bool) -> list[str]:
    """The second column of one name is `name#2`."""
    keys, seen = [], Counter[str]()
    for cell in cells:
        key = _translated(heading_of(cell).key) if translated else heading_of(cell).key
        seen[key] += 1
        keys.append(f"{key}#{seen[key]}" if key and seen[key] > 1 else key)
    return keys


@lru_cache(maxsize=4096)
def named_key(name: str, *, translated: bool) -> str:
    """Of a heading as a layout names it: `Price`, or `Price#2` for the second of that name."""
    heading, occurrence = _OCCURRENCE.findall(name)[0]
    return header_keys([heading], translated=translated)[0] + ("" if occurrence == "#1" else str(occurrence))


def column_names(cells: Sequence[str]) -> dict[int, str]:
    """The reverse of `named_key`: how a mapping names each column that has a heading, by its place."""
    names = {}
    for place, (cell, key) in enumerate(zip(cells, header_keys(cells, translated=False), strict=True)):
        # A heading that itself ends like `#2` is marked as the first of its name.
        occurrence = _OCCURRENCE.findall(key)[0][1] or ("#1" if _OCCURRENCE.findall(cell)[0][1] else "")
        if key:
            names[place] = cell + occurrence
    return names


def is_figures(cell: str) -> bool:
    """A number or a time, which no heading is."""
    return bool(_FIGURES.fullmatch(cell))


def is_known_heading(key: str) -> bool:
    return key.partition("#")[0] in _translations()


class Words:
    """A layout's own words come before the common ones."""

    def __init__(self, own: Mapping[str, Iterable[str]]) -> None:
        self._meanings: dict[str, list[str]] = {}
        common = {meaning: (meaning, *words) for meaning, words in _vocabulary()["cells"].items()}
        for meaning, words in (*own.items(), *common.items()):
            for word in words:
                self._meanings.setdefault(_word_key(word), []).append(meaning)

    def meaning(self, cell: str, among: Iterable[str]) -> str:
        """Empty for a word that is not known."""
        meanings = self._meanings.get(_word_key(cell), ())
        return next((meaning for meaning in meanings if meaning in tuple(among)), "")


@lru_cache(maxsize=4096)
def _word_key(word: str) -> str:
    """A number keeps its sign, as -1 and 1 may stand for a sell and a buy."""
    word = _WHOLE_NUMBER.sub(r"\1", word)
    return _plain(word) if any(map(str.isalpha, word)) else word


def _plain(text: str) -> str:
    return column_key("".join(mark for mark in unicodedata.normalize("NFKD", text) if not unicodedata.combining(mark)))


def _translated(key: str) -> str:
    return _translations().get(key, key)


@cache
def _translations() -> dict[str, str]:
    headings = _vocabulary()["headings"]
    return {_plain(other): _plain(heading) for heading, others in headings.items() for other in (heading, *others)}


@cache
def _vocabulary() -> dict[str, dict[str, list[str]]]:
    return data_file("words.toml")
