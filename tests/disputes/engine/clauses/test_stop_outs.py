"""The level, sequence and price of a stop out, and the leverage behind its margin.

One lot bought at 1.10010 ties up 1100.10 at 1:100, and is 100.00 down at a bid of 1.09910.
"""

from decimal import Decimal

import pytest

from tests.disputes.engine.clauses.cases import (
    A2020,
    DIRECT,
    DIRECT_2010,
    GRAND,
    LONG,
    SPIKE_DOWN,
    UK,
    WEEKEND,
    credit,
    expect,
    judge,
    of,
    remedy,
    under,
    when,
)

FALL = "10:05 1.09910, 10:20 1.09990"
STOPPED_OUT = LONG, "10:05 close #101 @1.09910 stop_out"
REOPENED = remedy("reopen", "100.00", price="1.10010")
BEST_QUOTE = credit("80.00", price="1.09990")
# The most equity at which a stop out is right, to the cent.
LEVELS = pytest.mark.parametrize(
    ("terms", "equity", "level", "price", "undoing", "due"),
    [
        (UK, "220.01", "6.1", "6.2", "9.30", [BEST_QUOTE]),
        (DIRECT, "220.02", "7.1", "7.2", "8.23", []),
        (DIRECT_2010, "660.06", "7.1", "7.2", "8.23", []),
        (A2020, "220.01", "6.1", "6.2", "", [REOPENED]),
        (GRAND, "440.04", "17.1", "17.2", "18.10.2", [REOPENED]),
    ],
)


def stop_out(terms, balance, *rows, quotes=FALL, account=None, **facts):
    account = {"balance": str(balance), **(account or {})}
    return judge(terms, "stop_out", *(rows or STOPPED_OUT), quotes=quotes, account=account, **facts)


@LEVELS
def test_a_stop_out_at_the_level_is_right(terms, equity, level, price, undoing, due):
    expect(stop_out(terms, Decimal(equity) + 100), "rejected", f"{level} {price}")


@LEVELS
def test_a_stop_out_one_cent_above_the_level_is_undone(terms, equity, level, price, undoing, due):
    expect(stop_out(terms, Decimal(equity) + Decimal("100.01")), "upheld", f"{level} {undoing}", *due)


def test_a_wrongful_stop_out_is_reopened_within_15_minutes():
    expect(stop_out(UK, 1000, decided="10:20"), "upheld", "6.1 9.30", REOPENED)


def test_the_accounts_own_level_counts_and_must_be_known():
    expect(stop_out(A2020, 600, account={"stop_out_level": 50}), "rejected", "6.1")
    expect(stop_out(A2020, 600, account={"stop_out_level": None}), "needs_review", "6.1")


def test_credit_and_swap_count_in_equity():
    expect(stop_out(GRAND, 500, account={"credit": "100"}), "upheld", "17.1", REOPENED)
    expect(stop_out(GRAND, 600, LONG, "10:02 swap #101 amount=-60", STOPPED_OUT[1]), "rejected", "17.1")


@under(uk="9.30", direct="5.2 8.23", a2020="6.1", grand="8.6 18.10.2")
def test_a_stop_out_at_a_spike_is_undone(terms, clauses):
    rows = LONG, "10:05 close #101 @1.09200 stop_out"
    reopened = remedy("reopen", "810.00")
    due = of(terms, uk=credit("840.00"), direct=credit("800.00", price="1.10000"), a2020=reopened, grand=reopened)
    expect(stop_out(terms, 1000, *rows, quotes=f"{SPIKE_DOWN}, 10:20 1.10040"), "upheld", clauses, due)


def test_a_spike_in_another_symbol_makes_the_stop_out_wrongful():
    rows = "10:00 open #100 buy 1 @2000.30 XAUUSD", *STOPPED_OUT
    verdict = stop_out(UK, 4000, *rows, other_quotes={"XAUUSD": "10:05 1950.00, 10:05:02 2000.00"})
    expect(verdict, "upheld", "6.1 9.30", BEST_QUOTE)


@under(uk="6.2 8.8(a)", direct="7.2 8.21", grand="17.2 18.10.1", retail="T15 T7")
def test_a_rightful_stop_out_under_the_flow_is_paid_the_difference(terms, clauses):
    verdict = stop_out(terms, 300, LONG, "10:05 close #101 @1.09880 stop_out", quotes="10:05 1.09910")
    expect(verdict, "upheld", clauses, credit("30.00", price="1.09910"))


def test_a_stop_out_under_the_flow_may_be_the_cost_of_hedging():
    expect(stop_out(A2020, 300, LONG, "10:05 close #101 @1.09880 stop_out"), "needs_review", "6.2 6.9")


