"""The Direct terms: the book's sizes, every expiry, and the orders that only a book has."""

import pytest

from tests.disputes.engine.clauses.cases import (
    DIRECT,
    DIRECT_2010,
    credit,
    expect,
    judge,
    remedy,
)

pytestmark = pytest.mark.parametrize("terms", [DIRECT, DIRECT_2010])

# Side, price, least size and most size.
BIDS = "bid 1.10000 0 1, bid 1.09990 0 1, bid 1.09970 0 5"
ASKS = "ask 1.10010 0 1, ask 1.10020 0 1, ask 1.10040 0 5"
BOOK = {"09:50": f"{BIDS}, {ASKS}"}
VOID = remedy("void", "0")


def dealt(terms, order, *fills, kind="wrong_price", then=(), quotes=BOOK):
    side = order.split()[0]
    rows = f"10:05 place #101 {order}", *(f"10:05 open #101 {side} {fill}" for fill in fills), *then
    return judge(terms, kind, *rows, quotes=quotes)


WALKS = pytest.mark.parametrize(
    ("order", "best_first", "cited"),
    [
        ("buy market 3 ioc", ("1.10010", "1.10020", "1.10040"), "6.3"),
        ("buy market 3 fok", ("1.10010", "1.10020", "1.10040"), "6.4"),
        ("sell market 3 gtc", ("1.10000", "1.09990", "1.09970"), "6.5"),
        ("sell market 3 fok", ("1.10000", "1.09990", "1.09970"), "6.6"),
        ("buy limit 3 @1.10040 gtc", ("1.10010", "1.10020", "1.10040"), "6.8"),
        ("buy limit 3 @1.10040 fok", ("1.10010", "1.10020", "1.10040"), "6.9"),
        ("sell limit 3 @1.09970 ioc", ("1.10000", "1.09990", "1.09970"), "6.10"),
        ("sell limit 3 @1.09970 fok", ("1.10000", "1.09990", "1.09970"), "6.11"),
    ],
)


@WALKS
def test_an_order_takes_the_best_level_first_and_no_more_than_its_size(terms, order, best_first, cited):
    expect(dealt(terms, order, *(f"1 @{price}" for price in best_first)), "rejected", cited)


@WALKS
def test_an_order_filled_wholly_at_the_worst_level_is_paid_the_difference(terms, order, best_first, cited):
    expect(dealt(terms, order, f"3 @{best_first[-1]}"), "upheld", f"{cited} 8.21", credit("50.00"))


def test_one_row_at_the_rounded_average_is_compared_with_the_unrounded_walk(terms):
    # The walk is worth 3.30070 a unit; three at 1.10024 are 3.30072.
    expect(dealt(terms, "buy market 3 ioc", "3 @1.10024"), "upheld", "6.3 8.21", credit("2.00"))
    expect(dealt(terms, "buy market 3 ioc", "3 @1.10023"), "rejected", "6.3")


def test_a_level_whose_least_size_is_above_the_order_is_passed_over(terms):
    book = {"09:50": f"{BIDS}, ask 1.10010 2 5, ask 1.10020 0 5"}
    expect(dealt(terms, "buy market 1 ioc", "1 @1.10020", quotes=book), "rejected", "6.3")
    expect(dealt(terms, "buy market 2 ioc", "2 @1.10020", quotes=book), "upheld", "6.3 8.21", credit("20.00"))


def test_a_level_smaller_than_the_orders_minimum_quantity_is_passed_over(terms):
    expect(dealt(terms, "buy market 3 ioc min_volume=2", "3 @1.10040"), "rejected", "6.3")


def test_a_limit_order_is_never_filled_beyond_its_limit(terms):
    verdict = dealt(terms, "buy limit 3 @1.10020 gtc", "1 @1.10010", "1 @1.10020", "1 @1.10040")
    expect(verdict, "upheld", "6.8 8.21", credit("20.00"))


def test_immediate_or_cancel_takes_what_there_is_and_drops_the_rest(terms):
    facts = {"kind": "not_executed", "then": ["10:05 cancel #101 expired"]}
    expect(dealt(terms, "buy limit 3 @1.10020 ioc", "1 @1.10010", "1 @1.10020", **facts), "rejected", "6.1 6.8")
    expect(dealt(terms, "buy limit 3 @1.10020 ioc", "1 @1.10010", **facts), "needs_review", "6.8 8.10")


def test_immediate_or_cancel_may_not_wait_for_a_later_quote(terms):
    rows = "10:04 place #101 buy limit 1 @1.09950 ioc", "10:05 open #101 buy 1 @1.09950"
    expect(judge(terms, "executed_wrongly", *rows, quotes="10:05 1.09940"), "upheld", "6.1 8.20", VOID)


def test_fill_or_kill_is_killed_only_if_the_book_cannot_fill_it_whole(terms):
    facts = {"kind": "not_executed", "then": ["10:05 cancel #101 expired"]}
    expect(dealt(terms, "buy market 8 fok", **facts), "rejected", "6.1 6.4")
    expect(dealt(terms, "buy market 7 fok", **facts), "needs_review", "6.4 8.10")


