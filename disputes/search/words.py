"""Text as the words that are compared. It is done here, so that no database's idea of a letter counts."""

import re
import unicodedata
from functools import lru_cache

_LONGEST = 64
_PLAIN = {"æ": "ae", "œ": "oe", "þ": "th", "ð": "d", "ı": "i", "ʼ": "'", "ʻ": "'"}
# Unicode does not take ø, ł or đ apart, but its names for them do.
_MARKED_LATIN = re.compile(r"LATIN SMALL LETTER (\w) WITH ")
# Thai, Lao, Myanmar, Khmer, kana, Chinese and Hangul.
_UNSPACED = "\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff\u3040-\u30ff\u3400-\u9fff\uac00-\ud7af\U00020000-\U0003ffff"
_UNSPACED_RUN = re.compile(rf"(?:(?=\w)[{_UNSPACED}])+")
_WORD = re.compile(r"[^\W_]+")


@lru_cache(maxsize=20_000)
def _fold_sign(sign: str) -> str:
    category = unicodedata.category(sign)
    if category[0] == "M" or category == "Cf":
        return ""
    if category == "Nd":
        return str(unicodedata.decimal(sign))
    marked = _MARKED_LATIN.match(unicodedata.name(sign, ""))
    return marked[1].lower() if marked else _PLAIN.get(sign, sign)


def fold(text: str) -> str:
    """Without letter case, accents, invisible signs or the forms of wide type."""
    if text.isascii():
        return text.lower()
    apart = unicodedata.normalize("NFKD", text.replace("´", "'")).casefold()
    return unicodedata.normalize("NFC", "".join(map(_fold_sign, apart)))


def joined(folded: str) -> str:
    """Its letters and digits alone."""
    return "".join(_WORD.findall(folded))[:_LONGEST]


def is_unspaced(word: str) -> bool:
    return bool(_UNSPACED_RUN.match(word))


def compounds(folded: str, *, with_ends: bool = False) -> list[list[str]]:
    """What stands between spaces, each as its words: o'brien is two.

    A script without spaces gives each pair of neighbouring signs. `with_ends` adds the last sign alone, so that
    every sign begins some word.
    """

    def pairs(found: re.Match[str]) -> str:
        run = found[0]
        count = len(run) if with_ends else max(1, len(run) - 1)
        return f" {' '.join(run[start : start + 2] for start in range(count))} "

    spaced = folded if folded.isascii() else _UNSPACED_RUN.sub(pairs, folded)
    split = (_WORD.findall(each) for each in spaced.split())
    return [[word[:_LONGEST] for word in each] for each in split if each]


def words_of(folded: str) -> set[str]:
    """All by which it can be found: o, brien and obrien."""
    found = set()
    for compound in compounds(folded, with_ends=True):
        found.update(compound)
        if len(compound) > 1:
            found.add("".join(compound)[:_LONGEST])
    return found