@under(uk="9.31", grand="18.16")
def test_a_slow_stop_out_is_right_while_its_breach_is_recent(terms, clauses):
    rows, balance = (LONG, "10:05 close #101 @1.09990 stop_out"), of(terms, uk=300, grand=500)
    expect(stop_out(terms, balance, *rows, quotes="10:03:30 1.09910, 10:04 1.09990"), "rejected", clauses)
    verdict = stop_out(terms, balance, *rows, quotes="10:01 1.09910, 10:01:30 1.09990", decided="10:15")
    expect(verdict, "upheld", "", remedy("reopen", "20.00"))


# 101 has the larger loss (100.00 against 60.00), and 102 twice the margin.
TWO = LONG, "10:03 open #102 buy 2 @1.09940"
SLIDE = "10:02 1.09930, 10:05 1.09910, 10:20 1.09990"


@pytest.mark.parametrize(
    ("terms", "platform", "first", "clauses"),
    [
        (UK, "mt4", "101", "6.3"),
        (A2020, "mt4", "101", "6.3"),
        (A2020, "mt5", "102", "6.3"),
        (GRAND, "mt4", "101", "17.3"),
    ],
)
def test_the_position_that_the_platform_puts_first_is_stopped_out_first(terms, platform, first, clauses):
    def closing(ticket):
        facts = {"quotes": SLIDE, "tickets": ticket, "account": {"platform": platform}, "decided": "10:15"}
        return stop_out(terms, 800, *TWO, f"10:05 close #{ticket} @1.09910 stop_out", **facts)

    other, loss = ("102", "60.00") if first == "101" else ("101", "100.00")
    expect(closing(first), "rejected", clauses)
    expect(closing(other), "upheld", f"{clauses} 8.8" if terms == UK else clauses, remedy("reopen", loss, ticket=other))


@under(direct="7.1 7.2")
def test_a_liquidation_may_take_any_position(terms, clauses):
    verdict = stop_out(terms, 800, *TWO, "10:05 close #102 @1.09910 stop_out", quotes=SLIDE, tickets="102")
    expect(verdict, "rejected", clauses)


def test_a_second_stop_out_is_tested_with_the_first_already_booked():
    rows = *TWO, STOPPED_OUT[1], "10:05 close #102 @1.09910 stop_out"
    verdict = stop_out(UK, 800, *rows, quotes=SLIDE, tickets="101 102")
    expect(verdict, "upheld", "6.1 9.30", credit("160.00", ticket="102"))


@under(uk="6.1 9.30", grand="17.1 18.10.2")
def test_a_stop_out_caused_by_another_tickets_loss_at_a_spike_is_undone(terms, clauses):
    rows = "09:58 open #100 buy 1 @1.10010 stop_loss=1.09500", "09:59 close #100 @1.09200 stop_loss", *STOPPED_OUT
    verdict = stop_out(terms, 1110, *rows, quotes=f"09:59 1.09200, 09:59:02 1.10000, {FALL}", decided="10:15")
    expect(verdict, "upheld", clauses, REOPENED)


def test_a_stop_out_caused_only_by_a_widened_spread_goes_to_an_officer():
    expect(stop_out(UK, 300, quotes="10:05 1.09910/1.10100"), "needs_review", "2.12 2.13")


@under(uk="6.1", a2020="6.1", grand="17.1")
def test_locked_positions_are_stopped_out_by_their_hedged_margin(terms, clauses):
    # Equity is 300.00 or 600.00, against a margin of 2200.10 in full and 1100.05 at a half.
    rows, balance = (LONG, "10:01 open #102 sell 1 @1.10000", STOPPED_OUT[1]), 620 if terms == GRAND else 320
    expect(stop_out(terms, balance, *rows, decided="10:15", instrument={"hedged_margin": 1}), "rejected", clauses)
    expect(stop_out(terms, balance, *rows, decided="10:15"), "needs_review", clauses)
    verdict = stop_out(terms, balance, *rows, decided="10:15", instrument={"hedged_margin": "0.5"})
    expect(verdict, "upheld", clauses, REOPENED)


@under(uk="6.1", direct="7.1", a2020="6.1", grand="17.1")
def test_a_change_of_leverage_reaches_a_position_already_open(terms, clauses):
    def cut_at(moment):
        account = {"leverage": 500, "leverage_changes": [{"at": when(moment), "leverage": 100}]}
        return stop_out(terms, 300, account=account, decided="10:15")

    expect(cut_at("10:01"), "rejected", clauses)
    expect(cut_at("10:10"), "upheld", clauses, *([] if "direct" in terms else [REOPENED]))


