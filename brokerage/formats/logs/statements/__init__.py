"""Statements and report tables: what was booked, without the instructions behind it."""
