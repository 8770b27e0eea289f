"""The price that a rightful execution should have had."""

import pytest

from tests.disputes.engine.clauses.cases import (
    A2020,
    BUY_LIMIT,
    BUY_STOP,
    COMPANY,
    DIRECT,
    DIRECT_2010,
    GRAND,
    LONG,
    UK,
    WEEKEND,
    credit,
    expect,
    incident,
    judge,
    remedy,
    under,
)

STOP_LOSS = f"{LONG} stop_loss=1.09950"
TAKE_PROFIT = f"{LONG} take_profit=1.10050"
# In steps no wider than the spread, so that none is a price gap.
CLIMB = "10:01 1.10010, 10:02 1.10020, 10:03 1.10030, 10:04 1.10040, 10:04:30 1.10046, 10:05 1.10055"
FLOW = "10:04:58 1.10004, 10:05 1.10002"
# Each order in a calm market that just reaches it: its rows, the bid, and its price 20 points worse and 20 better.
ORDERS = {
    "stop": (BUY_STOP, "open #101 buy 1", "1.10040", "1.10050", "1.10070", "1.10030"),
    "limit": (BUY_LIMIT, "open #101 buy 1", "1.09940", "1.09950", "1.09970", "1.09930"),
    "stop_loss": (STOP_LOSS, "close #101 stop_loss", "1.09950", "1.09950", "1.09930", "1.09970"),
    "take_profit": (TAKE_PROFIT, "close #101 take_profit", "1.10050", "1.10050", "1.10030", "1.10070"),
}
CORRECTED = [
    *[(UK, order, "5.26 9.12") for order in ("stop", "limit")],
    *[(UK, order, "5.26 9.29") for order in ("stop_loss", "take_profit")],
    *[(terms, order, "8.21") for terms in (DIRECT, DIRECT_2010) for order in ORDERS],
    *[(GRAND, order, "4.6 18.10.1") for order in ("stop", "limit")],
    (GRAND, "stop_loss", "4.7 18.10.1"),
    (GRAND, "take_profit", "4.8 18.10.1"),
]


@under(uk="2.10(a) 8.8(a)", direct="5.1 6.3 8.21", grand="4.1 4.4 10.2 18.10.1")
def test_a_buy_above_every_ask_of_its_moment_is_paid_down_to_the_highest(terms, clauses):
    verdict = judge(terms, "wrong_price", "10:04:57 request open buy 2", "10:05 open #101 buy 2 @1.10030", quotes=FLOW)
    expect(verdict, "upheld", clauses, credit("32.00", price="1.10014"))


@under(uk="2.10(b) 8.8(a)", direct="5.1 6.5 8.21", grand="4.2 4.4 12.2 18.10.1")
def test_a_close_under_every_bid_of_its_moment_is_paid_up_to_the_lowest(terms, clauses):
    verdict = judge(terms, "wrong_price", LONG, "10:04:57 request close #101", "10:05 close #101 @1.09980", quotes=FLOW)
    expect(verdict, "upheld", clauses, credit("20.00", price="1.10000"))


@under(uk="2.10(a)", direct="5.1", a2020="2.9(a)", grand="4.4")
def test_any_quote_between_the_request_and_the_fill_is_a_right_price(terms, clauses):
    verdict = judge(terms, "wrong_price", "10:04:57 request open buy 1", "10:05 open #101 buy 1 @1.10014", quotes=FLOW)
    expect(verdict, "rejected", clauses)


def test_a_fill_with_no_request_row_may_take_a_quote_of_the_last_15_seconds_only():
    row = "10:05 open #101 buy 1 @1.10030"
    expect(judge(UK, "wrong_price", row, quotes="10:04 1.10020, 10:04:46 1.10000"), "rejected", "2.10(a)")
    expect(
        judge(UK, "wrong_price", row, quotes="10:04 1.10020, 10:04:44 1.10000"), "upheld", "2.10(a)", credit("20.00")
    )


