"""Imports in the background. The work is loaded late, because every process that has tasks loads this module."""

from celery import shared_task
from django.utils import timezone


@shared_task
def advance_import(import_id: int) -> None:
    from brokerage.evidence import importing

    importing.advance(import_id)


@shared_task
def recover_imports() -> None:
    from brokerage.evidence import recovery

    recovery.recover(timezone.now())


@shared_task
def look_in_folders() -> None:
    from brokerage.models import WatchedFolder
    from brokerage.watched_folders.steps import queue_looks

    queue_looks(WatchedFolder.objects.filter(is_on=True).values_list("pk", flat=True))


@shared_task
def look_in_folder(folder_id: int) -> None:
    from brokerage.watched_folders.looking import look

    # It gives its worker back within about a minute, so that a folder of old files does not keep uploads waiting.
    look(folder_id, seconds=50)


@shared_task
def sync_platforms(*, compare_all: bool = False) -> None:
    """Beat's, each minute. At night it also asks the next sync of each server to compare every row."""
    from brokerage.models import PlatformLink
    from brokerage.site.queue import enqueue

    links = PlatformLink.objects.filter(is_paused=False)
    if compare_all:
        links.update(is_comparison_due=True)
    for link_id in links.values_list("pk", flat=True):
        enqueue(sync_platform, link_id)


@shared_task
def sync_platform(link_id: int) -> None:
    from brokerage.platform_sync.syncing import sync_on_schedule

    sync_on_schedule(link_id)