@under(uk="6.1", a2020="6.1")
def test_each_slice_of_the_open_positions_takes_its_own_tiers_leverage(terms, clauses):
    # 50 000 at 1:500 and 60 010 at 1:100 tie up 700.10, of which 20% is 140.02.
    tiers = [{"up_to": 50_000, "leverage": 500}, {"leverage": 100}]
    facts = {"account": {"leverage": 500, "tier_basis": "exposure", "leverage_tiers": tiers}, "decided": "10:15"}
    expect(stop_out(terms, "240.01", **facts), "rejected", clauses)
    expect(stop_out(terms, "240.02", **facts), "upheld", clauses, REOPENED)


@pytest.mark.parametrize(("balance", "lots"), [(2000, 20), (5000, 20), (10_000, 12), (50_000, 30), (100_000, 30)])
def test_a_balance_just_over_a_tier_takes_the_lower_leverage(balance, lots):
    def opening(funds):
        rows = f"10:05 request open buy {lots}", "10:05 reject no_money"
        account = {"balance": str(funds), "leverage": 2000, "tier_basis": "balance"}
        return judge(GRAND, "instruction", *rows, tickets="", account=account)

    expect(opening(balance), "upheld", "10.1.5 4.3", remedy("open", ticket=None, volume=str(lots)))
    expect(opening(balance + 1), "rejected", "10.1.5")


@pytest.mark.parametrize(
    ("platform", "opened", "is_cut"), [("mt4", "22:10", True), ("mt4", "21:50", False), ("mt5", "22:10", False)]
)
def test_leverage_may_be_cut_on_an_mt4_account_that_deals_in_the_weeks_last_hour(platform, opened, is_cut):
    rows = f"fri {opened} open #101 buy 1 @1.10010", "fri 22:30 close #101 @1.09910 stop_out"
    facts = {"at": "fri 22:30", "decided": "fri 22:45", "time_zone": "Europe/Berlin", "quotes": "fri 22:30 1.09910"}
    verdict = stop_out(A2020, 300, *rows, account={"leverage": 500, "platform": platform}, **facts)
    expect(verdict, *(("rejected", "6.1 2.11") if is_cut else ("upheld", "6.1", REOPENED)))


def test_the_weekends_cut_ends_before_the_next_session():
    rows = "fri 22:10 open #101 buy 1 @1.10010", "sun 23:20 close #101 @1.09910 stop_out"
    quotes = "fri 23:00 silence, sun 23:00:05 1.10000, sun 23:20 1.09910"
    verdict = stop_out(
        A2020, 300, *rows, quotes=quotes, at="sun 23:20", account={"leverage": 500, "platform": "mt4"}, **WEEKEND
    )
    expect(verdict, "upheld", "6.1", REOPENED)


def test_margin_is_converted_into_the_accounts_currency():
    # At the ask of 1.25005, 880.10 GBP of margin is 1100.169 USD, of which 20% is 220.034; 80 GBP lost is 100.004 USD.
    rows = "10:00:30 open #101 buy 1 @0.88010", "10:05 close #101 @0.87930 stop_out"
    facts = {"symbol": "EURGBP", "quotes": "10:05 0.87930", "other_quotes": {"GBPUSD": ""}}
    expect(stop_out(A2020, "320.03", *rows, **facts), "rejected", "6.1")
    expect(stop_out(A2020, "320.04", *rows, **facts), "upheld", "6.1", remedy("reopen", "100.00"))


def test_a_cfd_keeps_its_own_leverage():
    # 10 lots at 50.02 tie up 5002.00 at 1:10, of which 20% is 1000.40.
    rows = "10:00:30 open #101 buy 10 @50.02", "10:05 close #101 @49.98 stop_out"
    facts = {"symbol": "ACME", "quotes": "10:05 49.98", "instrument": {"leverage": 10}}
    expect(stop_out(A2020, "1040.39", *rows, **facts), "rejected", "6.1")
    expect(stop_out(A2020, "1040.40", *rows, **facts), "upheld", "6.1", remedy("reopen", "40.00"))


def test_a_stop_out_caused_by_another_tickets_wrong_price_is_undone():
    rows = "09:58 open #100 buy 1 @1.10010", "09:59 close #100 @1.09940", *STOPPED_OUT
    verdict = stop_out(UK, 370, *rows, tickets="100 101")
    expect(verdict, "upheld", "6.1 9.30", credit("60.00", ticket="100"), BEST_QUOTE)


def test_a_stop_out_caused_by_another_tickets_missed_stop_loss_is_undone():
    rows = "09:58 open #100 buy 0.5 @1.10010 stop_loss=1.09980", *STOPPED_OUT
    verdict = stop_out(UK, 470, *rows, quotes=f"10:01 1.09980, {FALL}", tickets="100 101")
    expect(verdict, "upheld", "9.25 9.30", remedy("close", "-15.00", ticket="100"), BEST_QUOTE)
