"""Readers of logs and statements. Each gives the events of the plain server log."""

from brokerage.formats.logs import plain

READERS = (plain,)
