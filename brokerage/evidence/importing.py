"""The way of a file into the evidence: received, previewed, confirmed, stored, and made active at one stroke."""

import logging
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import IO, Any, NamedTuple

from django.db import transaction
from django.utils import timezone

from brokerage.evidence import originals
from brokerage.evidence.facts import contract_sizes, symbol_resolver
from brokerage.evidence.mappings import with_saved_mappings, without_titles
from brokerage.evidence.options import ImportOptions
from brokerage.evidence.runs import Run, Superseded, changing_evidence
from brokerage.evidence.servers import completed, default_server, find_server, require_server_named
from brokerage.evidence.signals import announce_change
from brokerage.evidence.storing import Checker, Storer
from brokerage.evidence.survey import Progress, name_of, survey_path
from brokerage.evidence.tables import store_tables
from brokerage.formats.source import refusing_damage
from brokerage.inference.inferring import infer
from brokerage.market.errors import InputError
from brokerage.models import Import, QuoteFile
from brokerage.site.queue import enqueue

logger = logging.getLogger(__name__)
Status = Import.Status
Options = ImportOptions | Mapping[str, Any]
_MOST_PASSES = 5


class Imported(NamedTuple):
    source: Import
    # False where the same file had been imported before: `source` is then that import.
    is_new: bool


def import_path(path: Path, options: Options, *, user: Any = None, progress: Progress | None = None) -> Imported:
    """Imports a file, an archive or a folder here and now. One that is refused or interrupted leaves no trace."""
    name = name_of(path)
    with refusing_damage(name):
        size = path.stat().st_size
    source = _new_import(name, with_saved_mappings(_as_options(options), path, name), user, status=Status.IMPORTING)
    alike = Import.objects.filter(status=Status.ACTIVE, name=source.name, size=size, options=source.options)
    if path.is_file() and alike.exists() and (same := alike.filter(sha256=originals.sha256_of(path)).first()):
        return _inferred(Imported(same, is_new=False), source)
    source.save()
    run = Run(source)
    try:
        with originals.copying(path, source) as kept:
            result = _store(run, path, kept, progress)
    except BaseException:
        _erase(run)
        raise
    if not result.is_new:
        _erase(run)
    return result


def preview_path(path: Path, options: Options, *, progress: Progress | None = None) -> list[dict[str, Any]]:
    """The previews of a file, read on its server's clock and set against the quotes held. It stores nothing."""
    options = with_saved_mappings(_as_options(options), path, name_of(path))
    source = _new_import(name_of(path), options, None, status=Status.PREVIEWING)
    checker = Checker(source, ImportOptions.from_dict(source.options))
    surveys = survey_path(
        path, source.name, checker.options, listener=checker, contract_sizes=contract_sizes(), progress=progress
    )
    doubts = checker.description(surveys)["doubts"]
    return [survey.preview | {"doubts": survey.doubts if surveys[1:] else doubts} for survey in surveys]


def receive(
    upload: IO[bytes], name: str, options: Options, user: Any, *, token_name: str = "", token_issuer: Any = None
) -> Import:
    """Keeps the file and queues its preview. The same file with the same options gives the import that it has."""
    name = name.replace("\\", "/").rpartition("/")[2] or "upload"
    source = _new_import(name, replace(_as_options(options), patterns=()), user, status=Status.IMPORTING)
    source.token_name, source.token_issuer = token_name, token_issuer
    source.save()
    run = Run(source)
    try:
        sha256, size = originals.keep(originals.chunks_of(upload), source)
        with changing_evidence():
            alike = Import.objects.filter(sha256=sha256, name=source.name, options=source.options)
            if not (same := alike.exclude(status__in=[Status.REFUSED, Status.WITHDRAWN]).first()):
                run.update(sha256=sha256, size=size, status=Status.RECEIVED)
    except BaseException:
        _erase(run)
        raise
    if same:
        _erase(run)
        return same
    queue_work(source.pk)
    source.refresh_from_db()
    return source


def revise(source: Import, options: Options) -> None:
    """Previews a received file again, with other options. Its mappings stay unless others are given."""
    stated = _as_options(options)
    stated = replace(stated, patterns=(), mappings=stated.mappings or _as_options(source.options).mappings)
    revised = _new_import(source.name, stated, None, status=Status.RECEIVED)
    waiting = Import.objects.filter(pk=source.pk, status__in=[Status.PREVIEWED, Status.REFUSED])
    changes = {name: getattr(revised, name) for name in ("options", "server", "feed", "status", "heartbeat_at")}
    if not originals.original_path(source).is_file() or not waiting.update(error="", interruptions=0, **changes):
        raise InputError("it can no longer be read again: upload it anew", file=source.name)
    queue_work(source.pk)
    source.refresh_from_db()


def confirm(source: Import) -> None:
    """Queues the import, without waiting for a preview. To confirm twice is harmless."""
    waiting = Import.objects.filter(pk=source.pk, status__in=[Status.RECEIVED, Status.PREVIEWING, Status.PREVIEWED])
    confirmed = waiting.update(status=Status.QUEUED, heartbeat_at=timezone.now(), percent_read=0, rows_read=0)
    if confirmed:
        queue_work(source.pk)
    source.refresh_from_db()
    if not confirmed and source.status in (Status.REFUSED, Status.WITHDRAWN):
        raise InputError(source.error or f"{source} was withdrawn: upload the file anew")


def queue_work(import_id: int) -> None:
    from brokerage.tasks import advance_import  # Celery is slow to load, and the command line does without it.

    enqueue(advance_import, import_id, background=True)


