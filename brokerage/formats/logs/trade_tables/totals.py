"""Sets the rows against the totals and the running balance that the table prints."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from decimal import Decimal
from itertools import groupby

from brokerage.formats.logs.statements.values import ZERO
from brokerage.formats.logs.trade_tables.layouts import MONEY
from brokerage.formats.logs.trade_tables.rows import TIMES, Row
from brokerage.market.errors import InputError

_SUMMED = tuple(name for name in MONEY if name != "balance")
_RESULTS = ("profit", "net_profit")
_HALF_A_CENT = Decimal("0.005")


def is_total(row: Row) -> bool:
    """It has sums, and nothing of a trade but a label."""
    if row.header.layout.is_summary:
        return True
    filled = [row[name] for name in (*TIMES, "ticket", "symbol", "type", "open_price", "price") if row[name]]
    has_no_more = len(filled) <= 1 and not any(map(str.isdigit, "".join(filled)))
    # The floating sums of open positions are not read, so there the label alone tells it.
    return has_no_more and (
        any(row[name] for name in _SUMMED) or bool(row["ticket"] and not any(map(row.has, _SUMMED)))
    )


def total_doubts(total: Row, rows: Sequence[Row]) -> Iterator[str]:
    """A total may or may not take in the payments, and one of the profit may be net."""
    trades = [row for row in rows if not row.payment_kind()]
    for name in filter(total.__getitem__, _SUMMED):
        try:
            printed = total.number(name)
        except InputError as error:
            total.keep(error.cause)
            return
        sums = [sum((_figure(row, name) for row in part), ZERO) for part in (trades, rows)]
        if name in _RESULTS:
            sums.append(sum((row.booked[1] for row in trades if row.booked), ZERO))
        if all(abs(printed - each) > _HALF_A_CENT for each in sums):
            heading = total.header.cells[total.header.positions[name]]
            yield (
                f"Its rows add up to {sums[0]:f} for {heading}, but line {total.line.number} prints {printed:f}: "
                "rows are missing or were changed."
            )


def balance_doubts(rows: Sequence[Row]) -> Iterator[str]:
    booked = sorted((row.login, row.booked[0].time, row.line.number, row.booked[1], row) for row in rows if row.booked)
    running: dict[str, set[Decimal]] = {}
    # Rows of one time may stand in any order, so any of their balances may be the last.
    for (login, _), alike in groupby(booked, key=lambda entry: entry[:2]):
        entries = list(alike)
        due = {balance + sum(entry[3] for entry in entries) for balance in running.get(login, ())}
        printed = {_figure(entry[4], "balance") for entry in entries if entry[4]["balance"]}
        if due and printed and not due & printed:
            yield f"Its running balance does not add up at line {entries[0][2]}: rows are missing or were changed."
            return
        running[login] = due & printed or printed or due


def _figure(row: Row, name: str) -> Decimal:
    with suppress(InputError):
        return row.optional(name)
    return ZERO
