"""Makes missing accounts and instruments from what a statement proves, and lists what it does not."""
