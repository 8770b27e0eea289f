"""Who changed which setting or record, from what to what; and how things would stand had they not."""
