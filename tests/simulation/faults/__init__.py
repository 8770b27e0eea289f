"""Servers that go wrong once, and work out for themselves what they then owe the client."""

from tests.simulation.faults.omissions import IgnoredRequest, MissedTrigger
from tests.simulation.faults.sums import WrongPrice, WrongStopOutPrice, WrongSwap
from tests.simulation.faults.wrongful import (
    EarlyStopOut,
    FalseTrigger,
    SpikeCloses,
    SpikeOpens,
    SpikeStopsOut,
    StopOutOfOrder,
)

FAULTS = {
    "wrong price": WrongPrice,
    "wrong stop out price": WrongStopOutPrice,
    "missed trigger": MissedTrigger,
    "false trigger": FalseTrigger,
    "spike closes": SpikeCloses,
    "spike opens": SpikeOpens,
    "spike stops out": SpikeStopsOut,
    "early stop out": EarlyStopOut,
    "out of order": StopOutOfOrder,
    "wrong swap": WrongSwap,
    "ignored request": IgnoredRequest,
}
