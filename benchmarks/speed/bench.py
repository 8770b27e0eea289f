"""One run's folder and databases, and whole commands timed against them."""

import itertools
import os
import platform
import shutil
import subprocess
import sys
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlsplit

import psycopg
from django.conf import settings
from django.db import connection

from benchmarks.speed.table import WrongResult

_HERE = Path(__file__).parent
_QUICK_DIVISOR = 20
# Commands run as installed: embedded, and with their bytecode cached.
_NOT_INHERITED = ("CELERY_BROKER_URL", "DATABASE_URL", "PYTHONDONTWRITEBYTECODE")


class Ran(NamedTuple):
    seconds: float
    megabytes: float
    output: str


def run(command: list[object], **variables: str) -> Ran:
    inherited = {name: value for name, value in os.environ.items() if name not in _NOT_INHERITED}
    words = [sys.executable, str(_HERE / "stopwatch.py"), *map(str, command)]
    done = subprocess.run(words, env=inherited | variables, capture_output=True, text=True)
    if done.returncode:
        raise WrongResult(f"{' '.join(words[3:5])} failed: {' '.join(done.stderr.split())[-500:]}")
    output, _, figures = done.stdout.rstrip().rpartition("\n")
    seconds, peak = map(float, figures.split())
    return Ran(seconds, peak / 1e6, output)


@dataclass(frozen=True)
class Site:
    """An installation: a data folder, with a PostgreSQL database or else SQLite."""

    folder: Path
    database_url: str = ""

    def manage(self, *arguments: object) -> Ran:
        command = [sys.executable, settings.PROJECT_DIR / "manage.py", *arguments]
        return run(command, DATA_DIR=str(self.folder), DATABASE_URL=self.database_url)

    def enter(self) -> None:
        """Points this process at it."""
        connection.close()
        connection.settings_dict["NAME"] = urlsplit(self.database_url).path.lstrip("/")
        settings.DATA_DIR = settings.MEDIA_ROOT = self.folder

    def analyse(self) -> None:
        """Does at once what autovacuum would do a minute after a large load."""
        with psycopg.connect(self.database_url, autocommit=True) as database:
            database.execute("VACUUM ANALYZE")


class Bench(ExitStack):
    def __init__(self, folder: Path, postgres: str, peers: Path, *, quick: bool) -> None:
        super().__init__()
        self.folder, self.quick = folder, quick
        self.postgres, self._peers, self._numbers = postgres, peers, itertools.count(1)

    def scaled(self, count: int) -> int:
        return count // _QUICK_DIVISOR if self.quick else count

    def peer(self, script: str, *arguments: object) -> Ran:
        return run([self._peers, _HERE / "peers" / script, *arguments])

    def on_sqlite(self) -> Site:
        """A new, empty site."""
        return Site(shutil.copytree(self._empty_sqlite.folder, self._new_folder()))

    def on_postgres(self, *, copy_of: Site | None = None) -> Site:
        """A new site, by default an empty one."""
        original = copy_of or self._empty_postgres
        connection.close()
        database_url = self._new_database(template=urlsplit(original.database_url).path.lstrip("/"))
        return Site(shutil.copytree(original.folder, self._new_folder()), database_url)

    def machine(self) -> str:
        described = Path("/proc/cpuinfo")
        lines = described.read_text().splitlines() if described.exists() else []
        model = next((line.partition(":")[2].strip() for line in lines if "model name" in line), platform.machine())
        memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
        return (
            f"{os.cpu_count()} cores of {model}, {memory:.0f} GiB, {platform.system()}, "
            f"Python {platform.python_version()}, PostgreSQL {self._server.info.server_version // 10_000}."
        )

    @cached_property
    def _server(self) -> psycopg.Connection:
        try:
            return self.enter_context(psycopg.connect(self.postgres, autocommit=True))
        except psycopg.OperationalError as error:
            sys.exit(f"PostgreSQL cannot be reached: start it, or name another with --postgres URL.\n{error}")

    @cached_property
    def _empty_sqlite(self) -> Site:
        return self._migrated("")

    @cached_property
    def _empty_postgres(self) -> Site:
        return self._migrated(self._new_database(template="template1"))

    def _migrated(self, database_url: str) -> Site:
        site = Site(self._new_folder(), database_url)
        site.folder.mkdir()
        site.manage("migrate")
        return site

    def _new_folder(self) -> Path:
        return self.folder / f"site-{next(self._numbers)}"

    def _new_database(self, *, template: str) -> str:
        name = f"tickcourt_bench_{os.getpid()}_{next(self._numbers)}"
        self._server.execute(f"CREATE DATABASE {name} TEMPLATE {template}")
        self.callback(self._server.execute, f"DROP DATABASE {name} WITH (FORCE)")
        return urlsplit(self.postgres)._replace(path=f"/{name}").geturl()
