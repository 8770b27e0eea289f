"""MT5 reports that list no closed positions, on made-up accounts whose true positions are known."""

import random
from datetime import datetime, timedelta
from decimal import Decimal

import pytest

from tests.brokerage.formats.logs.made_up import read, told
from tests.brokerage.formats.logs.test_reports import LAYOUTS, T
from tests.brokerage.formats.logs.test_statements import mt5

CENT = Decimal("0.01")


def hedging_history(chance, *, converted):
    """The rows, and for each the position that it closes."""
    time, price, rate = datetime.fromisoformat("2024-03-04"), Decimal("1.08000"), Decimal("0.73" if converted else 1)
    rows, held = [], {}
    for number in range(100, 300):
        time += timedelta(seconds=chance.randrange(1, 900))
        price += Decimal(chance.randrange(-90, 91)).scaleb(-5)
        rate += Decimal(chance.randrange(-30, 31)).scaleb(-5) * converted
        if not held or (len(held) < 5 and chance.random() < 0.35):
            sign, volume = chance.choice((1, -1)), Decimal(chance.choice(("0.2", "0.4", "1")))
            held[number], ticket, entry, profit = (sign, volume, price), None, "in", 0
        else:
            side, left, opened = held.pop(ticket := chance.choice(list(held)))
            sign, volume, entry = -side, chance.choice((left, left, Decimal("0.2"))), "out"
            profit = ((price - opened) * side * volume * 100_000 * rate).quantize(CENT)
            if left > volume:
                held[ticket] = (side, left - volume, opened)
        kind = "buy" if sign > 0 else "sell"
        cells = f"{time:%Y.%m.%d %H:%M:%S}|{number}|EURUSD|{kind}|{entry}|{volume}|{price}|{number}|0|0|0|{profit}|0|"
        rows.append((cells, ticket))
    return rows


@pytest.mark.parametrize("converted", [False, True])
@pytest.mark.parametrize("skipped", [0, 17])
def test_a_close_goes_to_its_own_position_or_to_none(converted, skipped):
    exits = found = 0
    for seed in range(8):
        rows = hedging_history(random.Random(seed), converted=converted)[skipped:]
        reading = mt5("", "\n".join(cells for cells, _ in rows))
        truth = {cells[:19]: str(ticket) for cells, ticket in rows if ticket}
        closes = {f"{event.time:%Y.%m.%d %H:%M:%S}": event.ticket for event in reading.events if event.kind == "close"}
        assert closes.items() <= truth.items()
        exits, found = exits + len(truth), found + len(closes)
    assert found > 0.9 * exits


def test_the_profit_tells_which_of_two_was_closed():
    reading = read((LAYOUTS / "mt5_history_no_positions.xlsx").read_bytes())
    assert [event.ticket for event in reading.events if event.kind == "close"] == ["9102", "9101", "9105"]


def test_twins_that_close_together_are_both_closed():
    opened = "".join(f"{T}10:00:00|{n}|EURUSD|buy|in|1|1.1000|{n}|0|0|0|0|0|\n" for n in (1, 2))
    closed = "".join(f"{T}11:00:00|{n}|EURUSD|sell|out|1|1.1020|{n}|0|0|0|200|0|\n" for n in (3, 4))
    assert told(mt5("", opened + closed), "ticket") == ["open 1", "open 2", "close 1", "close 2"]


def test_a_reversal_closes_the_position_and_opens_the_rest():
    reading = read((LAYOUTS / "mt5_netting_reversal.html").read_bytes())
    assert told(reading, "ticket", "side", "volume")[-3:] == [
        *("close 9351 buy 1.00", "close 9351 buy 1.00", "open 9356 sell 0.50")
    ]
    assert (len(reading.snapshots), reading.doubts) == (2, [])


def test_a_reversal_whose_two_sides_are_listed_apart():
    reading = mt5(
        f"""
{T}10:00:00|1|EURUSD|buy|1|1.1000|||{T}11:00:00|1.1020|0|0|200
{T}11:00:00|3|EURUSD|sell|2|1.1020|||{T}12:00:00|1.1010|0|0|200""",
        f"""
{T}10:00:00|1|EURUSD|buy|in|1|1.1000|1|0|0|0|0|0|
{T}11:00:00|3|EURUSD|sell|in/out|3|1.1020|3|0|0|0|200|200|
{T}12:00:00|4|EURUSD|buy|out|2|1.1010|4|0|0|0|200|400|""",
    )
    assert told(reading, "ticket", "volume") == ["open 1 1", "close 1 1", "open 3 2", "close 3 2"]


@pytest.mark.parametrize(("profits", "closed"), [((100, 300), ["1", "1"]), ((50, 350), ["2", "1"])])
def test_where_the_report_does_not_say_the_profits_tell_netting_from_hedging(profits, closed):
    reading = mt5(
        "",
        f"""
{T}10:00:00|1|EURUSD|buy|in|1|1.1000|1|0|0|0|0|0|
{T}10:30:00|2|EURUSD|buy|in|1|1.1010|2|0|0|0|0|0|
{T}11:00:00|3|EURUSD|sell|out|1|1.1015|3|0|0|0|{profits[0]}|0|
{T}12:00:00|4|EURUSD|sell|out|1|1.1035|4|0|0|0|{profits[1]}|0|""",
        mode="1:100",
    )
    assert [event.ticket for event in reading.events if event.kind == "close"] == closed


def test_a_netted_position_from_before_the_report_is_not_taken_for_a_later_order():
    reading = mt5(
        "",
        f"""
{T}10:00:00|1|EURUSD|buy|in|1|1.1000|1|0|0|0|0|0|
{T}11:00:00|3|EURUSD|sell|out|1|1.1015|3|0|0|0|100|100|
{T}12:00:00|4|EURUSD|sell|out|1|1.1035|4|0|0|0|300|400|""",
        mode="Netting",
    )
    assert (told(reading), len(reading.unread)) == (["open", "balance", "balance"], 2)