@pytest.mark.parametrize(("terms", "order", "clauses"), CORRECTED)
def test_an_order_filled_worse_than_allowed_is_paid_the_difference(terms, order, clauses):
    placed, fill, bid, level, worse, _ = ORDERS[order]
    verdict = judge(terms, "wrong_price", placed, f"10:05 {fill} @{worse}", quotes=f"10:05 {bid}")
    expect(verdict, "upheld", clauses, credit("20.00", price=level))


@pytest.mark.parametrize(("terms", "order", "clauses"), CORRECTED)
def test_a_fill_better_than_allowed_is_debited_only_in_the_companys_dispute(terms, order, clauses):
    placed, fill, bid, level, _, better = ORDERS[order]
    rows, quotes = (placed, f"10:05 {fill} @{better}"), f"10:05 {bid}"
    expect(judge(terms, "wrong_price", *rows, quotes=quotes), "rejected", "")
    verdict = judge(terms, "wrong_price", *rows, quotes=quotes, complaint=COMPANY)
    expect(verdict, "upheld", clauses, remedy("debit", "-20.00", price=level))


@under(uk="2.10(a)", a2020="2.9(a)")
def test_nothing_is_debited_where_no_clause_permits_it(terms, clauses):
    expect(judge(terms, "wrong_price", "10:05 open #101 buy 1 @1.09990", complaint=COMPANY), "rejected", clauses)


@pytest.mark.parametrize(
    ("order", "clauses"),
    [("stop", "5.26 5.27 5.32"), ("limit", "5.30 5.32"), ("stop_loss", "5.26 5.27"), ("take_profit", "5.30 5.32 4.11")],
)
def test_a_worse_fill_that_may_be_the_cost_of_hedging_needs_the_hedge_record(order, clauses):
    placed, fill, bid, _, worse, _ = ORDERS[order]
    expect(
        judge(A2020, "wrong_price", placed, f"10:05 {fill} @{worse}", quotes=f"10:05 {bid}"), "needs_review", clauses
    )


@pytest.mark.parametrize(
    ("rows", "clauses"),
    [(["10:05 open #101 buy 1 @1.10500"], "2.9(a) 3.12"), ([LONG, "10:05 close #101 @1.09980"], "2.9(b) 4.11")],
)
def test_a_market_deal_outside_the_flow_needs_the_hedge_record(rows, clauses):
    expect(judge(A2020, "wrong_price", *rows), "needs_review", clauses)


@under(direct="6.16 6.5", a2020="5.26 5.30", grand="4.7")
def test_a_stop_loss_may_slip_with_the_market(terms, clauses):
    verdict = judge(
        terms,
        "wrong_price",
        STOP_LOSS,
        "10:05:01 close #101 @1.09935 stop_loss",
        quotes="10:05 1.09945, 10:05:01 1.09935",
    )
    expect(verdict, "rejected", clauses)


def test_the_same_slip_in_a_normal_market_breaks_a_promise_of_the_level():
    verdict = judge(
        UK, "wrong_price", STOP_LOSS, "10:05:01 close #101 @1.09935 stop_loss", quotes="10:05 1.09945, 10:05:01 1.09935"
    )
    expect(verdict, "upheld", "5.26 9.29", credit("15.00", price="1.09950"))


def test_a_stop_loss_may_slip_by_one_quote_and_no_more():
    quotes = "10:05 1.09945, 10:05:01 1.09935, 10:05:02 1.09920"
    verdict = judge(GRAND, "wrong_price", STOP_LOSS, "10:05:02 close #101 @1.09920 stop_loss", quotes=quotes)
    expect(verdict, "upheld", "4.7 18.10.1", credit("15.00", price="1.09935"))


@under(uk="5.26", a2020="5.30", grand="4.8")
def test_a_take_profit_may_fill_at_its_level_though_the_bid_went_past(terms, clauses):
    verdict = judge(terms, "wrong_price", TAKE_PROFIT, "10:05 close #101 @1.10050 take_profit", quotes=CLIMB)
    expect(verdict, "rejected", clauses)


