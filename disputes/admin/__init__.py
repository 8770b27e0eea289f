"""The officers' desk."""

from disputes.admin import complaints, desk_settings, mail, platform, terms, tokens  # noqa: F401
