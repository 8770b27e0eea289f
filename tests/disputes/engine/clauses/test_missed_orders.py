"""Orders that were triggered and not executed, and orders that the server removed."""

import pytest

from tests.disputes.engine.clauses.cases import (
    A2020,
    BUY_LIMIT,
    GRAND,
    LONG,
    SPIKE_DOWN,
    SPIKE_UP,
    UK,
    credit,
    expect,
    expect_finding,
    incident,
    judge,
    remedy,
    under,
)

TAKE_PROFIT = f"{LONG} take_profit=1.10050"
TOUCH = "10:05 1.10050, 10:06 1.10020"
DIP = "10:05 1.09940, 10:06 1.09990"
NO_MONEY = "10:05 cancel #101 no_money"


@under(uk="5.23(a) 9.25", a2020="5.22(a)", grand="16.1.1 18.10.1")
def test_a_position_whose_take_profit_was_missed_is_closed_at_the_allowed_price(terms, clauses):
    verdict = judge(terms, "not_executed", TAKE_PROFIT, quotes=TOUCH)
    expect(verdict, "upheld", clauses, remedy("close", "40.00", price="1.10050"))


@under(direct="8.10")
def test_a_missed_take_profit_on_a_position_still_open_goes_to_an_officer(terms, clauses):
    expect(judge(terms, "not_executed", TAKE_PROFIT, quotes=TOUCH), "needs_review", clauses)


@under(uk="9.25", direct="8.9(a) 8.10", a2020="5.22(a)", grand="18.10.1")
def test_a_missed_take_profit_on_a_position_closed_since_is_paid_the_difference(terms, clauses):
    verdict = judge(terms, "not_executed", TAKE_PROFIT, "10:20 close #101 @1.10020", quotes=TOUCH)
    expect(verdict, "upheld", clauses, credit("30.00", price="1.10050"))


def test_a_missed_order_that_cost_nothing_is_upheld_with_no_remedy():
    rows = f"{LONG} stop_loss=1.09950", "10:20 close #101 @1.09990"
    expect(judge(UK, "not_executed", *rows, quotes=DIP), "upheld", "9.25")


def test_a_position_partly_closed_since_gets_the_difference_and_a_close_of_the_rest():
    verdict = judge(UK, "not_executed", TAKE_PROFIT, "10:20 close #101 0.4 @1.10020", quotes=TOUCH)
    expect(verdict, "upheld", "9.25", credit("12.00"), remedy("close", "24.00", volume="0.6"))


def test_a_stop_loss_missed_in_an_abnormal_market_is_closed_at_the_flow():
    verdict = judge(UK, "not_executed", f"{LONG} stop_loss=1.09950", quotes="10:05 1.09700")
    expect(verdict, "upheld", "5.28 9.25", remedy("close", "-310.00", price="1.09700"))


@under(uk="9.25", a2020="5.22(a)", grand="16.1.1")
def test_a_client_who_moved_the_missed_order_afterwards_has_no_claim(terms, clauses):
    verdict = judge(terms, "not_executed", TAKE_PROFIT, "10:20 modify #101 take_profit=1.10200", quotes=TOUCH)
    expect(verdict, "rejected", clauses)


def test_changing_the_other_level_does_not_give_up_the_claim():
    verdict = judge(UK, "not_executed", TAKE_PROFIT, "10:20 modify #101 stop_loss=1.09800", quotes=TOUCH)
    expect(verdict, "upheld", "9.25", remedy("close", "40.00"))


@under(uk="9.26", direct="8.22(a)", a2020="5.22(a)", grand="16.1.1")
def test_a_take_profit_reached_only_by_a_spike_was_not_missed(terms, clauses):
    expect(judge(terms, "not_executed", TAKE_PROFIT, quotes=SPIKE_UP), "rejected", clauses)


@under(uk="9.17(a)", direct="8.22(a)", a2020="5.22(e)", grand="16.1.5")
def test_a_pending_order_reached_only_by_a_spike_was_not_missed(terms, clauses):
    expect(judge(terms, "not_executed", BUY_LIMIT, quotes=SPIKE_DOWN), "rejected", clauses)


@under(direct="8.10", a2020="5.22(e)", grand="18.11")
def test_a_missed_pending_order_goes_to_an_officer(terms, clauses):
    expect(judge(terms, "not_executed", BUY_LIMIT, quotes=DIP), "needs_review", clauses)


def test_a_missed_pending_order_is_paid_the_difference_to_its_replacement():
    rows = BUY_LIMIT, "10:08 cancel #101 client", "10:09 open #102 buy 1 @1.10000"
    verdict = judge(UK, "not_executed", *rows, quotes=DIP, tickets="101 102")
    expect(verdict, "upheld", "5.23(e) 9.15", credit("50.00", price="1.09950"))


@pytest.mark.parametrize(
    "rows",
    [
        pytest.param(["10:09 open #102 buy 1 @1.10000"], id="not deleted"),
        pytest.param(["10:08 cancel #101 client"], id="not replaced"),
        pytest.param(["10:08 cancel #101 client", "10:09 open #102 buy 2 @1.10000"], id="another size"),
        pytest.param(["10:08 cancel #101 client", "10:09 open #102 sell 1 @1.09990"], id="another side"),
    ],
)
def test_a_missed_pending_order_that_was_not_replaced_like_for_like_gives_no_claim(rows):
    expect(judge(UK, "not_executed", BUY_LIMIT, *rows, quotes=DIP), "rejected", "9.15")