def test_a_partial_fill_of_fill_or_kill_is_voided(terms):
    verdict = dealt(terms, "buy limit 3 @1.10020 fok", "1 @1.10010", "1 @1.10020", then=["10:05 cancel #101 expired"])
    expect(verdict, "upheld", "6.1(d) 8.20", remedy("void", "0", volume="2"))


def test_the_rest_of_a_standing_order_is_filled_on_new_quotes(terms):
    books = {"09:50": f"{BIDS}, ask 1.10010 0 1", "10:05:30": f"{BIDS}, ask 1.10015 0 5"}
    right, wrong = ([f"10:05:30 open #101 buy 2 @{price}"] for price in ("1.10015", "1.10025"))
    expect(dealt(terms, "buy market 3 gtc", "1 @1.10010", then=right, quotes=books), "rejected", "6.3")
    verdict = dealt(terms, "buy market 3 gtc", "1 @1.10010", then=wrong, quotes=books)
    expect(verdict, "upheld", "6.3 8.21", credit("20.00"))


def test_the_rest_of_a_standing_order_left_unfilled_on_a_book_that_held_it_goes_to_an_officer(terms):
    facts = {"kind": "not_executed"}
    held, gone = (
        {"09:50": f"{BIDS}, ask 1.10010 0 1", "10:05:30": f"{BIDS}, ask {ask} 0 5"} for ask in ("1.10010", "1.10020")
    )
    expect(dealt(terms, "buy limit 3 @1.10010", "1 @1.10010", quotes=held, **facts), "needs_review", "6.8 8.10")
    expect(dealt(terms, "buy limit 3 @1.10010", "1 @1.10010", quotes=gone, **facts), "rejected", "6.8")


def test_an_ignored_cancellation_of_a_partly_filled_orders_rest_goes_to_an_officer(terms):
    books = {"09:50": f"{BIDS}, ask 1.10010 0 1", "10:01": f"{BIDS}, ask 1.10020 0 5"}
    rows = "10:00:30 place #101 buy limit 3 @1.10010", "10:00:30 open #101 buy 1 @1.10010", "10:05 request cancel #101"
    expect(judge(terms, "instruction", *rows, quotes=books), "needs_review", "8.10")


RESTING = pytest.mark.parametrize(
    ("order", "cited"),
    [
        ("sell limit @1.10050", "6.10"),
        ("buy stop @1.10050", "6.15"),
        ("buy stop_limit @1.10050 limit_price=1.10070", "6.23"),
    ],
)


def rested(terms, order, expiry):
    side = order.split()[0]
    fill = f"10:30 open #101 {side} 1 @{'1.10060' if side == 'buy' else '1.10050'}"
    rows = f"10:00:30 place #101 {order} 1 {expiry}", fill
    return judge(terms, "executed_wrongly", *rows, quotes="10:30 1.10050", at="10:30")


@RESTING
def test_an_order_good_till_cancelled_stays_live(terms, order, cited):
    expect(rested(terms, order, "gtc"), "rejected", cited)


@RESTING
@pytest.mark.parametrize("expiry", ["gtd", "gfs"])
def test_an_order_with_an_expiry_is_live_until_then_and_no_longer(terms, expiry, order, cited):
    expect(rested(terms, order, f"{expiry} expires_at=10:30:01"), "rejected", cited)
    expect(rested(terms, order, f"{expiry} expires_at=10:29:59"), "upheld", "6.1 8.20", VOID)


@pytest.mark.parametrize(
    ("side", "watched", "level", "reached", "short", "price", "stop", "stop_limit"),
    [
        ("buy", "bid", "1.10050", "1.10050", "1.10049", "1.10060", "6.14", "6.22"),
        ("buy", "ask", "1.10050", "1.10040", "1.10039", "1.10050", "6.15", "6.23"),
        ("sell", "bid", "1.09950", "1.09950", "1.09951", "1.09950", "6.16", "6.24"),
        ("sell", "ask", "1.09950", "1.09940", "1.09941", "1.09940", "6.17", "6.25"),
    ],
)
def test_a_stop_watches_the_side_that_the_client_chose(
    terms, side, watched, level, reached, short, price, stop, stop_limit
):
    for order, cited in (("stop", stop), (f"stop_limit limit_price={price}", stop_limit)):
        rows = (
            f"10:00:30 place #101 {side} {order} 1 @{level} stop_side={watched}",
            f"10:05 open #101 {side} 1 @{price}",
        )
        expect(judge(terms, "executed_wrongly", *rows, quotes=f"10:05 {reached}"), "rejected", cited)
        expect(judge(terms, "executed_wrongly", *rows, quotes=f"10:05 {short}"), "upheld", f"{cited} 8.20", VOID)


