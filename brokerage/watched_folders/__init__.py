"""Imports the files that arrive in a folder: each once, and only when it is wholly written."""
