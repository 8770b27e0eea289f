"""A reply without the mail that it quotes.

Marks and headings show where a quotation lies, but people also type inside one. So a quotation is compared with what
was really said before, and whatever is new in it stays. Where that is not possible and there is doubt, all stays.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import accumulate, dropwhile, groupby, pairwise

from mailparser_reply.constants import MAIL_LANGUAGES

_WROTE = [re.compile(each["wrote_header"], re.IGNORECASE) for each in MAIL_LANGUAGES.values() if "wrote_header" in each]
# The library has no Portuguese or Russian, and its Spanish pattern matches nothing.
_WROTE.append(re.compile(r".*\b(?:escribió|escreveu|пишет|написал\(а\)) ?:$"))
_SENT_FROM = "|".join(filter(None, (each.get("sent_from") for each in MAIL_LANGUAGES.values())))
_PHONES_SIGNATURE = re.compile(
    rf"(?=(?:{_SENT_FROM}|envoyé de mon|obtener outlook|télécharger outlook))\D{{0,40}}"
    r"\b(?:iphone|ipad|ios|android|galaxy|smartphone)\.?(?: ?<http\S+>)?",
    re.IGNORECASE,
)
_FROM = "from|de|von|da|van|od|fra|från|от|от кого|від|kimden|dari|من|发件人|寄件者|差出人|보낸 ?사람"
_SUBJECT = (
    "subject|asunto|objet|sujet|betreff|oggetto|assunto|onderwerp|temat|předmět|emne|ämne|тема|konu|subjek|الموضوع"
    "|主题|主旨|件名|제목"
)
_FROM_LINE, _SUBJECT_LINE = (re.compile(rf"\*?(?:{each})\s?\*?[:：]", re.IGNORECASE) for each in (_FROM, _SUBJECT))
_HEADER_LINE = re.compile(r"\*?[^\W\d][\w -]{0,20}\s?\*?[:：]")
_RULE = re.compile(r"[-_]{8,}|-{2,} ?[^-]{4,40} ?-{2,}")
# Some phones write the rule and the whole block on one line.
_RUN_TOGETHER = re.compile(rf"-{{4,}} ?[^-]{{4,40}} ?-{{4,}} ?(?:{_FROM}) ?:.*@.*(?:{_SUBJECT}) ?:", re.IGNORECASE)
# Yahoo starts the quotation on the line that introduces it.
_RUN_ON = re.compile(r"(@[\w.-]{1,100}>\)? (?:wrote|escribió|a écrit)\s?:) {2,}(?=\S)")
_FORWARDED = re.compile(
    r"\W*(?:(?:begin )?forwarded message|(?:inicio del )?mensaje reenviado|message transféré|début du message \w+"
    r"|weitergeleitete nachricht|messaggio inoltrato|mensagem encaminhada|пересылаемое сообщение)\W*",
    re.IGNORECASE,
)
_POINTS_BELOW = re.compile(
    r"\b(?:below|in-?line|in (?:red|blue|green|bold|caps|capitals)|abajo|debajo|a continuación|en (?:rojo|azul)"
    r"|entre líneas|ci-dessous|ci-après|plus bas|en (?:rouge|bleu|gras)|dans le texte|unten|sotto|abaixo|ниже)\b",
    re.IGNORECASE,
)
_LINK = re.compile(r"<?(?:https?://|mailto:|cid:)[^\s<>]*>?")
_ADDRESS = re.compile(r"\w@[\w-]+\.?\w")
_CLOCK = re.compile(r"\d[:.h]\d\d")
# A line with this many letters and digits does not match an earlier one by chance.
_DISTINCTIVE = 20
_LONGEST_HEADING = 250
_MOST_LINES = 3000
_MOST_PLACES = 50


@dataclass
class _Line:
    # Without its marks.
    words: str
    as_written: str
    is_marked: bool
    # Such as "On Monday, Alex wrote:", or Outlook's From and Subject.
    is_heading: bool = False
    is_quoted: bool = False
    # It lies in a quotation, but was not said before.
    is_new: bool = False


class _Earlier:
    """All that was said before, as one run of letters."""

    def __init__(self, texts: Iterable[str]) -> None:
        lines = [each for text in texts for each in (*map(_letters, text.split("\n")), "|")]
        self.letters, self._breaks = "".join(lines), {0, *accumulate(map(len, lines))}

    def has(self, line: str, *, after: str, before: str) -> bool:
        """In its old place. An answer may well repeat a few words of the question, or be as short as "No"."""
        if len(line) >= _DISTINCTIVE:
            return self.starts_a_line(line) or bool(after and after + line in self.letters)
        if after and (self.ends_a_line(after + line) or after + line + before in self.letters):
            return True
        return len(before) >= _DISTINCTIVE // 2 and self.starts_a_line(line + before)

    def starts_a_line(self, letters: str) -> bool:
        return any(place in self._breaks for place in self._places(letters))

    def ends_a_line(self, letters: str) -> bool:
        return any(place + len(letters) in self._breaks for place in self._places(letters))

    def _places(self, letters: str) -> Iterator[int]:
        place = -1
        for _ in range(_MOST_PLACES):
            if (place := self.letters.find(letters, place + 1)) < 0:
                return
            yield place


def without_quotes(text: str, said_before: Iterable[str] = ()) -> str:
    lines = [_line(each) for each in _RUN_ON.sub("\\1\n", text).split("\n")]
    if len(lines) > _MOST_LINES:
        return text
    forwarded = next((place for place, line in enumerate(lines) if _starts_forward(line)), len(lines))
    lines, passed_on = lines[:forwarded], lines[forwarded:]
    filled = [line for line in lines if line.words]
    _find_quotations(filled)
    if is_recognised := _compare(filled, _Earlier(said_before)):
        _keep_what_is_new(filled)
    elif _may_hide_answers(filled):
        return text.strip()
    kept = "\n".join([*_own_lines(lines), *(line.as_written for line in passed_on)])
    return re.sub(r"\n{3,}", "\n\n", kept).strip() or ("" if is_recognised else text.strip())


def _line(written: str) -> _Line:
    written = written.rstrip()
    return _Line(" ".join(written.lstrip("> \t\xa0").split()), written, is_marked=written.lstrip().startswith(">"))


def _starts_forward(line: _Line) -> bool:
    return len(line.words) < _LONGEST_HEADING and not line.is_marked and bool(_FORWARDED.fullmatch(line.words))


def _letters(text: str) -> str:
    """What survives quoting: mail programs wrap lines anew, and rewrite links."""
    return re.sub(r"[\W_]+", "", _LINK.sub("", text).lower())


def _find_quotations(lines: list[_Line]) -> None:
    """Below a heading, the marked lines are quoted. If the next is not marked, all the rest is."""
    has_heading = rest_is_quoted = False
    for place, line in enumerate(lines):
        if not line.is_heading and (length := _header_block(lines, place) or _attribution(lines, place)):
            for each in lines[place : place + length]:
                each.is_heading = True
            has_heading = True
            rest_is_quoted |= not any(each.is_marked for each in lines[place : place + length + 1])
        line.is_quoted = line.is_heading or rest_is_quoted or (has_heading and line.is_marked)


def _header_block(lines: list[_Line], start: int) -> int:
    """The number of its lines, or nought. Without a subject, From and To may be the client's own times."""
    block = [line.words for line in lines[start : start + 9]]
    if _RUN_TOGETHER.match(block[0][:_LONGEST_HEADING]):
        return 1
    first = 1 if _RULE.fullmatch(block[0]) else 0
    if len(block) <= first or not (_FROM_LINE.match(block[first]) or (first and _HEADER_LINE.match(block[first]))):
        return 0
    sender, subject = (
        next((place for place, words in enumerate(block) if label.match(words)), None)
        for label in (_FROM_LINE, _SUBJECT_LINE)
    )
    if sender is None or subject is None:
        return 0
    end = max(sender, subject) + 1
    is_plausible = sum(not _HEADER_LINE.match(words) for words in block[first:end]) <= 1
    while end < len(block) and _HEADER_LINE.match(block[end]) and _is_dated_or_addressed(block[end]):
        end += 1
    return end if is_plausible and (first or any(map(_is_dated_or_addressed, block[:end]))) else 0


