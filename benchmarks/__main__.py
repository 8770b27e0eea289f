"""python -m benchmarks [ROW...] [--quick]. Needs a PostgreSQL server, and the peers that `make bench` installs."""

import argparse
import getpass
import os
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import django

from benchmarks.speed import table

ROWS = (
    "ticks",
    "many-ticks",
    "log",
    "sync",
    "replay",
    "recommendation",
    "sweep",
    "posting",
    "pages",
    "search",
    "letter",
    "zoom",
)
_NEED_PEERS = {"ticks", "many-ticks", "replay"}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"{', '.join(ROWS)}; by default all")
    parser.add_argument("--quick", action="store_true", help="a twentieth of the data: no target is judged")
    parser.add_argument("--peers", type=Path, default=Path(".venv-bench/bin/python"), help="the peers' Python")
    parser.add_argument(
        "--postgres", default=f"postgres://{getpass.getuser()}@127.0.0.1/postgres", help="where to make its databases"
    )
    parser.add_argument("--mariadb", default="mysql://root@127.0.0.1/", help="where the sync makes a report database")
    arguments = parser.parse_args()
    if unknown := set(arguments.rows) - set(ROWS):
        parser.error(f"there is no row {min(unknown)}: choose from {', '.join(ROWS)}")
    chosen = [name for name in ROWS if name in (arguments.rows or ROWS)]
    if _NEED_PEERS.intersection(chosen) and not arguments.peers.exists():
        parser.error(f"{arguments.peers} is missing: run make bench, which installs the peers")

    # Tasks go to a queue that nobody reads, so that each row does only its own work.
    os.environ |= {
        "DJANGO_SETTINGS_MODULE": "brokerage.site.settings",
        "SECRET_KEY": "only for the benchmarks' made-up broker",
        "DATABASE_URL": arguments.postgres,
        "CELERY_BROKER_URL": "memory://",
        "LOG_LEVEL": "ERROR",
    }
    django.setup()
    from benchmarks.speed import imports, pages, posting, recommendations, replay, searches, sweep, sync, zoom
    from benchmarks.speed.bench import Bench

    measures = {
        "ticks": imports.ticks,
        "many-ticks": imports.many_ticks,
        "log": imports.log,
        "sync": lambda bench: sync.measure(bench, arguments.mariadb),
        "replay": replay.measure,
        "recommendation": recommendations.measure,
        "sweep": sweep.measure,
        "posting": posting.measure,
        "pages": pages.measure,
        "search": searches.measure,
        "letter": pages.letter,
        "zoom": zoom.measure,
    }
    rows: list[table.Row] = []
    with (
        TemporaryDirectory(prefix="tickcourt-bench-") as folder,
        Bench(Path(folder), arguments.postgres, arguments.peers.absolute(), quick=arguments.quick) as bench,
    ):
        for name in chosen:
            started = time.monotonic()
            try:
                rows += measures[name](bench)
            except table.WrongResult as error:
                rows.append(table.Row(name, "", f"WRONG RESULT: {error}", met=False, is_right=False))
            print(f"{name}: {rows[-1].measured} ({time.monotonic() - started:.0f} s)", file=sys.stderr)
        print(table.markdown(rows, judged=not arguments.quick), bench.machine(), sep="\n\n")
    return 0 if all(row.is_right for row in rows) else 1


sys.exit(main())
