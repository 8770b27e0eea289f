"""A database's cells as values: doubles without their noise, and times on the server's clock."""

from datetime import UTC, datetime, timedelta, tzinfo
from decimal import Context, Decimal, InvalidOperation
from functools import lru_cache

from brokerage.formats.cells import shown
from brokerage.formats.clock import Moment
from brokerage.formats.limits import PRICE_DIGITS
from brokerage.formats.logs.statements.report_tables import Cells
from brokerage.formats.logs.statements.values import ZERO, Values
from brokerage.market.errors import InputError
from brokerage.market.events import UnreadLine
from brokerage.platform_sync.database import NULL

_TRUSTED_DIGITS = Context(prec=15)
_CENT, _LEAST = Decimal("0.01"), Decimal("1e-8")
_HOUR = timedelta(hours=1)
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_PRICES = frozenset(
    ("price", "price_sl", "price_tp", "price_order", "price_trigger", "open_price", "close_price", "sl", "tp")
)


@lru_cache(maxsize=65_536)
def figure(text: str) -> Decimal:
    """12.340000000000002 is 12.34."""
    try:
        number = _TRUSTED_DIGITS.create_decimal(text)
        if not number.is_finite() or number.adjusted() > 15:
            raise InvalidOperation
    except ArithmeticError:
        raise InputError(f"{shown(text)} is no number") from None
    return Decimal(f"{number.normalize():f}") + 0 if abs(number) >= _LEAST / 100 else ZERO


@lru_cache(maxsize=65_536)
def money(text: str) -> Decimal:
    exact = figure(text)
    return exact.quantize(_CENT) + 0 if abs(exact - exact.quantize(_CENT)) < max(_LEAST, abs(exact) / 10**13) else exact


@lru_cache(maxsize=65_536)
def price(text: str, digits: int | None) -> Decimal:
    """More than a hundredth of a point is no noise: the symbol had more digits then, and they are kept."""
    exact = figure(text)
    if digits is None:
        return exact
    rounded = exact.quantize(Decimal(1).scaleb(-digits))
    return rounded if abs(rounded - exact) <= Decimal(1).scaleb(-digits - 2) else exact


@lru_cache
def places_of(digits: str) -> int | None:
    return int(digits) if digits.isdecimal() and int(digits) <= PRICE_DIGITS else None


class ServerClock:
    def __init__(self, zone: tzinfo) -> None:
        self.zone = zone
        self._offsets: dict[str, timedelta | None] = {}

    def read(self, text: str) -> tuple[Moment, bool] | None:
        """With whether it falls in the repeated autumn hour. None for 1970, which stands for no time."""
        if text[:4] in ("", NULL, "0000", "1970", "1969", "0"):
            return None
        if text.isdecimal():
            # Some mirrors keep the platform's own count of seconds or milliseconds.
            since = timedelta(milliseconds=int(text[:15]) * (1 if len(text) > 11 else 1000))
            text = (_EPOCH + min(since, timedelta(days=10**6))).isoformat(
                " ", "milliseconds" if len(text) > 11 else "seconds"
            )
        try:
            # A column with a zone shows the server's face in the session's, which is set aside.
            face = datetime.fromisoformat(text).replace(tzinfo=UTC)
        except ValueError:
            raise InputError(f"{shown(text)} is no time") from None
        if (offset := self._offsets.get(text[:13])) is None:
            offset, is_repeated = self._offset(face)
            return Moment(face - offset, not face.microsecond), is_repeated
        return Moment(face - offset, not face.microsecond), False

    def _offset(self, face: datetime) -> tuple[timedelta, bool]:
        first, second = (face.replace(tzinfo=self.zone, fold=fold).utcoffset() or timedelta() for fold in (0, 1))
        if first < second:
            raise InputError(f"{face:%Y-%m-%d %H:%M:%S} does not exist in {self.zone}, whose clocks went forward then")
        start = face.replace(minute=0, second=0, microsecond=0, tzinfo=self.zone)
        if first == second == start.utcoffset() == (start + _HOUR).replace(fold=1).utcoffset():
            self._offsets[f"{face:%Y-%m-%d %H}"] = first
        return first, first != second


class RowValues(Values):
    """For rows whose numbers and times are as a database writes them."""

    def __init__(self, table: str, clock: ServerClock) -> None:
        self.file, self.server_clock, self.mark, self.unread = table, clock, ".", []
        # The rows with a time that the clock shows twice.
        self.repeated: set[int] = set()

    def leave(self, line: int, text: str, login: str) -> None:
        self.unread.append(UnreadLine(time=None, text=text, login=login, file=self.file, line=line))


class RowCells(Cells):
    values: RowValues

    def number(self, column: str) -> Decimal:
        return self.needed_number(column) if self[column] else ZERO

    def needed_number(self, column: str) -> Decimal:
        text = self[column]
        if column not in _PRICES:
            return money(text)
        return price(text, places_of(self["digits"]))

    def code(self, column: str) -> int:
        text = self[column]
        return int(text) if text.isdecimal() else super().code(column)

    def ticket(self, column: str) -> str:
        text = self[column]
        return text if text.isdecimal() else super().ticket(column)

    def time(self, *columns: str) -> Moment | None:
        for column in columns:
            if read := self.values.server_clock.read(self[column]):
                if read[1]:
                    self.values.repeated.add(self.line)
                return read[0]
        return None
