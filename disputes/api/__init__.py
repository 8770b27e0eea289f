"""The API for a broker's own portal and bridge. docs/api.md describes it."""
