"""Finds complaints by whatever an officer types or pastes, and keeps the keys by which the queue sorts."""
