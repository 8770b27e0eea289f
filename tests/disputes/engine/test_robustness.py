"""Whatever the evidence says, the engine gives a well-formed verdict."""

import json
from dataclasses import replace
from random import Random

import pytest

from disputes.engine import adjudicate
from tests.simulation.nonsense import damaged, nonsense_case
from tests.simulation.runs import honest_run
from tests.simulation.terms import TERMS
from tests.simulation.trials import honest_cases


def check(case):
    verdict = adjudicate(case)

    assert json.loads(json.dumps(verdict.as_json())) == adjudicate(replace(case)).as_json()
    assert len(verdict.clauses) <= 8
    assert verdict.outcome == "upheld" or not verdict.remedies
    if case.complaint.initiated_by == "client":
        remedies = (*verdict.remedies, *(verdict.merits.remedies if verdict.merits else ()))
        assert not [each for each in remedies if each.kind == "debit" or (each.kind == "credit" and each.amount <= 0)]
    assert all(sum(part.amount for part in each.parts) == each.total for each in verdict.breakdowns)
    return verdict.proposal.outcome if verdict.proposal and verdict.proposal.remedies else verdict.outcome


def test_a_nonsensical_case_gets_a_well_formed_verdict():
    outcomes = {check(nonsense_case(Random(f"{name} {seed}"), name)) for name in TERMS for seed in range(80)}

    assert outcomes == {"upheld", "rejected", "refused", "needs_review"}


@pytest.mark.parametrize("rulebook", TERMS)
def test_a_sound_log_with_damaged_rows_gets_a_well_formed_verdict(rulebook):
    random = Random(rulebook)
    outcomes = {check(damaged(random, case)) for case in honest_cases(honest_run(rulebook, 1))}

    assert len(outcomes) > 1
