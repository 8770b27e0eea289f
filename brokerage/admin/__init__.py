"""The officers' pages for clients, accounts, instruments and evidence."""

from brokerage.admin import accounts, changes, imports, log, mappings, market, watched_folders

__all__ = ["accounts", "changes", "imports", "log", "mappings", "market", "watched_folders"]
