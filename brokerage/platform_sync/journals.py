"""The platform's tables of deals, orders and trades: which columns are kept, and what their rows and changes mean."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from decimal import Decimal
from functools import lru_cache
from typing import Any, TypeVar

from brokerage.formats.logs.statements.booking import in_time_order
from brokerage.formats.logs.statements.mt4_trades import trade_events
from brokerage.formats.logs.statements.mt5_history import Deal, Direction, deal_events, order_events
from brokerage.formats.logs.statements.report_tables import DEAL_REASONS, Cells, read_deal, read_order, read_trade
from brokerage.market.errors import InputError
from brokerage.market.events import Event, Side, UnreadLine
from brokerage.platform_sync.cells import RowCells, RowValues, ServerClock, money, places_of, price
from brokerage.platform_sync.database import NULL, SEPARATOR, Table

Record = TypeVar("Record")
# Each row's text, by its number.
Rows = Mapping[int, str]
_SIDES = {"0": Side.BUY, "1": Side.SELL}
_REASONS = {str(code): reason for code, reason in DEAL_REASONS.items()}
_NAMED = re.compile(r"\b(?:from|to|by) #(\d{1,18})\b")
_HEDGED_BY = re.compile(r"close hedge by #(\d{1,18})\b")
_IN_PART = re.compile(r"\bto #\d|partial close|close hedge by")


class Journal:
    """One kind of row, which may be spread over several tables."""

    name: str
    # The first is the row's number, the second its login, and the last its comment.
    columns: tuple[str, ...]
    needed: str
    times: tuple[str, ...]
    tickets: tuple[str, ...]
    # Whether its rows move money, so that its first and last bound the time for which the log is whole.
    is_booked = True

    def __init__(self, clock: ServerClock, digits: Mapping[str, str] | None = None) -> None:
        self.clock, self.digits = clock, digits or {}

    def tables(self, found: Mapping[str, Table]) -> list[Table]:
        """Of two that have a row, the first counts."""
        years = sorted((name for name in found if re.fullmatch(rf"{self.name}_\d{{4}}", name)), reverse=True)
        return [found[name] for name in (self.name, *years) if name in found]

    def wanted(self, table: Table) -> str:
        """As SQL, the rows that are kept. Empty for all."""
        return ""

    @classmethod
    def cells(cls, text: str) -> dict[str, str]:
        return dict(zip(cls.columns, text.split(SEPARATOR, len(cls.columns) - 1), strict=False))

    def login(self, text: str) -> str:
        return text.split(SEPARATOR, 2)[1]

    def steady(self, text: str) -> str:
        """Without the cells that move with every tick."""
        return text

    def is_same(self, old: str, new: str) -> bool:
        """A column that the platform has gained or lost is no change to a row, unless it shows a fee."""
        if old == new or not (old and new):
            return old == new
        was, now = self.cells(old), self.cells(new)
        if not was.get("fee") and now.get("fee", NULL) != NULL and now["fee"].strip("-0."):
            return False
        *cells, comments = zip(was.values(), now.values(), strict=False)
        return comments[0] == comments[1] and all(a == b or not a or not b for a, b in cells)

    def is_live(self, text: str) -> bool:
        """Whether it is bound to change, as an open trade is."""
        return False

    def is_rewrite(self, old: str, new: str) -> bool:
        return True

    def family(self, text: str) -> int | None:
        return None

    def relatives(self, rows: Rows) -> tuple[set[int], set[int]]:
        """The numbers and the families of the rows without which these cannot be read."""
        return set(), set()

    def read(self, rows: Rows) -> list[Event | UnreadLine]:
        """Each has its row's number for its line."""
        values, causes = RowValues(self.name, self.clock), {}

        def records(make: Callable[[Cells], Record | None]) -> list[Record]:
            made = []
            for key, text in rows.items():
                try:
                    if (record := self._quickly(key, text) or make(self._row(key, text, values))) is not None:
                        made.append(record)
                except (InputError, ArithmeticError, ValueError) as error:
                    causes[key] = getattr(error, "cause", "a cell is out of range")
            return made

        events = in_time_order(self._events(records, values), values)
        causes = {each.line: "it makes no sense beside the rows before it" for each in values.unread} | causes
        causes = dict.fromkeys(values.repeated, "its time is in the hour that the clock shows twice") | causes
        return [*events, *(self._unread(key, rows[key], cause, values) for key, cause in causes.items())]

    def _events(self, records: Callable[..., list], values: RowValues) -> Iterable[Event]:
        raise NotImplementedError

    def _quickly(self, key: int, text: str) -> Any:
        """The commonest kind of row by a shorter way, or None for any other."""

    def _row(self, key: int, text: str, values: RowValues) -> RowCells:
        cells = self.cells(text)
        cells["symbol"], cells["comment"] = cells["symbol"].strip(), cells["comment"].strip()
        if cells["digits"] in ("", NULL, "0"):
            cells["digits"] = self.digits.get(cells["symbol"], cells["digits"])
        return RowCells(key, cells["login"], "", cells, values)

    def _unread(self, key: int, text: str, cause: str, values: RowValues) -> UnreadLine:
        row = self._row(key, text, values)
        tickets = " ".join(dict.fromkeys(f"#{row[each]}" for each in self.tickets if row[each] not in ("", "0")))
        told = f"Login {row.login} {tickets} {row['symbol']} {row['comment']}".strip()
        line = UnreadLine(time=None, text=f"{told}: {cause}", login=row.login, file=self.name, line=key)
        try:
            return replace(line, time=(moment := row.time(*self.times)) and moment.time)
        except InputError:
            return line


