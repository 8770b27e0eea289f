"""One look at a folder: notes what is new or has changed, and takes what is whole."""

import logging
import time
from datetime import UTC, datetime, timedelta, tzinfo

from django.db import transaction
from django.utils import timezone

from brokerage.market.zones import parse_zone
from brokerage.models import Server, WatchedFile, WatchedFolder
from brokerage.watched_folders.lease import Lease, LeaseLost
from brokerage.watched_folders.listing import Entry, Listing, list_folder
from brokerage.watched_folders.wholeness import day_not_over

logger = logging.getLogger(__name__)
_State = WatchedFile.State
_TO_TAKE = (_State.WAITING, _State.QUEUED, _State.READING)
_ERRORS_KEPT = 3
_ROWS_PER_QUERY = 500


def look(folder_id: int, *, quiet: timedelta | None = None, seconds: float | None = None) -> list[WatchedFile] | None:
    """Gives the files that it took up, or None if the folder is off or another worker has it.

    `quiet` stands in for the folder's own wait. After `seconds` it begins no further file.
    """
    lease = Lease(folder_id)
    if not lease.take():
        return None
    taken: list[WatchedFile] = []
    try:
        folder = WatchedFolder.objects.get(pk=folder_id)
        listing, now = list_folder(folder), timezone.now()
        with transaction.atomic():
            lease.renew()
            _note(folder, listing, now)
            error = " ".join(listing.errors[:_ERRORS_KEPT])
            WatchedFolder.objects.filter(pk=folder_id).update(looked_at=now, error=error)
        quiet = timedelta(minutes=folder.quiet_minutes) if quiet is None else quiet
        started = time.monotonic()
        for pk in _ready(folder, listing, now, quiet):
            # The readers are slow to load, and most looks find nothing.
            from brokerage.watched_folders.taking import take

            # An officer may have changed the file's state or the folder's options since the look began.
            if file := WatchedFile.objects.filter(pk=pk, state__in=_TO_TAKE, folder__is_on=True).first():
                take(file, listing.entries.get(file.name), lease)
                taken += [file] if file.pk else []
            if seconds is not None and time.monotonic() - started > seconds:
                break
    except LeaseLost:
        logger.info("Another worker has taken over the watched folder %s", folder_id)
    finally:
        lease.release()
    return taken


def _note(folder: WatchedFolder, listing: Listing, now: datetime) -> None:
    rows = folder.files.order_by("pk").values_list("name", "pk", "state", "size", "stamp", "sha256")
    latest = {row[0]: row[1:] for row in rows}
    new = []
    for name, entry in sorted(listing.entries.items()):
        pk, state, size, stamp, sha256 = latest.pop(name, (None,) * 5)
        if (size, stamp) == (entry.size, entry.stamp):
            continue
        seen = {"size": entry.size, "stamp": entry.stamp, "unchanged_since": now, **_first_state(entry)}
        # A row that was never read holds nothing to keep, so it follows the file.
        if pk is None or sha256 or state == _State.FAILED:
            new.append(WatchedFile(folder=folder, name=name, first_seen_at=now, **seen))
        else:
            WatchedFile.objects.filter(pk=pk).update(**seen)
    WatchedFile.objects.bulk_create(new, batch_size=_ROWS_PER_QUERY)
    gone = [pk for pk, state, *_ in latest.values() if state == _State.WAITING]
    for start in range(0, len(gone), _ROWS_PER_QUERY):
        WatchedFile.objects.filter(pk__in=gone[start : start + _ROWS_PER_QUERY]).delete()


def _first_state(entry: Entry) -> dict[str, str]:
    if not entry.is_ordinary:
        return {"state": _State.SET_ASIDE, "cause": "It is a link, or not an ordinary file, and is never read."}
    if not entry.size:
        return {"state": _State.SET_ASIDE, "cause": "It is empty."}
    return {"state": _State.WAITING, "cause": ""}


def _ready(folder: WatchedFolder, listing: Listing, now: datetime, quiet: timedelta) -> list[int]:
    """Those that an officer asked for come first. A file that waits for more than quiet is told why."""
    asked, whole, zone = [], [], _zone_of(folder)
    for file in folder.files.filter(state__in=_TO_TAKE).order_by("pk"):
        if file.state != _State.WAITING:
            asked.append(file.pk)
            continue
        cause = ""
        # The quiet counts from the end of the day too, so that the day's last lines are there.
        if day := day_not_over(file.name, zone, now - quiet):
            cause = f"Its name gives the day {day}, which is not over."
        elif file.name in listing.entries and listing.entries[file.name].has_unfinished_twin:
            cause = "An unfinished file of the same name lies beside it."
        elif now - file.unchanged_since >= quiet:
            whole.append(file.pk)
        if cause != file.cause:
            folder.files.filter(pk=file.pk, state=_State.WAITING).update(cause=cause)
    return asked + whole


def _zone_of(folder: WatchedFolder) -> tzinfo:
    if stated := folder.options.get("time_zone"):
        return parse_zone(stated)
    servers = [folder.server] if folder.server else list(Server.objects.all())
    return servers[0].zone if len(servers) == 1 else UTC
