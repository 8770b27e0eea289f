"""Writes down each change that a form, a table or a step makes."""

import hashlib
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from typing import Any

from django.contrib.auth.models import User
from django.db.models import Model
from django.utils import timezone

from brokerage import models
from brokerage.access.users import name_of
from brokerage.market.zones import utc_text
from brokerage.models import Change

Values = dict[str, str | None]
# These decide which rows a case is built from, so a change to one can reach beyond its own account or instrument.
_LINKS = {"symbol", "aliases", "base", "quote", "account_id", "instrument_id"}


@dataclass(frozen=True)
class Author:
    user: User | None
    through: str
    reason: str = ""

    @classmethod
    def of_import(cls, source: models.Import) -> "Author":
        """Whoever issued an API token answers for what comes through it."""
        if source.token_name:
            return cls(source.token_issuer, f"import {source.pk}, sent with the API token “{source.token_name}”")
        return cls(source.received_by, f"import {source.pk}{'' if source.received_by else ', on the command line'}")


def values_of(row: Model) -> Values:
    return {each.attname: as_text(getattr(row, each.attname)) for each in row._meta.fields if not each.primary_key}


def held_values(row: Model) -> Values | None:
    """As the database has it. None for a new row."""
    held = type(row)._default_manager.filter(pk=row.pk).first() if row.pk else None
    return values_of(held) if held else None


def saved(row: Model, before: Values | None, author: Author) -> None:
    after = values_of(row)
    if before is None:
        _write(row, Change.Action.ADDED, author, scope=scope_of(row), after=after)
    elif names := [name for name in after if after[name] != before[name]]:
        old, new = ({name: values[name] for name in names} for values in (before, after))
        _write(
            row, Change.Action.CHANGED, author, scope="" if _LINKS & {*names} else scope_of(row), before=old, after=new
        )


def remove(row: Model, author: Author) -> None:
    for holding in row.holdings.all() if isinstance(row, models.Snapshot) else ():
        remove(holding, author)
    # As the database has it: a form may have written to the row before it was struck out.
    _write(row, Change.Action.REMOVED, author, scope=scope_of(row), before=held_values(row) or {})
    row.delete()


def scope_of(row: Model) -> str:
    if isinstance(row, models.Account | models.Instrument | models.Client):
        return f"{row._meta.model_name}:{row.pk}"
    if isinstance(row, models.Holding):
        return scope_of(row.snapshot)
    owners = (name for name in ("account", "instrument") if getattr(row, f"{name}_id", None))
    return next((f"{name}:{getattr(row, f'{name}_id')}" for name in owners), "")


def _write(row: Model, action: str, author: Author, **fields: Any) -> None:
    names = () if isinstance(row, models.GroupSettings) else ("account", "group_settings", "instrument")
    owner = next((getattr(row, name) for name in names if getattr(row, f"{name}_id", None)), None)
    Change.objects.create(
        at=timezone.now(),
        actor=author.user,
        actor_name=name_of(author.user),
        through=author.through,
        reason=author.reason,
        action=action,
        model=row._meta.label_lower,
        row_id=row.pk,
        subject=f"{row._meta.verbose_name} {f'of {owner}' if owner else row}",
        **fields,
    )


def as_text(value: Any) -> str | None:
    if isinstance(value, bytes | memoryview):
        return f"an image, {hashlib.sha256(value).hexdigest()[:8]}" if value else ""
    if isinstance(value, Decimal):
        return f"{value.normalize():f}"
    if isinstance(value, datetime):
        return utc_text(value)
    return None if value is None else str(value).replace("\r\n", "\n")
