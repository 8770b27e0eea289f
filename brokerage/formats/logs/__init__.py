"""Readers of logs and statements. Each gives the events of the plain server log."""

from brokerage.formats.logs import plain
from brokerage.formats.logs.fix import reader as fix_log
from brokerage.formats.logs.journals import reader as journal
from brokerage.formats.logs.statements.report_tables import MT4_TRADES, MT5_DEALS, MT5_ORDERS
from brokerage.formats.logs.statements.reports import REPORTS, WorkbookReports
from brokerage.formats.logs.trade_tables.reader import TradeTables

READERS = (WorkbookReports(), plain, *REPORTS, MT4_TRADES, MT5_DEALS, MT5_ORDERS, TradeTables(), fix_log, journal)
