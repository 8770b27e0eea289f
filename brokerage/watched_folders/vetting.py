"""What an officer would have seen in a file's preview, and would not have let pass unasked."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any

from django.db.models import Q, QuerySet

from brokerage.evidence.facts import symbol_resolver
from brokerage.evidence.tables import TABLE_KINDS
from brokerage.market.events import LogKind
from brokerage.models import Import, WatchedFile, WatchedFolder
from brokerage.watched_folders import copies
from brokerage.watched_folders.wholeness import breaks_off

_Preview = dict[str, Any]
_BREAKS_OFF = "Its last line has no ending, so its copy may have stopped half way."
_MOST_DOUBTS = 50


def same_import(file: WatchedFile) -> Import | None:
    """The active import of these very bytes, unless it was for another symbol or login."""
    options = file.folder.options
    for other in _within_reach(file.folder).filter(sha256=file.sha256, status=Import.Status.ACTIVE):
        if all(len({options.get(name), other.options.get(name)} - {None}) < 2 for name in ("symbol", "login")):
            return other
    return None


def doubts_of(file: WatchedFile, previews: Sequence[_Preview]) -> list[str]:
    """Those that the folder has not accepted."""
    doubts = [_BREAKS_OFF] if breaks_off(copies.copy_path(file), file.size) else []
    if file.folder.holds_doubtful_files:
        doubts += (doubt for preview in previews for doubt in preview["doubts"])
    return [doubt for doubt in dict.fromkeys(doubts) if doubt not in file.folder.accepted_doubts][:_MOST_DOUBTS]


def objections_to(file: WatchedFile, previews: Sequence[_Preview]) -> Iterator[str]:
    if any(preview["kind"] in TABLE_KINDS for preview in previews):
        yield "It is a table, which would change clients, accounts, instruments, holidays or incidents."
    withdrawn = _within_reach(file.folder).filter(status=Import.Status.WITHDRAWN).order_by("pk")
    # The same rows may come back grown, packed or saved anew, so it is not enough to compare the bytes.
    for other in withdrawn.defer("previews"):
        if other.sha256 == file.sha256:
            yield f"It is the same file as import {other.pk}, which was withdrawn."
        elif any(_shares_time(each, other) and _shares_subject(each, other) for each in previews):
            yield f"It covers some of the same time as import {other.pk}, which was withdrawn."
    versions = file.folder.files.filter(name=file.name, source__status=Import.Status.ACTIVE).exclude(pk=file.pk)
    for earlier in versions.select_related("source").defer("source__previews", "source__logins").order_by("pk"):
        if earlier.source and any(_shares_time(each, earlier.source) for each in previews):
            if not copies.continues(file, earlier):
                yield f"It has been rewritten since import {earlier.source.pk}. If that one is wrong, withdraw it."
            elif breaks_off(copies.copy_path(file), earlier.size):
                yield f"Import {earlier.source.pk} took this file when it broke off within a line. Withdraw that one."


def _within_reach(folder: WatchedFolder) -> QuerySet[Import]:
    """The imports whose place a file of this folder could take. Quotes belong to no server."""
    imports = Import.objects.filter(feed=folder.options.get("feed", ""))
    return imports.filter(Q(server=folder.server) | Q(server=None)) if folder.server else imports


def _shares_time(preview: _Preview, other: Import) -> bool:
    first, last = preview["first_time"], preview["last_time"]
    if not (first and last and other.covers_from and other.covers_until):
        return False
    return datetime.fromisoformat(first) <= other.covers_until and datetime.fromisoformat(last) >= other.covers_from


def _shares_subject(preview: _Preview, other: Import) -> bool:
    if other.kind not in (preview["kind"], "mixed"):
        return False
    if preview["kind"] in set(LogKind):
        return other.server_wide or not preview["logins"] or not set(other.logins).isdisjoint(preview["logins"])
    resolve = symbol_resolver()
    return not set(map(resolve, other.symbols)).isdisjoint(map(resolve, preview["symbols"]))