@under(direct="6.10 8.21")
def test_a_take_profit_on_a_book_is_owed_the_better_bid(terms, clauses):
    verdict = judge(terms, "wrong_price", TAKE_PROFIT, "10:05 close #101 @1.10050 take_profit", quotes=CLIMB)
    expect(verdict, "upheld", clauses, credit("5.00", price="1.10055"))


@under(uk="5.28", a2020="5.31", grand="16.4")
def test_a_take_profit_in_a_gap_may_fill_at_the_first_quote_after_it(terms, clauses):
    rows = TAKE_PROFIT, "10:05 close #101 @1.10300 take_profit"
    expect(judge(terms, "wrong_price", *rows, quotes="10:05 1.10300", complaint=COMPANY), "rejected", clauses)


@under(uk="5.27", a2020="5.31", grand="16.4")
def test_a_stop_loss_in_an_opening_gap_fills_at_the_first_quote(terms, clauses):
    rows = f"fri {STOP_LOSS}", "sun 23:00:05 close #101 @1.09920 stop_loss"
    quotes = "fri 23:00 silence, sun 23:00:05 1.09920"
    expect(judge(terms, "wrong_price", *rows, quotes=quotes, at="sun 23:00:05", **WEEKEND), "rejected", clauses)


@pytest.mark.parametrize("kind", ["news", "abnormal_market"])
def test_an_incident_makes_a_small_slip_right(kind):
    rows = STOP_LOSS, "10:05 close #101 @1.09935 stop_loss"
    expect(judge(UK, "wrong_price", *rows, quotes="10:05 1.09935", incidents=incident(kind)), "rejected", "5.28")


@pytest.mark.parametrize(
    ("order", "bid", "price", "amount", "clauses"),
    [
        ("stop", "1.10300", "1.10340", "30.00", "9.12"),
        ("limit", "1.09700", "1.09950", "240.00", "9.12 9.14"),
        ("stop_loss", "1.09700", "1.09670", "30.00", "8.8(a)"),
        ("take_profit", "1.10300", "1.10050", "250.00", "9.28"),
    ],
)
def test_in_an_abnormal_market_the_client_is_owed_the_flow(order, bid, price, amount, clauses):
    placed, fill, *_ = ORDERS[order]
    verdict = judge(UK, "wrong_price", placed, f"10:05 {fill} @{price}", quotes=f"10:05 {bid}")
    expect(verdict, "upheld", f"5.28 {clauses}", credit(amount))


@pytest.mark.parametrize(
    ("order", "bid", "price", "amount", "clauses"),
    [
        ("stop", "1.10300", "1.10050", "-260.00", "9.12 9.13"),
        ("limit", "1.09700", "1.09690", "-20.00", "9.12"),
        ("stop_loss", "1.09700", "1.09950", "-250.00", "9.27"),
    ],
)
def test_in_an_abnormal_market_the_company_may_take_back_a_fill_better_than_the_flow(
    order, bid, price, amount, clauses
):
    placed, fill, *_ = ORDERS[order]
    verdict = judge(UK, "wrong_price", placed, f"10:05 {fill} @{price}", quotes=f"10:05 {bid}", complaint=COMPANY)
    expect(verdict, "upheld", f"5.28 {clauses}", remedy("debit", amount))


@under(uk="8.15", a2020="2.7", grand="18.16")
def test_slowness_alone_is_no_breach(terms, clauses):
    rows = STOP_LOSS, "10:09 close #101 @1.09950 stop_loss"
    expect(
        judge(terms, "executed_wrongly", *rows, quotes="10:05 1.09950, 10:06 1.09960", at="10:09"), "rejected", clauses
    )


