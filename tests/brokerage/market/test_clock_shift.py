from dataclasses import replace
from datetime import UTC, datetime, timedelta
from decimal import Decimal

import numpy as np
import pytest

from brokerage.market.clock_shift import find_clock_shift
from brokerage.market.events import Event, EventKind
from brokerage.market.quotes import Ticks
from brokerage.market.zones import MINUTE_US, to_micros

START = datetime(2024, 3, 5, 8, tzinfo=UTC)
# Six hours of quotes that rise by ten points a minute, so each price has one time.
MINUTES = np.arange(360)
TICKS = {"EURUSD": Ticks(to_micros(START) + MINUTES * MINUTE_US, 110_000 + 10 * MINUTES, 110_004 + 10 * MINUTES, 5)}


def fill(minute, hours_out=0):
    time, price = START + timedelta(hours=hours_out, minutes=minute, seconds=30), Decimal(110_004 + 10 * minute)
    return Event(time=time, kind=EventKind.OPEN, ticket=str(minute), symbol="EURUSD", price=price.scaleb(-5))


@pytest.mark.parametrize("hours", [-9, -1, 1, 3, 12])
def test_a_log_read_in_the_wrong_zone_is_noticed(hours):
    assert find_clock_shift([fill(minute, hours) for minute in (70, 130, 200)], TICKS) == -hours


def test_a_log_whose_fills_mostly_match_is_left_alone():
    assert find_clock_shift([fill(70), fill(130), fill(200, 1)], TICKS) is None


def test_one_fill_proves_no_shift():
    assert find_clock_shift([fill(70, 2)], TICKS) is None


def test_prices_that_were_never_quoted_prove_no_shift():
    assert find_clock_shift([replace(fill(minute, 2), price=Decimal(2)) for minute in (70, 130)], TICKS) is None


def test_a_close_takes_its_symbol_from_its_opening():
    close = replace(fill(130, 2), kind=EventKind.CLOSE, ticket="70", symbol="")

    assert find_clock_shift([fill(70, 2), close], TICKS) == -2


def test_fills_with_no_quotes_prove_no_shift():
    fills = [fill(70, 2), fill(130, 2)]

    assert find_clock_shift(fills, {}) is None
    assert find_clock_shift(fills, {"EURUSD": Ticks.empty(5)}) is None
