"""The officers' desk."""

from disputes.admin import (  # noqa: F401
    complaints,
    desk_settings,
    inbox,
    mail,
    platform,
    reports,
    saved_replies,
    sweeps,
    terms,
    tokens,
)
