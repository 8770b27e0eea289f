"""A file is read from a private copy, which cannot change. That of a failed or held file is kept."""

import hashlib
import os
import shutil
from collections.abc import Callable
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import IO

from django.conf import settings

from brokerage.evidence.originals import chunks_of
from brokerage.evidence.survey import name_of
from brokerage.formats import limits
from brokerage.models import WatchedFile


def _shelf(file: WatchedFile) -> Path:
    return Path(settings.DATA_DIR) / "watched" / str(file.pk)


def copy_path(file: WatchedFile) -> Path:
    """It has the file's own name, from which a reader may take the day or the symbol."""
    return _shelf(file) / name_of(Path(file.folder.path, file.name))


def has_copy(file: WatchedFile) -> bool:
    return bool(file.sha256) and copy_path(file).is_file()


def make_copy(file: WatchedFile, stream: IO[bytes], on_progress: Callable[[], None]) -> str:
    """Gives its SHA-256."""
    drop_copy(file)
    path, digest = copy_path(file), hashlib.sha256()
    limits.require_size(file.size, limits.FILE_BYTES, what="the file's size", file=file.name)
    path.parent.mkdir(parents=True, exist_ok=True)
    with NamedTemporaryFile(dir=path.parent, prefix=".", delete=False) as draft:
        for chunk in chunks_of(stream):
            digest.update(chunk)
            draft.write(chunk)
            on_progress()
            if draft.tell() > file.size:
                break
        draft.flush()
        os.fsync(draft.fileno())
    Path(draft.name).replace(path)
    return digest.hexdigest()


def drop_copy(file: WatchedFile) -> None:
    shutil.rmtree(_shelf(file), ignore_errors=True)


def continues(file: WatchedFile, earlier: WatchedFile) -> bool:
    """Whether the file is the earlier one with more at its end."""
    if earlier.size >= file.size:
        return False
    digest, left = hashlib.sha256(), earlier.size
    with copy_path(file).open("rb") as stream:
        while chunk := stream.read(min(left, limits.MIB)):
            digest.update(chunk)
            left -= len(chunk)
    return digest.hexdigest() == earlier.sha256
