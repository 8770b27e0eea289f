"""Replays the log: each order's life as a state machine, and the account beside it."""
