"""The terms under which a complaint is indexed. A change here needs a migration that empties `SearchEntry`."""

import unicodedata
from collections.abc import Iterable, Sequence
from itertools import pairwise

from disputes.models import Complaint, IncomingMail
from disputes.search.words import fold, joined, words_of

# A term's first letter says where it was found.
KEY = "k"  # a whole reference, ticket, login or e-mail address
NAME = "n"  # a word of a name or of an e-mail address
PART = "p"  # the end of a reference or of a name's word, so that a prefix of it is any part of them
TEXT = "t"  # a word of the complaint, or of the subject of a mail on it
SHORTEST_PART = 3

_UMLAUTS_SPELT_OUT = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "ø": "oe", "å": "aa"})
# PostgreSQL takes a megabyte of terms for one row.
_MOST_TEXT = 50_000
_LONGEST_SUBJECT = 400


def terms_of(complaint: Complaint, mails: Sequence[IncomingMail]) -> list[str]:
    client = complaint.complainant
    keys = [complaint.reference, complaint.account.login, complaint.login, client.email, *complaint.tickets]
    keys += [mail.sender for mail in mails]
    text = " ".join([complaint.description, *{mail.subject[:_LONGEST_SUBJECT]: None for mail in mails}])
    names = {word for name in {client.name, complaint.name} for word in _name_words(name)}
    reference = fold(complaint.reference).split("-")
    parts = _ends([reference[-1], *(name for name in names if not name.isdecimal())])
    found = {
        KEY: {joined(fold(str(key))) for key in keys},
        NAME: names | _run_together(client.name) | words_of(fold(client.email).replace("@", " ")),
        PART: parts | {joined("".join(reference[start:])) for start in range(len(reference))},
        TEXT: words_of(fold(text)[:_MOST_TEXT]),
    }
    return sorted(place + word for place, words in found.items() for word in words if word)


def _name_words(name: str) -> set[str]:
    spelt_out = unicodedata.normalize("NFC", name).lower().translate(_UMLAUTS_SPELT_OUT)
    return {word for folded in {fold(name), fold(spelt_out)} for word in words_of(folded)}


def _run_together(name: str) -> set[str]:
    """De Vries is also typed as one word, and so is a Chinese name, with the family's first."""
    neighbours = list(pairwise(fold(name).split()))
    return words_of(" ".join(f"{one}{other} {other}{one}" for one, other in neighbours))


def _ends(words: Iterable[str]) -> set[str]:
    return {word[start:] for word in words for start in range(len(word) - SHORTEST_PART + 1)}
