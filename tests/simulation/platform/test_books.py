"""The server's own sums against the figures of the worked cases, so that it is no mere second opinion."""

from dataclasses import replace
from datetime import UTC, datetime
from fractions import Fraction

import pytest

from tests.simulation.account import cents
from tests.simulation.market import micros
from tests.simulation.platform.books import Account, Books, Habits, Position
from tests.simulation.platform.catalogue import PRODUCTS
from tests.simulation.platform.market import Market
from tests.simulation.platform.specification import LARGER_LEG, Listing
from tests.simulation.reference import BUY, SELL, Tick
from tests.simulation.terms import DAY, TERMS

NOW = micros(datetime(2024, 3, 5, 10, tzinfo=UTC))
ACCOUNT = Account(currency="USD", leverage=100, balance=0, stop_out_level=50, protection=None, conversion_fee=None)
TUESDAY, SATURDAY, WEEK = 1, 5, (1, 1, 3, 1, 1, 0, 0)


def books_of(symbol, bid, ask, account=ACCOUNT, *, rate="mid", changes=(), **keys):
    first = replace(PRODUCTS[symbol].bare, **{"hedged_margin": 1, "swap_days": WEEK} | keys)
    market = Market({symbol: Listing(first=first, changes=changes)}, {symbol: [Tick(NOW, bid, ask)]}, account.currency)
    habits = Habits(rate=rate, rounds_point_value=False, logs_results=True, comment="")
    return Books(TERMS["alpari-2020"], account, habits, market, NOW)


def held(symbol, lots, price, side=BUY):
    return Position(symbol=symbol, side=side, lots=Fraction(lots), price=price, opened_at=NOW)


@pytest.mark.parametrize(
    ("symbol", "price", "keys", "margin"),
    [
        ("US500", 200_010, {"margin_mode": "cfd", "contract_size": 1, "margin_rate": Fraction("0.01")}, "200.01"),
        ("XAUUSD", 200_030, {"margin_mode": "cfd_leverage", "margin_rate": 5}, "10001.50"),
        ("WTI", 6004, {"margin_mode": "futures", "margin_per_lot": 1000}, "1000"),
        ("WTI", 6004, {}, "600.40"),
        ("WTI", 6004, {"margin_mode": "cfd_leverage", "margin_per_lot": 1000}, "10"),
        ("USDJPY", 150_020, {"margin_mode": "forex"}, "1000"),
        ("EURUSD", 110_010, {"margin_mode": "forex_no_leverage"}, "110010"),
        ("US500", 50_000, {"margin_mode": "cfd_index", "tick_value": 1, "tick_size": Fraction("0.5")}, "100000"),
    ],
)
def test_the_margin_of_a_lot_follows_its_mode(symbol, price, keys, margin):
    assert books_of(symbol, price - 4, price, **keys).margin([held(symbol, 1, price)]) == Fraction(margin)


@pytest.mark.parametrize(("share", "margin"), [(LARGER_LEG, "2200.20"), (0, "1100.10"), (1, "3300.20")])
def test_locked_volume_takes_its_share(share, margin):
    books = books_of("EURUSD", 109_000, 109_010, replace(ACCOUNT, balance=2500), hedged_margin=share)
    positions = [held("EURUSD", 2, 110_010), held("EURUSD", 1, 110_000, SELL)]

    assert (books.equity(positions), books.margin(positions)) == (1470, Fraction(margin))


@pytest.mark.parametrize(
    ("symbol", "lots", "bid", "keys", "weekday", "swap"),
    [
        ("WTI", 3, 8000, {"swap_mode": "money", "swap_long": Fraction("-4.5")}, TUESDAY, "-13.50"),
        ("US500", 1, 50_000, {"swap_mode": "percent", "swap_long": -6}, TUESDAY, "-8.33"),
        ("USDJPY", 10, 150_000, {"swap_long": -20, "rate": "worse"}, TUESDAY, "-133.33"),
        ("BTCUSD", 1, 6_800_000, {"swap_long": -1500, "swap_days": (1,) * 7}, SATURDAY, "-15"),
        ("XAUUSD", 1, 210_000, {"swap_long": -88, "changes": ((NOW + DAY, {"swap_long": -84}),)}, TUESDAY, "-88"),
        ("XAUUSD", 1, 210_000, {"swap_long": -88, "changes": ((NOW - DAY, {"swap_long": -84}),)}, TUESDAY, "-84"),
    ],
)
def test_a_swap_follows_its_mode_and_its_day(symbol, lots, bid, keys, weekday, swap):
    assert books_of(symbol, bid, bid + 60, **keys).swap(held(symbol, lots, bid), weekday) == Fraction(swap)


def test_a_roll_charges_a_long_and_pays_a_short():
    books = books_of("WTI", 2250, 2254)

    assert [books.roll(held("WTI", 1, 2254, side), 300) for side in (BUY, SELL)] == [-3000, 3000]


def test_a_converted_result_loses_the_fee():
    books = books_of("EURUSD", 121_368, 121_378, replace(ACCOUNT, currency="EUR", conversion_fee=Fraction("0.5")))

    assert books.result(held("EURUSD", "0.45", 121_752, SELL), 121_378) == Fraction("137.97")


def test_a_loss_is_dearer_at_the_worse_rate():
    books = books_of("USDJPY", 148_620, 148_630, rate="worse")

    assert books.result(held("USDJPY", 10, 150_020), 148_620) == -9420


def test_a_futures_result_is_counted_in_ticks_and_through_zero():
    books = books_of("WTI", -3763, -3700, margin_mode="futures", tick_value=5, tick_size=Fraction("0.01"))

    assert books.result(held("WTI", 1, 1000), -3763) == -23_815


def test_the_group_is_quoted_beyond_the_feed():
    tick = books_of("EURUSD", 109_956, 109_966, bid_markup=8, ask_markup=6).quote("EURUSD")

    assert (tick.bid, tick.ask) == (109_948, 109_972)


@pytest.mark.parametrize(
    ("protection", "symbol", "price", "due"),
    [
        ("fca", "EURUSD", 110_010, "3667"),
        ("fca", "XAUUSD", 210_000, "10500"),
        ("esma", "AUDUSD", 66_000, "3300"),
        ("asic", "AUDUSD", 66_000, "2200"),
    ],
)
def test_the_margin_due_is_the_opening_value_over_the_cap(protection, symbol, price, due):
    books = books_of(symbol, price - 10, price, replace(ACCOUNT, protection=protection))

    assert cents(books.margin_due([held(symbol, 1, price)])) == Fraction(due)
