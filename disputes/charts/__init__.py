"""The chart of a dispute: its data, which is stored, and its drawing, which follows the reader's language."""
