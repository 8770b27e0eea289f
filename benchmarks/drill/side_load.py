"""Imports, withdrawals and sweeps beside the drill, on its workers. Import it once Django is set up."""

import time
from collections import Counter
from collections.abc import Iterator
from datetime import timedelta
from io import BytesIO
from itertools import count

from django.utils import timezone

from benchmarks.drill.desk import Desk
from benchmarks.speed.feed import DIGITS, Feed
from brokerage.evidence import importing
from brokerage.evidence.withdrawal import withdraw
from brokerage.models import Import, Instrument
from disputes.models import Sweep, SweepItem
from disputes.oversight import summary, sweeps
from disputes.oversight.periods import Period
from disputes.workflow import new_evidence
from ledger.models import Entry, Handover

_LOG_HEADER = "time,login,event,ticket,symbol,side,volume,price,reason,amount"
_ACCOUNTS_A_LOG = 40
_TICKS = 250_000
_IMPORT_PAUSE_SECONDS = 10
_SWEEP_PAUSE_SECONDS = 45
_OWED_OR_PAID = (SweepItem.Group.HARMED, SweepItem.Group.DISPUTED, SweepItem.Group.PAID)
# Yields whenever it must wait.
_Steps = Iterator[None]


class SideLoad:
    def __init__(self, desk: Desk) -> None:
        self.desk, self._winding_up = desk, False
        self.counts: Counter[str] = Counter()
        self.faults: list[str] = []
        Instrument.objects.create(symbol="GBPUSD", base="GBP", quote="USD", digits=DIGITS, contract_size=100_000)
        self._ticks = Feed("GBPUSD", 1, _TICKS).write_csv(desk.folder / "ticks.csv").read_bytes()
        self._running = [self._imports(), self._sweeps()]

    def step(self, *, winding_up: bool) -> bool:
        """Whether all has ended. When `winding_up`, what is under way is finished and nothing more is begun."""
        self._winding_up = winding_up
        self._running = [steps for steps in self._running if next(steps, True) is None]
        return not self._running

    def figures(self) -> dict[str, str]:
        counts = self.counts
        return {
            "Imported and withdrawn": f"{counts['logs']} logs of its accounts; {counts['ticks'] * _TICKS:,} ticks",
            "Sweeps of its accounts": str(counts["sweeps"]),
        }

    def _imports(self) -> _Steps:
        for number in count(1):
            rows = self._log_rows(number)
            yield from self._import_and_withdraw("logs", "\n".join([_LOG_HEADER, *rows, ""]).encode(), len(rows))
            if number % 3 == 1:
                yield from self._import_and_withdraw("ticks", self._ticks, _TICKS, symbol="GBPUSD", digits=DIGITS)
            yield from self._pause(_IMPORT_PAUSE_SECONDS)
            if self._winding_up:
                return

    def _log_rows(self, number: int) -> list[str]:
        """Neither changes what is owed: a fair trade on accounts in flight, and the platform's rows for remedies."""
        desk, rows = self.desk, []
        first = max(desk.lodged - _ACCOUNTS_A_LOG // 2, 0) + 1
        logins = range(first, min(first + _ACCOUNTS_A_LOG, desk.count + 1))
        day, ticket = desk.occurred_at.date(), number * 10**7
        rows += [f"{day} 10:10:00,{login},open,{ticket + login},EURUSD,buy,0.01,1.10130,," for login in logins]
        rows += [f"{day} 10:15:00,{login},close,{ticket + login},,,,1.10060,client," for login in logins]
        paid = Entry.objects.filter(handover__state=Handover.State.CONFIRMED).order_by("-number")[:_ACCOUNTS_A_LOG]
        return rows + sorted(
            f"{each.posted_at:%Y-%m-%d %H:%M:%S.%f},{each.login},correction,{each.ticket},,,,,,{each.amount}"
            for each in paid
        )

    def _import_and_withdraw(self, kind: str, content: bytes, rows: int, **options: object) -> _Steps:
        name = f"{kind}-{self.counts[kind]}.csv"
        source = importing.receive(BytesIO(content), name, {"time_zone": "UTC", **options}, self.desk.officer)
        importing.confirm(source)
        while source.status not in (Import.Status.ACTIVE, Import.Status.REFUSED):
            yield
            source.refresh_from_db()
        if (source.status, source.rows_read) != (Import.Status.ACTIVE, rows):
            self.faults.append(f"{name} is {source.status} with {source.rows_read} of {rows} rows. {source.error}")
            return
        yield from self._until_noticed()
        yield from self._pause(_IMPORT_PAUSE_SECONDS)
        withdraw(source, reason="It was only for the drill.", user=self.desk.officer)
        yield from self._until_noticed()
        self.counts[kind] += 1

    def _sweeps(self) -> _Steps:
        desk, around = self.desk, timedelta(minutes=5)
        period = Period(desk.occurred_at - around, desk.occurred_at + around / 2)
        while not self._winding_up:
            sweep = sweeps.start(period, ["EURUSD"], actor=desk.officer, now=timezone.now())
            while sweep.is_working:
                yield
                sweep.refresh_from_db()
            self._check(sweep)
            self.counts["sweeps"] += 1
            yield from self._pause(_SWEEP_PAUSE_SECONDS)

    def _check(self, sweep: Sweep) -> None:
        """However far its complaint has come, each account's loss is listed once, as due or as paid."""
        items = sweep.items.filter(group__in=_OWED_OR_PAID).values_list("account__login", "amount", "already_paid")
        found = sorted((login, amount + paid) for login, amount, paid in items)
        if found != self.desk.owed() or summary.progress(sweep).accounts_exposed != self.desk.count:
            groups = dict(Counter(sweep.items.values_list("group", flat=True)))
            self.faults.append(f"sweep {sweep.pk} did not list each loss once, at its sum: {groups}")

    def _until_noticed(self) -> _Steps:
        while new_evidence.unnoticed().exists():
            yield

    def _pause(self, seconds: float) -> _Steps:
        until = time.monotonic() + seconds
        while time.monotonic() < until and not self._winding_up:
            yield
