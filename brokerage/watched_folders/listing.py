"""The only code that touches a watched folder. It lists and reads, and follows no link."""

import os
import stat
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from pathlib import Path
from typing import IO, NamedTuple

from brokerage.models import WatchedFolder

_UNFINISHED = (".part", ".partial", ".filepart", ".crdownload", ".tmp", ".temp", ".swp", ".lock", "~")
_CLUTTER = ("thumbs.db", "desktop.ini", "lost+found")


class Entry(NamedTuple):
    # The steps down from the folder, as the disk spells them.
    parts: tuple[str, ...]
    size: int
    stamp: str
    is_ordinary: bool
    # Some programs make a file of the final name at once, and fill a twin such as `NAME.part` beside it.
    has_unfinished_twin: bool


@dataclass
class Listing:
    entries: dict[str, Entry] = field(default_factory=dict)
    errors: list[str] = field(default_factory=list)


def stamp_of(state: os.stat_result) -> str:
    """A copy can keep the old time of modification, but not the time of the last change of status."""
    return f"{state.st_mtime_ns}/{state.st_ctime_ns}"


def shown_name(name: str) -> str:
    """A name on disk need not be text, and may hold what drives a terminal."""
    return name if name.isprintable() else "".join(each if each.isprintable() else ascii(each)[1:-1] for each in name)


def list_folder(folder: WatchedFolder) -> Listing:
    if os.path.realpath(folder.path) != folder.path:
        return Listing(errors=["The folder's path has become a link to another place, which is not followed."])
    listing, pattern = Listing(), folder.pattern.lower()
    unlisted: list[tuple[str, ...]] = [()]
    while unlisted:
        parts = unlisted.pop()
        try:
            with os.scandir(Path(folder.path, *parts)) as found:
                children = list(found)
            twinned = {each.name.rpartition(".")[0] for each in children if each.name.lower().endswith(_UNFINISHED)}
            for child in children:
                name = child.name.lower()
                if name.startswith((".", "~")) or name.endswith(_UNFINISHED) or name in _CLUTTER:
                    continue
                if child.is_dir(follow_symlinks=False):
                    unlisted += [(*parts, child.name)] * folder.with_subfolders
                elif fnmatchcase(name, pattern) and (entry := _entry(child, parts, child.name in twinned)):
                    listing.entries[shown_name("/".join(entry.parts))] = entry
        except OSError as error:
            which = f"The subfolder {shown_name('/'.join(parts))}" if parts else "The folder"
            fault = "is missing" if isinstance(error, FileNotFoundError) else f"cannot be read: {error.strerror}"
            listing.errors.append(f"{which} {fault}.")
    return listing


def _entry(child: os.DirEntry[str], parents: tuple[str, ...], has_twin: bool) -> Entry | None:
    try:
        state = child.stat(follow_symlinks=False)
    except FileNotFoundError:
        return None
    return Entry((*parents, child.name), state.st_size, stamp_of(state), stat.S_ISREG(state.st_mode), has_twin)


@contextmanager
def opened(folder: WatchedFolder, entry: Entry) -> Iterator[IO[bytes]]:
    """Step by step, so that a link or a pipe put there since the listing leads nowhere."""
    flags = os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK
    with ExitStack() as closing:
        handle = os.open(folder.path, flags)
        closing.callback(os.close, handle)
        for step in entry.parts:
            handle = os.open(step, flags, dir_fd=handle)
            closing.callback(os.close, handle)
        yield closing.enter_context(open(handle, "rb", closefd=False))
