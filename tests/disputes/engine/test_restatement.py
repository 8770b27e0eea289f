"""The same facts, told another way or complained of under another kind, give the same outcome and total."""

from itertools import islice

import pytest

from tests.simulation.properties import kind_checks, restatement_checks
from tests.simulation.restating import RESTATEMENTS
from tests.simulation.runs import faulty_run, honest_run, plots_in_turn
from tests.simulation.terms import TERMS
from tests.simulation.trials import faulty_case, honest_cases


@pytest.mark.parametrize("restatement", RESTATEMENTS)
def test_an_honest_case_told_another_way_gets_the_same_verdict(restatement):
    def checks():
        for seed in range(12):
            for rulebook in TERMS:
                server = honest_run(rulebook, seed)
                told = (
                    check for case in honest_cases(server) for check in restatement_checks(server, case, [restatement])
                )
                yield from (((rulebook, seed), check) for check in islice(told, 2))

    assert [check.failure and (run, check.failure) for run, check in islice(checks(), 5)] == [""] * 5


@pytest.mark.parametrize(("rulebook", "plot"), list(plots_in_turn(1)))
def test_a_faulty_case_told_another_way_gets_the_same_outcome_and_total(rulebook, plot):
    server = faulty_run(rulebook, plot, 0)
    checks = list(restatement_checks(server, faulty_case(server)))

    assert checks
    assert [each for each in checks if each.failure] == []


def test_no_kind_of_complaint_hides_a_proven_breach():
    checks = [(run, check) for run in list(plots_in_turn(1))[::2] for check in kind_checks(faulty_run(*run, 0))]

    assert len({run for run, _ in checks}) >= 6
    assert [(run, check) for run, check in checks if check.failure] == []
