"""`sweep` as a whole command, with one process and with two, each on its own copy of the same site."""

from collections import Counter

from benchmarks import sweep_data
from benchmarks.speed.bench import Bench
from benchmarks.speed.table import Row, expect
from disputes.models import Sweep, SweepItem
from disputes.oversight import summary


def measure(bench: Bench) -> list[Row]:
    original, accounts = bench.on_postgres(), bench.scaled(10_000)
    original.enter()
    made = sweep_data.generate(bench.folder / "sweep", accounts=accounts)
    original.analyse()
    period, seconds = (f"--from={made.period.start.isoformat()}", f"--until={made.period.end.isoformat()}"), []
    for workers in (1, 2):
        site = bench.on_postgres(copy_of=original)
        seconds.append(site.manage("sweep", *period, f"--workers={workers}").seconds)
        site.enter()
        expect("accounts exposed", summary.progress(Sweep.objects.get()).accounts_exposed, accounts)
        expect("the sweep's groups", dict(Counter(SweepItem.objects.values_list("group", flat=True))), made.expected)
    one, two = seconds
    return [
        Row(
            f"Sweep of one spike over {accounts:,} exposed accounts",
            "under 60 s, and faster with more workers",
            f"{one:.1f} s with 1 worker, {two:.1f} s with 2",
            met=two < one < 60,
        )
    ]
