"""The way of one file from its folder into the evidence: copied, vetted, and imported or kept."""

import logging
import os
from typing import Any

from django.db import transaction
from django.utils import timezone

from brokerage.evidence import importing, originals
from brokerage.market.errors import InputError
from brokerage.models import WatchedFile
from brokerage.watched_folders import copies, vetting
from brokerage.watched_folders.lease import Lease, LeaseLost
from brokerage.watched_folders.listing import Entry, opened, stamp_of

logger = logging.getLogger(__name__)
_State = WatchedFile.State
_MOST_INTERRUPTIONS = 2


def take(file: WatchedFile, entry: Entry | None, lease: Lease) -> None:
    """Leaves the outcome in `file`. `entry` is what now has its name in the folder.

    The row is deleted if it turns out to be nothing new.
    """
    _Taking(file, entry, lease).run()


class _Taking:
    def __init__(self, file: WatchedFile, entry: Entry | None, lease: Lease) -> None:
        self._file, self._entry, self._lease = file, entry, lease

    def run(self) -> None:
        file = self._file
        interruptions = file.interruptions + (file.state == _State.READING)
        if interruptions > _MOST_INTERRUPTIONS:
            self._save(state=_State.FAILED, cause=f"Reading it stopped {interruptions} times: see the worker's log.")
            return
        with transaction.atomic():
            self._lease.renew()
            if not WatchedFile.objects.filter(pk=file.pk, state=file.state).update(state=_State.READING):
                return
            self._save(state=_State.READING, cause="", interruptions=interruptions)
        try:
            if copies.has_copy(file) or self._copy():
                self._import()
        except LeaseLost:
            raise
        except InputError as error:
            self._save(state=_State.FAILED, cause=str(error).replace("\0", "\ufffd"))
        except OSError as error:
            self._save(state=_State.FAILED, cause=f"It could not be read or stored: {error.strerror or error}.")
        except Exception as error:
            # One file must not stop those behind it.
            logger.exception("Could not import the watched file %s", file.pk)
            cause = f"Tickcourt failed on it ({type(error).__name__}): see the worker's log."
            self._save(state=_State.FAILED, cause=cause)
        if file.state in (_State.IMPORTED, _State.REPEATED, _State.WAITING) or not file.sha256:
            copies.drop_copy(file)

    def _copy(self) -> bool:
        """False if the file changed meanwhile, or is nothing new."""
        file, entry = self._file, self._entry
        if file.source:
            with originals.checked_original(file.source).open("rb") as stream:
                copies.make_copy(file, stream, self._lease.keep_alive)
            return True
        if entry is None or (entry.size, entry.stamp) != (file.size, file.stamp):
            raise InputError("It is no longer in the folder as it was, and no copy of it is kept.")
        with opened(file.folder, entry) as stream:
            sha256 = copies.make_copy(file, stream, self._lease.keep_alive)
            after = os.fstat(stream.fileno())
        if (after.st_size, stamp_of(after)) != (file.size, file.stamp):
            self._save(state=_State.WAITING, unchanged_since=timezone.now(), sha256="", confirmed_by=None)
            return False
        self._save(sha256=sha256)
        return not self._was_only_touched()

    def _was_only_touched(self) -> bool:
        """If so its last row stands for it, so that a file that was set aside or withdrawn does not ask again."""
        file = self._file
        last = file.folder.files.filter(name=file.name, pk__lt=file.pk).first()
        if last is None or last.sha256 != file.sha256:
            return False
        copies.drop_copy(file)
        with transaction.atomic():
            self._lease.renew()
            WatchedFile.objects.filter(pk=last.pk).update(stamp=file.stamp)
            file.delete()
        return True

    def _import(self) -> None:
        file, path, options = self._file, copies.copy_path(self._file), self._file.folder.import_options
        self._set_aside_its_beginnings()
        if same := vetting.same_import(file):
            self._save(state=_State.REPEATED, source=same)
            return
        previews = importing.preview_path(path, options, progress=self._lease.keep_alive)
        doubts, objections = vetting.doubts_of(file, previews), list(vetting.objections_to(file, previews))
        # An officer's confirmation covers what was shown, and nothing that has come up since.
        confirmed = {*file.doubts, *file.objections} if file.confirmed_by else set()
        if {*doubts, *objections} - confirmed:
            self._save(state=_State.HELD, doubts=doubts, objections=objections, confirmed_by=None)
            return
        source, is_new = importing.import_path(path, options, user=file.confirmed_by, progress=self._lease.keep_alive)
        self._save(state=_State.IMPORTED if is_new else _State.REPEATED, source=source)

    def _set_aside_its_beginnings(self) -> None:
        """A copy that stalled, or a file that could not be opened, needs no officer once the whole is here."""
        file = self._file
        troubled = file.folder.files.filter(name=file.name, pk__lt=file.pk, state__in=[_State.FAILED, _State.HELD])
        for earlier in troubled:
            if not earlier.sha256 or copies.continues(file, earlier):
                cause = "A later version of the file has taken its place."
                if troubled.filter(pk=earlier.pk).update(state=_State.SET_ASIDE, cause=cause):
                    copies.drop_copy(earlier)

    def _save(self, **changes: Any) -> None:
        with transaction.atomic():
            self._lease.renew()
            WatchedFile.objects.filter(pk=self._file.pk).update(**changes)
        for name, value in changes.items():
            setattr(self._file, name, value)
