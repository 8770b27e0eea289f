"""The key of an installation that was given none."""

import secrets
from functools import cache
from pathlib import Path
from tempfile import NamedTemporaryFile

_FILE_NAME = "secret-key"


def generated_secret_key(data_dir: Path) -> str:
    """Empty if the installation never had to make one."""
    return kept_secret_key(data_dir) if (data_dir / _FILE_NAME).exists() else ""


@cache
def kept_secret_key(data_dir: Path) -> str:
    path = data_dir / _FILE_NAME
    if not path.exists():
        data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
        # A temporary file has mode 600, and linking it lets one of several racing processes win with a whole key.
        with NamedTemporaryFile("w", dir=data_dir) as draft:
            draft.write(secrets.token_urlsafe(50))
            draft.flush()
            try:
                path.hardlink_to(draft.name)
            except FileExistsError:
                return path.read_text().strip()
    return path.read_text().strip()
