"""How old the evidence from each report database is."""

from datetime import datetime, timedelta

from django.urls import reverse
from django.utils.timesince import timesince

from brokerage.evidence.synced_log import withdrawn_since_restored
from brokerage.models import PlatformLink
from brokerage.watched_folders.attention import Notice

_LATE = timedelta(minutes=10)
# Longer than a weekend with a holiday.
_QUIET = timedelta(days=4)


def evidence_age(now: datetime, server_id: int | None = None) -> list[Notice]:
    links = PlatformLink.objects.select_related("server").defer("bookmarks", "left_open", "unproven")
    return [age_of(each, now) for each in (links.filter(server=server_id) if server_id else links)]


def age_of(link: PlatformLink, now: datetime) -> Notice:
    def ago(moment: datetime) -> str:
        return "just now" if now - moment < timedelta(minutes=1) else f"{timesince(moment, now, depth=1)} ago"

    words, tone = (
        [f"{link} was last read {ago(link.synced_at)}." if link.synced_at else f"{link} is not read yet."],
        "info",
    )
    if link.whole_until:
        words.append(f"Its newest deal was made {ago(link.whole_until)}.")
    if link.is_paused:
        words, tone = [*words, "It is paused."], "warn"
    elif link.error:
        words, tone = [*words, f"The last try failed: {link.error}."], "bad"
    elif link.synced_at and now - max(link.synced_at, link.claimed_at or link.synced_at) > _LATE:
        words, tone = [*words, "Are beat and the workers running?"], "bad"
    elif link.whole_until and now - link.whole_until > _QUIET:
        words, tone = [*words, "Is the platform still writing to it?"], "warn"
    if link.synced_at and withdrawn_since_restored(link):
        words.append("A sync was withdrawn, so the log has a gap until sync_platform is run by hand.")
        tone = "warn" if tone == "info" else tone
    return Notice(" ".join(words), tone, reverse("admin:brokerage_platformlink_change", args=[link.pk]))
