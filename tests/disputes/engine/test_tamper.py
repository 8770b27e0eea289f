"""One row of an honest log is altered against the client, and the complaint is no longer rejected."""

from itertools import islice

import pytest

from tests.simulation.properties import tamper_checks
from tests.simulation.runs import honest_run
from tests.simulation.tampering import TAMPERINGS
from tests.simulation.terms import TERMS


@pytest.mark.parametrize("tampering", TAMPERINGS)
def test_a_tampered_case_is_not_rejected(tampering):
    runs = ((rulebook, seed) for seed in range(12) for rulebook in TERMS)
    checks = ((run, check) for run in runs for check in tamper_checks(honest_run(*run), [tampering]))
    failures = [check.failure and (run, check.failure) for run, check in islice(checks, 5)]

    assert failures == [""] * 5
