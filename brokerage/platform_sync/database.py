"""A connection to the broker's database. It only ever selects, and sees the database as of one moment."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from brokerage.market.errors import InputError
from brokerage.platform_sync.address import Address

# A row is read as one text, which is several times quicker than cell by cell. An absent column is an empty cell.
SEPARATOR, NULL = "\x1f", "NULL"
_EXACT = re.compile(r"price|profit", re.IGNORECASE)
_CONNECT_SECONDS, _SILENT_SECONDS = 10, 120


class DatabaseFailure(InputError):
    """The broker's database did not answer, or refused."""


@dataclass(frozen=True)
class Table:
    name: str
    sql: str
    # As SQL, by name in small letters and with no underscore.
    columns: dict[str, str]
    # Those of single precision, which keeps only six or seven digits.
    coarse: frozenset[str] = frozenset()

    def column(self, name: str) -> str | None:
        return self.columns.get(name.replace("_", "").lower())

    def require(self, names: str) -> None:
        """`a|b` means either."""
        if lacking := [each for each in names.split() if not any(map(self.column, each.split("|")))]:
            wanted = ", ".join(each.replace("|", " or ") for each in lacking)
            raise InputError(f"the table {self.name} lacks {wanted}, or this user may not select it")
        if coarse := [each for each in names.split() if self.column(each) in self.coarse and _EXACT.search(each)]:
            raise InputError(
                f"the table {self.name} keeps {', '.join(coarse)} in single precision, which loses cents: "
                "make the columns DOUBLE or DECIMAL, and fill them again"
            )


class Database:
    def __init__(self, connection: Any, address: Address) -> None:
        self._connection, self._is_mysql = connection, address.scheme == "mysql"
        self.tables = self._find_tables(address.options.get("schema"))

    def select(self, sql: str) -> Sequence[tuple[Any, ...]]:
        with self._connection.cursor() as cursor:
            cursor.execute(sql)
            return cursor.fetchall()

    def records(self, table: Table, columns: str, where: str = "", order: str = "") -> list[dict[str, str]]:
        """Cells as text, by the names asked for. Those that are NULL or absent are left out."""
        present = [name for name in columns.split() if table.column(name)]
        cells = ", ".join(self._as_text(str(table.column(name))) for name in present)
        clauses = f" WHERE {where}" * bool(where) + f" ORDER BY {order}" * bool(order)
        return [
            {name: text.replace("\0", "").strip() for name, text in zip(present, row, strict=True) if text is not None}
            for row in self.select(f"SELECT {cells} FROM {table.sql}{clauses}")
        ]

    def rows(
        self, table: Table, columns: Sequence[str], where: str, limit: int | None, wanted: str = ""
    ) -> list[tuple[int, str]]:
        """By their first column, in its order. The last column is free text. A row that is not `wanted` is empty."""
        key, last = table.column(columns[0]), table.column(columns[-1])
        cells = (
            f"COALESCE({self._as_text(sql)}, '{NULL}')" if sql else "''" for sql in map(table.column, columns[:-1])
        )
        joined = f"CONCAT_WS('{SEPARATOR}', {', '.join(cells)}, '')"
        joined = f"CASE WHEN {wanted} THEN {joined} END" if wanted else joined
        sql = f"SELECT {key}, {joined}, {last or 'NULL'} FROM {table.sql} WHERE {where} ORDER BY {key}"
        return [
            (int(number), f"{text}{_words(words) if words else ''}".replace("\0", "") if text else "")
            for number, text, words in self.select(sql + f" LIMIT {limit}" * bool(limit))
        ]

    def _as_text(self, column: str) -> str:
        return f"CAST({column} AS {'CHAR' if self._is_mysql else 'TEXT'})"

    def _quoted(self, name: str) -> str:
        mark = "`" if self._is_mysql else '"'
        return mark + name.replace(mark, mark * 2) + mark

    def _find_tables(self, schema: str | None) -> dict[str, Table]:
        """Those that this user may read, by name in small letters."""
        here = "table_schema = DATABASE()" if self._is_mysql else "table_schema = ANY(current_schemas(false))"
        sql = f"SELECT {here}, table_schema, table_name, column_name, data_type FROM information_schema.columns WHERE "
        sql += f"{here} AND " * self._is_mysql + "LOWER(SUBSTRING(table_name, 1, 4)) IN ('mt4_', 'mt5_')"
        listed = [(is_own, *map(_words, names)) for is_own, *names in self.select(sql)]
        if schema or any(row[0] for row in listed):
            listed = [row for row in listed if (row[1] == schema if schema else row[0])]
        if len(schemas := sorted({row[1] for row in listed})) > 1:
            raise InputError(f"MetaTrader's tables are in {' and '.join(schemas)}: add ?schema=NAME to the URL")
        columns: dict[str, dict[str, str]] = defaultdict(dict)
        coarse: dict[str, set[str]] = defaultdict(set)
        for _, _, table, column, kind in listed:
            coarse[table].update([self._quoted(column)] if kind.lower() in ("float", "real") else [])
            columns[table][column.replace("_", "").lower()] = self._quoted(column)
        return {
            name.lower(): Table(name, f"{self._quoted(schemas[0])}.{self._quoted(name)}", own, frozenset(coarse[name]))
            for name, own in columns.items()
        }


