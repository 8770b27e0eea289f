"""Judges seeded runs of honest and faulty servers under each rulebook, and prints the counts.

Run from the project's root: python -m benchmarks.simulation [--honest N] [--faulty N] [--platform N] [--jobs N]
It exits 1 if a target is missed, and lists each case that went wrong on the error stream.
"""

import argparse
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

from tests.simulation.faults import PLOTS
from tests.simulation.marks import Mark, breakdown_errors, doubts, finds_a_breach, mark_faulty
from tests.simulation.platform import runs as platform
from tests.simulation.properties import Check, judge, kind_checks, restatement_checks, tamper_checks
from tests.simulation.runs import HARD_SCENES, faulty_run, hard_scene, honest_run
from tests.simulation.terms import TERMS
from tests.simulation.trials import faulty_case, honest_cases

REJECTED_PERCENT, PRICED_PERCENT = 99, 95
# The properties cost many verdicts, so they are tried on one honest run in so many.
PROPERTIES_EVERY = 4
PLAIN = "plain"
HELD, FAILED = "held", "failed"
BREACH, MISJUDGED = "found in breach", "misjudged"
PROPERTIES = {
    "breakdown": "An honest position's money is accounted for",
    "tamper": "A tampered case is not rejected",
    "restatement": "A case told another way gets the same outcome and total",
    "kind": "The kind of complaint hides no proven breach",
}


class Run(NamedTuple):
    tallies: Callable[["Run"], Iterator["Tally"]]
    rulebook: str
    # Empty for the first honest server, which has no themes.
    plot: str
    seed: int


class Tally(NamedTuple):
    """One case's cell in one of the tables."""

    table: str
    row: str
    column: str
    fault: str = ""


def held(table: str, checks: Iterable[Check]) -> Iterator[Tally]:
    return (Tally(table, each.name, FAILED if each.failure else HELD, each.failure) for each in checks)


def honest_tallies(run: Run) -> Iterator[Tally]:
    server, scene = honest_run(run.rulebook, run.seed), hard_scene(run.seed) or PLAIN
    cases = list(honest_cases(server))
    for case in cases:
        verdict = judge(case)
        reasons = ", ".join(doubts(verdict))
        if finds_a_breach(verdict):
            yield Tally("honest", scene, BREACH, f"{reasons} on {case.complaint.tickets}")
        else:
            yield Tally("honest", scene, verdict.outcome)
        if verdict.outcome == "needs_review":
            yield Tally("reviews", reasons, scene)
        if verdict.outcome == "rejected" and case.complaint.tickets:
            errors = "; ".join(breakdown_errors(verdict, case, server))
            yield from held("breakdown", [Check("netting" if server.settings.netting else "hedging", errors)])
    if run.seed % PROPERTIES_EVERY == 0:
        yield from held("tamper", tamper_checks(server))
        for case in cases[::3]:
            yield from held("restatement", restatement_checks(server, case))


def faulty_tallies(run: Run) -> Iterator[Tally]:
    server = faulty_run(*run[1:])
    case = faulty_case(server)
    mark = mark_faulty(judge(case), server)
    yield Tally("faults", run.plot, mark, "" if mark is Mark.RIGHT else mark)
    yield from held("restatement", restatement_checks(server, case))
    # A wrong sum is counted once, above.
    if mark.has_right_sum:
        yield from held("kind", kind_checks(server))


def honest_platform_tallies(run: Run) -> Iterator[Tally]:
    for verdict in map(platform.verdict_on, platform.honest_cases(*run[1:])):
        reasons, breach = ", ".join(doubts(verdict)), finds_a_breach(verdict)
        yield Tally("honest platform", run.plot, BREACH if breach else verdict.outcome, reasons if breach else "")
        if verdict.outcome == "needs_review":
            yield Tally("platform reviews", reasons, "cases")


def faulty_platform_tallies(run: Run) -> Iterator[Tally]:
    server = platform.faulty_run(*run[1:])
    mark = platform.mark_faulty(platform.verdict_on(platform.faulty_case(server)), server)
    yield Tally("platform faults", run.plot, mark, "" if mark is Mark.RIGHT else mark)


def misstated_tallies(run: Run) -> Iterator[Tally]:
    for text, outcomes in platform.misstated_cases(*run[1:]):
        outcome = platform.verdict_on(text).outcome
        yield Tally("misstated", run.plot, *([outcome] if outcome in outcomes else [MISJUDGED, outcome]))


def tallies(run: Run) -> list[Tally]:
    return list(run.tallies(run))


def planned(work: Callable[[Run], Iterator[Tally]], plots: dict, seeds: int) -> list[Run]:
    suited = [(rulebook, name) for name, plot in plots.items() for rulebook in TERMS if plot.suits(TERMS[rulebook])]
    return [Run(work, rulebook, name, seed) for rulebook, name in suited for seed in range(seeds)]


