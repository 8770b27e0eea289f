"""The engine's inputs as files: rulebooks, case files and evidence files."""
