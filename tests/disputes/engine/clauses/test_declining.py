"""The reasons for which the terms let a server decline an instruction."""

import pytest

from tests.disputes.engine.clauses.cases import (
    A2020,
    BUY_LIMIT,
    DIRECT,
    DIRECT_2010,
    GRAND,
    LONG,
    SPIKE_UP,
    UK,
    WEEKEND,
    expect,
    expect_finding,
    incident,
    judge,
    of,
    remedy,
    under,
    when,
)

STOP_LEVEL = {"instrument": {"stop_level": 30}}


def declined(terms, request, *before, reason="off_quotes", at="10:05", **facts):
    rows = *before, f"{at} request {request}", f"{at} reject {reason}"
    return judge(terms, "instruction", *rows, tickets="101" if "#101" in request else "", at=at, **facts)


@pytest.mark.parametrize(
    ("before", "wish", "uk", "a2020", "grand"),
    [
        ([], "open buy 1", "3.10 9.32(c)", "3.11", ""),
        ([LONG], "close #101", "4.10 9.32(c)", "4.9", ""),
        ([], "place buy limit 1 @1.09900", "5.14 5.20 9.4(c)", "5.13", "14.1"),
        ([BUY_LIMIT], "cancel #101", "5.20 9.9(a)", "5.19", "14.1"),
        ([LONG], "modify #101 stop_loss=1.09900", "5.20 9.20(c)", "5.19", "14.1"),
    ],
)
@under(uk="2.8(a)", a2020="2.8(a)", grand="3.8.1")
def test_an_instruction_before_the_first_quote_is_rightly_declined(terms, clauses, before, wish, uk, a2020, grand):
    quotes = "fri 23:00 silence, sun 23:00:30 1.10000"
    verdict = declined(terms, wish, *(f"fri {row}" for row in before), at="sun 23:00:10", quotes=quotes, **WEEKEND)
    expect(verdict, "rejected", f"{clauses} {of(terms, uk=uk, a2020=a2020, grand=grand)}")


@under(uk="2.8(a)", a2020="2.8(a)", grand="3.8.2")
def test_an_instruction_after_an_instruments_session_is_rightly_declined(terms, clauses):
    facts = {"symbol": "ACME", "instrument": {"sessions": "Mon-Fri 09:00-10:00"}, "quotes": "10:00 silence"}
    expect(declined(terms, "open buy 1", reason="market_closed", **facts), "rejected", clauses)


@pytest.mark.parametrize(
    ("before", "wish", "uk", "a2020", "grand"),
    [
        (f"{LONG} stop_loss=1.09950", "close #101", "4.11", "4.10", "12.4"),
        (f"{LONG} stop_loss=1.09950", "modify #101 stop_loss=1.09800", "5.21 9.21", "5.20", "15.7"),
        (BUY_LIMIT, "modify #101 @1.09800", "5.21 9.5", "5.20", "15.7"),
        (BUY_LIMIT, "cancel #101", "5.21 9.9(b)", "5.20", "15.8"),
    ],
)
@pytest.mark.parametrize("terms", [UK, A2020, GRAND])
def test_an_instruction_about_a_queued_order_is_rightly_declined(terms, before, wish, uk, a2020, grand):
    fill = "open #101 buy 1" if before == BUY_LIMIT else "close #101 stop_loss"
    bid = "1.09940" if before == BUY_LIMIT else "1.09950"
    rows = before, f"10:05 request {wish}", "10:05 reject off_quotes", f"10:05:04 {fill} @1.09950"
    verdict = judge(terms, "instruction", *rows, quotes=f"10:04:58 {bid}")
    expect(verdict, "rejected", of(terms, uk=uk, a2020=a2020, grand=grand))


@under(uk="3.6(d) 2.8(d)", direct="2.2", a2020="3.6(d) 2.8(d)", grand="10.1.5 3.8.5", retail="T13")
def test_an_opening_is_rightly_declined_when_free_margin_is_under_nil(terms, clauses):
    # The margin is 1100.10, and the new position starts 10.00 down.
    expect(declined(terms, "open buy 1", reason="no_money", account={"balance": "1110.09"}), "rejected", clauses)


@under(uk="3.6(d) 9.33", grand="10.1.5 4.3")
def test_free_margin_of_exactly_nil_is_enough(terms, clauses):
    verdict = declined(terms, "open buy 1", reason="no_money", account={"balance": "1110.10"})
    expect(verdict, "upheld", clauses, remedy("open", ticket=None, price="1.10010"))


@under(uk="3.6(d)", grand="10.1.5")
def test_a_locking_position_needs_only_the_hedged_margin(terms, clauses):
    # At a half each, the legs need 550.05 and 550.00, and both start 10.00 down.
    facts = {"reason": "no_money", "instrument": {"hedged_margin": "0.5"}}
    verdict = declined(terms, "open sell 1", LONG, account={"balance": "1120.05"}, **facts)
    expect(verdict, "upheld", clauses, remedy("open", ticket=None, price="1.10000"))
    expect(declined(terms, "open sell 1", LONG, account={"balance": "1120.04"}, **facts), "rejected", clauses)


def test_no_complaint_lies_where_a_spike_in_another_symbol_left_too_little_margin():
    facts = {"other_quotes": {"XAUUSD": "10:05 1950.00, 10:05:02 2000.00"}, "account": {"balance": "4000"}}
    verdict = declined(UK, "open buy 1", "10:00 open #100 buy 1 @2000.30 XAUUSD", reason="no_money", **facts)
    expect(verdict, "rejected", "9.35(a)")


@under(uk="9.32(b)", direct="8.22(a)", a2020="2.8(b)", grand="3.8.6")
def test_a_deal_asked_for_at_a_spike_is_rightly_declined(terms, clauses):
    expect(declined(terms, "close #101", LONG, quotes=SPIKE_UP), "rejected", clauses)


