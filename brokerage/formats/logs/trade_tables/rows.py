"""One row's cells as values, by what its layout says that they hold."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import NamedTuple

from brokerage.formats.cells import require_no_error, shown
from brokerage.formats.clock import Moment
from brokerage.formats.logs.row_times import wants_an_option
from brokerage.formats.logs.soundness import is_currency_pair, parse_identifier
from brokerage.formats.logs.statements import comments
from brokerage.formats.logs.statements.values import ZERO, Values, order_kind
from brokerage.formats.logs.trade_tables.caveats import Caveat
from brokerage.formats.logs.trade_tables.headers import Header
from brokerage.formats.logs.trade_tables.layouts import FIELDS
from brokerage.formats.logs.trade_tables.sections import Line
from brokerage.formats.logs.trade_tables.words import Words
from brokerage.market.errors import InputError
from brokerage.market.events import Event, EventKind, OrderType, Reason, Side, UnreadLine
from brokerage.market.instruments import match_symbol

TIMES = ("open_time", "close_time", "precise_time", "time")
PAYMENTS = {
    **dict.fromkeys(("balance", "deposit", "withdrawal"), EventKind.BALANCE),
    "credit": EventKind.CREDIT,
    "correction": EventKind.CORRECTION,
}

_NOTHING = ("-", "–", "—", "NULL", "null")
_LOTS = re.compile(r"\s*(?:lot|лот)\w*\.?$", re.IGNORECASE)
_CURRENCY = re.compile(r"[$€£¥]\s*|\s+[A-Z]{3}$")
_NO_TIME = re.compile(r"|0|.*\b1970\b.*")
_WITH_SECONDS = re.compile(r"\d:\d\d?:\d")
# No pair is dealt in this many lots at once, and none in fewer units.
_TOO_MANY_LOTS = 1000
# No instrument has this many digits, and some tables pad every price to them.
_PADDED_DIGITS = 8


class Sums(NamedTuple):
    profit: Decimal
    # With fees.
    commission: Decimal
    swap: Decimal


@dataclass(eq=False)
class Row:
    line: Line
    header: Header
    words: Words
    values: Values
    contract_sizes: Mapping[str, Decimal]
    login: str = ""
    # As its events have it.
    ticket: str = ""
    # What it adds to the balance, and when, once it is read.
    booked: tuple[Moment, Decimal] | None = None
    times: list[Moment] = field(default_factory=list)
    caveats: dict[Caveat, None] = field(default_factory=dict)

    def __getitem__(self, name: str) -> str:
        """A column that the table lacks is empty."""
        place, cells = self.header.positions.get(name), self.line.cells
        return "" if place is None or place >= len(cells) or cells[place] in _NOTHING else cells[place]

    def has(self, name: str) -> bool:
        return name in self.header.positions

    def note(self, caveat: Caveat) -> None:
        self.caveats[caveat] = None

    def meaning(self, name: str, among: Iterable[str]) -> str:
        return self.words.meaning(self[name], among)

    def number(self, name: str) -> Decimal:
        if not self[name]:
            raise InputError(f"nothing stands for “{FIELDS[name]}”")
        number = self.values.number(bare_number(self[name]))
        is_padded = int(number.as_tuple().exponent) <= -_PADDED_DIGITS
        return Decimal(f"{number.normalize():f}") if is_padded else number

    def optional(self, name: str) -> Decimal:
        return self.number(name) if self[name] else ZERO

    def identifier(self, name: str) -> str:
        """Empty where the row has none."""
        require_no_error(self[name])
        return "" if (text := parse_identifier(self[name])) == "0" else text

    def time(self, name: str) -> Moment | None:
        """None for an empty cell, and for the 1970 that stands for no time."""
        text = self._time_text(name)
        if _NO_TIME.fullmatch(text):
            return None
        if not self.values.clock.parse(text).has_clock:
            raise InputError(f"{shown(text)} has no time of day")
        moment = self.values.time(text)
        if ":" in text and not _WITH_SECONDS.search(re.split(r"[+Z]|GMT|UTC", text)[0]):
            self.note(Caveat.NO_SECONDS)
        face = moment.time.astimezone(self.values.clock.zone)
        if face.utcoffset() != face.replace(fold=1 - face.fold).utcoffset():
            self.note(Caveat.REPEATED_HOUR)
        self.times.append(moment)
        return moment

    def first_time(self, *names: str) -> Moment:
        if (moment := next(filter(None, map(self.time, names)), None)) is None:
            raise InputError("the time is missing")
        return moment

    def symbol(self) -> str:
        if not self["symbol"]:
            raise InputError("the symbol is missing")
        require_no_error(self["symbol"])
        return self["symbol"].upper()

    def kind(self) -> tuple[Side, OrderType | None]:
        if not (kind := order_kind(self.meaning("type", Side) or " ".join(self["type"].replace("_", " ").split()))):
            raise InputError(f"{shown(self['type'])} is not known as a buy, a sell or a payment")
        return kind

    def payment_kind(self) -> EventKind | None:
        return PAYMENTS.get(self._payment_word())

    def amount(self) -> Decimal:
        """Of a payment."""
        if self.has("status") and not self.meaning("status", ["booked"]):
            raise InputError(f"the status {shown(self['status'])} does not show that it was booked")
        amount = self.number("amount") if self.has("amount") else sum(self.sums(is_payment=True), ZERO)
        return -abs(amount) if self._payment_word() == "withdrawal" else amount

    def lots(self) -> Decimal:
        if self.has("volume"):
            lots = self.number("volume" if self["volume"] or not self.has("opened_volume") else "opened_volume")
            if lots >= _TOO_MANY_LOTS and is_currency_pair(self["symbol"]) and not _LOTS.search(self["volume"]):
                self.note(Caveat.MAY_BE_UNITS)
            return lots
        if (instrument := match_symbol(self.symbol(), self.contract_sizes)) is None:
            raise InputError(f"it counts in units, and the size of a lot of {self.symbol()} is not known")
        return self.number("units") / self.contract_sizes[instrument]

    def sums(self, *, is_payment: bool = False) -> Sums:
        costs = (self.optional("commission"), self.optional("fee"))
        commission = -sum(costs, ZERO) if self.header.layout.costs_are_positive else sum(costs, ZERO)
        if commission > 0 and not is_payment:
            self.note(Caveat.COMMISSION_PAID_OUT)
        swap = self.optional("swap")
        if not self.has("net_profit"):
            return Sums(self._result("profit"), commission, swap)
        net = self._result("net_profit")
        if not self.has("profit"):
            if not (is_payment or (self.has("commission") and self.has("swap"))):
                self.note(Caveat.COSTS_IN_PROFIT)
            return Sums(net - commission - swap, commission, swap)
        if net != (profit := self._result("profit")) + commission + swap:
            self.note(Caveat.SUMS_DISAGREE)
        return Sums(profit, net - profit - swap, swap)

    def close_reason(self) -> Reason | None:
        """A comment without a mark proves nothing here: many tables show the comment of the opening."""
        if stated := self.meaning("reason", Reason):
            return Reason(stated)
        return None if (marked := comments.close_reason(self["comment"])) is Reason.CLIENT else marked

    def as_stated(self, close: Event) -> Event:
        """A column that the table lacks is not a zero, and a reason that it lacks is not the client's wish."""
        has_commission = self.has("commission") or self.has("fee") or (self.has("profit") and self.has("net_profit"))
        return replace(
            close,
            reason=close.reason if close.reason is Reason.CLOSE_BY else self.close_reason(),
            commission=close.commission if has_commission else None,
            swap=close.swap if self.has("swap") else None,
        )

    def keep(self, cause: str) -> None:
        """As a line not read, at each of its times, so that a dispute about it goes to an officer."""
        for name in () if self.booked else TIMES:
            with suppress(InputError):
                self.time(name)
        named = f"#{self.ticket}: " if self.ticket and self.ticket not in self.line.cells else ""
        text = f"{named}{self.line.text[:2000]} ({cause})"
        self.values.unread += [
            UnreadLine(time=time, text=text, login=self.login, file=self.values.file, line=self.line.number)
            for time in dict.fromkeys(moment.time for moment in self.times) or [None]
        ]

    def give_up(self, error: InputError) -> None:
        if wants_an_option(error):
            raise InputError(error.cause, file=self.values.file, line=self.line.number) from None
        self.keep(error.cause)

    def _time_text(self, name: str) -> str:
        day = self[name.replace("time", "date")] if name != "precise_time" else ""
        return f"{day.split()[0] if ':' in day else day} {self[name]}" if day and ":" in self[name][:3] else self[name]

    def _payment_word(self) -> str:
        return self.meaning("type", PAYMENTS) or self.meaning("state", PAYMENTS)

    def _result(self, name: str) -> Decimal:
        is_there = self.header.positions[name] < len(self.line.cells)
        return self.optional(name) if self.header.layout.empty_is_zero and is_there else self.number(name)


def bare_number(cell: str) -> str:
    """Without `Lots` or a currency."""
    return _CURRENCY.sub("", _LOTS.sub("", cell))
