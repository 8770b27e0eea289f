"""Reads a MetaTrader server's report database: its accounts, settings and log, and whatever changes in them."""
