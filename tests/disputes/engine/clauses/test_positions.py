"""Netting and hedging, closing by an opposite position, MT4's renumbering, and the expiry of contracts."""

import pytest

from tests.disputes.engine.clauses.cases import (
    A2020,
    GRAND,
    LONG,
    UK,
    credit,
    expect,
    judge,
    remedy,
    under,
    when,
)

SOLD = "10:02 open #102 sell 1 @1.10040"
RISE = "10:02 1.10040, 10:05 1.09950"
CONTRACT = {"symbol": "ACME", "instrument": {"expires_at": when("10:05")}, "quotes": "10:04:30 50.03, 10:05 silence"}
FUTURE = "10:00:30 open #101 buy 2 @50.02"


def test_on_a_hedging_account_an_opposite_deal_leaves_the_position_open():
    verdict = judge(A2020, "not_executed", f"{LONG} stop_loss=1.09950", SOLD, quotes=RISE, account={"platform": "mt5"})
    expect(verdict, "upheld", "5.22(b)", remedy("close", "-60.00", volume="1"))


def test_on_a_netting_account_an_opposite_deal_reduces_or_closes_the_position():
    facts = {"quotes": RISE, "account": {"platform": "mt5", "netting": True}}
    position = "10:00:30 open #101 buy 3 @1.10010 stop_loss=1.09950"
    expect(
        judge(A2020, "not_executed", position, SOLD, **facts),
        "upheld",
        "5.22(b)",
        remedy("close", "-120.00", volume="2"),
    )
    expect(judge(A2020, "not_executed", f"{LONG} stop_loss=1.09950", SOLD, **facts), "rejected", "5.22(b)")


def test_on_a_netting_account_a_deal_on_the_same_side_joins_the_position_at_the_average_price():
    rows = f"{LONG} stop_loss=1.09950", "10:02 open #102 buy 1 @1.10050"
    verdict = judge(A2020, "not_executed", *rows, quotes=RISE, account={"platform": "mt5", "netting": True})
    expect(verdict, "upheld", "5.22(b)", remedy("close", "-160.00", volume="2"))


@under(uk="4.7", a2020="4.7", retail="T19")
def test_positions_closed_against_each_other_need_no_quote_and_pay_no_spread(terms, clauses):
    rows = LONG, SOLD, "10:05 close #101 @1.10040 close_by"
    expect(judge(terms, "wrong_price", *rows, "10:05 close #102 @1.10040 close_by", quotes=RISE), "rejected", clauses)
    verdict = judge(terms, "wrong_price", *rows, "10:05 close #102 @1.10050 close_by", quotes=RISE, tickets="101 102")
    expect(verdict, "upheld", clauses, credit("10.00"))


def test_one_position_may_be_closed_against_several():
    rows = (
        "10:00:30 open #101 buy 2 @1.10010",
        SOLD,
        "10:03 open #103 sell 1 @1.10040",
        *(f"10:05 close #{ticket} 1 @1.10040 close_by" for ticket in (101, 102, 101, 103)),
    )
    expect(judge(UK, "wrong_price", *rows, quotes=RISE), "rejected", "4.8")


@pytest.mark.parametrize("named", ["101", "102"])
@pytest.mark.parametrize("link", ["", "continues=101"])
def test_the_remainder_that_mt4_renumbers_is_the_same_position(link, named):
    rows = (
        "10:00:30 open #101 buy 3 @1.10010 stop_loss=1.09950",
        "10:03 close #101 1 @1.10040",
        f"10:03 open #102 buy 2 @1.10010 stop_loss=1.09950 {link}",
        "10:05 close #102 @1.09930 stop_loss",
    )
    verdict = judge(UK, "wrong_price", *rows, quotes=RISE, tickets=named)
    expect(verdict, "upheld", "9.29", credit("40.00", ticket="102", original_ticket="101"))


@under(a2020="6.6", grand="17.7", retail="T20")
def test_an_expired_contract_is_closed_at_its_last_quote(terms, clauses):
    expect(judge(terms, "wrong_price", FUTURE, "10:05 close #101 @50.03 dealer", **CONTRACT), "rejected", clauses)
    verdict = judge(terms, "wrong_price", FUTURE, "10:30 close #101 @49.93 dealer", at="10:30", **CONTRACT)
    expect(verdict, "upheld", clauses, credit("20.00", price="50.03"))


def test_an_exchanges_official_closing_price_is_for_an_officer_to_find():
    expect(judge(UK, "wrong_price", FUTURE, "10:05 close #101 @50.03 dealer", **CONTRACT), "needs_review", "6.6")


def test_a_pending_order_lapses_with_its_contract():
    rows = "10:00:30 place #101 buy stop 1 @50.05", "10:20 open #101 buy 1 @50.05"
    verdict = judge(GRAND, "executed_wrongly", *rows, at="10:20", **CONTRACT | {"quotes": "10:20 50.03"})
    expect(verdict, "upheld", "14.2 18.10.3", remedy("void", "0"))


def test_a_take_profit_lapses_with_its_contract():
    rows = f"{FUTURE} take_profit=50.05", "10:30 close #101 @50.00 dealer"
    verdict = judge(GRAND, "not_executed", *rows, at="10:20", **CONTRACT | {"quotes": "10:20 50.05"})
    expect(verdict, "rejected", "")
