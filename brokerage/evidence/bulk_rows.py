"""Inserts rows by the million, which `bulk_create` does five times slower."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from django.db import connection
from django.db.models import Model

_VALUES_PER_QUERY = 10_000


def in_parts(values: Iterable[Any]) -> Iterator[list[Any]]:
    """Sorted, and few enough at a time to stand in one query."""
    listed = sorted(values)
    return (listed[start : start + _VALUES_PER_QUERY] for start in range(0, len(listed), _VALUES_PER_QUERY))


def insert_rows(model: type[Model], columns: Sequence[str], rows: Sequence[tuple[Any, ...]]) -> None:
    """The values must be integers, text or None."""
    if not rows:
        return
    quote = connection.ops.quote_name
    target = f"{quote(model._meta.db_table)} ({', '.join(map(quote, columns))})"
    with connection.cursor() as cursor, connection.wrap_database_errors:
        if connection.vendor == "postgresql":
            with cursor.copy(f"COPY {target} FROM STDIN") as copy:
                for row in rows:
                    copy.write_row(row)
        else:
            # Room for the indexes, or SQLite writes their pages many times over in one batch.
            cursor.execute("PRAGMA cache_size = -65536")
            cursor.executemany(f"INSERT INTO {target} VALUES ({', '.join(['%s'] * len(columns))})", rows)
