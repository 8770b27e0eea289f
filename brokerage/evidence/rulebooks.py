"""The rulebooks on offer. `disputes` knows them, and is reached through a setting."""

from django.conf import settings
from django.utils.module_loading import import_string


def rulebook_names() -> list[str]:
    return list(import_string(settings.RULEBOOK_NAMES)())
