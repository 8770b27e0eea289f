"""The evidence file: one zip with which anybody can decide a case again, and see that nothing in it was changed."""

import hashlib
import io
import json
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import Any

from brokerage.market.errors import InputError, require_known_version
from disputes.engine.adjudication import adjudicate
from disputes.engine.files.case_reader import load_case
from disputes.engine.files.case_shape import CaseShape
from disputes.engine.files.case_writer import CASE_FILE
from disputes.engine.toml_input import parse_toml, read_toml_text, validate

FORMAT_VERSION = 1
MANIFEST = "manifest.json"
VERDICT = "verdict.json"
_LARGEST_UNPACKED = 4 * 2**30
_MOST_MEMBERS = 20_000
_REMEDY_KEYS = ("kind", "ticket", "amount", "price", "volume", "stop_loss", "take_profit")


class Status(StrEnum):
    SAME = "intact, and decided the same"
    DIFFERENT = "intact, but decided differently now"
    TAMPERED = "tampered with or damaged"


@dataclass(frozen=True)
class Check:
    status: Status
    detail: str
    # The manifest's SHA-256. The broker's own record of it shows that the whole file was not replaced.
    seal: str = ""


def pack(files: Mapping[str, bytes], **about: Any) -> bytes:
    """The same files always give the same bytes."""
    hashes = {name: hashlib.sha256(content).hexdigest() for name, content in sorted(files.items())}
    manifest = json.dumps({"format_version": FORMAT_VERSION, **about, "files": hashes}, indent=1).encode()
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in {MANIFEST: manifest, **dict(sorted(files.items()))}.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def seal_of(packed: bytes) -> str:
    return hashlib.sha256(zipfile.ZipFile(io.BytesIO(packed)).read(MANIFEST)).hexdigest()


def check(path: Path, *, version: str) -> Check:
    """Raises InputError only for a file that cannot be opened, or that a newer Tickcourt wrote."""
    if not path.is_file():
        raise InputError("there is no such file", file=str(path))
    try:
        with zipfile.ZipFile(path) as archive, TemporaryDirectory() as folder:
            manifest, seal = _unpack(archive, Path(folder), str(path))
            return _decide_again(Path(folder), manifest, seal, version)
    except _Tampered as fault:
        return Check(Status.TAMPERED, str(fault))
    except (
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        NotImplementedError,
        RuntimeError,
        OSError,
        UnicodeError,
    ) as error:
        return Check(Status.TAMPERED, f"it cannot be read as a zip ({error})")


class _Tampered(Exception):
    pass


def _unpack(archive: zipfile.ZipFile, folder: Path, file: str) -> tuple[dict[str, Any], str]:
    members = [each for each in archive.infolist() if not each.is_dir()]
    names = [each.filename for each in members]
    if len(members) > _MOST_MEMBERS or sum(each.file_size for each in members) > _LARGEST_UNPACKED:
        raise _Tampered("it is far larger than an evidence file")
    try:
        written = archive.read(MANIFEST)
        manifest = json.loads(written)
        found_version, hashes = int(manifest["format_version"]), dict(manifest["files"])
    except (KeyError, ValueError, TypeError):
        raise _Tampered(f"its {MANIFEST} is missing or unreadable") from None
    require_known_version(found_version, FORMAT_VERSION, what="evidence file", file=file)
    if len(set(names)) < len(names):
        raise _Tampered("it holds two files of one name")
    if odd := sorted(
        {*hashes, CASE_FILE, VERDICT, MANIFEST}.symmetric_difference(names) | ({CASE_FILE, VERDICT} - set(hashes))
    ):
        raise _Tampered(f"{odd[0]} is {'not in the manifest' if odd[0] in names else 'missing'}")
    for name, sha256 in hashes.items():
        content = archive.read(name)
        if hashlib.sha256(content).hexdigest() != sha256:
            raise _Tampered(f"{name} does not match its hash")
        if PurePosixPath(name).is_absolute() or ".." in PurePosixPath(name).parts or "\\" in name:
            raise _Tampered(f"{name} lies outside the file")
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    return manifest, hashlib.sha256(written).hexdigest()


def _decide_again(folder: Path, manifest: dict[str, Any], seal: str, version: str) -> Check:
    try:
        then = _essence(json.loads((folder / VERDICT).read_bytes()))
        shape = validate(CaseShape, parse_toml(read_toml_text(folder / CASE_FILE), file=CASE_FILE), file=CASE_FILE)
        named = {
            shape.rulebook,
            *(each.file for each in (*shape.log, *shape.quotes)),
            *(p for log in shape.log for p in log.patterns),
        }
        if outside := named - {None, *manifest["files"]}:
            raise _Tampered(f"its case reads {outside.pop()}, which is not in it")
        now = _essence(adjudicate(load_case(folder / CASE_FILE), with_timeline=False).as_json())
    except (ValueError, KeyError, TypeError) as error:
        raise _Tampered(f"its case or verdict cannot be read ({error})") from None
    decided_by = f"{manifest.get('reference')}, decided by Tickcourt {manifest.get('decided_by_version')}"
    if now == then:
        return Check(Status.SAME, f"{decided_by}: {then['outcome']}", seal)
    changes = "; ".join(f"{key} {then[key]} is now {now[key]}" for key in then if then[key] != now[key])
    if manifest.get("decided_by_version") == version:
        changes += ". The same version decided it, so the file may have been rewritten with its hashes"
    return Check(Status.DIFFERENT, f"{decided_by} and again by {version}: {changes}", seal)


def _essence(verdict: dict[str, Any]) -> dict[str, Any]:
    """What must be the same. The wording and figures of findings may grow between releases."""
    return {
        "outcome": verdict["outcome"],
        "clauses": sorted(verdict["clauses"]),
        "remedies": [{key: each[key] for key in _REMEDY_KEYS if key in each} for each in verdict["remedies"]],
        "deadlines": {key: verdict["deadlines"][key] for key in ("lodge_by", "decide_by")},
    }