def test_a_stop_loss_hit_only_by_a_widened_spread_goes_to_an_officer():
    rows, quotes = (STOP_LOSS, "10:05 close #101 @1.09950 stop_loss"), "10:05 1.09950/1.10060, 10:06 1.10000"
    expect(judge(UK, "executed_wrongly", *rows, quotes=quotes), "needs_review", "2.12 2.13")
    expect(judge(A2020, "executed_wrongly", *rows, quotes=quotes), "needs_review", "2.13(b)")
    expect(judge(GRAND, "executed_wrongly", *rows, quotes=quotes), "rejected", "16.1.2")


@under(uk="9.29", direct="8.21", grand="18.10.1")
def test_a_metal_is_priced_by_its_own_contract_size(terms, clauses):
    rows = "10:00:30 open #101 buy 0.5 @2000.30 stop_loss=1999.00", "10:05 close #101 @1998.25 stop_loss"
    verdict = judge(terms, "wrong_price", *rows, symbol="XAUUSD", quotes="10:05 1999.00")
    expect(verdict, "upheld", clauses, credit("37.50", price="1999.00"))


@under(uk="9.29", direct="8.21", grand="18.10.1")
def test_a_cfd_is_priced_by_its_own_contract_size(terms, clauses):
    rows = "10:00:30 open #101 sell 3 @50.00 stop_loss=50.05", "10:05 close #101 @50.07 stop_loss"
    verdict = judge(terms, "wrong_price", *rows, symbol="ACME", quotes="10:05 50.03")
    expect(verdict, "upheld", clauses, credit("6.00", price="50.05"))


def test_a_difference_is_converted_at_the_mid_of_the_traded_symbol():
    rows = "10:00:30 open #101 buy 1 @150.010 stop_loss=149.950", "10:05 close #101 @149.920 stop_loss"
    # 3000 JPY at 149.955.
    expect(judge(UK, "wrong_price", *rows, symbol="USDJPY", quotes="10:05 149.950"), "upheld", "9.29", credit("20.01"))


def test_a_difference_is_converted_through_another_symbol_or_not_at_all():
    rows = "10:00:30 open #101 buy 1 @0.88010 stop_loss=0.87950", "10:05 close #101 @0.87930 stop_loss"
    facts = {"symbol": "EURGBP", "quotes": "10:05 0.87950"}
    # 20 GBP at 1.25.
    expect(judge(UK, "wrong_price", *rows, other_quotes={"GBPUSD": ""}, **facts), "upheld", "9.29", credit("25.00"))
    expect(judge(UK, "wrong_price", *rows, **facts), "needs_review", "9.29")


def test_a_sum_is_rounded_once_to_the_currencys_minor_unit():
    rows = "10:00:30 open #101 buy 0.01 @1.10010 stop_loss=1.09950", "10:05 close #101 @1.09949 stop_loss"
    facts = {"quotes": "10:05 1.09950", "other_quotes": {"USDJPY": "09:50 149.995"}, "account": {"currency": "JPY"}}
    # 0.01 USD at 150 is 1.5 JPY.
    expect(judge(UK, "wrong_price", *rows, **facts), "upheld", "9.29", credit("2"))


@under(uk="5.26 9.29", a2020="5.30", grand="4.8 18.10.1")
def test_a_take_profit_may_slip_back_with_the_market_only_where_it_is_a_market_order(terms, clauses):
    rows = TAKE_PROFIT, "10:05:01 close #101 @1.10045 take_profit"
    verdict = judge(terms, "wrong_price", *rows, quotes=f"{CLIMB}, 10:05:01 1.10045")
    expect(verdict, *(("rejected", clauses) if terms == A2020 else ("upheld", clauses, credit("5.00"))))


def test_any_price_gap_lets_a_take_profit_fill_past_its_level_where_the_terms_say_so():
    rows = TAKE_PROFIT, "10:05 close #101 @1.10080 take_profit"
    facts = {"quotes": "10:05 1.10080", "complaint": COMPANY}
    expect(judge(GRAND, "wrong_price", *rows, **facts), "rejected", "16.4")
    expect(judge(UK, "wrong_price", *rows, **facts), "upheld", "9.29", remedy("debit", "-30.00"))
