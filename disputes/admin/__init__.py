"""The officers' desk."""

from disputes.admin import complaints, desk_settings, mail, platform, reports, sweeps, terms, tokens  # noqa: F401
