"""The append-only double-entry book of remedies."""
