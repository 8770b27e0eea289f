"""Judges seeded runs of honest and faulty servers under each rulebook, and prints the counts.

Run from the project's root: python -m benchmarks.simulation [--honest N] [--faulty N]
"""

import argparse
import sys
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from itertools import product

from disputes.engine import adjudicate
from tests.simulation import trials
from tests.simulation.faults import FAULTS
from tests.simulation.terms import TERMS

HONEST = "honest"


def mark(rulebook: str, fault: str, seed: int) -> Counter[str]:
    """Counts one run's cases, those judged wrongly, and those sent for review."""
    counts: Counter[str] = Counter()
    if fault == HONEST:
        server = trials.honest_run(rulebook, seed)
        for case in trials.honest_cases(server):
            verdict = adjudicate(case, with_timeline=False)
            wrong, review = bool(trials.objections(verdict, server)), verdict.outcome == "needs_review"
            counts.update(cases=1, wrong=int(wrong), review=int(review), breach=int(trials.finds_a_breach(verdict)))
    else:
        server = trials.faulty_run(rulebook, fault, seed)
        verdict = adjudicate(trials.faulty_case(server), with_timeline=False)
        wrong, review = not trials.is_what_is_owed(verdict, server), verdict.outcome == "needs_review"
        counts.update(cases=1, wrong=int(wrong), review=int(review))
    return counts


def print_table(totals: dict[tuple[str, str], Counter[str]]) -> None:
    def row(title: str, cells: list[str]) -> None:
        print(f"| {title} | {' | '.join(cells)} |")

    print("Right verdicts / cases, and in brackets how many were needs_review.\n")
    row("Server", list(TERMS))
    row("---", ["---"] * len(TERMS))
    row("honest, found in breach", [str(totals[rulebook, HONEST]["breach"]) for rulebook in TERMS])
    for fault in (HONEST, *FAULTS):
        counts = [totals[rulebook, fault] for rulebook in TERMS]
        row(fault, [f"{each['cases'] - each['wrong']}/{each['cases']} ({each['review']})" for each in counts])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--honest", type=int, default=200, help="honest runs for each rulebook (default: 200)")
    parser.add_argument("--faulty", type=int, default=20, help="runs for each rulebook and fault (default: 20)")
    seeds = parser.parse_args()
    runs = [*product(TERMS, FAULTS, range(seeds.faulty)), *product(TERMS, [HONEST], range(seeds.honest))]
    totals: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)
    with ProcessPoolExecutor() as pool:
        marks = pool.map(mark, *zip(*runs, strict=True), chunksize=10)
        for (rulebook, fault, seed), counts in zip(runs, marks, strict=True):
            totals[rulebook, fault].update(counts)
            if counts["wrong"]:
                print(f"wrong: {rulebook}, {fault}, seed {seed}", file=sys.stderr, flush=True)
    print_table(totals)
    return int(any(counts["wrong"] for counts in totals.values()))


if __name__ == "__main__":
    sys.exit(main())
