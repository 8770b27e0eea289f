"""From approval to the ledger on real workers, which imports and a sweep keep busy."""

import json
import sys

from benchmarks.speed.bench import Bench, run
from benchmarks.speed.table import Row, percentile

_MOST_SECONDS = 5


def measure(bench: Bench) -> list[Row]:
    # A process of its own, because this one's tasks go to a queue that nobody reads.
    command = [sys.executable, "-m", "benchmarks.speed.busy_desk", bench.postgres, bench.scaled(200)]
    seconds = json.loads(run(command).output)
    most = percentile(seconds, 99)
    return [
        Row(
            "Posting an approved remedy, beside two imports and a sweep",
            f"99% within {_MOST_SECONDS} s",
            f"99% of {len(seconds)} within {most:.2f} s; median {percentile(seconds, 50):.2f} s",
            met=most <= _MOST_SECONDS,
        )
    ]
