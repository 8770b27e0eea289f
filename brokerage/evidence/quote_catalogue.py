"""Which quotes are held, as the database lists them."""

from collections.abc import Iterable

from django.db.models import QuerySet

from brokerage.evidence.facts import symbol_resolver
from brokerage.models import Import, QuoteFile


def active_files(feed: str = "") -> QuerySet[QuoteFile]:
    return QuoteFile.objects.filter(source__status=Import.Status.ACTIVE, source__feed=feed)


def stored_symbols() -> list[str]:
    return list(QuoteFile.objects.values_list("symbol", flat=True).distinct())


def spellings(symbols: Iterable[str]) -> list[str]:
    """The names under which the symbols' quotes are stored: some may have come before their instrument did."""
    resolve = symbol_resolver()
    wanted = {resolve(symbol) for symbol in symbols}
    return [stored for stored in stored_symbols() if resolve(stored) in wanted]
