"""The officers' pages for clients, accounts, instruments and evidence."""

from brokerage.admin import accounts, changes, imports, inferences, log, mappings, market, platform, watched_folders

__all__ = ["accounts", "changes", "imports", "inferences", "log", "mappings", "market", "platform", "watched_folders"]
