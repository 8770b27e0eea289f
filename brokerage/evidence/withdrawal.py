"""Takes a wrong import out of the evidence. Its record and its original stay."""

import shutil
from dataclasses import replace
from datetime import timedelta
from pathlib import PurePosixPath
from typing import Any

from django.db.models import F, ProtectedError
from django.utils import timezone

from brokerage.changes import recording
from brokerage.evidence.options import ImportOptions
from brokerage.evidence.originals import checked_original
from brokerage.evidence.parquet import quotes_dir
from brokerage.evidence.quote_catalogue import active_files
from brokerage.evidence.quote_writer import QuoteWriter
from brokerage.evidence.runs import changing_evidence
from brokerage.evidence.signals import announce_change
from brokerage.formats.detect import read_path
from brokerage.formats.reading import QuoteBatch
from brokerage.market.errors import InputError
from brokerage.models import Holiday, Import, Incident, QuoteFile


def decisions_using(source: Import) -> list[Any]:
    """`disputes` adds this relation, and may not be imported from here."""
    decisions = getattr(source, "decisions", None)
    return list(decisions.all()) if decisions is not None else []


def withdraw(source: Import, *, reason: str, user: Any = None) -> list[Any]:
    """Gives the decisions that used it. Quotes that later imports left out in its favour are read from them again."""
    if not reason.strip():
        raise InputError("say why the import is withdrawn")
    source.refresh_from_db()
    _require_active(source)
    writers: dict[int, QuoteWriter] = {}
    try:
        for later in Import.objects.filter(pk__in=_yielded_to(source)).order_by("activated_at"):
            to_be = {source.pk: [], **{pk: writer.files for pk, writer in writers.items()}}
            writers[later.pk] = QuoteWriter(later, to_be=to_be)
            _read_again(later, writers[later.pk])
        replaced = _swap(source, writers, reason.strip(), user)
    except BaseException:
        for writer in writers.values():
            writer.abandon()
        raise
    for folder in replaced:
        shutil.rmtree(quotes_dir() / folder, ignore_errors=True)
    announce_change(source.pk)
    return decisions_using(source)


def _require_active(source: Import) -> None:
    if source.status != Import.Status.ACTIVE:
        raise InputError(f"import {source.pk} is not active ({source.get_status_display().lower()})")


def _yielded_to(source: Import) -> set[int]:
    near = {
        (symbol, day + timedelta(days=step))
        for symbol, day in source.quote_files.values_list("symbol", "day")
        for step in (-1, 0, 1)
    }
    later = active_files(source.feed).filter(
        symbol__in={symbol for symbol, _ in near}, rows_already_held__gt=0, source__activated_at__gt=source.activated_at
    )
    return {pk for pk, symbol, day in later.values_list("source", "symbol", "day") if (symbol, day) in near}


def _read_again(later: Import, writer: QuoteWriter) -> None:
    options = replace(ImportOptions.from_dict(later.options), patterns=()).for_reading()
    for member, reading in enumerate(read_path(checked_original(later), options, name=later.name)):
        for item in reading.items:
            if isinstance(item, QuoteBatch):
                writer.add(item, member)
    writer.finish()


def _swap(source: Import, writers: dict[int, QuoteWriter], reason: str, user: Any) -> set[PurePosixPath]:
    """Gives the folders that nothing lists any more."""
    with changing_evidence():
        source.refresh_from_db()
        _require_active(source)
        if _yielded_to(source) != set(writers) or any(writer.is_outdated() for writer in writers.values()):
            raise InputError("the quotes held changed meanwhile, so nothing was withdrawn: try again")
        replaced: set[PurePosixPath] = set()
        for pk, writer in writers.items():
            old = list(QuoteFile.objects.filter(source=pk))
            replaced.update(PurePosixPath(file.path).parent for file in old if file.path)
            regained = sum(file.rows for file in writer.files) - sum(file.rows for file in old)
            QuoteFile.objects.filter(source=pk).delete()
            QuoteFile.objects.bulk_create(writer.files, batch_size=500)
            Import.objects.filter(pk=pk).update(rows_already_held=F("rows_already_held") - regained)
        source.status, source.withdrawal_reason, source.withdrawn_by = Import.Status.WITHDRAWN, reason, user
        source.withdrawn_at = source.changed_at = timezone.now()
        source.save()
        try:
            for table in (Incident.objects, Holiday.objects):
                for row in table.filter(listed_in=source).exclude(listed_in__status=Import.Status.ACTIVE):
                    recording.remove(row, recording.Author(user, f"the withdrawal of import {source.pk}", reason))
        except ProtectedError as error:
            raise InputError(f"{next(iter(error.protected_objects))} rests on one of its incidents") from None
    return replaced
