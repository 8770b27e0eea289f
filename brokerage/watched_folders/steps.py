"""What people do: watch a folder, and decide about the files that it could not import by itself."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from django.conf import settings
from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import Q, QuerySet

from brokerage.evidence.options import ImportOptions
from brokerage.evidence.servers import find_server
from brokerage.formats.encodings import stated_encoding
from brokerage.market.errors import InputError
from brokerage.models import Import, WatchedFile, WatchedFolder
from brokerage.site.queue import enqueue

_State = WatchedFile.State
# A date or a coverage is one file's own, and would be wrong for the next.
FOLDER_OPTIONS = ("time_zone", "symbol", "digits", "login", "feed", "date_order", "encoding")
MAY_BE_TRIED = Q(state__in=[_State.WAITING, _State.FAILED, _State.HELD]) | (
    Q(state=_State.SET_ASIDE, size__gt=0)
    | Q(state__in=[_State.IMPORTED, _State.REPEATED], source__status=Import.Status.WITHDRAWN)
)
MAY_BE_SET_ASIDE = Q(state__in=[_State.WAITING, _State.FAILED, _State.HELD])


def checked_options(stated: Mapping[str, Any]) -> dict[str, Any]:
    options = ImportOptions.from_dict({name: stated.get(name) for name in (*FOLDER_OPTIONS, "patterns")})
    options.for_reading()
    if options.encoding:
        stated_encoding(options.encoding, file="")
    return options.as_dict()


def watch(path: Path, pattern: str, options: Mapping[str, Any], **own: Any) -> tuple[WatchedFolder, bool]:
    """Adds a folder, or states all its options anew, and tells whether it is new. Never give it a path from a page."""
    path, data = path.expanduser().resolve(), Path(settings.DATA_DIR).resolve()
    if not path.is_dir() or not str(path).isprintable():
        raise InputError("there is no such folder", file=str(path))
    if path.is_relative_to(data) or data.is_relative_to(path):
        raise InputError("a watched folder must lie apart from Tickcourt's own data", file=str(path))
    if "/" in pattern or not pattern.isprintable():
        raise InputError("--pattern is for a file's name alone, like '*.log': add --subfolders to look deeper")
    wordings = [Path(each).resolve() for each in options.get("patterns") or ()]
    if missing := [each for each in wordings if not each.is_file()]:
        raise InputError("there is no such file", file=str(missing[0]))
    folder = WatchedFolder.objects.filter(path=str(path), pattern=pattern).first()
    is_new, folder = folder is None, folder or WatchedFolder(path=str(path), pattern=pattern)
    changes = own | {
        "is_on": True,
        "server": find_server(options["server"]) if options.get("server") else None,
        "options": checked_options({**options, "patterns": wordings}),
    }
    for name, value in changes.items():
        setattr(folder, name, value)
    try:
        folder.clean_fields(exclude=["looked_at", "lease", "leased_until", "options", "accepted_doubts"])
    except ValidationError as error:
        name, messages = next(iter(error.message_dict.items()))
        raise InputError(messages[0], place=f"--{name.replace('_', '-')}") from None
    folder.save(update_fields=None if is_new else list(changes))
    return folder, is_new


def try_again(files: QuerySet[WatchedFile]) -> int:
    """With the folder's options as they are now. A waiting file is taken at once. Gives how many are queued."""
    return _queue(files.filter(MAY_BE_TRIED), confirmed_by=None)


def confirm(file: WatchedFile, user: Any) -> bool:
    """Imports a held file, if it is still held for the reasons that `file` gives."""
    with transaction.atomic():
        held = WatchedFile.objects.filter(pk=file.pk, state=_State.HELD)
        reasons = held.select_for_update().values_list("doubts", "objections").first()
        return reasons == (file.doubts, file.objections) and bool(_queue(held, confirmed_by=user))


def accept_doubts(folder: WatchedFolder, doubts: Iterable[str]) -> int:
    """From now on these hold up no file of the folder. Gives how many held files that frees."""
    with transaction.atomic():
        folder = WatchedFolder.objects.select_for_update().get(pk=folder.pk)
        folder.accepted_doubts = sorted({*folder.accepted_doubts, *doubts})
        folder.save(update_fields=["accepted_doubts"])
        held = folder.files.filter(state=_State.HELD)
        freed = [file.pk for file in held if not file.objections and {*file.doubts} <= {*folder.accepted_doubts}]
        return _queue(held.filter(pk__in=freed), confirmed_by=None)


def set_aside(files: QuerySet[WatchedFile], user: Any) -> int:
    """They stop asking for attention. Their copies stay."""
    chosen = list(files.filter(MAY_BE_SET_ASIDE).values_list("pk", "cause"))
    unsettled = WatchedFile.objects.filter(MAY_BE_SET_ASIDE)
    return sum(
        unsettled.filter(pk=pk).update(state=_State.SET_ASIDE, cause=f"Set aside by {user}. {cause}".strip())
        for pk, cause in chosen
    )


def queue_looks(folder_ids: Iterable[int]) -> None:
    from brokerage.tasks import look_in_folder  # Celery is slow to load, and the command line does without it.

    for folder_id in folder_ids:
        enqueue(look_in_folder, folder_id, background=True)


def _queue(files: QuerySet[WatchedFile], *, confirmed_by: Any) -> int:
    return files.update(state=_State.QUEUED, cause="", interruptions=0, confirmed_by=confirmed_by)
