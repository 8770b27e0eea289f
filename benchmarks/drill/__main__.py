"""python -m benchmarks.drill [--complaints N]. Needs a PostgreSQL server and the redis-server program."""

import argparse
import getpass
import os
import secrets
import signal
import sys
import time
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

import django

from benchmarks.drill import services
from benchmarks.drill.faults import QUEUE, Saboteur

_WORKERS = 2
_MOST_IN_FLIGHT = 40


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--complaints", type=int, default=1000)
    parser.add_argument(
        "--postgres", default=f"postgres://{getpass.getuser()}@127.0.0.1/postgres", help="where to make its database"
    )
    parser.add_argument("--minutes", type=float, default=60, help="after which it fails")
    arguments = parser.parse_args()

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with ExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory()))
        mail, platform, redis_port = services.MailServer(), services.Platform(), services.free_port()
        os.environ |= {
            "DJANGO_SETTINGS_MODULE": "brokerage.site.settings",
            "DATA_DIR": str(folder),
            "SECRET_KEY": secrets.token_urlsafe(50),
            "DATABASE_URL": stack.enter_context(services.database(arguments.postgres)),
            "CELERY_BROKER_URL": f"redis://127.0.0.1:{redis_port}/0",
            "CELERY_QUEUE": QUEUE,
            "EMAIL_URL": f"smtp://127.0.0.1:{mail.port}",
            "PLATFORM_WEBHOOK_URL": f"http://127.0.0.1:{platform.server.server_port}/",
            "PLATFORM_WEBHOOK_SECRET": secrets.token_urlsafe(),
            "DUE_WORK_SECONDS": "3",
            "RETRY_SECONDS": "1",
            "WORK_LEASE_SECONDS": "20",
            "LOG_LEVEL": "ERROR",
        }
        redis_server, queue = services.start_redis(redis_port, folder)
        stack.callback(redis_server.kill)
        mail.start()
        stack.callback(mail.stop)
        django.setup()
        from benchmarks.drill.desk import Desk

        desk, log = Desk(arguments.complaints, folder), folder / "celery.log"
        workers = [
            services.celery(
                "worker",
                "--concurrency",
                "1",
                "--hostname",
                f"drill{n}",
                "--without-mingle",
                "--without-gossip",
                log=log,
            )
            for n in range(_WORKERS)
        ]
        for process in (*workers, services.celery("beat", "--schedule", str(folder / "beat"), log=log)):
            stack.callback(process.kill)
        saboteur = Saboteur(workers, queue, mail)
        stack.callback(saboteur.join)
        stack.callback(saboteur.done.set)
        saboteur.start()

        started = reported = time.monotonic()
        while not desk.is_finished() and time.monotonic() - started < 60 * arguments.minutes:
            desk.lodge_some(_MOST_IN_FLIGHT - (desk.lodged - desk.closed()) - desk.unsent() // 2)
            desk.approve_waiting()
            time.sleep(0.3)
            if time.monotonic() - reported > 30:
                reported = time.monotonic()
                print(f"{desk.closed()} of {desk.count} settled, {desk.unsent()} mails waiting", flush=True)

        faults = desk.faults(mail, platform)
        figures = {
            "complaints settled": desk.closed(),
            "seconds": round(time.monotonic() - started),
            **saboteur.counts,
            "letters received": len(mail.with_pdf),
            "letters received twice": sum(count > 1 for count in mail.received.values()),
            "webhooks received twice": sum(count > 1 for count in platform.requests.values()),
        }
        print("\n".join(f"{name}: {value}" for name, value in figures.items()))
        print(
            "\n".join(f"FAILED: {fault}" for fault in faults)
            or "Each remedy was posted once, every letter was sent, and the ledger is clean."
        )
        if faults:
            print(log.read_text()[-3000:], file=sys.stderr)
        return 1 if faults else 0


sys.exit(main())
