"""The lines of a log as its kept original has them."""

from contextlib import suppress

from django.db.models import Q

from brokerage.evidence.originals import original_path
from brokerage.formats.archives import Unpacker
from brokerage.formats.source import count_lines, split_block
from brokerage.market.errors import InputError
from brokerage.market.events import LogKind
from brokerage.models import Import, LogEvent, LogFile, RepeatedEvent
from brokerage.models.log import line_ids

_LONGEST_SHOWN = 2_000
_MOST_FILES = 5


def files_named(name: str, server_id: int, login: str) -> list[LogFile]:
    """Active ones first. Withdrawn ones count, because an old decision may cite them."""
    files = LogFile.objects.filter(
        Q(server_wide=True) | Q(covered_logins__login=login),
        link=None,
        name=name,
        source__server=server_id,
        source__activated_at__isnull=False,
    ).select_related("source")
    return sorted(files, key=lambda file: (file.source.status != Import.Status.ACTIVE, -file.pk))[:_MOST_FILES]


def events_on(file: LogFile, line: int) -> list[LogEvent]:
    place = Q(id__range=line_ids(file.pk), line=line)
    return [*LogEvent.objects.filter(place), *(repeat.first for repeat in RepeatedEvent.objects.filter(place))]


def lines_around(file: LogFile, line: int, *, either_side: int = 3) -> list[tuple[int, str]]:
    """Empty for a statement, whose rows are not lines of text, and where the original cannot be read."""
    if file.kind == LogKind.STATEMENT:
        return []
    first, last = line - either_side, line + either_side
    found: list[tuple[int, str]] = []
    unpacker = Unpacker(file.source.name, file.source.options.get("encoding", ""))
    with suppress(InputError):
        member = next((m for m in unpacker.sources(original_path(file.source)) if m.name == file.name), None)
        for start, block in member.blocks() if member else ():
            if start > last:
                break
            if start + count_lines(block) > first:
                numbered = enumerate(split_block(block), start)
                found += [(n, text[:_LONGEST_SHOWN].replace("\x01", "|")) for n, text in numbered if first <= n <= last]
    return found
