"""python -m benchmarks.drill [--complaints N] [--broker NAME]. Needs a PostgreSQL server and the broker's program."""

import argparse
import getpass
import signal
import sys
import time
from contextlib import ExitStack

from benchmarks.drill.installation import BROKERS, Installation, installation
from benchmarks.drill.services import Process

# Enough that the workers have other work while the mail server is down.
_MOST_IN_FLIGHT = 40
_AT_A_TIME = 2


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--complaints", type=int, default=1000)
    parser.add_argument("--broker", choices=BROKERS, default="redis", help="it starts a private one")
    parser.add_argument(
        "--postgres", default=f"postgres://{getpass.getuser()}@127.0.0.1/postgres", help="where to make its database"
    )
    parser.add_argument("--minutes", type=float, default=60, help="after which it fails")
    arguments = parser.parse_args()
    if arguments.complaints < 1:
        parser.error("--complaints must be at least 1")

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with installation(arguments.postgres, arguments.broker, settings="benchmarks.drill.settings") as site:
        figures, faults = _drill(site, arguments.complaints, seconds=60 * arguments.minutes)
        print(f"\n| | {arguments.complaints:,} complaints, `--broker {arguments.broker}` |\n|---|---|")
        print(*(f"| {name} | {value} |" for name, value in figures.items()), sep="\n", end="\n\n")
        print(
            "\n".join(f"FAILED: {fault}" for fault in faults)
            or "Each remedy was posted once, every letter was sent, and the ledger is clean."
        )
        if faults:
            print(site.log.read_text()[-6000:], file=sys.stderr)
        return 1 if faults else 0


def _drill(site: Installation, complaints: int, *, seconds: float) -> tuple[dict[str, str], list[str]]:
    from benchmarks.drill.desk import Desk
    from benchmarks.drill.faults import Saboteur
    from benchmarks.drill.side_load import SideLoad
    from brokerage.operations.processes import beat_command, worker_commands

    desk = Desk(complaints, site.folder)
    side_load = SideLoad(desk)
    with ExitStack() as stack:
        # Those of `tickcourt start`, which would itself stop them all at the first kill.
        workers = {
            lane: stack.enter_context(Process(command, site.log, PGAPPNAME=lane))
            for lane, command in worker_commands(concurrency=2).items()
        }
        stack.enter_context(Process(beat_command(), site.log))
        saboteur = Saboteur(workers, site.mail)
        stack.callback(saboteur.join)
        stack.callback(saboteur.done.set)
        saboteur.start()

        started = reported = time.monotonic()
        faults = []
        while saboteur.is_alive():
            is_settled = desk.is_finished() and saboteur.rounds > 0
            if side_load.step(winding_up=is_settled) and is_settled:
                break
            if time.monotonic() - started > seconds:
                faults.append("the time ran out")
                break
            desk.lodge_some(min(_AT_A_TIME, _MOST_IN_FLIGHT - (desk.lodged - desk.closed()) - desk.unsent() // 2))
            if not desk.approve_waiting(_AT_A_TIME):
                time.sleep(0.3)
            if time.monotonic() - reported > 30:
                reported = time.monotonic()
                print(f"{desk.closed()} of {desk.count} settled, {desk.unsent()} mails waiting", file=sys.stderr)
        else:
            faults.append("the faults stopped coming")
        minutes = (time.monotonic() - started) / 60

    # Due work would make up for it, and so hide it.
    if crashes := [line for line in site.log.read_text().splitlines() if "raised unexpected" in line]:
        faults.append(f"{len(crashes)} tasks raised an error, first {crashes[0][:2000]}")
    faults += [*desk.faults(site.mail, site.platform), *side_load.faults, *saboteur.faults]
    figures = {
        "Time": f"{minutes:.1f} minutes",
        **saboteur.figures(),
        **side_load.figures(),
        **desk.figures(site.mail, site.platform),
    }
    return figures, faults


sys.exit(main())
