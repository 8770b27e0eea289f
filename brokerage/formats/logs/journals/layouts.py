"""How a journal's lines are laid out, and whether that is a server's way or a terminal's."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice, takewhile
from typing import NamedTuple

from brokerage.formats.logs.markup import html_rows, is_html
from brokerage.formats.source import Source, split_block

SAMPLE_LINES = 400
HEADER = re.compile(r"(?:date\W+)?time\W+(?:\w+\W+){0,2}message", re.IGNORECASE)

_DATE = r"\d{4}[-./]\d\d?[-./]\d\d?|\d\d?[-./]\d\d?[-./]\d{4}"
_CLOCK = r"\d\d?:\d\d:\d\d(?:[.,]\d{1,9})?"
_LINE = re.compile(
    rf"\s*((?:[A-Za-z]{{2}}\s+)?(?:\d{{1,2}}\s+){{0,2}})(?:({_DATE})(?:T|\s+))?({_CLOCK})(?: *\t| +)(.*)"
)
_ADDRESS = re.compile(r"\d{1,3}(?:\.\d{1,3}){3}|[0-9a-f]{0,4}(?::[0-9a-f]{0,4}){2,7}", re.IGNORECASE)
_TERMINAL_SOURCES = ("trades", "trade", "network", "terminal", "experts", "scripts", "indicators")
_WORDS = re.compile(r"[^\W\d]{2} +\S|': ")
_SIGNED = re.compile(r"'\d+': ")
# By the number of cells that stand before the time and between it and the message.
_ON_DISK = {(1, 0): "mt4_terminal", (1, 1): "mt4_server", (2, 1): "mt5_terminal", (3, 1): "mt5_server"}


class Line(NamedTuple):
    number: int
    # Empty on disk, where the file's name has it.
    day: str
    # Empty in a line that has not the journal's layout.
    clock: str
    # An address or a module. None where the layout has no such cell.
    origin: str | None
    message: str
    codes: str = ""


@dataclass(frozen=True)
class Layout:
    name: str
    # A tab for native files and copies, a comma or semicolon for CSV, and nothing for HTML.
    delimiter: str
    sample: list[Line]

    @property
    def is_server(self) -> bool:
        return self.name.endswith("server")


def find_layout(source: Source) -> Layout | None:
    html = is_html(source)
    for delimiter in ("",) if html else ("\t", ";", ","):
        texts = _html_texts(source) if html else enumerate(source.head_lines, 1)
        sample = list(islice(_split(texts, delimiter), SAMPLE_LINES))
        timed = [line for line in sample if line.clock]
        # A few lines of title may stand above, and a message may run over several lines.
        if timed and len(sample) <= 2 * len(timed) + 6 and not _is_other_table(sample) and (name := _name(timed)):
            return Layout(name, delimiter, sample)
    return None


def journal_lines(source: Source, layout: Layout, doubts: list[str]) -> Iterator[Line]:
    return _split(_plain_texts(source, doubts) if layout.delimiter else _html_texts(source), layout.delimiter)


def _plain_texts(source: Source, doubts: list[str]) -> Iterator[tuple[int, str]]:
    for first_line, block in source.blocks():
        yield from enumerate(split_block(block), first_line)
        if block[-1:].isdigit() or block.endswith(b"."):
            doubts.append("The last line has no ending, so its last number may be cut short.")


def _html_texts(source: Source) -> Iterator[tuple[int, str]]:
    return ((row.line, "\t".join(row.cells)) for row in html_rows(source))


def _split(texts: Iterable[tuple[int, str]], delimiter: str) -> Iterator[Line]:
    is_csv = delimiter in (",", ";")
    for number, text in texts:
        if is_csv or '"' in text:
            text = _as_tabs(text, delimiter or "\t")
        if not (match := _LINE.match(text)):
            if text.strip():
                yield Line(number, "", "", None, text.strip())
            continue
        codes, day, clock, rest = match.groups("")
        origin, tab, message = rest.rstrip().partition("\t")
        if not tab:
            origin, _, message = rest.strip().partition(" ")
            if not _ADDRESS.fullmatch(origin) and origin not in ("Trades", "Network"):
                yield Line(number, day, clock, None, rest.strip(), codes)
                continue
        # Some exports do not quote a message that holds their delimiter.
        yield Line(number, day, clock, origin.strip(), message.replace("\t", delimiter or " ").strip(), codes)


def _as_tabs(text: str, delimiter: str) -> str:
    try:
        return "\t".join(next(csv.reader([text], delimiter=delimiter), [])).rstrip("\t")
    except csv.Error:
        return text


def _is_other_table(sample: list[Line]) -> bool:
    """A row number and a time begin the rows of many tables. Only a journal has lines that a login signs."""
    if any(_SIGNED.match(line.message) for line in sample):
        return False
    above = [line.message for line in takewhile(lambda line: not line.clock, sample)]
    if above and "\t" in above[-1]:
        return not HEADER.fullmatch(above[-1])
    # On disk a line has codes and no date, and in an export a date and no codes.
    return all(line.day and line.codes for line in sample if line.clock)


def _name(lines: list[Line]) -> str:
    """Empty for what is no journal, such as ticks, whose lines also start with a time."""
    if sum(bool(_WORDS.search(line.message)) for line in lines) < len(lines) / 2:
        return ""
    shapes = Counter((len(line.codes.split()), int(line.origin is not None)) for line in lines)
    has_addresses = any(line.origin and _ADDRESS.fullmatch(line.origin) for line in lines)
    if (name := _ON_DISK.get(shapes.most_common(1)[0][0])) and (name.endswith("server") or not has_addresses):
        return name
    if not has_addresses and any((line.origin or "").lower() in _TERMINAL_SOURCES for line in lines):
        return "mt5_terminal"
    if not has_addresses and not any(_SIGNED.match(line.message) for line in lines):
        return ""
    # Without the server's own column it is taken for the client's record, which is never judged on.
    return "server" if has_addresses or all(line.origin is not None for line in lines) else "mt4_terminal"