def test_a_stop_limit_order_rightly_waits_when_the_market_jumps_past_its_limit(terms):
    row = "10:00:30 place #101 buy stop_limit 1 @1.10050 limit_price=1.10060"
    expect(judge(terms, "not_executed", row, quotes="10:05 1.10080"), "rejected", "6.23 6.8")


@pytest.mark.parametrize(
    ("side", "best", "reached", "short", "price", "cited"),
    [
        ("sell", "1.10080", "1.10030", "1.10031", "1.10030", "6.31"),
        ("buy", "1.09920", "1.09970", "1.09969", "1.09980", "6.30"),
    ],
)
def test_a_trailing_stop_follows_the_best_price_at_its_distance(terms, side, best, reached, short, price, cited):
    rows = f"10:00:30 place #101 {side} trailing_stop 1 trail=50", f"10:05 open #101 {side} 1 @{price}"
    expect(judge(terms, "executed_wrongly", *rows, quotes=f"10:03 {best}, 10:05 {reached}"), "rejected", cited)
    verdict = judge(terms, "executed_wrongly", *rows, quotes=f"10:03 {best}, 10:05 {short}")
    expect(verdict, "upheld", f"{cited} 8.20", VOID)


def test_a_trailing_stop_with_a_limit_is_not_filled_beyond_it(terms):
    row = "10:00:30 place #101 sell trailing_stop 1 trail=50 limit_price=1.10025"
    expect(judge(terms, "not_executed", row, quotes="10:03 1.10080, 10:05 1.10020"), "rejected", "6.31 6.10")


OCO = "10:00:30 place #100 sell limit 2 @1.10050 oco=101", "10:00:30 place #101 sell stop 2 @1.09950 oco=100"
UP_THEN_DOWN = "10:03 1.10050, 10:03:01 1.10000, 10:05 1.09950"


def test_the_second_leg_of_one_cancels_other_is_voided_once_the_first_has_filled(terms):
    rows = *OCO, "10:03 open #100 sell 2 @1.10050", "10:05 open #101 sell 2 @1.09950"
    expect(judge(terms, "executed_wrongly", *rows, quotes=UP_THEN_DOWN), "upheld", "6.35 8.20", VOID)


def test_a_partial_fill_of_one_leg_reduces_the_other(terms):
    rows = *OCO, "10:03 open #100 sell 0.5 @1.10050"
    verdict = judge(terms, "executed_wrongly", *rows, "10:05 open #101 sell 1.5 @1.09950", quotes=UP_THEN_DOWN)
    expect(verdict, "rejected", "6.16")
    verdict = judge(terms, "executed_wrongly", *rows, "10:05 open #101 sell 2 @1.09950", quotes=UP_THEN_DOWN)
    expect(verdict, "upheld", "6.35 8.20", remedy("void", "0", volume="0.5"))


def test_a_leg_cancelled_by_the_others_fill_was_not_missed(terms):
    rows = *OCO, "10:03 open #100 sell 2 @1.10050", "10:03 cancel #101 oco"
    expect(judge(terms, "not_executed", *rows, quotes=UP_THEN_DOWN), "rejected", "6.35")


def test_the_stop_leg_needs_its_own_trigger(terms):
    verdict = judge(terms, "executed_wrongly", *OCO, "10:05 open #101 sell 2 @1.09950", quotes="10:05 1.09951")
    expect(verdict, "upheld", "6.16 8.20", VOID)


IF_DONE = "10:00:30 place #100 buy limit 2 @1.09950", "10:00:30 place #101 sell limit 2 @1.10050 if_done=100"


def test_a_then_order_waits_for_its_if_order(terms):
    expect(judge(terms, "not_executed", *IF_DONE, quotes="10:05 1.10050"), "rejected", "6.38")
    verdict = judge(terms, "executed_wrongly", *IF_DONE, "10:05 open #101 sell 2 @1.10050", quotes="10:05 1.10050")
    expect(verdict, "upheld", "6.38 8.20", VOID)


def test_a_then_order_is_live_for_as_much_as_its_if_order_has_filled(terms):
    rows = *IF_DONE, "10:03 open #100 buy 0.5 @1.09950", "10:05 open #101 sell 2 @1.10050"
    verdict = judge(terms, "executed_wrongly", *rows, quotes="10:03 1.09940, 10:04 1.10000, 10:05 1.10050")
    expect(verdict, "upheld", "6.38 8.20", remedy("void", "0", volume="1.5"))


def test_an_if_order_needs_its_own_trigger(terms):
    rows = *IF_DONE, "10:05 open #100 buy 2 @1.09950"
    verdict = judge(terms, "executed_wrongly", *rows, quotes="10:05 1.09941", tickets="100")
    expect(verdict, "upheld", "6.8 8.20", remedy("void", "0", ticket="100"))


def test_a_fill_under_the_orders_minimum_quantity_is_voided(terms):
    verdict = dealt(terms, "buy limit 3 @1.10020 min_volume=2", "1 @1.10010", kind="executed_wrongly")
    expect(verdict, "upheld", "8.20", VOID)
