"""Inserts rows by the million, which `bulk_create` does five times slower."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import Any

from django.db import connection
from django.db.models import Model

_VALUES_PER_QUERY = 10_000
# SQLite opens a table and its indexes once for each statement.
_ROWS_PER_INSERT = 100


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
            one, whole = f"({', '.join(['%s'] * len(columns))})", len(rows) - len(rows) % _ROWS_PER_INSERT
            many = [list(chain(*rows[at : at + _ROWS_PER_INSERT])) for at in range(0, whole, _ROWS_PER_INSERT)]
            if whole:
                cursor.executemany(f"INSERT INTO {target} VALUES {', '.join([one] * _ROWS_PER_INSERT)}", many)
            if whole < len(rows):
                cursor.executemany(f"INSERT INTO {target} VALUES {one}", rows[whole:])
