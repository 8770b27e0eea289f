from dataclasses import replace

from hypothesis import assume, given, settings
from hypothesis import strategies as st

from disputes.engine import adjudicate
from tests.simulation.faults import PLOTS
from tests.simulation.mirror import MIRRORED, hangs_on_the_price_level, mirrored_case, mirrored_levels
from tests.simulation.runs import faulty_run, honest_run
from tests.simulation.terms import TERMS
from tests.simulation.trials import faulty_case, honest_cases

rulebooks = st.sampled_from(sorted(TERMS))
seeds = st.integers(0, 10**6)


def assert_mirrored(case):
    verdict, mirrored = (adjudicate(each, with_timeline=False) for each in (case, mirrored_case(case)))

    def findings(of):
        return [(each.code, each.standing, each.ticket, each.at) for each in of.findings]

    assert mirrored.outcome == verdict.outcome
    assert findings(mirrored) == findings(verdict)
    assert [replace(each, working=None) for each in mirrored.remedies] == [
        replace(mirrored_levels(each, each.symbol), working=None) for each in verdict.remedies
    ]


@settings(max_examples=8)
@given(rulebooks, seeds)
def test_an_honest_case_mirrored_long_for_short_gets_the_mirrored_verdict(rulebook, seed):
    server = honest_run(rulebook, seed, symbols=MIRRORED, bars_only=False)
    assume(not hangs_on_the_price_level(server))

    for case in honest_cases(server):
        assert_mirrored(case)


@settings(max_examples=20)
@given(rulebooks, st.sampled_from(sorted(PLOTS)), seeds)
def test_a_faulty_case_mirrored_long_for_short_gets_the_mirrored_verdict(rulebook, fault, seed):
    assume(PLOTS[fault].suits(TERMS[rulebook]))
    server = faulty_run(rulebook, fault, seed, symbols=MIRRORED)
    assume(not hangs_on_the_price_level(server))

    assert_mirrored(faulty_case(server))
