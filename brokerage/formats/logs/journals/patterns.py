"""Tables of journal wording: the built-in one, and a broker's own in front of it."""

import re
import tomllib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from brokerage.formats.logs.journals.notation import compile_pattern, first_words
from brokerage.market.errors import InputError, require_known_version
from brokerage.market.events import Action, Reason

BUILT_IN = Path(__file__).with_name("patterns.toml")
VERSION = 1
JOURNALS = ("server", "terminal")
# No trading line comes near this, and matching free text against a longer one is slow.
LONGEST_MESSAGE = 1_000

Choice = TypeVar("Choice", bound=StrEnum)


class Meaning(StrEnum):
    """What a line says: an event of the plain log, or one of the last four, which only journals need."""

    REQUEST = "request"
    REJECT = "reject"
    PLACE = "place"
    MODIFY = "modify"
    CANCEL = "cancel"
    TRIGGER = "trigger"
    OPEN = "open"
    CLOSE = "close"
    SWAP = "swap"
    BALANCE = "balance"
    CREDIT = "credit"
    CORRECTION = "correction"
    REOPEN = "reopen"
    VOID = "void"
    # An execution under its order's ticket, which does not say whether it opens or closes.
    FILL = "fill"
    # The same execution under its deal's number.
    DEAL = "deal"
    # The closes that follow at once, unrequested, are a stop out.
    STOP_OUT = "stop_out"
    IGNORE = "ignore"


_DEALT = ("symbol", "side", "volume", "price")
NEEDED = {
    Meaning.PLACE: ("ticket", "type", *_DEALT),
    Meaning.MODIFY: ("ticket",),
    Meaning.CANCEL: ("ticket",),
    Meaning.OPEN: ("ticket", *_DEALT),
    Meaning.CLOSE: ("ticket", "price"),
    Meaning.SWAP: ("ticket", "amount"),
    Meaning.BALANCE: ("amount",),
    Meaning.CREDIT: ("amount",),
    Meaning.CORRECTION: ("amount",),
    Meaning.REOPEN: ("ticket",),
    Meaning.VOID: ("ticket",),
    Meaning.FILL: ("ticket", *_DEALT),
    Meaning.DEAL: ("deal", *_DEALT),
}


@dataclass(frozen=True, slots=True)
class Pattern:
    expression: re.Pattern[str]
    first_words: set[str] | None
    meaning: Meaning
    action: Action | None
    reason: Reason | None


class Wording:
    """The patterns of one kind of journal, in the order in which they are tried."""

    def __init__(self, patterns: Sequence[Pattern], reasons: Sequence[tuple[str, Reason]]) -> None:
        self._reasons = reasons
        self._for_any_word = [pattern for pattern in patterns if pattern.first_words is None]
        self._by_word = {
            word: [pattern for pattern in patterns if pattern.first_words is None or word in pattern.first_words]
            for word in {word for pattern in patterns for word in pattern.first_words or ()}
        }

    def match(self, message: str, *, only: Meaning | None = None) -> tuple[Pattern, dict[str, str]] | None:
        """`message` has single spaces. A `{request}` matches only the wording of a request, whose values it takes."""
        if len(message) > LONGEST_MESSAGE:
            return None
        for pattern in self._by_word.get(message.partition(" ")[0].lower(), self._for_any_word):
            if (only and pattern.meaning is not only) or not (found := pattern.expression.fullmatch(message)):
                continue
            values = found.groupdict()
            if not values.get("request"):
                return pattern, values
            if request := self.match(values["request"], only=Meaning.REQUEST):
                own = {name: value for name, value in values.items() if value is not None}
                return pattern, request[1] | own | {"action": request[0].action or ""}
        return None

    def reason(self, words: str) -> Reason:
        spelled = words.lower()
        return next((reason for phrase, reason in self._reasons if phrase in spelled), Reason.OTHER)


