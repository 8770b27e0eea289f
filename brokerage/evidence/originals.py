"""The files as they were received, byte for byte."""

import hashlib
import os
import shutil
import zipfile
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import takewhile
from pathlib import Path
from threading import Event
from typing import IO

from django.conf import settings

from brokerage.formats import limits
from brokerage.formats.source import refusing_damage
from brokerage.market.errors import InputError
from brokerage.models import Import

_CHUNK_BYTES = 4 * limits.MIB


def original_path(source: Import) -> Path:
    return Path(settings.DATA_DIR) / "originals" / str(source.pk)


def download_name(source: Import) -> str:
    """A folder was kept as a zip."""
    name = source.name.rpartition("/")[2]
    is_folder = not name.lower().endswith((".zip", ".xlsx", ".xlsm")) and zipfile.is_zipfile(original_path(source))
    return f"{name}.zip" if is_folder else name


def chunks_of(stream: IO[bytes]) -> Iterator[bytes]:
    return iter(lambda: stream.read(_CHUNK_BYTES), b"")


def keep(chunks: Iterable[bytes], source: Import) -> tuple[str, int]:
    """Gives the SHA-256 and the size of what it wrote."""
    path, digest, size = original_path(source), hashlib.sha256(), 0
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as kept:
        for chunk in chunks:
            size += len(chunk)
            limits.require_size(size, limits.FILE_BYTES, what="the file's size", file=source.name)
            digest.update(chunk)
            kept.write(chunk)
        kept.flush()
        os.fsync(kept.fileno())
    return digest.hexdigest(), size


@contextmanager
def copying(path: Path, source: Import) -> Iterator[Callable[[], tuple[str, int]]]:
    """Keeps a file or folder while the caller reads it. The function given waits for the hash and the size."""
    stop, before = Event(), _state_of(path, source.name)
    with ThreadPoolExecutor(1) as pool:
        copy = pool.submit(_keep_folder if path.is_dir() else _keep_file, path, source, stop)

        def kept() -> tuple[str, int]:
            hash_and_size = copy.result()
            if _state_of(path, source.name) != before:
                raise InputError("it changed while it was being read: import a copy of it", file=source.name)
            return hash_and_size

        try:
            yield kept
        finally:
            stop.set()


def _keep_file(path: Path, source: Import, stop: Event) -> tuple[str, int]:
    with path.open("rb") as stream:
        return keep(takewhile(lambda _: not stop.is_set(), chunks_of(stream)), source)


def _keep_folder(folder: Path, source: Import, stop: Event) -> tuple[str, int]:
    """As a zip without dates, so that the same files always give the same hash."""
    path = original_path(source)
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as kept:
        with zipfile.ZipFile(kept, "w") as archive:
            for member in takewhile(lambda _: not stop.is_set(), _files_in(folder)):
                entry = zipfile.ZipInfo(os.fsencode(member.relative_to(folder).as_posix()).decode(errors="replace"))
                with member.open("rb") as reading, archive.open(entry, "w", force_zip64=True) as writing:
                    shutil.copyfileobj(reading, writing, _CHUNK_BYTES)
        kept.flush()
        os.fsync(kept.fileno())
    return sha256_of(path), path.stat().st_size


def _files_in(folder: Path) -> list[Path]:
    """Without hidden files, which are not read either."""
    shown = (path for path in folder.rglob("*") if not any(p.startswith(".") for p in path.relative_to(folder).parts))
    return sorted(path for path in shown if path.is_file())


def _state_of(path: Path, name: str) -> list[tuple[int, int]]:
    if path.is_dir() and Path(settings.DATA_DIR).resolve().is_relative_to(path.resolve()):
        raise InputError("this folder holds Tickcourt's own data: name the files, or a folder within it", file=name)
    if not (path.is_dir() or path.is_file()):
        raise InputError("cannot be read: it is not an ordinary file", file=name)
    with refusing_damage(name):
        states = [file.stat() for file in (_files_in(path) if path.is_dir() else [path])]
    return [(state.st_size, state.st_mtime_ns) for state in states]


def sha256_of(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def checked_original(source: Import) -> Path:
    path = original_path(source)
    if not path.is_file() or sha256_of(path) != source.sha256:
        cause = f"the kept original is missing or no longer has its hash: restore originals/{source.pk} from a backup"
        raise InputError(cause, file=source.name)
    return path
