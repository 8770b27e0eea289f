"""A backup is one .tar.gz: `manifest.json`, `database`, and DATA_DIR under `data/`."""

import gzip
import json
import tarfile
import zlib
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp

from django.conf import settings
from django.db import connection
from django.utils import timezone

from brokerage.market.errors import InputError, require_known_version
from brokerage.operations.database import why_unusable
from brokerage.operations.dumps import dump_database, has_tables, load_database, sqlite_files
from brokerage.operations.privacy import make_private

FORMAT_VERSION = 1
# Names at the top of DATA_DIR that are no part of the data.
NOT_DATA = ("beat-schedule", "replaced-", ".backup-", ".restore-")


def back_up(target: Path) -> None:
    """Safe while serving: the database is copied first, and the files that it names were written before."""
    target = target.resolve()
    if target.exists():
        raise InputError("this file exists: choose a new name", file=str(target))
    if not target.parent.is_dir():
        raise InputError("there is no such folder", file=str(target.parent))
    if not has_tables():
        raise InputError(why_unusable())
    with TemporaryDirectory(prefix=".backup-", dir=target.parent) as name:
        work = Path(name)
        manifest = {"format_version": FORMAT_VERSION, "database": connection.vendor, "made": f"{timezone.now()}"}
        (work / "manifest.json").write_text(json.dumps(manifest))
        dump_database(work / "database")
        draft = work / "archive"
        draft.touch(mode=0o600)  # it holds clients' data and keys
        with tarfile.open(draft, "w:gz", compresslevel=1, dereference=True) as archive:
            archive.add(work / "manifest.json", "manifest.json")
            archive.add(work / "database", "database")
            for entry in _data_entries():
                _add(archive, entry, skipping=work)
        draft.rename(target)


def restore(source: Path, *, replace: bool) -> Path | None:
    """Returns the folder that keeps whatever was replaced. Nothing changes unless the whole backup reads."""
    source = source.resolve()
    if not source.is_file():
        raise InputError("there is no such file", file=str(source))
    present = [entry for entry in _data_entries() if entry != source]
    is_in_use = bool(present) or has_tables()
    if is_in_use and not replace:
        raise InputError(f"the database or {settings.DATA_DIR} is not empty: stop the server, and add --replace")
    settings.DATA_DIR.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(prefix=".restore-", dir=settings.DATA_DIR) as name:
        work = Path(name)
        _unpack(source, work)
        kept = Path(mkdtemp(prefix=f"replaced-{timezone.now():%Y%m%d}-", dir=settings.DATA_DIR)) if is_in_use else None
        if kept and has_tables():
            dump_database(kept / "replaced-database")
        load_database(work / "database")
        if kept:
            for entry in present:
                entry.rename(kept / entry.name)
        for entry in work.glob("data/*"):
            entry.rename(settings.DATA_DIR / entry.name)
    # The archive carries each file's mode as it was. `migrate`, which comes next, reports what cannot be closed.
    make_private([settings.DATA_DIR, *sqlite_files()])
    return kept


def _data_entries() -> list[Path]:
    return [
        entry
        for entry in sorted(settings.DATA_DIR.glob("*"))
        if not entry.name.startswith(NOT_DATA) and entry.name != "lost+found" and entry.resolve() not in sqlite_files()
    ]


def _add(archive: tarfile.TarFile, path: Path, *, skipping: Path) -> None:
    if path == skipping:
        return
    with suppress(FileNotFoundError):  # a running task's temporary file
        archive.add(path, f"data/{path.relative_to(settings.DATA_DIR)}", recursive=False)
        for child in sorted(path.iterdir()) if path.is_dir() else ():
            _add(archive, child, skipping=skipping)


def _unpack(source: Path, folder: Path) -> None:
    try:
        with gzip.open(source) as stream, tarfile.open(fileobj=stream, mode="r|") as archive:
            archive.extractall(folder, filter="data")
            stream.read()  # gzip checks its sum only at the very end
        manifest = json.loads((folder / "manifest.json").read_text())
        version, vendor = int(manifest["format_version"]), manifest["database"]
        (folder / "database").stat()
    except (
        tarfile.TarError,
        gzip.BadGzipFile,
        zlib.error,
        EOFError,
        FileNotFoundError,
        KeyError,
        TypeError,
        ValueError,
    ) as error:
        raise InputError("this is not a Tickcourt backup, or it is damaged", file=str(source)) from error
    require_known_version(version, FORMAT_VERSION, what="backup", file=str(source))
    if vendor != connection.vendor:
        raise InputError(f"this backup is of {vendor}, and the database here is {connection.vendor}", file=str(source))
