from datetime import timedelta

import pytest


@pytest.fixture
def spiked(scene):
    """Made-up ticks, four a second, with a stop loss hit by a spike of 1.6 s at 10:05:12.340. Another is at 10:20."""

    def row(at, bid):
        return f"{at:%H:%M:%S.%f},1.{bid:05},1.{bid + 10:05}"

    start, spike = scene.at("10:00:00"), scene.at("10:05:12.340")
    bids = {start + timedelta(milliseconds=250 * each): 10_000 + each % 7 for each in range(9600)}
    bids = {at: bid for at, bid in bids.items() if not spike <= at <= spike + timedelta(seconds=1.6)}
    bids |= {spike + timedelta(seconds=after): bid for after, bid in ((0, 9200), (0.7, 9190), (1.6, 10_001))}
    bids[scene.at("10:20:00")] = 9300
    scene.ticks = scene.import_quotes("\n".join(["time,bid,ask", *(row(*each) for each in sorted(bids.items()))]))
    scene.import_log(
        "10:00:30,open,101,EURUSD,buy,1,1.10011,1.09500\n10:05:12.520,close,101,,,,1.09500,,stop_loss",
    )
    return scene.lodge(occurred_at=scene.at("10:05:12"))
