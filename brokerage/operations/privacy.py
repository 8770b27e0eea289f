"""What an installation keeps is for the user that runs it, and no other."""

import os
import stat
from collections.abc import Iterable, Iterator
from pathlib import Path

_OTHERS = 0o077


def keep_new_files_private() -> None:
    """For the whole process and its children, so that it also covers what SQLite and Arrow write."""
    os.umask(_OTHERS)


def make_private(paths: Iterable[Path]) -> list[str]:
    """Closes these and all below them to other users, following no link. Gives what could not be closed, and why."""
    return [failure for path in paths for failure in _close(path)]


def _close(path: Path) -> Iterator[str]:
    try:
        mode = path.lstat().st_mode
        if stat.S_ISDIR(mode) and mode & stat.S_ISVTX:
            yield f"{path}: it is a folder that all users share"
            return
        children = sorted(path.iterdir()) if stat.S_ISDIR(mode) else []
    except FileNotFoundError:
        return
    except OSError as error:
        yield f"{path}: {error.strerror}"
        return
    if mode & _OTHERS and not stat.S_ISLNK(mode):
        try:
            path.chmod(stat.S_IMODE(mode) & ~_OTHERS)
        except OSError as error:
            yield f"{path}: {error.strerror}"
    for child in children:
        if child.name != "lost+found":
            yield from _close(child)
