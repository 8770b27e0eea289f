"""Orders accepted too near the market, or before it opened."""

import pytest

from tests.disputes.engine.clauses.cases import (
    A2020,
    BUY_LIMIT,
    LONG,
    SHORT,
    SPIKE_UP,
    WEEKEND,
    expect,
    judge,
    remedy,
    under,
)

STOP_LEVEL = {"instrument": {"stop_level": 30}}


@pytest.mark.parametrize(
    ("order", "allowed", "too_near"),
    [
        ("buy limit", "1.09980", "1.09981"),
        ("buy stop", "1.10040", "1.10039"),
        ("sell limit", "1.10030", "1.10029"),
        ("sell stop", "1.09970", "1.09971"),
    ],
)
@under(uk="5.10 9.2", a2020="5.9", grand="15.2 15.3 15.5 15.6", retail="T11")
def test_a_pending_order_accepted_inside_the_stop_level_is_cancelled(terms, clauses, order, allowed, too_near):
    verdict = judge(terms, "executed_wrongly", f"10:05 place #101 {order} 1 @{too_near}", **STOP_LEVEL)
    expect(verdict, "upheld", clauses, remedy("cancel"))
    expect(judge(terms, "executed_wrongly", f"10:05 place #101 {order} 1 @{allowed}", **STOP_LEVEL), "rejected", "")


@under(uk="5.10 9.2", a2020="5.9", grand="15.5 15.6")
def test_the_position_from_such_an_order_is_voided(terms, clauses):
    rows = "10:05 place #101 buy stop 1 @1.10020", "10:10 open #101 buy 1 @1.10020", "10:20 close #101 @1.09990"
    verdict = judge(terms, "executed_wrongly", *rows, quotes="10:10 1.10010, 10:15 1.09990", **STOP_LEVEL)
    expect(verdict, "upheld", clauses, remedy("void", "30.00"))


@under(uk="5.10 9.2", a2020="5.9", grand="15.5 15.6")
def test_an_order_that_only_a_spike_allowed_is_cancelled(terms, clauses):
    verdict = judge(
        terms, "executed_wrongly", "10:05:01 place #101 buy limit 1 @1.09995", quotes=SPIKE_UP, **STOP_LEVEL
    )
    expect(verdict, "upheld", clauses, remedy("cancel"))


@under(direct="6.8")
def test_a_book_has_no_stop_level(terms, clauses):
    expect(judge(terms, "not_executed", "10:05 place #101 buy limit 1 @1.10005", **STOP_LEVEL), "rejected", clauses)


@under(uk="5.11 9.2", a2020="5.10", grand="15.2 15.6")
def test_an_if_done_level_too_near_its_order_cancels_the_order(terms, clauses):
    verdict = judge(terms, "executed_wrongly", "10:05 place #101 buy limit 1 @1.09950 stop_loss=1.09921", **STOP_LEVEL)
    expect(verdict, "upheld", clauses, remedy("cancel"))


@under(uk="5.3 9.2", a2020="5.3", grand="14.1 15.5.1 15.6")
def test_a_pending_order_accepted_before_the_opening_is_cancelled(terms, clauses):
    facts = {"quotes": "fri 23:00 silence, sun 23:00:30 1.10000", "at": "sun 23:00:10", **WEEKEND}
    verdict = judge(terms, "executed_wrongly", "sun 23:00:10 place #101 buy limit 1 @1.09900", **facts)
    expect(verdict, "upheld", clauses, remedy("cancel"))


@under(uk="9.2", grand="15.5 15.6")
def test_so_is_one_whose_if_done_level_was_changed_before_the_opening(terms, clauses):
    facts = {"quotes": "fri 23:00 silence, sun 23:00:30 1.10000", "at": "sun 23:00:10", **WEEKEND}
    verdict = judge(
        terms, "executed_wrongly", f"fri {BUY_LIMIT}", "sun 23:00:10 modify #101 stop_loss=1.09800", **facts
    )
    expect(verdict, "upheld", clauses, remedy("cancel"))


@pytest.mark.parametrize(
    ("position", "order", "too_near"),
    [
        (LONG, "stop_loss", "1.09971"),
        (LONG, "take_profit", "1.10029"),
        (SHORT, "stop_loss", "1.10039"),
        (SHORT, "take_profit", "1.09981"),
    ],
)
@under(uk="5.10 9.23", a2020="5.9", grand="15.5 15.6")
def test_a_stop_loss_or_take_profit_set_inside_the_stop_level_is_deleted(terms, clauses, position, order, too_near):
    verdict = judge(terms, "executed_wrongly", position, f"10:05 modify #101 {order}={too_near}", **STOP_LEVEL)
    expect(verdict, "upheld", clauses, remedy("modify", **{order: "0"}))


@under(uk="9.23", a2020="5.9", grand="15.6")
def test_a_stop_loss_moved_inside_the_stop_level_goes_back_to_where_it_was(terms, clauses):
    rows = f"{LONG} stop_loss=1.09900", "10:05 modify #101 stop_loss=1.09990"
    expect(
        judge(terms, "executed_wrongly", *rows, **STOP_LEVEL), "upheld", clauses, remedy("modify", stop_loss="1.09900")
    )


def test_a_sell_stop_limit_must_be_under_the_bid_by_the_stop_level():
    row = "10:05 place #101 sell stop_limit 1 limit_price=1.10100"
    expect(judge(A2020, "executed_wrongly", f"{row} @1.09971", **STOP_LEVEL), "upheld", "5.37 5.9", remedy("cancel"))
    expect(judge(A2020, "executed_wrongly", f"{row} @1.09900", **STOP_LEVEL), "rejected", "5.37")


def test_a_stop_limit_orders_stop_loss_is_measured_from_its_limit():
    row = "10:05 place #101 buy stop_limit 1 @1.10200 limit_price=1.10100"
    expect(
        judge(A2020, "executed_wrongly", f"{row} stop_loss=1.10071", **STOP_LEVEL), "upheld", "5.38", remedy("cancel")
    )
    expect(judge(A2020, "executed_wrongly", f"{row} stop_loss=1.10070", **STOP_LEVEL), "rejected", "5.38")
