"""The cells of a statement's rows as values, and the rows that cannot be read."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from decimal import Context, Decimal

from brokerage.formats.cells import DecimalMark, is_number, shown
from brokerage.formats.clock import Clock, Moment
from brokerage.formats.logs.row_times import wants_an_option
from brokerage.formats.logs.soundness import parse_figure, parse_identifier
from brokerage.market.errors import InputError
from brokerage.market.events import OrderType, Side, UnreadLine

ZERO = Decimal(0)
MOST_ROWS = 2_000_000
TIME = re.compile(
    r"(?:\d{1,4}[-./] ?\d\d?[-./] ?\d{1,4}|\d\d?[- ][A-Za-z]{3,9}[- ]\d{2,4}|[A-Za-z]{3,9} \d\d?, \d{4})"
    r"(?:,? |T)\d\d?:\d\d"
)

_KIND = re.compile(r"(buy|sell)(?: (stop limit|limit|stop))?")
# Databases and workbooks hold binary floats, and write their noise after the fifteenth digit.
_FLOAT_DIGITS = Context(prec=15)


def order_kind(text: str) -> tuple[Side, OrderType | None] | None:
    if not (match := _KIND.fullmatch(text.lower())):
        return None
    return Side(match[1]), OrderType(match[2].replace(" ", "_")) if match[2] else None


class Values:
    def __init__(self, file: str, clock: Clock, mark: DecimalMark | None) -> None:
        if clock.zone is None:
            raise InputError("a statement names no time zone: state the server's with --time-zone", file=file)
        self.file, self.clock, self.mark = file, clock, mark
        self.unread: list[UnreadLine] = []
        self._in_order: dict[str, Moment] = {}
        self._guessed_pass = False
        self._rows = 0
        # Whether any time of a row was read, and any of them had its seconds.
        self._has_times = self._has_seconds = False

    @contextmanager
    def row(self, line: int, text: str, login: str) -> Iterator[None]:
        """A row that is refused within this is kept as not read."""
        self._rows += 1
        if self._rows > MOST_ROWS:
            raise InputError(f"it has over {MOST_ROWS:,} rows, which is the limit: export it in parts", file=self.file)
        try:
            yield
        except InputError as error:
            if wants_an_option(error):
                raise InputError(error.cause, file=self.file, line=line) from None
            self.leave(line, text, login)

    def leave(self, line: int, text: str, login: str) -> None:
        """Once for each time in the row, so that it is found near its close as well as its open."""
        times: dict[datetime | None, None] = {}
        for match in re.finditer(rf"{TIME.pattern}(?::\d\d)?", text[:2000]):
            with suppress(InputError):
                times[self.clock.read_aside(match[0]).time] = None
        for time in list(times)[:2] or [None]:
            self.unread.append(UnreadLine(time=time, text=text[:2000], login=login, file=self.file, line=line))

    def number(self, text: str) -> Decimal:
        number = parse_figure(text, self.mark)
        return Decimal(f"{_FLOAT_DIGITS.normalize(number):f}") if len(text) > 16 else number

    def optional(self, text: str) -> Decimal:
        return self.number(text) if text else ZERO

    def ticket(self, text: str) -> str:
        if not (match := re.fullmatch(r"[0-9]{1,20}", parse_identifier(text))):
            raise InputError(f"{shown(text)} is not a ticket")
        return match[0]

    def next_time(self, text: str) -> Moment:
        """For rows that stand in time order, which settles the repeated autumn hour."""
        self._in_order[text] = moment = self.clock.read(text)
        self._note_spelling(text)
        return moment

    def time(self, text: str) -> Moment:
        if text in self._in_order:
            return self._in_order[text]
        moment = self.clock.read_aside(text)
        self._note_spelling(text)
        face = moment.time.astimezone(self.clock.zone)
        self._guessed_pass |= face.utcoffset() != face.replace(fold=1).utcoffset()
        return moment

    def _note_spelling(self, text: str) -> None:
        self._has_times, self._has_seconds = True, self._has_seconds or text.count(":") != 1

    @property
    def lacks_seconds(self) -> bool:
        return self._has_times and not self._has_seconds

    def labelled_numbers(self, cells: list[str]) -> list[Decimal]:
        """Of a summary row, like `Balance:`, `100.00`, `Equity:`, `90.00`. Nothing for any other row."""
        filled = [cell for cell in cells if cell]
        labels, numbers = filled[::2], [cell.rstrip("%") for cell in filled[1::2]]
        if len(labels) != len(numbers) or any(map(is_number, labels)):
            return []
        try:
            return [self.number(number) for number in numbers]
        except InputError:
            return []

    @property
    def doubts(self) -> list[str]:
        repeated = f"Some times fall in the hour that {self.clock.zone} repeats, and were taken as its first pass."
        return self.clock.doubts + [repeated] * self._guessed_pass
