"""What the desk must be told: folders that bring nothing in, and files that wait for a person."""

from datetime import datetime, timedelta
from typing import NamedTuple

from django.db.models import Max, Q
from django.urls import reverse

from brokerage.models import WatchedFile, WatchedFolder

_State = WatchedFile.State
_LONGEST_WITHOUT_A_LOOK = timedelta(minutes=30)
_LONGEST_WAIT = timedelta(days=2)


class Notice(NamedTuple):
    text: str
    # `bad`, `warn` or `info`.
    tone: str
    url: str


def needing_attention(now: datetime) -> list[Notice]:
    folders = WatchedFolder.objects.filter(is_on=True)
    notices = [
        Notice(f"Watched folder {folder}: {trouble}", "bad", folder.get_absolute_url())
        for folder in folders
        if (trouble := trouble_of(folder, now))
    ]
    for state, which, tone, words in (
        (_State.FAILED, Q(), "bad", "could not be imported"),
        (_State.HELD, Q(), "warn", "cannot be imported until an officer confirms"),
        (_State.WAITING, Q(first_seen_at__lt=now - _LONGEST_WAIT), "warn", "did not become whole in two days"),
    ):
        if count := WatchedFile.objects.filter(which, state=state, folder__is_on=True).count():
            url = reverse("admin:brokerage_watchedfile_changelist", query={"state__exact": state})
            notices.append(Notice(f"{count:,} watched file{'s' * (count > 1)} {words}.", tone, url))
    return notices


def trouble_of(folder: WatchedFolder, now: datetime) -> str:
    """Empty for a folder that works, or is off."""
    if not folder.is_on:
        return ""
    if folder.error:
        return folder.error
    # A long import keeps its lease alive, and is no sign of a dead folder.
    last_look = max(moment for moment in (folder.added_at, folder.looked_at, folder.leased_until) if moment)
    if now - last_look > _LONGEST_WITHOUT_A_LOOK:
        return f"Nothing has looked in it since {last_look:%Y-%m-%d %H:%M} UTC. Are beat and the workers running?"
    # A share that is no longer mounted looks just like an empty folder.
    last_file = folder.files.filter(size__gt=0).aggregate(last=Max("unchanged_since"))["last"] or folder.added_at
    if folder.warn_after_days and now - last_file > timedelta(days=folder.warn_after_days):
        return f"No new file has come since {last_file:%Y-%m-%d %H:%M} UTC."
    return ""