@under(uk="9.7 9.16", a2020="5.21", grand="15.8")
def test_an_order_that_the_client_deleted_before_the_dealer_had_time_was_not_missed(terms, clauses):
    rows = BUY_LIMIT, "10:05:05 cancel #101 client", "10:07 open #102 buy 1 @1.10000"
    expect(judge(terms, "not_executed", *rows, quotes=DIP), "rejected", clauses)


@under(uk="5.24", direct="2.2", a2020="5.23", grand="16.2.5.3")
def test_a_triggered_order_is_rightly_deleted_when_free_margin_is_under_nil(terms, clauses):
    # The margin is 1099.50, and the new position starts 10.00 down.
    verdict = judge(terms, "not_executed", BUY_LIMIT, NO_MONEY, quotes=DIP, account={"balance": "1109.49"})
    expect(verdict, "rejected", clauses)
    expect_finding(verdict, "cancelled_for_margin", clauses)


@under(uk="9.10", direct="8.19", a2020="5.23", grand="16.2.5.3 18.11")
def test_an_order_deleted_for_margin_that_it_had_is_not_restored(terms, clauses):
    verdict = judge(terms, "not_executed", BUY_LIMIT, NO_MONEY, quotes=DIP, account={"balance": "1109.50"})
    expect(verdict, "needs_review" if terms in (A2020, GRAND) else "rejected", clauses)


@under(uk="9.10", direct="8.19", a2020="5.22(e)", grand="18.11")
def test_an_order_that_the_dealer_deleted_by_mistake_is_not_restored(terms, clauses):
    verdict = judge(terms, "not_executed", BUY_LIMIT, "10:03 cancel #101 dealer", quotes=DIP)
    expect(verdict, "needs_review" if terms in (A2020, GRAND) else "rejected", clauses)


@under(uk="9.10(b)", direct="8.19(b)")
def test_an_order_deleted_because_a_spike_ate_the_margin_is_not_restored(terms, clauses):
    rows = "10:00 open #100 buy 1 @2000.30 XAUUSD", BUY_LIMIT, NO_MONEY
    gold = {"XAUUSD": "10:05 1950.00, 10:05:02 2000.00"}
    verdict = judge(terms, "not_executed", *rows, quotes=DIP, other_quotes=gold, account={"balance": "4000"})
    expect(verdict, "rejected", clauses)


def test_no_complaint_lies_where_an_order_filled_first_used_up_the_margin():
    rows = BUY_LIMIT, "10:01 place #102 buy limit 1 @1.09950", "10:05 open #102 buy 1 @1.09950", NO_MONEY
    expect(judge(UK, "not_executed", *rows, quotes=DIP, account={"balance": "1500"}), "rejected", "5.24 9.18")


@under(a2020="2.8(f)", grand="16.2.5.2")
def test_a_triggered_order_over_the_accounts_limit_is_rightly_cancelled(terms, clauses):
    verdict = judge(
        terms, "not_executed", BUY_LIMIT, "10:05 cancel #101 dealer", quotes=DIP, account={"max_volume": "0.5"}
    )
    expect(verdict, "rejected", clauses)


@under(a2020="5.28", grand="4.5")
def test_a_triggered_order_may_be_rejected_in_an_abnormal_market(terms, clauses):
    verdict = judge(
        terms, "not_executed", BUY_LIMIT, "10:05 cancel #101 dealer", quotes=DIP, incidents=incident("news")
    )
    expect(verdict, "rejected", clauses)


@under(uk="9.10", a2020="5.23", grand="18.11")
def test_an_order_deleted_for_margin_before_it_was_triggered_was_deleted_by_mistake(terms, clauses):
    verdict = judge(terms, "not_executed", BUY_LIMIT, NO_MONEY, account={"balance": "500"})
    expect(verdict, "rejected" if terms == UK else "needs_review", clauses)


def test_one_position_replaces_only_one_missed_order():
    rows = (
        BUY_LIMIT,
        "10:01 place #102 buy limit 1 @1.09950",
        "10:08 cancel #101 client",
        "10:08 cancel #102 client",
        "10:09 open #103 buy 1 @1.10000",
    )
    expect(judge(UK, "not_executed", *rows, quotes=DIP, tickets="101 102 103"), "upheld", "9.15", credit("50.00"))


def test_two_missed_orders_are_each_paid_the_difference_to_their_own_replacement():
    rows = (
        BUY_LIMIT,
        "10:01 place #102 buy limit 1 @1.09950",
        "10:08 cancel #101 client",
        "10:08 cancel #102 client",
        "10:09 open #103 buy 1 @1.10000",
        "10:11 open #104 buy 1 @1.10020",
    )
    verdict = judge(UK, "not_executed", *rows, quotes=f"{DIP}, 10:10 1.10010", tickets="101 102 103 104")
    expect(verdict, "upheld", "9.15", credit("50.00"), credit("70.00", ticket="102"))


def test_a_replacement_at_a_wrong_price_is_not_paid_for_twice():
    rows = BUY_LIMIT, "10:08 cancel #101 client", "10:09 open #102 buy 1 @1.10020"
    verdict = judge(UK, "not_executed", *rows, quotes=DIP, tickets="101 102")
    assert (verdict.outcome, sum(each.amount for each in verdict.remedies)) == ("upheld", 70)


def test_a_missed_take_profit_is_paid_though_the_stop_loss_closed_the_position_later():
    rows = f"{TAKE_PROFIT} stop_loss=1.09950", "10:20 close #101 @1.09950 stop_loss"
    expect(judge(UK, "not_executed", *rows, quotes=f"{TOUCH}, 10:20 1.09950"), "upheld", "9.25", credit("100.00"))
