"""The officers' pages for clients, accounts, instruments and evidence."""

from brokerage.admin import accounts, imports, log, market

__all__ = ["accounts", "imports", "log", "market"]
