"""Looks past the single complaint: incident sweeps, the nightly watch, and reports."""