def _is_dated_or_addressed(words: str) -> bool:
    return bool(_ADDRESS.search(words) or (_CLOCK.search(words) and re.search(r"\b20\d\d", words)))


def _attribution(lines: list[_Line], start: int) -> int:
    """The number of its lines, or nought. Gmail wraps a long one."""
    for length in (1, 2, 3):
        parts = [line.words for line in lines[start : start + length]]
        words = " ".join(parts).replace("< ", "<")
        if len(parts) < length or len(words) > _LONGEST_HEADING:
            break
        if not words.endswith((":", "：")) or not re.search(r"\d|@", parts[0]):
            continue
        # The lines above a whole attribution are the client's own.
        if length > 1 and (not _CLOCK.search(parts[0]) or any(_CLOCK.search(each) for each in parts[1:])):
            break
        has_address, is_dated = bool(_ADDRESS.search(words)), bool(re.search(r"\d{4}|\d[/.]\d+[/.]\d", words))
        is_followed_by_marks = any(line.is_marked for line in lines[start + length : start + length + 1])
        is_worded = is_dated and _says_who_wrote(words)
        is_stamped = is_dated and bool(_CLOCK.search(words))
        if is_followed_by_marks and (is_worded or is_stamped or (has_address and length == 1)):
            return length
        if is_worded and has_address:
            return length
    return 0


