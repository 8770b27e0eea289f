"""The template for market execution, as it is shipped."""

import pytest

from tests.disputes.engine.clauses.cases import (
    BUY_LIMIT,
    BUY_STOP,
    COMPANY,
    LONG,
    RETAIL,
    credit,
    expect,
    expect_finding,
    judge,
    remedy,
)

ASKED = "10:04:59 request open buy 1 @1.10010"
TAKE_PROFIT = f"{LONG} take_profit=1.10050"
# Each order is triggered 8 points beyond its level, and the next quote is 5 points short of it.
ORDERS = pytest.mark.parametrize(
    ("placed", "fill", "bids", "prices"),
    [
        (BUY_STOP, "open #101 buy 1", ("1.10048", "1.10035"), ("1.10058", "1.10045")),
        (BUY_LIMIT, "open #101 buy 1", ("1.09932", "1.09945"), ("1.09942", "1.09955")),
        (f"{LONG} stop_loss=1.09950", "close #101 stop_loss", ("1.09942", "1.09955"), ("1.09942", "1.09955")),
        (TAKE_PROFIT, "close #101 take_profit", ("1.10058", "1.10045"), ("1.10058", "1.10045")),
    ],
)


@pytest.mark.parametrize(("bid", "ask"), [("1.09994", "1.10004"), ("1.10006", "1.10016")])
def test_a_market_order_fills_at_the_flow_better_or_worse_than_asked(bid, ask):
    verdict = judge(RETAIL, "wrong_price", ASKED, f"10:05 open #101 buy 1 @{ask}", quotes=f"10:04:58 {bid}")
    expect(verdict, "rejected", "T4")


def test_a_market_order_filled_as_asked_when_the_market_was_better_is_paid():
    verdict = judge(RETAIL, "wrong_price", ASKED, "10:05 open #101 buy 1 @1.10010", quotes="10:04:58 1.09994")
    expect(verdict, "upheld", "T4 T7", credit("6.00", price="1.10004"))


@ORDERS
def test_a_triggered_order_fills_at_the_flow_better_or_worse_than_its_level(placed, fill, bids, prices):
    quotes = f"10:05 {bids[0]}, 10:05:01 {bids[1]}"
    for price in prices:
        expect(judge(RETAIL, "wrong_price", placed, f"10:05:01 {fill} @{price}", quotes=quotes), "rejected", "T6")


@pytest.mark.parametrize(
    ("rows", "bid"),
    [
        ((TAKE_PROFIT, "10:05 close #101 @1.10050 take_profit"), "1.10058"),
        ((BUY_LIMIT, "10:05 open #101 buy 1 @1.09950"), "1.09932"),
    ],
)
def test_a_favourable_move_that_an_order_was_denied_is_paid(rows, bid):
    expect(judge(RETAIL, "wrong_price", *rows, quotes=f"10:05 {bid}"), "upheld", "T6 T7", credit("8.00"))


def test_a_fill_better_than_the_flow_is_never_taken_back():
    rows = f"{LONG} stop_loss=1.09950", "10:05 close #101 @1.09950 stop_loss"
    expect(judge(RETAIL, "wrong_price", *rows, quotes="10:05 1.09942", complaint=COMPANY), "rejected", "T6")


def test_a_missed_take_profit_is_closed_at_the_quote_that_triggered_it():
    verdict = judge(RETAIL, "not_executed", TAKE_PROFIT, quotes="10:05 1.10058, 10:07 1.10000")
    expect(verdict, "upheld", "T10", remedy("close", "48.00", price="1.10058"))


def test_a_complaint_lodged_months_later_is_in_time():
    late = {"decided": "2024-07-09 12:00", "log_until": "10:40", "quotes": "10:30 silence"}
    expect(judge(RETAIL, "wrong_price", "10:05 open #101 buy 1 @1.10030", **late), "upheld", "T4 T7", credit("20.00"))


def test_a_claim_for_more_than_the_loss_is_answered_and_not_paid():
    verdict = judge(RETAIL, "wrong_price", "10:05 open #101 buy 1 @1.10030", complaint={"claims": ["lost_profit"]})
    expect_finding(verdict, "claim_lost_profit", "T3")
    expect(verdict, "upheld", "T7", credit("20.00"))
