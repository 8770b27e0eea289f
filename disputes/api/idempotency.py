"""A request sent again under the same Idempotency-Key changes nothing more, and gives the same resource."""

import hashlib
import re
from collections.abc import Callable, Mapping
from datetime import datetime
from typing import Any, NamedTuple
from uuid import uuid4

from django.core.files.uploadedfile import UploadedFile

from disputes.models import ApiRequest, ApiToken
from disputes.workflow.errors import Invalid, KeyReused
from ledger.hashing import digest

HEADER = "Idempotency-Key"
KEY_PATTERN = r"^[!-~]{1,200}$"


class Done(NamedTuple):
    resource_id: int
    is_replay: bool


def once(
    change: Callable[[], int], *, token: ApiToken, key: str | None, path: str, body: Mapping[str, Any], now: datetime
) -> Done:
    """`change` gives the primary key of its resource.

    Inside a transaction, a twin request waits on the key's row until the first has ended, and a failure frees the
    key. Outside one, `change` must itself be harmless to repeat.
    """
    if key is not None and not re.fullmatch(KEY_PATTERN, key):
        raise Invalid({HEADER: "Use 1 to 200 ASCII characters with no spaces, such as a UUID."})
    fingerprint = digest([path, _plain(body)])
    request = ApiRequest.objects.get_or_create(
        token=token, key=key or uuid4().hex, defaults={"path": path, "fingerprint": fingerprint, "at": now}
    )[0]
    if request.fingerprint != fingerprint:
        raise KeyReused(f"This {HEADER} was used before, for another request.")
    if request.resource_id is not None:
        return Done(request.resource_id, is_replay=True)
    resource_id = change()
    ApiRequest.objects.filter(pk=request.pk).update(resource_id=resource_id)
    return Done(resource_id, is_replay=False)


def free_unfinished(token: ApiToken, key: str | None) -> None:
    """After a change outside a transaction was refused, so that the mended request may use the same key."""
    if key and re.fullmatch(KEY_PATTERN, key):
        ApiRequest.objects.filter(token=token, key=key, resource_id=None).delete()


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {name: _plain(each) for name, each in value.items()}
    if isinstance(value, list):
        return [_plain(each) for each in value]
    if isinstance(value, UploadedFile):
        content = hashlib.sha256()
        for chunk in value.chunks():
            content.update(chunk)
        value.seek(0)
        return [value.name, content.hexdigest()]
    return value.isoformat() if isinstance(value, datetime) else value
