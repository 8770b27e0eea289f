import pytest
from django.utils import timezone

from disputes.oversight import sweeps
from disputes.oversight.periods import Period


@pytest.fixture
def sweep_of(scene):
    """sweep_of("10:00", "10:10", "EURUSD") sweeps that part of the scene's day, to the end."""

    def run(start="10:04", end="10:06", *symbols, queue=True):
        sweep = sweeps.start(
            Period(scene.at(start), scene.at(end)), symbols, actor=None, now=timezone.now(), queue=queue
        )
        scene.work()
        sweep.refresh_from_db()
        return sweep

    return run


@pytest.fixture(autouse=True)
def _no_quotes_kept_from_another_test():
    sweeps.SharedQuotes.let_go()