@dataclass(frozen=True)
class PatternFile:
    patterns: dict[str, list[Pattern]]
    reasons: list[tuple[str, Reason]]


def load_wording(journal: str, pattern_files: Sequence[Path] = ()) -> Wording:
    files = [*map(read_pattern_file, pattern_files), _built_in()]
    return Wording(
        [pattern for file in files for pattern in file.patterns[journal]],
        [reason for file in files for reason in file.reasons],
    )


@cache
def _built_in() -> PatternFile:
    return read_pattern_file(BUILT_IN)


def read_pattern_file(path: Path) -> PatternFile:
    document = read_document(path)
    place = ""
    try:
        patterns: dict[str, list[Pattern]] = {journal: [] for journal in JOURNALS}
        for journal in JOURNALS:
            place, entries = journal, document.get(journal, [])
            if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
                raise InputError(f"start each pattern with [[{journal}]]")
            for number, entry in enumerate(entries, 1):
                place = f"[[{journal}]] number {number}"
                patterns[journal] += _patterns(entry)
        place, reasons = "[reasons]", document.get("reasons", {})
        if not isinstance(reasons, dict):
            raise InputError("it must be a table of phrases")
        return PatternFile(patterns, [(key.lower(), _choice(Reason, value)) for key, value in reasons.items()])
    except InputError as error:
        raise InputError(error.cause, file=str(path), place=place) from None


def read_document(path: Path) -> dict[str, Any]:
    try:
        data = path.read_bytes()
        document = tomllib.loads(data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"))
    except OSError as error:
        raise InputError(f"the pattern file cannot be opened: {error.strerror}", file=str(path)) from None
    except UnicodeError:
        raise InputError("the pattern file must be saved as UTF-8", file=str(path)) from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"the pattern file is not valid TOML: {error}", file=str(path)) from None
    version = document.get("version", VERSION)
    if not isinstance(version, int):
        raise InputError("`version` must be a whole number", file=str(path))
    require_known_version(version, VERSION, what="pattern file", file=str(path))
    if unknown := document.keys() - {"version", "reasons", "fix", *JOURNALS}:
        raise InputError(
            f"unknown table {min(unknown)!r}: use [[server]], [[terminal]], [reasons] or [fix]", file=str(path)
        )
    return document


def _patterns(entry: dict[str, Any]) -> Iterator[Pattern]:
    if unknown := entry.keys() - {"event", "text", "action", "reason"}:
        raise InputError(f"unknown key {min(unknown)!r}: use event, text, action and reason")
    if missing := {"event", "text"} - entry.keys():
        raise InputError(f"it has no `{min(missing)}`")
    meaning = _choice(Meaning, entry["event"])
    action = _choice(Action, entry["action"]) if "action" in entry else None
    reason = _choice(Reason, entry["reason"]) if "reason" in entry else None
    if meaning is Meaning.REQUEST and action is None:
        raise InputError(f"a request needs an `action`: one of {', '.join(Action)}")
    texts = entry["text"] if isinstance(entry["text"], list) else [entry["text"]]
    if not texts or not all(isinstance(text, str) and text.strip() for text in texts):
        raise InputError("`text` must be the wording of a line, or a list of them")
    for text in texts:
        expression = compile_pattern(text)
        taken = {name.replace("deal_side", "side") for name in expression.groupindex}
        if lacking := [name for name in NEEDED.get(meaning, ()) if name not in taken]:
            raise InputError(f"the event {meaning} needs {{{lacking[0]}}} in its text")
        if meaning is Meaning.REQUEST and "request" in taken:
            raise InputError("a request's own text cannot hold {request}")
        yield Pattern(expression, first_words(text), meaning, action, reason)


def _choice(choices: type[Choice], value: object) -> Choice:
    try:
        return choices(str(value).strip().lower())
    except ValueError:
        raise InputError(f"unknown value {value!r}: use one of {', '.join(choices)}") from None