@pytest.mark.parametrize(
    ("before", "wish", "bar"),
    [([], "place buy limit 1 @1.10500", "9.4(b)"), ([LONG], "modify #101 stop_loss=1.10500", "9.20(b)")],
)
def test_a_level_that_only_a_spike_allowed_is_rightly_declined(before, wish, bar):
    expect(declined(UK, wish, *before, quotes=SPIKE_UP, **STOP_LEVEL), "rejected", f"5.10 {bar}")


@under(uk="5.10 5.15", a2020="5.9 5.14", grand="15.3 3.4")
def test_an_order_that_the_market_came_too_near_is_rightly_declined(terms, clauses):
    rows = "10:05 request place buy limit 1 @1.09980", "10:05:03 reject invalid_stops"
    verdict = judge(terms, "instruction", *rows, quotes="10:05:02 1.09999", tickets="", **STOP_LEVEL)
    expect(verdict, "rejected", clauses)


@under(uk="2.8(b)", a2020="2.8(b)", grand="3.8.6 4.5", retail="T14")
def test_an_instruction_may_be_declined_in_an_abnormal_market(terms, clauses):
    expect(declined(terms, "close #101", LONG, incidents=incident("news")), "rejected", clauses)


@under(uk="2.8(c)", a2020="2.8(c)", grand="3.8.7")
def test_an_instruction_may_be_declined_after_more_than_five_requests_to_a_deal(terms, clauses):
    before = [f"09:5{minute} {row}" for minute in range(1, 7) for row in ("request open buy 1", "reject requote")]
    verdict = declined(terms, "close #101", *before, "10:00:29 request open buy 1", LONG)
    expect(verdict, "rejected", clauses)


@pytest.mark.parametrize(("before", "wish", "cited"), [([], "open buy 1", "3.7"), ([LONG], "close #101", "4.6")])
@pytest.mark.parametrize("terms", [UK, A2020])
def test_a_requote_is_right_if_the_price_moved(terms, before, wish, cited):
    rows = *before, f"10:05 request {wish}", "10:05:03 reject requote"
    verdict = judge(terms, "instruction", *rows, quotes="10:05:02 1.10005", tickets="101" if before else "")
    expect(verdict, "rejected", cited)


def test_a_requote_with_no_change_of_price_is_no_reason():
    expect(declined(UK, "close #101", LONG, reason="requote"), "upheld", "4.6 9.34", remedy("close", "-10.00"))


def test_market_execution_knows_no_requote():
    rows = LONG, "10:05 request close #101", "10:05:03 reject requote"
    expect(judge(GRAND, "instruction", *rows, quotes="10:05:02 1.10005"), "upheld", "4.3", remedy("close", "-10.00"))


@pytest.mark.parametrize("limit", [{"max_volume": "1.5"}, {"max_orders": 1}])
@under(a2020="2.8(f)", grand="3.8.8")
def test_an_opening_over_the_accounts_limit_is_rightly_declined(terms, clauses, limit):
    expect(declined(terms, "open buy 1", LONG, reason="other", account=limit), "rejected", clauses)


@under(uk="6.6", a2020="6.6", grand="17.6")
def test_an_opening_is_rightly_declined_once_a_contract_is_close_only(terms, clauses):
    verdict = declined(terms, "open buy 1", symbol="ACME", instrument={"close_only_from": when("00:00")})
    expect(verdict, "rejected", clauses)


def test_an_outage_excuses_a_refusal_only_where_the_terms_say_so():
    expect(declined(GRAND, "close #101", LONG, incidents=incident("outage")), "rejected", "3.8.3 3.8.4 10.3 12.5")
    expect(declined(UK, "close #101", LONG, incidents=incident("outage")), "upheld", "9.34", remedy("close", "-10.00"))


def test_an_opening_is_rightly_declined_if_no_further_quote_came():
    expect(declined(GRAND, "open buy 1", quotes="10:04:50 1.10000"), "rejected", "10.6")


def test_an_opening_with_a_preset_stop_loss_is_rightly_declined():
    expect(declined(GRAND, "open buy 1 stop_loss=1.09000", reason="invalid_stops"), "rejected", "9.3")


@pytest.mark.parametrize(
    ("order", "cited"),
    [
        ("stop @1.10050", "6.13"),
        ("stop_limit @1.10050 limit_price=1.10060", "6.21"),
        ("trailing_stop trail=50", "6.29"),
        ("limit @1.09950 oco=100", "6.34"),
        ("limit @1.09950 if_done=100", "6.39"),
    ],
)
@pytest.mark.parametrize("expiry", ["ioc", "fok"])
@pytest.mark.parametrize("terms", [DIRECT, DIRECT_2010])
def test_an_order_that_must_rest_is_rightly_declined_with_an_immediate_expiry(terms, expiry, order, cited):
    expect(declined(terms, f"place buy 1 {order} {expiry}", reason="other"), "rejected", cited)


@under(direct="5.1")
def test_a_book_that_streams_no_quotes_need_not_deal(terms, clauses):
    facts = {"at": "sat 12:00", "quotes": "fri 23:00 silence", **WEEKEND, "decided": "sat 13:00"}
    expect(declined(terms, "open buy 1", reason="market_closed", **facts), "rejected", clauses)


@under(uk="", direct="", a2020="", grand="")
def test_an_instruction_to_close_what_is_already_closed_is_rightly_declined(terms, clauses):
    verdict = declined(terms, "close #101", LONG, "10:02 close #101 @1.10000", reason="other")
    expect(verdict, "rejected", clauses)
    expect_finding(verdict, "nothing_to_act_on", clauses)