def all_tallies(runs: Sequence[Run], jobs: int | None) -> Iterator[list[Tally]]:
    if jobs == 1:
        yield from map(tallies, runs)
        return
    with ProcessPoolExecutor(jobs) as pool:
        yield from pool.map(tallies, runs, chunksize=10)


class Counts:
    def __init__(self) -> None:
        self.cells: Counter[tuple[str, str, str]] = Counter()

    def of(self, table: str, *columns: str) -> int:
        cells = self.cells.items()
        return sum(count for (name, _, column), count in cells if name == table and column in (columns or [column]))

    def print_table(self, table: str, title: str, columns: Sequence[str]) -> None:
        rows = dict.fromkeys(row for name, row, _ in self.cells if name == table)
        if not rows:
            return
        lines = [[title, *columns], ["---"] * (len(columns) + 1)]
        lines += [[row, *(str(self.cells[table, row, column]) for column in columns)] for row in rows]
        lines.append(["all", *(str(self.of(table, column)) for column in columns)])
        print(*(f"| {' | '.join(line)} |" for line in lines), "", sep="\n")

    def print_tables(self) -> None:
        shares = ", ".join(f"{share} with {scene}" for scene, share in HARD_SCENES.items())
        if self.of("honest"):
            print(f"Every 100 honest runs hold {shares}.\n")
        self.print_table("honest", "Honest server", ["rejected", "needs_review", BREACH])
        self.print_table("reviews", "Why it went to review", [PLAIN, *HARD_SCENES])
        self.print_table("faults", "Fault", list(Mark))
        for table, title in PROPERTIES.items():
            self.print_table(table, title, [HELD, FAILED])
        self.print_table("honest platform", "Honest platform", ["rejected", "needs_review", BREACH])
        self.print_table("platform reviews", "Why it went to review", ["cases"])
        self.print_table("platform faults", "Platform's fault", list(Mark))
        self.print_table("misstated", "Misstated setting", ["rejected", "needs_review", MISJUDGED])

    def targets(self) -> Iterator[tuple[str, bool]]:
        def at_least(percent: int, title: str, table: str, *columns: str) -> tuple[str, bool]:
            part, whole = self.of(table, *columns), self.of(table)
            line = f"{title}: {part} of {whole}, {part / max(whole, 1):.2%} (at least {percent}%)"
            return line, whole > 0 and 100 * part >= percent * whole

        def none(title: str, table: str, column: str) -> tuple[str, bool]:
            return f"{title}: {self.of(table, column)} (none)", not self.of(table, column)

        def of_server(prefix: str, honest: str, faults: str) -> Iterator[tuple[str, bool]]:
            yield at_least(REJECTED_PERCENT, f"{prefix}Honest cases rejected outright", honest, "rejected")
            yield none(f"{prefix}Honest cases found in breach", honest, BREACH)
            right = [each for each in Mark if each.has_right_sum]
            yield at_least(PRICED_PERCENT, f"{prefix}Faults with the right sum, as remedy or proposal", faults, *right)
            yield none(f"{prefix}Faults judged confidently wrong", faults, Mark.CONFIDENTLY_WRONG)

        if self.of("honest") or self.of("faults"):
            yield from of_server("", "honest", "faults")
            for table, title in PROPERTIES.items():
                yield at_least(100, title, table, HELD)
        if self.of("honest platform"):
            yield from of_server("Platform. ", "honest platform", "platform faults")
            yield none("Platform. Misstated settings upheld, or rejected where they show", "misstated", MISJUDGED)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--honest", type=int, default=100, help="honest runs for each rulebook (default: 100)")
    parser.add_argument("--faulty", type=int, default=5, help="runs for each rulebook and fault (default: 5)")
    parser.add_argument("--platform", type=int, default=3, help="runs for each rulebook and platform row (default: 3)")
    parser.add_argument("--jobs", type=int, help="processes (default: one for each core)")
    options = parser.parse_args()
    runs = [Run(honest_tallies, rulebook, "", seed) for rulebook in TERMS for seed in range(options.honest)]
    runs += planned(faulty_tallies, PLOTS, options.faulty)
    runs += planned(honest_platform_tallies, platform.THEMES, options.platform)
    runs += planned(faulty_platform_tallies, platform.PLOTS, options.platform)
    runs += planned(misstated_tallies, platform.MISSTATEMENTS, options.platform)
    counts = Counts()
    for run, found in zip(runs, all_tallies(runs, options.jobs), strict=True):
        for table, row, column, fault in found:
            counts.cells[table, row, column] += 1
            if fault:
                print(f"{run[1:]}, {table}, {row}: {fault}", file=sys.stderr, flush=True)
    counts.print_tables()
    targets = list(counts.targets())
    for line, met in targets:
        print(f"{'met' if met else 'MISSED'}: {line}")
    return int(not all(met for _, met in targets))


if __name__ == "__main__":
    sys.exit(main())
