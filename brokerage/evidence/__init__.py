"""Importing evidence, keeping it, and reading it back as market values."""
