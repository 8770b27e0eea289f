"""A quick share of `python -m benchmarks.simulation`."""

import pytest

from disputes.engine import adjudicate
from tests.simulation.faults import FAULTS
from tests.simulation.terms import TERMS
from tests.simulation.trials import faulty_case, faulty_run, honest_cases, honest_run, is_what_is_owed, objections


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("rulebook", TERMS)
def test_an_honest_server_is_never_found_in_breach(rulebook, seed):
    server = honest_run(rulebook, seed)
    verdicts = [adjudicate(case, with_timeline=False) for case in honest_cases(server)]

    assert verdicts
    assert [each for verdict in verdicts for each in objections(verdict, server)] == []


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("rulebook", TERMS)
def test_a_fault_is_found_and_priced_to_the_cent(rulebook, fault):
    server = faulty_run(rulebook, fault, 0)
    verdict = adjudicate(faulty_case(server), with_timeline=False)

    assert is_what_is_owed(verdict, server), (verdict.outcome, verdict.remedies, server.owed())
