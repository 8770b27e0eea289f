"""Each file in tests/cases gets the verdict in its [expected] table. The verdicts are model-labelled."""

import tomllib
from decimal import Decimal
from pathlib import Path

import pytest

from disputes.engine import adjudicate
from disputes.engine.files.case_reader import load_case

CASES = sorted((Path(__file__).parents[2] / "cases").glob("*.toml"))
SUMS = ("amount", "price", "volume", "stop_loss", "take_profit")


def agrees(given, wanted):
    def plain(key, value):
        return Decimal(value) if key in SUMS and value is not None else value

    return all(plain(key, given.get(key)) == plain(key, value) for key, value in wanted.items())


def outcomes_of(expected):
    return {expected["outcome"]} if isinstance(expected["outcome"], str) else set(expected["outcome"])


@pytest.mark.parametrize("path", CASES, ids=lambda path: path.stem)
def test_a_worked_case_gets_its_verdict(path):
    expected = tomllib.loads(path.read_text(encoding="utf-8"))["expected"]
    verdict = adjudicate(load_case(path)).as_json()

    assert verdict["outcome"] in outcomes_of(expected)
    assert len(verdict["clauses"]) <= 8
    cited = {*verdict["clauses"], *(each.split("(")[0] for each in verdict["clauses"])}
    assert set(expected.get("clauses", ())) - cited == set()
    unclaimed = verdict["remedies"]
    if "total" in expected:
        priced = verdict["proposal"] if verdict["outcome"] == "needs_review" else verdict
        assert sum(Decimal(each.get("amount", 0)) for each in priced["remedies"]) == Decimal(expected["total"])
        unclaimed = []
    for wanted in expected.get("remedies", ()):
        matching = [each for each in unclaimed if agrees(each, wanted)]
        assert matching, f"{wanted} is not among {unclaimed}"
        unclaimed.remove(matching[0])
    assert unclaimed == []
    for limit, day in expected.get("deadlines", {}).items():
        assert verdict["deadlines"][limit] == day.isoformat()


def test_the_worked_cases_cover_every_outcome():
    outcomes = {each for path in CASES for each in outcomes_of(tomllib.loads(path.read_text("utf-8"))["expected"])}
    assert outcomes == {"upheld", "rejected", "refused", "needs_review"}
