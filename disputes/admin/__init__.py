"""The officers' desk."""

from disputes.admin import complaints  # noqa: F401