class Mt5Deals(Journal):
    name = "mt5_deals"
    columns = (
        *("deal", "login", "position_id", "entry", "order", "action", "reason", "time", "time_msc", "symbol"),
        *("digits", "price", "volume", "volume_ext", "profit", "storage", "commission", "fee", "price_sl"),
        *("price_tp", "comment"),
    )
    needed = (
        "Deal Order PositionID Login Action Entry Reason Time|TimeMsc Symbol Price Volume|VolumeExt Profit Storage "
        "Commission Comment"
    )
    times, tickets = ("time_msc", "time"), ("position_id", "order")

    def __init__(self, clock: ServerClock, digits: Mapping[str, str] | None = None) -> None:
        super().__init__(clock, digits)
        # Until a position has been reversed, each deal can be read by itself.
        self.has_reversals = False
        # The logins whose deals show one position for each symbol.
        self.netting: set[str] = set()

    def family(self, text: str) -> int | None:
        position = text.split(SEPARATOR, 3)[2]
        return (int(position) or None) if position.isdecimal() and len(position) < 19 else None

    def relatives(self, rows: Rows) -> tuple[set[int], set[int]]:
        self.has_reversals = self.has_reversals or any(each.split(SEPARATOR, 4)[3] == "2" for each in rows.values())
        return set(), set(filter(None, map(self.family, rows.values()))) if self.has_reversals else set()

    def _quickly(self, key: int, text: str) -> tuple[int, Deal] | None:
        """A plain opening or close, with every cell in order."""
        _, login, position, entry, order, action, reason, time, exact, symbol, digits, rate, *rest = text.split(
            SEPARATOR, 20
        )
        volume, finer, profit, swap, commission, fee, stop_loss, take_profit, comment = rest
        is_plain = action in _SIDES and reason in _REASONS and (entry == "1" or (entry == "0" and order == position))
        if not (is_plain and order.isdecimal() and position.isdecimal()) or NULL in text:
            return None
        symbol, read = symbol.strip(), self.clock.read(exact) or self.clock.read(time)
        if read is None or read[1] or (lots := _lots(volume, finer)) is None:
            return None
        places = places_of(self.digits.get(symbol, digits) if digits in ("", "0") else digits)
        has_levels = stop_loss and take_profit
        return key, Deal(
            line=key,
            text="",
            login=login,
            at=read[0],
            comment=comment.strip(),
            commission=money(commission) + money(fee) if fee else money(commission),
            swap=money(swap),
            profit=money(profit),
            side=_SIDES[action],
            direction=Direction.OUT if entry == "1" else Direction.IN,
            order=order,
            position=position,
            symbol=symbol.upper(),
            volume=lots,
            price=price(rate, places),
            reason=_REASONS[reason],
            stop_loss=price(stop_loss, places) if has_levels else None,
            take_profit=price(take_profit, places) if has_levels else None,
        )

    def _row(self, key: int, text: str, values: RowValues) -> RowCells:
        row = super()._row(key, text, values)
        cells = row.texts
        if cells["volume_ext"] == "0":
            # A build from before that column leaves it so.
            cells["volume_ext"] = ""
        is_added = cells["entry"] == "0" and "0" != cells["order"] != cells["position_id"] != "0"
        if cells["action"] in ("0", "1") and (is_added or cells["entry"] == "2"):
            self.netting.add(row.login)
        return row

    def _events(self, records: Callable[..., list], values: RowValues) -> Iterable[Event]:
        numbered = sorted(records(read_deal), key=lambda each: (each[1].at.time, each[0]))
        return deal_events([deal for _, deal in numbered], values, {})


