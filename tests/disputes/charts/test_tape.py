"""What is drawn of a stretch of made-up quotes."""

from decimal import Decimal

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from brokerage.market.quotes import Bars, Ticks
from brokerage.market.zones import MINUTE_US, SECOND_US
from disputes.charts.zoom.tape import Tape

BREAK_US = 10 * MINUTE_US
NONE = np.empty(0, np.int64)


def tape_of(times, bids, asks, *, errors=(), bars=None, digits=5):
    ticks = Ticks(*(np.array(each, np.int64) for each in (times, bids, asks)), digits)
    return Tape(ticks, bars, np.array(errors, np.int64), np.flatnonzero(np.diff(ticks.times) > BREAK_US), BREAK_US)


def minute_bars(lows):
    lows = np.array(lows)
    times = np.arange(len(lows)) * MINUTE_US
    return Bars(times, np.full(len(lows), MINUTE_US), lows, lows + 10, lows, lows, 5)


def points(price):
    return int(Decimal(price).scaleb(5))


@settings(max_examples=60)
@given(seed=st.integers(0, 2**32), count=st.integers(2, 8000), slices=st.integers(1, 60))
def test_thinning_loses_no_spike_hides_no_break_and_invents_no_tick(seed, count, slices):
    random = np.random.default_rng(seed)
    waits = random.choice([0, 1, 300_000, 5_000_000, 200 * BREAK_US], count, p=[0.05, 0.1, 0.65, 0.199, 0.001])
    times, bids = waits.cumsum(), random.integers(-2, 3, count).cumsum()
    asks = bids + random.integers(1, 12, count)
    spikes = np.unique(random.integers(0, count, 12))
    for prices in (bids, asks):
        prices[spikes] += random.integers(-3000, 3000, len(spikes))
    start, end = sorted(random.integers(times[0] - 1000, times[-1] + 1000, 2).tolist())
    errors = spikes[:4]

    stretch = tape_of(times, bids, asks, errors=errors).stretch(start, end, slices=slices)

    held = list(zip(times.tolist(), bids.tolist(), asks.tolist(), strict=True))
    drawn = [(time, points(bid), points(ask)) for time, bid, ask, _, _ in stretch["ticks"]]
    remaining = iter(held)
    assert all(each in remaining for each in drawn)
    assert len(drawn) <= 7 * slices + 12
    inside = np.flatnonzero((times >= start) & (times <= end))
    assert stretch["count"] == len(inside)
    # Within a slice of every tick, something is drawn at least as high and as low, on each side.
    width, kept = (end - start) // slices + 1, np.array(drawn).reshape(-1, 3)
    for place in {*np.intersect1d(inside, spikes), *inside[:: max(len(inside) // 50, 1)]}:
        near = kept[np.abs(kept[:, 0] - times[place]) <= width]
        assert near[:, 1].min() <= bids[place] <= near[:, 1].max()
        assert near[:, 2].min() <= asks[place] <= near[:, 2].max()
    flagged = {tick for tick, row in zip(drawn, stretch["ticks"], strict=True) if row[3]}
    assert {held[each] for each in np.intersect1d(inside, errors)} <= flagged <= {held[each] for each in errors}
    line_ends = {row[0] for row in stretch["ticks"] if row[4]}
    assert {times[each] for each in inside[:-1] if waits[each + 1] > max(BREAK_US, width)} <= line_ends


def test_close_up_every_tick_is_given_with_all_its_digits():
    tape = tape_of([10, 20, 20, 30, 40, 50], [1, -5, 0, 2**53 + 1, 4, 5], [2, 0, 10, 2**53 + 3, 5, 6], digits=8)
    assert [row[:3] for row in tape.stretch(20, 30)["ticks"]] == [
        (10, "0.00000001", "0.00000002"),
        (20, "-0.00000005", "0.00000000"),
        (20, "0.00000000", "0.00000010"),
        (30, "90071992.54740993", "90071992.54740995"),
        (40, "0.00000004", "0.00000005"),
    ]


def test_a_break_and_the_time_beyond_the_quotes_are_blank():
    minutes = np.array([10, 11, 40, 41]) * MINUTE_US
    stretch = tape_of(minutes, [1] * 4, [2] * 4).stretch(0, 60 * MINUTE_US)
    assert (np.array(stretch["blanks"]) // MINUTE_US).tolist() == [[0, 10], [11, 40], [41, 60]]
    assert [row[4] for row in stretch["ticks"]] == [False, True, False, True]


def test_no_quotes_at_all_are_one_blank():
    tape = tape_of(NONE, NONE, NONE)
    assert tape.extent() is None
    assert tape.with_errors_only_at([5]).stretch(0, SECOND_US) == {
        "from": 0,
        "until": SECOND_US,
        "count": 0,
        "ticks": [],
        "bars": [],
        "blanks": [[0, SECOND_US]],
    }


def test_merged_bars_keep_their_spike():
    lows = [100_000] * 5000
    lows[1234] = 90_000
    stretch = tape_of(NONE, NONE, NONE, bars=minute_bars(lows)).stretch(0, 5000 * MINUTE_US, slices=50)
    assert (len(stretch["bars"]), stretch["blanks"]) == (50, [])
    assert [row for row in stretch["bars"] if row[2] != "1.00000"] == [
        (1200 * MINUTE_US, 1300 * MINUTE_US, "0.90000", "1.00010")
    ]


def test_bars_are_drawn_only_where_ticks_are_missing():
    tape = tape_of(np.array([0, 5, 25, 30]) * MINUTE_US, [1] * 4, [2] * 4, bars=minute_bars([1] * 30))
    assert [row[0] // MINUTE_US for row in tape.stretch(0, 30 * MINUTE_US)["bars"]] == list(range(5, 25))


def test_a_named_error_quote_keeps_its_whole_run_and_no_other():
    tape = tape_of(np.arange(10) * SECOND_US, [1] * 10, [2] * 10, errors=[2, 3, 4, 7])
    assert tape.with_errors_only_at([3 * SECOND_US]).errors.tolist() == [2, 3, 4]
