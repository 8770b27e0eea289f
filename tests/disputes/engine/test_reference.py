"""The engine's array searches against a plain tick-by-tick reference."""

from datetime import UTC, datetime
from decimal import Decimal
from fractions import Fraction
from functools import cache
from itertools import groupby, pairwise
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from brokerage.market.events import QuoteSide
from brokerage.market.incidents import Incident, IncidentKind
from brokerage.market.instruments import Instrument
from brokerage.market.quotes import Quotes
from disputes.engine.files.rulebooks import built_in
from disputes.engine.inquiry import Inquiry
from disputes.engine.quotes.flow import Flow
from tests.simulation import reference
from tests.simulation.account import margin
from tests.simulation.cases import case_of, complaint, integers, tick_arrays
from tests.simulation.market import micros, moment
from tests.simulation.reference import BUY, SELL, Tick
from tests.simulation.runs import honest_run
from tests.simulation.terms import MINUTE, SECOND, TERMS

EURUSD = Instrument(symbol="EURUSD", base="EUR", quote="USD", digits=5, contract_size=Decimal(100_000))
TUESDAY = micros(datetime(2024, 3, 5, 10, tzinfo=UTC))
SIDES = {BUY: QuoteSide.ASK, SELL: QuoteSide.BID}
BLOCK, CHUNK = 4096, 65_536


def flow_of(ticks, news=()):
    incidents = [Incident(kind=IncidentKind.NEWS, start=moment(since), end=moment(until)) for since, until in news]
    return Flow(EURUSD, Quotes(tick_arrays(ticks, 5)), incidents, built_in("alpari-uk-2009").quotes)


def valid_ticks(flow):
    return list(map(Tick, flow.valid.times.tolist(), flow.valid.bids.tolist(), flow.valid.asks.tolist()))


def without_errors(ticks, news=()):
    ticks = [tick for tick, _ in groupby(ticks)]
    errors = reference.error_indices(ticks, news)
    return [tick for index, tick in enumerate(ticks) if index not in errors]


def ticks_on_the_thresholds(random):
    """About 1.20000, where 120 points are 0.1%, four spreads of 30, and three times 40."""
    time, ticks = TUESDAY, []
    spreads = random.choice(((10,), (30,), (28, 30, 32), (-2, 0, 10, 200)))
    for _ in range(random.randint(2, 40)):
        time += random.choice((0, 1, 1, 1, 20, 30, 59, 60, 61, 240, 300, 301)) * SECOND
        away = random.choice((0, 0, 0, 0, 0, 0, 39, 40, 41, 119, 120, 121, 360, 900)) * random.choice((1, -1))
        half = random.choice(spreads) // 2
        ticks.append(Tick(time, 120_000 + away - half, 120_000 + away + half))
    return ticks


@cache
def long_walk():
    """Over two chunks of quotes, with a spike on each side of the places where the searches cut them."""
    random, bid, ticks = Random(1), 110_000, []
    spikes = {BLOCK, 2 * BLOCK - 1, CHUNK, 2 * CHUNK + 1, *range(10_000, 2 * CHUNK, 9_000)}
    for index in range(2 * CHUNK + BLOCK + 7):
        bid += random.getrandbits(2) - 1 - random.getrandbits(1)
        away = random.choice((-900, 900)) if index in spikes else 0
        ticks.append(Tick(TUESDAY + index * SECOND, bid + away, bid + away + 10))
    valid = without_errors(ticks)
    assert len(ticks) - len(valid) == len(spikes)
    return valid, flow_of(ticks)


def test_the_spike_test_agrees_with_the_reference_on_its_thresholds():
    found = 0
    for seed in range(600):
        random = Random(seed)
        ticks = ticks_on_the_thresholds(random)
        news = [(start := random.choice(ticks).time, start + random.choice((0, MINUTE)))] * (seed % 3 == 0)
        valid = without_errors(ticks, news)
        found += len(ticks) - len(valid)

        assert valid_ticks(flow_of(ticks, news)) == valid, seed
    assert found > 100


def test_the_spike_test_agrees_with_the_reference_across_chunks():
    valid, flow = long_walk()

    assert valid_ticks(flow) == valid


