"""The readers of MetaTrader's printed reports, in the order in which they are tried."""

from brokerage.formats.logs.markup import is_workbook
from brokerage.formats.logs.statements import backtests, mt4_statement, mt5_confirmation, mt5_report
from brokerage.formats.logs.statements.mt4_manager import CLOSED_TRADES, RAW_REPORT
from brokerage.formats.reading import Reading, ReadOptions
from brokerage.formats.source import Source
from brokerage.market.errors import InputError

REPORTS = (backtests, RAW_REPORT, CLOSED_TRADES, mt5_confirmation, mt4_statement, mt5_report)


class WorkbookReports:
    """Tried before any reader of text, which would decode the workbook's bytes and so doubt their code page."""

    def recognises(self, source: Source) -> bool:
        return is_workbook(source) and any(report.recognises(source) for report in REPORTS)

    def read(self, source: Source, options: ReadOptions) -> Reading:
        for report in REPORTS:
            if report.recognises(source):
                return report.read(source, options)
        raise InputError("it is no report of MetaTrader's", file=source.name)