class Mt5Orders(Journal):
    """Pending orders only: a market order says nothing that its deal does not."""

    name = "mt5_orders"
    columns = (
        *("order", "login", "state", "type", "symbol", "digits", "time_setup", "time_setup_msc", "time_done"),
        *("time_done_msc", "time_expiration", "price_order", "price_trigger", "price_sl", "price_tp"),
        *("volume_initial", "volume_initial_ext", "position_id", "comment"),
    )
    needed = "Order Login Symbol Type State TimeSetup|TimeSetupMsc PriceOrder VolumeInitial|VolumeInitialExt"
    times, tickets, is_booked = (
        ("time_done_msc", "time_done", "time_setup_msc", "time_setup"),
        ("order", "position_id"),
        False,
    )

    def tables(self, found: Mapping[str, Table]) -> list[Table]:
        """Without the history, every order that ended would seem to have vanished."""
        history = sorted(name for name in found if re.fullmatch(r"mt5_orders(_history)?_\d{4}", name))
        names = ("mt5_orders_history", *history, "mt5_orders") if "mt5_orders_history" in found else ()
        return [found[name] for name in names if name in found]

    def wanted(self, table: Table) -> str:
        return f"{table.column('type')} BETWEEN 2 AND 7"

    def is_live(self, text: str) -> bool:
        return self.cells(text)["state"] not in ("2", "4", "5", "6")

    def is_rewrite(self, old: str, new: str) -> bool:
        return not (new and self.is_live(old))

    def _row(self, key: int, text: str, values: RowValues) -> RowCells:
        row = super()._row(key, text, values)
        if self.is_live(text):
            # Being changed or cancelled, or filled in part, it is still waiting.
            row.texts.update(state="1", time_done="", time_done_msc="")
        if row.texts["volume_initial_ext"] == "0":
            row.texts["volume_initial_ext"] = ""
        return row

    def _events(self, records: Callable[..., list], values: RowValues) -> Iterable[Event]:
        return (event for order in records(read_order) for event in order_events(order, self.name))


class Mt4Trades(Journal):
    name = "mt4_trades"
    columns = (
        *("ticket", "login", "cmd", "symbol", "digits", "volume", "open_time", "open_price", "sl", "tp"),
        *("close_time", "close_price", "expiration", "conv_rate2", "commission", "swaps", "taxes", "profit", "comment"),
    )
    needed = "TICKET LOGIN SYMBOL CMD VOLUME OPEN_TIME OPEN_PRICE SL TP CLOSE_TIME CLOSE_PRICE PROFIT COMMENT"
    times, tickets = ("close_time", "open_time"), ("ticket",)

    def steady(self, text: str) -> str:
        if not self.is_live(text):
            return text
        moving = dict.fromkeys(("close_price", "conv_rate2", "swaps", "profit"), "0")
        return SEPARATOR.join((self.cells(text) | moving).values())

    def is_live(self, text: str) -> bool:
        cells = text.split(SEPARATOR, 11)
        return cells[10][:4] in ("1970", "1969", "0000", NULL, "0") and cells[2] not in ("6", "7")

    def is_rewrite(self, old: str, new: str) -> bool:
        if not (new and self.is_live(old)):
            return True
        was, now = self.cells(old), self.cells(new)
        if was["cmd"] not in ("0", "1"):
            return was["login"] != now["login"]
        is_part = not self.is_live(new) and _IN_PART.search(now["comment"])
        fixed = ("login", "cmd", "symbol", "open_time", "open_price", *(() if is_part else ("volume",)))
        return any(was[name] != now[name] for name in fixed)

    def family(self, text: str) -> int | None:
        """The parts of a position share their opening time. A close by is found from the ticket that it names."""
        cells = self.cells(text)
        if match := _HEDGED_BY.search(cells["comment"]):
            return -int(match[1])
        return _time_number(cells["open_time"]) if cells["cmd"] in ("0", "1") else None

    def relatives(self, rows: Rows) -> tuple[set[int], set[int]]:
        positions = {key: cells for key, text in rows.items() if (cells := self.cells(text))["cmd"] in ("0", "1")}
        named = {int(each) for cells in positions.values() for each in _NAMED.findall(cells["comment"])}
        return named, {*(-key for key in positions), *(_time_number(each["open_time"]) for each in positions.values())}

    def _events(self, records: Callable[..., list], values: RowValues) -> Iterable[Event]:
        return trade_events(records(read_trade), values, [], has_comments=True)


@lru_cache(maxsize=4096)
def _lots(volume: str, finer: str) -> Decimal | None:
    count, scale = (volume, 10**4) if finer in ("", "0") else (finer, 10**8)
    return Decimal(count) / scale if count.isdecimal() else None


def _time_number(text: str) -> int:
    return int(re.sub(r"\D", "", text[:19]) or 0)


JOURNALS: dict[str, type[Journal]] = {each.name: each for each in (Mt5Deals, Mt5Orders, Mt4Trades)}
