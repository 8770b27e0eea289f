"""The officers' desk."""

from disputes.admin import complaints, desk_settings, inbox, mail, platform, reports, sweeps, terms, tokens  # noqa: F401
