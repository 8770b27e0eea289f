"""python -m benchmarks.speed.busy_desk POSTGRES COMPLAINTS. Prints each remedy's seconds from approval to posting."""

import json
import signal
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack
from datetime import datetime, timedelta
from io import BytesIO
from threading import Event, Thread

from benchmarks.drill.installation import Installation, installation
from benchmarks.drill.services import Process
from benchmarks.speed.table import WrongResult, expect

_IMPORTS = 2
# So much that the load outlasts the approvals. A faster machine is faster at both.
_LINES_A_COMPLAINT = 2_500
_ACCOUNTS_A_COMPLAINT = 20
_SPARE_COMPLAINTS = 120
_PATIENCE_SECONDS = 600
_LONGEST_STANDSTILL_SECONDS = 60


def _measure(site: Installation, count: int) -> list[float]:
    from django.db import connection
    from django.utils import timezone

    from benchmarks import sweep_data
    from benchmarks.drill.desk import Desk
    from brokerage.evidence import importing
    from disputes.oversight import sweeps
    from disputes.workflow.verification import first_fault

    desk, load = Desk(count, site.folder), count + _SPARE_COMPLAINTS
    command = [sys.executable, "-m", "brokerage.site", "start", "--only", "worker", "beat"]
    with ExitStack() as stack:
        # A process for each import, and one for the sweep.
        workers = stack.enter_context(Process([*command, f"--concurrency={_IMPORTS + 1}"], site.log)).process
        stack.callback(workers.wait)
        stack.callback(workers.terminate)
        period = sweep_data.generate(site.folder / "sweep", accounts=load * _ACCOUNTS_A_COMPLAINT).period
        desk.lodge_some(count)
        logs = [_log(number, lines=load * _LINES_A_COMPLAINT) for number in range(1, _IMPORTS + 1)]
        _wait("the recommendations", lambda: desk.waiting().count() == count)
        seen = {complaint: desk.read(complaint) for complaint in desk.waiting()}
        connection.cursor().execute("ANALYZE")

        imports = []
        for log in logs:
            imports.append(importing.receive(log, "log.csv", {"server": "Benchmark"}, desk.officer))
            importing.confirm(imports[-1])
        watch = _Watch([each.pk for each in imports])
        _wait("the imports to start", lambda: all(watch.rows_read()))
        watch.sweep = sweeps.start(period, actor=desk.officer, now=timezone.now())
        _wait("the sweep to start", lambda: bool(watch.chunks_done()))

        stack.callback(watch.join)
        stack.callback(watch.done.set)
        watch.start()
        approved_at = {}
        for complaint, fingerprint in seen.items():
            approved_at[complaint.reference] = time.monotonic()
            desk.approve(complaint, fingerprint)
        _wait("the postings", lambda: len(watch.posted_at) == count or not watch.is_alive())
        expect("what stopped while remedies were posted", list(watch.stopped.values()), [])
        expect("remedies seen to be posted", len(watch.posted_at), count)
        # So each was still at work, and not merely marked so.
        last = {name: done or 0 for name, done in watch.progress().items()}
        _wait("the load to go on", lambda: all(done != last[name] for name, done in watch.progress().items()))
    expect("the ledger holds each remedy once, at its sum", desk.posted() == desk.owed(), True)
    expect("the ledger's first fault", first_fault(), None)
    return [watch.posted_at[reference] - at for reference, at in approved_at.items()]


class _Watch(Thread):
    """Notes when each entry can first be read, and any import or sweep that ends or stands still."""

    def __init__(self, import_ids: list[int]) -> None:
        super().__init__(daemon=True)
        self.import_ids, self.done = import_ids, Event()
        self.posted_at: dict[str, float] = {}
        self.stopped: dict[str, str] = {}

    def rows_read(self) -> list[int | None]:
        from brokerage.models import Import

        running = dict(Import.objects.filter(status=Import.Status.IMPORTING).values_list("pk", "rows_read"))
        return [running.get(pk) for pk in self.import_ids]

    def chunks_done(self) -> int | None:
        self.sweep.refresh_from_db()
        replaying = self.sweep.State.REPLAYING
        return self.sweep.chunks.filter(stage=replaying, done=True).count() if self.sweep.state == replaying else None

    def progress(self) -> dict[str, int | None]:
        """None for one that is not running."""
        imports = {f"import {pk}": rows for pk, rows in zip(self.import_ids, self.rows_read(), strict=True)}
        return imports | {"the sweep": self.chunks_done()}

    def run(self) -> None:
        from ledger.models import Entry

        reached_at: dict[tuple[str, int | None], float] = {}
        looked_at = 0.0
        while not self.done.wait(0.05):
            references = list(Entry.objects.values_list("reference", flat=True))
            now = time.monotonic()
            is_news = len(references) > len(self.posted_at)
            if is_news or now - looked_at > 1:
                looked_at = now
                for name, done in self.progress().items():
                    if done is None or now - reached_at.setdefault((name, done), now) > _LONGEST_STANDSTILL_SECONDS:
                        how = "ended" if done is None else "stood still"
                        self.stopped.setdefault(name, f"{name} {how} after {len(references)} postings")
            self.posted_at = dict.fromkeys(references, now) | self.posted_at


def _log(number: int, *, lines: int) -> BytesIO:
    """Round trips on logins of its own, a week after the sweep's day."""
    start, rows = datetime.fromisoformat("2024-03-12"), ["time,login,event,ticket,symbol,side,volume,price,reason"]
    for trade in range(lines // 2):
        at, login, ticket = start + timedelta(seconds=trade / 10), number * 10**6 + trade % 1000, number * 10**8 + trade
        rows += [
            f"{at},{login},open,{ticket},EURUSD,buy,0.1,1.10010,",
            f"{at},{login},close,{ticket},,,,1.10000,client",
        ]
    return BytesIO("\n".join([*rows, ""]).encode())


def _wait(what: str, is_so: Callable[[], bool]) -> None:
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while not is_so():
        if time.monotonic() > deadline:
            raise WrongResult(f"waited {_PATIENCE_SECONDS} s for {what}")
        time.sleep(0.2)


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with installation(sys.argv[1], "redis", settings="brokerage.site.settings") as own:
        try:
            print(json.dumps(_measure(own, int(sys.argv[2]))))
        except WrongResult as error:
            sys.exit(str(error))