edges = st.builds(int.__add__, st.sampled_from((1, BLOCK, 3 * BLOCK, CHUNK, 2 * CHUNK)), st.integers(-1, 1))
places = edges | st.integers(0, 2 * CHUNK + BLOCK - 30)


@settings(max_examples=80)
@given(places, places, places, st.sampled_from((BUY, SELL)), st.booleans(), st.sampled_from((0, 1, Fraction(-1, 2))))
def test_the_first_trigger_agrees_with_the_reference(one, other, aim, side, rising, nudge):
    valid, flow = long_walk()
    start, stop = sorted((one, other))
    level = Fraction(valid[aim].price(side) + nudge)
    found = reference.first_trigger(valid[start:stop], side, level, rising=rising)

    expected = None if found is None else start + found
    assert flow.first_reach(SIDES[side], level, range(start, stop), rising=rising) == expected


@pytest.mark.parametrize("hit", [BLOCK - 1, BLOCK, 2 * BLOCK - 1, 2 * BLOCK, 3 * BLOCK])
def test_a_touch_before_the_span_in_its_first_block_is_no_trigger(hit):
    ticks = [Tick(TUESDAY + index * SECOND, 110_000 + (index in (5, hit)), 110_010) for index in range(3 * BLOCK + 1)]
    flow, level = flow_of(ticks), Fraction(110_001)

    assert flow.first_reach(QuoteSide.BID, level, range(6, hit + 1), rising=True) == hit
    assert flow.first_reach(QuoteSide.BID, level, range(6, hit), rising=True) is None


@settings(max_examples=25)
@given(places, places, st.sampled_from((BUY, SELL)))
def test_the_best_quote_agrees_with_the_reference(one, other, side):
    valid, flow = long_walk()
    start, last = sorted((one, other))
    # The quote in force half a second later is still the first.
    span = flow.between(valid[start].time + SECOND // 2, valid[last].time + SECOND // 2)
    best = flow.price(flow.extreme(SIDES[side], span, highest=side == SELL), SIDES[side])

    assert best == reference.best_quote(valid[start : last + 1], side)


def test_breaks_agree_with_the_reference():
    found = set()
    for seed in range(40):
        random = Random(seed)
        # From the Friday before New York's clocks go forward, before they go back, or of a plain week.
        time, ticks = micros(datetime(2024, *random.choice(((3, 8), (11, 1), (7, 12))), 17, tzinfo=UTC)), []
        for _ in range(200):
            ticks.append(Tick(time, 110_000, 110_010))
            time += random.choice((*[1] * 20, 10, 11)) * MINUTE
            if not reference.is_trading_time(time):
                while not reference.is_trading_time(time):
                    time += 60 * MINUTE - time % (60 * MINUTE)
                time += random.choice((0, 10, 11)) * MINUTE
        flow = flow_of(ticks)
        for previous, tick in pairwise(ticks):
            expected = reference.is_break(previous, tick)
            found.add((tick.time - previous.time > 60 * MINUTE, expected))

            assert (flow.hole(previous.time, tick.time - SECOND) is not None) == expected, (seed, moment(tick.time))
    assert len(found) == 4


@settings(max_examples=20)
@given(st.sampled_from(sorted(TERMS)), st.integers(0, 10**6))
def test_equity_and_margin_agree_with_the_simulated_account(rulebook, seed):
    server = honest_run(rulebook, seed, whole_seconds=False, bars_only=False)
    market, positions = server.market, list(server.positions.values())
    inquiry = Inquiry(case_of(server, complaint(server, "stop_out", [], moment(market.end))))
    balances = inquiry.books.before(len(inquiry.history.events), market.end)
    times = [time for feed in market.feeds.values() for time in feed.times[-40:]]

    expected = [server.cash + sum(each.floating(market, time) for each in positions) for time in times]
    assert list(map(Fraction, *balances.equities(integers(times)))) == expected
    # The rules do not say at which rate a position with several openings is converted.
    slack = Fraction(any(len(each.opens) > 1 or each.netted_by for each in inquiry.history.trades.values()), 100)
    assert abs(balances.margin() - margin(positions, server.settings)) <= slack * balances.margin()
