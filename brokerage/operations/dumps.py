"""Copying the database to a file and back, with each database's own tool, so that its triggers come along."""

import os
import shutil
import sqlite3
import subprocess
from contextlib import closing
from pathlib import Path

from django.db import connection

from brokerage.market.errors import InputError


def sqlite_files() -> list[Path]:
    if connection.vendor != "sqlite":
        return []
    return [Path(f"{connection.settings_dict['NAME']}{suffix}").resolve() for suffix in ("", "-wal", "-shm")]


def has_tables() -> bool:
    if connection.vendor == "sqlite" and not sqlite_files()[0].exists():
        return False
    return bool(connection.introspection.table_names())


def dump_database(target: Path) -> None:
    """A consistent copy, even while others write."""
    if connection.vendor == "sqlite":
        _copy_sqlite(sqlite_files()[0], target)
    else:
        _run_postgresql_tool("pg_dump", "--no-owner", "--no-privileges", f"--file={target}")


def load_database(source: Path) -> None:
    """Replace all that the database holds, in one transaction."""
    emptying = ["--command=DROP SCHEMA public CASCADE; CREATE SCHEMA public"] if has_tables() else []
    connection.close()
    if connection.vendor == "sqlite":
        _copy_sqlite(source, sqlite_files()[0])
    else:
        options = ["--no-psqlrc", "--single-transaction", "--set=ON_ERROR_STOP=1"]
        _run_postgresql_tool("psql", *options, *emptying, f"--file={source}")


def _copy_sqlite(source: Path, target: Path) -> None:
    with closing(sqlite3.connect(source)) as original, closing(sqlite3.connect(target)) as copy:
        original.backup(copy)


def _run_postgresql_tool(tool: str, *options: str) -> None:
    if not shutil.which(tool):
        raise InputError(f"{tool} is not on PATH: install PostgreSQL's client (apt-get install postgresql-client)")
    psql, secrets = connection.client.settings_to_cmd_args_env(connection.settings_dict, options)
    run = subprocess.run(
        [tool, "--no-password", *psql[1:]], env={**os.environ, **(secrets or {})}, capture_output=True, text=True
    )
    if run.returncode:
        raise InputError(f"{tool} failed: {run.stderr.strip()}")
