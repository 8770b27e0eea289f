"""One link of a hash chain."""

import hashlib
import json
from typing import Any

GENESIS = "0" * 64


def digest(content: Any, *, after: str = "") -> str:
    canonical = json.dumps(content, sort_keys=True, separators=(",", ":"), ensure_ascii=True)
    return hashlib.sha256(f"{after}{canonical}".encode()).hexdigest()