def advance(import_id: int) -> None:
    """Previews a received file, or stores a confirmed one. Anything else is left as it is."""
    run = Run.claim(import_id, waiting=Status.RECEIVED, working=Status.PREVIEWING) or Run.claim(
        import_id, waiting=Status.QUEUED, working=Status.IMPORTING
    )
    if run is None:
        return
    source = run.source
    try:
        run.discard()
        path = originals.checked_original(source)
        # What was previewed is confirmed as it was read then, whatever has been saved since.
        if source.status == Status.PREVIEWING or not source.previews:
            source.options = with_saved_mappings(_as_options(source.options), path, source.name).as_dict()
            run.update(options=source.options)
        if source.status == Status.PREVIEWING:
            _preview(run, path)
        elif not (result := _store(run, path, lambda: (source.sha256, source.size), None)).is_new:
            raise InputError(f"this file is already import {result.source.pk}, so nothing has changed")
    except Superseded:
        logger.info("Another run has taken over import %s", import_id)
    except InputError as error:
        refuse(run, str(error))


def refuse(run: Run, cause: str) -> None:
    try:
        run.discard()
        run.update(status=Status.REFUSED, error=cause.replace("\0", "\ufffd"))
    except Superseded:
        logger.info("Another run has taken over import %s", run.source.pk)


def _as_options(options: Options) -> ImportOptions:
    return options if isinstance(options, ImportOptions) else ImportOptions.from_dict(dict(options))


def _new_import(name: str, stated: Options, user: Any, *, status: str) -> Import:
    options = _as_options(stated)
    server = find_server(options.server)
    options = completed(replace(options, server=server.name if server else ""), server)
    name = "".join(letter if letter.isprintable() else "\ufffd" for letter in name)
    return Import(
        name=name, options=options.as_dict(), server=server, feed=options.feed, received_by=user, status=status
    )


def _erase(run: Run) -> None:
    try:
        run.discard()
    except Superseded:
        return
    originals.original_path(run.source).unlink(missing_ok=True)
    Import.objects.filter(pk=run.source.pk).delete()


def _preview(run: Run, path: Path) -> None:
    source, options = run.source, ImportOptions.from_dict(run.source.options)
    checker = Checker(source, options)
    description = checker.description(
        survey_path(path, source.name, options, listener=checker, contract_sizes=contract_sizes(), progress=run.beat)
    )
    if checker.tables:
        with transaction.atomic():
            server = source.server or (default_server(options) if checker.needs_server else None)
            description["doubts"] += store_tables(checker.tables, source, server)
            transaction.set_rollback(True)
    run.update(status=Status.PREVIEWED, **description)


def _store(run: Run, path: Path, kept: Callable[[], tuple[str, int]], progress: Progress | None) -> Imported:
    source, options = run.source, ImportOptions.from_dict(run.source.options)
    for _ in range(_MOST_PASSES):
        storer = Storer(run, options)
        try:
            surveys = survey_path(
                path,
                source.name,
                options,
                listener=storer,
                contract_sizes=contract_sizes(),
                progress=partial(_tell, run, progress),
            )
            storer.quotes.finish()
            sha256, size = kept()
            result = _activate(run, storer, storer.description(surveys) | {"sha256": sha256, "size": size})
        except BaseException:
            storer.quotes.abandon()
            raise
        if result:
            if result.is_new:
                announce_change(source.pk)
            return _inferred(result, source)
        run.discard()
    raise InputError("other imports of the same quotes kept changing meanwhile: try again", file=source.name)


def _inferred(result: Imported, asked: Import) -> Imported:
    if asked.options.get("infer"):
        infer(result.source)
    return result


def _tell(run: Run, progress: Progress | None, fraction: float, rows: int) -> None:
    run.beat(fraction, rows)
    if progress:
        progress(fraction, rows)


def _activate(run: Run, storer: Storer, description: dict[str, Any]) -> Imported | None:
    """None if the quotes held have changed since the file's were set against them."""
    source = run.source
    with changing_evidence():
        server = (source.server or default_server(storer.options)) if storer.needs_server else None
        if server is None and source.log_files.exists():
            require_server_named(source, file=source.name)
        if same := _same_import(source, server, description):
            return Imported(same, is_new=False)
        if storer.quotes.is_outdated():
            return None
        description["doubts"] += store_tables(storer.tables, source, server)
        QuoteFile.objects.bulk_create(storer.quotes.files, batch_size=500)
        now = timezone.now()
        run.update(
            status=Status.ACTIVE,
            server=server,
            activated_at=now,
            changed_at=now,
            rows_already_held=storer.rows_already_held,
            **description,
        )
    return Imported(Import.objects.get(pk=source.pk), is_new=True)


def _same_import(source: Import, server: Any, description: Mapping[str, Any]) -> Import | None:
    """The active import of the same bytes for the same symbols and logins, which must have read them the same."""
    resolve = symbol_resolver()
    alike = Import.objects.filter(status=Status.ACTIVE, sha256=description["sha256"], feed=source.feed, server=server)
    for other in alike:
        if set(map(resolve, other.symbols)) == set(description["symbols"]) and other.logins == description["logins"]:
            period = (description["covers_from"], description["covers_until"])
            if (other.covers_from, other.covers_until) == period and without_titles(other) == without_titles(source):
                return other
            cause = f"it is already import {other.pk}, read with other options: withdraw that one first"
            raise InputError(cause, file=source.name)
    return None
