"""Files that never change (letters, attachments, frozen evidence), kept once under their SHA-256."""

import hashlib
import os
from pathlib import Path
from tempfile import NamedTemporaryFile

from django.conf import settings


class BlobDamaged(Exception):
    pass


def path_of(sha256: str) -> Path:
    return settings.DATA_DIR / "files" / sha256[:2] / sha256


def keep(content: bytes) -> str:
    """On disk before any row names it. A file that no row comes to name does no harm."""
    sha256 = hashlib.sha256(content).hexdigest()
    path = path_of(sha256)
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        with NamedTemporaryFile(dir=path.parent, delete=False) as draft:
            draft.write(content)
            draft.flush()
            os.fsync(draft.fileno())
        Path(draft.name).replace(path)
    return sha256


def read(sha256: str) -> bytes:
    try:
        content = path_of(sha256).read_bytes()
    except FileNotFoundError:
        raise BlobDamaged(f"the stored file {sha256} is missing") from None
    if hashlib.sha256(content).hexdigest() != sha256:
        raise BlobDamaged(f"the stored file {sha256} was changed")
    return content
