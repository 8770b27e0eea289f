import pytest
import time_machine

from tests.disputes.scene import SPIKE, STOPPED_BY_SPIKE


@pytest.fixture
def in_the_window(scene):
    """A complaint lodged ten minutes after the spike."""
    with time_machine.travel(scene.at("10:15:00")) as clock:
        scene.import_quotes(SPIKE.split("10:18")[0])
        scene.import_log(STOPPED_BY_SPIKE.format(ticket=101, lots=1))
        yield scene.lodge(), clock