def _compare(lines: list[_Line], earlier: _Earlier) -> bool:
    """Notes which lines were said before, and says whether the quotation is recognised at all."""
    worded = [(line, letters) for line in lines if (letters := _letters(line.words))]
    last_known, seen = "", set[str]()
    edge = (_line(""), "|")
    for (above, _), (line, letters), (_, following) in zip([edge, *worded], worded, [*worded[1:], edge], strict=False):
        if line.is_heading:
            seen.clear()
        elif line.is_quoted or line.is_marked:
            is_known = earlier.has(letters, after=last_known, before=following)
            if line.is_marked:
                # An excerpt may start anywhere.
                is_first = above.is_heading or not above.is_marked
                is_known |= is_first and len(letters) >= _DISTINCTIVE // 2 and letters in earlier.letters
            else:
                # The end of a subject that was wrapped. A line that comes twice was copied as an answer.
                is_known |= above.is_heading and len(letters) >= _DISTINCTIVE // 2 and earlier.ends_a_line(letters)
                is_known &= letters not in seen
            seen.add(letters)
            line.is_new = not is_known
            if is_known:
                line.is_quoted, last_known = True, letters
                if line.is_marked and not above.is_quoted and _says_who_wrote(above.words):
                    above.is_heading = above.is_quoted = True
    return bool(last_known)


def _says_who_wrote(words: str) -> bool:
    return len(words) <= _LONGEST_HEADING and any(each.match(words) for each in _WROTE)


def _keep_what_is_new(lines: list[_Line]) -> None:
    """With its heading, if all below that is new: the client then cites somebody else."""
    sections = [list(section) for _, section in groupby(lines, key=lambda line: line.is_heading)]
    for heading, below in pairwise(sections):
        quoted = [line for line in below if line.is_quoted and _letters(line.words)]
        if heading[0].is_heading and quoted and all(line.is_new for line in quoted):
            for line in heading:
                line.is_new = True
    for line in lines:
        line.is_quoted &= not line.is_new


def _may_hide_answers(lines: list[_Line]) -> bool:
    """The writer points to answers below, and no marks tell them from the quotation."""
    own = " ".join(line.words for line in lines if not line.is_quoted)
    below = list(dropwhile(lambda line: not line.is_quoted, lines))
    return all(line.is_quoted for line in below) and bool(_POINTS_BELOW.search(own))


def _own_lines(lines: list[_Line]) -> list[str]:
    """Where answers alternate with quotations, each keeps the line that it answers: a bare "No" would mislead."""
    runs: list[tuple[bool, list[_Line]]] = []
    for line in lines:
        if len(line.words) < _LONGEST_HEADING and _PHONES_SIGNATURE.fullmatch(line.words):
            continue
        if runs and (not line.words or runs[-1][0] == line.is_quoted):
            runs[-1][1].append(line)
        else:
            runs.append((line.is_quoted, [line]))
    answered = [
        place
        for place, ((is_quoted, _), (_, following)) in enumerate(pairwise(runs))
        if is_quoted and following[0].words != "--"
    ]
    kept: list[str] = []
    for place, (is_quoted, run) in enumerate(runs):
        if not is_quoted:
            kept += [line.as_written if line.words else "" for line in run]
        elif len(answered) > 1 and place in answered:
            kept += ["", *(f"> {line.words}" for line in _last_paragraph(run))]
        else:
            kept.append("")
    return kept


def _last_paragraph(run: list[_Line]) -> list[_Line]:
    paragraphs = groupby(run, key=lambda line: bool(line.words) and not line.is_heading)
    return [[], *(list(lines) for is_text, lines in paragraphs if is_text)][-1][-3:]
