"""Sizes, currencies and digits from booked results. All trades here are made up."""

import random
from datetime import UTC, datetime, timedelta
from decimal import Decimal

import pytest

from brokerage.inference.contracts import Unprovable, contract_of, currency_of, digits_of
from brokerage.inference.rates import Rates, pair_of
from brokerage.inference.samples import Samples
from brokerage.market.events import Event, EventKind, Side

START = datetime(2024, 3, 5, 10, tzinfo=UTC)


def sampled(*trades):
    """Each is like `EURUSD 0.5 1.10000 1.10100 50.00`: a buy's lots, prices and result. A sixth word is its day."""
    samples = Samples()
    for ticket, trade in enumerate(trades):
        symbol, *numbers = trade.split()
        lots, opened, closed, amount, *day = map(Decimal, numbers)
        about = {"login": "1", "ticket": str(ticket), "symbol": symbol, "side": Side.BUY, "volume": lots}
        at = START + timedelta(days=int(sum(day)), minutes=ticket)
        samples.add(Event(time=at, kind=EventKind.OPEN, price=opened, **about))
        samples.add(Event(time=at, kind=EventKind.CLOSE, price=closed, amount=amount, **about))
    return samples.by_symbol


def inferred(currency, *trades):
    samples, symbol = sampled(*trades), trades[0].split()[0]
    contract = contract_of(symbol, samples[symbol].results, {"1": currency}, Rates(samples))
    return f"{contract.size} {contract.quote}"


@pytest.mark.parametrize(
    ("currency", "trades", "contract"),
    [
        ("USD", ["EURUSD.r 0.5 1.10000 1.10100 50.00"], "100000 USD"),
        ("USD", ["XAGUSD 0.1 25.000 24.900 -50.00"], "5000 USD"),
        ("USC", ["EURUSDc 1 1.10000 1.10100 100.00"], "1000 USD"),
        ("USD", ["USDJPY 1 150.000 150.300 199.60"], "100000 JPY"),
        ("EUR", ["EURUSD 1 1.10000 1.10100 90.83"], "100000 USD"),
        ("USD", ["EURJPY 1 160.000 160.300 200.10", "USDJPY 1 150.000 150.300 199.60 2"], "100000 JPY"),
        (
            "EUR",
            ["GBPJPY 1 190.000 190.300 181.00", "USDJPY 1 150.000 150.300 181", "EURUSD 1 1.1 1.101 90.83"],
            "100000 JPY",
        ),
        ("USD", ["US30 2 38000.0 38010.5 21.00"], "1 USD"),
        ("USD", ["DE40 1 17000.0 17020.0 550.40", "EURUSD 1 1.10000 1.10100 100"], "25 EUR"),
        ("USD", ["BTCUSD 0.1 60000.00 60100.00 10.00"], "1 USD"),
        ("USD", ["XPDUSD 1 1000.00 1010.00 420.00"], "42 USD"),
    ],
)
def test_what_the_results_prove(currency, trades, contract):
    assert inferred(currency, *trades) == contract


@pytest.mark.parametrize(
    ("currency", "trades", "cause"),
    [
        ("USD", ["EURJPY 1 160.000 160.300 200.10"], "no rate from JPY to USD"),
        ("USD", ["EURJPY 1 160.000 160.300 200.10", "USDJPY 1 150.000 150.300 199.60 60"], "no rate from JPY"),
        ("USD", ["EURUSD 0.01 1.10000 1.10001 0.01"], "too small"),
        ("USD", ["EURUSD 1 1.10000 1.10000 0.00"], "no closed trade"),
        ("USD", ["EURUSD 1 1.10000 1.10100 100.00", "EURUSD 1 1.10000 1.10100 10.00"], "no one round"),
        ("USD", ["EURUSD 1 1.10000 1.10100 -100.00"], "no one round"),
        ("USD", ["DE40 1 17000.0 17020.0 550.40"], "in which currency"),
    ],
)
def test_what_they_leave_open(currency, trades, cause):
    with pytest.raises(Unprovable, match=cause):
        inferred(currency, *trades)


def test_one_misbooked_result_among_many_does_not_hide_the_size():
    assert inferred("USD", "EURUSD 1 1.10000 1.10100 37.00", *["EURUSD 1 1.10000 1.10100 100.00"] * 9) == "100000 USD"


def test_a_size_is_right_or_left_open_whatever_the_rates():
    chance, outcomes = random.Random(7), []
    for _ in range(300):
        size, rate = chance.choice((1, 10, 25, 100, 1000, 5000, 100_000)), chance.uniform(0.6, 1.7)
        symbol, trades = chance.choice(("GBPCHF", "SMI20")), []
        for _ in range(chance.randint(1, 4)):
            lots, move = chance.choice((0.01, 0.1, 1)), chance.randint(-300, 300) / 100
            trades.append(
                f"{symbol} {lots} 100 {100 + move:.2f} {move * lots * size * rate * chance.uniform(0.998, 1.002):.2f}"
            )
        trades += [f"USDCHF 1 {1 / rate:.5f} {1 / rate:.5f} 0"] * (symbol == "GBPCHF" or chance.random() < 0.5)
        try:
            found = inferred("USD", *trades)
        except Unprovable:
            continue
        # Within a few per cent of parity no result can tell a franc from a dollar.
        assert found == f"{size} CHF" or (found == f"{size} USD" and abs(rate - 1) < 0.05), (rate, trades)
        outcomes.append(found)
    assert len(outcomes) > 150


def test_an_accounts_currency_shows_only_in_standard_lots_of_pairs():
    assert currency_of("1", sampled("EURUSD 0.5 1.10000 1.10100 50.00"))[0] == "USD"
    assert currency_of("1", sampled("EURUSD 1 1.10000 1.10100 90.83"))[0] == "EUR"
    assert currency_of("1", sampled("EURUSD 1 1.10000 1.10100 79.00")) is None
    assert currency_of("1", sampled("EURUSD 1 1.00000 1.00100 100.00")) is None
    assert currency_of("1", sampled("XAUUSD 1 2000 2001 100.00")) is None


@pytest.mark.parametrize(
    ("prices", "quoted", "digits"),
    [
        ("1.10000 1.10100", None, 5),
        ("1.1 1.10123", None, 5),
        ("150.12300000", None, 3),
        ("1.1 1.101", 5, 5),
        ("1.10123", 4, 5),
    ],
)
def test_digits(prices, quoted, digits):
    assert digits_of([Decimal(each) for each in prices.split()], quoted)[0] == digits


def test_a_name_is_a_pair_only_if_it_is_two_codes():
    names = ("EURUSDm", "eur/usd", "XAUUSD.pro", "GBPUSDmicro", "USDINDEX", "COFFEE", "NAS100")
    assert list(map(pair_of, names)) == [
        ("EUR", "USD"),
        ("EUR", "USD"),
        ("XAU", "USD"),
        ("GBP", "USD"),
        None,
        None,
        None,
    ]