@contextmanager
def opened(address: Address) -> Iterator[Database]:
    driver = import_module("pymysql" if address.scheme == "mysql" else "psycopg")
    connection, doing = None, "could not be reached"
    try:
        connection = _connect_mysql(address) if address.scheme == "mysql" else _connect_postgresql(address)
        doing = "failed while it was being read"
        yield Database(connection, address)
    except (driver.Error, OSError, UnicodeError) as error:
        cause = " ".join(str(error.args[-1] if error.args else "").split()) or type(error).__name__
        # The driver's own traceback holds the password among its arguments.
        raise DatabaseFailure(f"{address} {doing}: {address.scrubbed(cause)}") from None
    finally:
        with suppress(driver.Error):
            if connection:
                connection.close()


def _connect_mysql(address: Address) -> Any:
    import pymysql

    options: dict[str, Any] = dict(address.options)
    if "ssl_ca" in options:
        options |= {"ssl_verify_cert": True, "ssl_verify_identity": True}
    connection = pymysql.connect(
        host=address.host or None,
        port=address.port or 3306,
        user=address.user or None,
        password=address.password.encode(),
        database=address.database,
        charset="utf8mb4",
        connect_timeout=_CONNECT_SECONDS,
        read_timeout=_SILENT_SECONDS,
        write_timeout=_SILENT_SECONDS,
        init_command="SET SESSION TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY",
        **options,
    )
    connection.query("START TRANSACTION WITH CONSISTENT SNAPSHOT")
    return connection


def _connect_postgresql(address: Address) -> Any:
    import psycopg

    stated = {"host": address.host, "port": address.port, "user": address.user, "password": address.password}
    options: dict[str, Any] = {name: value for name, value in (stated | address.options).items() if value}
    options.pop("schema", None)
    connection = psycopg.connect(
        dbname=address.database,
        connect_timeout=_CONNECT_SECONDS,
        keepalives_idle=_SILENT_SECONDS // 4,
        tcp_user_timeout=_SILENT_SECONDS * 1000,
        application_name="tickcourt",
        client_encoding="utf8",
        prepare_threshold=None,
        **options,
    )
    connection.read_only, connection.isolation_level = True, psycopg.IsolationLevel.REPEATABLE_READ
    # With stale statistics the planner would sort the rest of the table for each page, and not follow its key.
    along_the_key = ("enable_sort = off", "jit = off")
    for setting in (
        "DateStyle = ISO",
        "extra_float_digits = 1",
        f"statement_timeout = {_SILENT_SECONDS * 1000}",
        *along_the_key,
    ):
        connection.execute(f"SET LOCAL {setting}")
    return connection


def _words(cell: str | bytes) -> str:
    return cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell)
