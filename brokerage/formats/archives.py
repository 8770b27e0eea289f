"""Folders, zips and gzips, opened down to the files that they hold."""

import gzip
import os
import shutil
import tempfile
import weakref
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, cast

from brokerage.formats import limits
from brokerage.formats.source import Source, refusing_damage
from brokerage.market.errors import InputError

_BEST_DEFLATE_RATIO = 1032
_CLUTTER = ("__macosx", "thumbs.db", "desktop.ini")


def is_workbook(source: Source) -> bool:
    if not source.start.startswith(b"PK"):
        return False
    with source.open() as stream, refusing_damage(source.name), zipfile.ZipFile(stream) as archive:
        return any(name.lower().replace("\\", "/") == "xl/workbook.xml" for name in archive.namelist())


@dataclass
class Unpacker:
    """Counts what one input holds, through every level, against the limits."""

    name: str
    encoding: str = ""
    members: int = 0
    packed_bytes: int = 0
    unpacked_bytes: int = 0

    def sources(self, path: Path) -> Iterator[Source]:
        if not path.is_dir():
            yield from self._top(Source.of_path(path, name=self.name, encoding=self.encoding))
            return
        for file in self._files_under(path):
            name = f"{self.name}/{file.relative_to(path).as_posix()}"
            yield from self._top(Source.of_path(file, name=name, encoding=self.encoding))

    def _top(self, source: Source) -> Iterator[Source]:
        self.packed_bytes += source.size
        return self._within(source, 0)

    def _files_under(self, folder: Path) -> list[Path]:
        def fail(error: OSError) -> None:
            raise error

        files = []
        with refusing_damage(self.name):
            for parent, folders, names in os.walk(folder, onerror=fail):
                folders[:] = [name for name in folders if not _is_clutter(name)]
                for path in (Path(parent, name) for name in (*folders, *names) if not _is_clutter(name)):
                    if path.is_symlink() and path.is_dir():
                        raise InputError(f"{path.name} is a link to a folder: import that by itself", file=self.name)
                    if not path.is_dir():
                        files.append(path)
                        self._count(1, 0)
        return sorted(files)

    def _within(self, source: Source, depth: int) -> Iterator[Source]:
        if source.start.startswith(b"\x1f\x8b"):
            members = self._gzip_member
        elif source.start.startswith((b"PK\x03\x04", b"PK\x05\x06")) and not is_workbook(source):
            members = self._zip_members
        else:
            yield source
            return
        if depth == limits.ARCHIVE_NESTING:
            raise InputError(f"archives are nested more than {depth} deep, which is the limit", file=source.name)
        for member in members(source):
            yield from self._within(member, depth + 1)

    def _gzip_member(self, source: Source) -> Iterator[Source]:
        path = _on_disk(source)
        with source.open() as stream:
            stream.seek(max(source.size - 4, 0))
            stated = int.from_bytes(stream.read(4), "little")
        # The stated size wraps at 4 GiB and is noise in a cut file, so the true one is checked too as it unpacks.
        size = stated if stated <= source.size * _BEST_DEFLATE_RATIO else source.size
        self._count(0, size)
        name = source.name[:-3] if source.name.lower().endswith(".gz") else source.name
        opener = partial(_open_gzip, path, source)
        yield Source(name, opener, size=size, encoding=self.encoding, packed_size=source.size)

    def _zip_members(self, source: Source) -> Iterator[Source]:
        # Left open for the members, which are read later; it closes with the last of them.
        with refusing_damage(source.name):
            archive = zipfile.ZipFile(_on_disk(source))
        entries = [entry for entry in archive.infolist() if entry.filename and not entry.is_dir()]
        self._count(len(entries), sum(entry.file_size for entry in entries))
        for entry in sorted(entries, key=lambda entry: entry.filename):
            inner = PurePosixPath(entry.filename.replace("\\", "/"))
            if any(_is_clutter(part) for part in inner.parts if part != ".."):
                continue
            name = f"{source.name}/{inner}"
            if entry.flag_bits & 1:
                raise InputError("it is locked with a password: unpack it first", file=name)
            opener = partial(archive.open, entry)
            yield Source(name, opener, size=entry.file_size, encoding=self.encoding, packed_size=source.size)

    def _count(self, members: int, unpacked_bytes: int) -> None:
        self.members += members
        self.unpacked_bytes += unpacked_bytes
        limits.require_member_count(self.members, file=self.name)
        limits.require_unpacked_size(self.unpacked_bytes, self.packed_bytes, file=self.name)


def _open_gzip(path: Path, _owner: Source) -> IO[bytes]:
    """Holding `_owner` keeps a temporary `path` in being."""
    return cast("IO[bytes]", gzip.open(path))


def _on_disk(source: Source) -> Path:
    """An archive within another is copied out, since reading it jumps about. The copy goes when `source` does."""
    if source.path is not None:
        return source.path
    with refusing_damage(source.name), tempfile.NamedTemporaryFile(delete=False) as copy:
        weakref.finalize(source, Path(copy.name).unlink, missing_ok=True)
        with source.open() as stream:
            shutil.copyfileobj(stream, copy)
    return Path(copy.name)


def _is_clutter(name: str) -> bool:
    return name.startswith((".", "~$")) or name.lower() in _CLUTTER
