"""Refuses the reports of MetaTrader's Strategy Tester, whose tables look just like an account's."""

import re

from brokerage.formats.logs.markup import MarkupRow, is_html
from brokerage.formats.logs.statements.mt5_rows import ACCOUNT
from brokerage.formats.logs.statements.report_rows import leading_rows
from brokerage.formats.logs.statements.values import TIME, order_kind
from brokerage.formats.reading import Reading, ReadOptions
from brokerage.formats.source import Source
from brokerage.market.errors import InputError

_PAGE = re.compile(r"""<title>\s*Strategy Tester\b|<meta[^>]{0,100}content=["']?strategy tester""", re.IGNORECASE)
# The labels follow the terminal's language. The server's build and the tested period are written alike in all.
_SETTING = re.compile(
    r"Strategy Tester Report|[^:]{1,80} \(Build \d+\)|.{1,120} \(\d{4}\.\d\d\.\d\d - \d{4}\.\d\d\.\d\d\)"
)
_HEADING_ROWS = 8


def recognises(source: Source) -> bool:
    if is_html(source) and _PAGE.search(source.head):
        return True
    rows = [row for row in leading_rows(source) if any(row.cells)]
    heading = [filled for row in rows[:_HEADING_ROWS] if len(filled := [cell for cell in row.cells if cell]) <= 2]
    if any(ACCOUNT.fullmatch(cells[-1]) for cells in heading):
        return False
    is_named = any(_SETTING.fullmatch(cells[-1]) and not TIME.search(cells[0][:24]) for cells in heading)
    return (is_named and not any("':" in row.text for row in rows)) or any(map(_is_first_of_a_test, rows))


def read(source: Source, options: ReadOptions) -> Reading:
    raise InputError(
        "this is a backtest from the Strategy Tester, and none of its trades took place: "
        "export the account's own history from the terminal",
        file=source.name,
    )


def _is_first_of_a_test(row: MarkupRow) -> bool:
    """A test numbers from 1: in MT5 its deposit is deal 1, and in MT4 its first step opens order 1."""
    cells = row.cells + [""] * 6
    if TIME.match(cells[0]):
        return cells[1:4] == ["1", "", "balance"] and len(row.cells) >= 12
    return cells[0] == cells[3] == "1" and bool(TIME.match(cells[1]) and order_kind(cells[2])) and len(row.cells) <= 10
