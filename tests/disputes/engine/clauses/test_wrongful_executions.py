"""Executions that should not have happened, and how each of the terms undoes them."""

import pytest

from tests.disputes.engine.clauses.cases import (
    BUY_STOP,
    COMPANY,
    LONG,
    SHORT,
    SPIKE_DOWN,
    SPIKE_UP,
    UK,
    WEEKEND,
    credit,
    expect,
    incident,
    judge,
    of,
    remedy,
    under,
    when,
)

STOPPED = f"{LONG} stop_loss=1.09500", "10:05 close #101 @1.09500 stop_loss commission=-3"
RECOVERY = f"{SPIKE_DOWN}, 10:20 1.10080, 10:30 1.10040"
CLOSED_WEEKEND = "fri 23:00 silence, sun 23:00:30 1.10040"


@under(uk="9.11(a)", direct="5.2 8.20", a2020="5.22(h)", grand="4.9 8.6 18.10.3", retail="T5 T8")
def test_a_position_opened_by_a_spike_is_voided_with_all_that_was_booked_for_it(terms, clauses):
    rows = (
        "10:00:30 place #101 sell stop 1 @1.09500",
        "10:05 open #101 sell 1 @1.09500 commission=-4",
        "10:10 close #101 @1.10010 commission=-3",
    )
    expect(judge(terms, "executed_wrongly", *rows, quotes=SPIKE_DOWN), "upheld", clauses, remedy("void", "517.00"))


@under(uk="9.36(b)", direct="5.2 8.20", a2020="2.9(a)", grand="4.9 8.6 18.10.3")
def test_an_open_position_bought_at_a_spike_is_voided_whatever_its_floating_result(terms, clauses):
    verdict = judge(terms, "executed_wrongly", "10:05 open #101 buy 1 @1.09210", quotes=SPIKE_DOWN)
    expect(verdict, "upheld", clauses, remedy("void", "0"))


@under(uk="9.36(b)", direct="8.20", a2020="2.9(a)", grand="4.9")
def test_a_booked_profit_is_taken_back_only_in_the_companys_dispute(terms, clauses):
    rows = "10:05 open #101 buy 1 @1.09210", "10:10 close #101 @1.10000"
    expect(judge(terms, "executed_wrongly", *rows, quotes=SPIKE_DOWN), "needs_review", clauses)
    verdict = judge(terms, "executed_wrongly", *rows, quotes=SPIKE_DOWN, complaint=COMPANY)
    expect(verdict, "upheld", clauses, remedy("void", "-790.00"))


@under(uk="5.23(b) 9.24(a)", a2020="5.22(b)", grand="16.1.2 8.6 18.10.2")
def test_a_position_stopped_by_a_spike_is_reopened_as_it_was(terms, clauses):
    verdict = judge(terms, "executed_wrongly", *STOPPED, quotes=RECOVERY, decided="10:20")
    expect(verdict, "upheld", clauses, remedy("reopen", "513.00", price="1.10010", stop_loss="1.09500"))


@under(direct="5.2 8.20")
def test_a_closing_fill_at_a_spike_is_voided_and_its_volume_restored(terms, clauses):
    verdict = judge(terms, "executed_wrongly", *STOPPED, quotes=RECOVERY)
    expect(verdict, "upheld", clauses, remedy("void", "513.00", volume="1"))


def test_after_15_minutes_the_best_bid_since_is_paid_instead():
    verdict = judge(UK, "executed_wrongly", *STOPPED, quotes=RECOVERY, decided="10:20:01")
    expect(verdict, "upheld", "9.24(a)", credit("580.00", price="1.10080"))


def test_the_best_quote_for_a_short_is_the_lowest_ask():
    rows = f"{SHORT} stop_loss=1.10500", "10:05 close #101 @1.10500 stop_loss"
    verdict = judge(UK, "executed_wrongly", *rows, quotes=f"{SPIKE_UP}, 10:20 1.09920, 10:30 1.09960")
    expect(verdict, "upheld", "9.24(a)", credit("570.00", price="1.09930"))


def test_the_best_quote_includes_the_one_in_force_at_the_close():
    verdict = judge(UK, "executed_wrongly", *STOPPED, quotes="10:05 1.09200, 10:05:02 1.09950")
    expect(verdict, "upheld", "9.24(a)", credit("500.00", price="1.10000"))


def test_the_best_quote_is_paid_on_the_quotes_held_and_says_so():
    verdict = judge(UK, "executed_wrongly", *STOPPED, quotes=f"{SPIKE_DOWN}, 10:20 1.10080, 10:21 silence")
    expect(verdict, "upheld", "9.24(a)", credit("580.00", priced_through="2024-02-06T09:20:00.000Z"))


def test_a_late_complaints_best_quote_ends_when_a_timely_one_would_have_been_decided():
    quotes = f"{SPIKE_DOWN}, 10:30 silence, mon 23:50 1.10100, 2024-02-13 00:05 1.10200"
    verdict = judge(
        UK, "executed_wrongly", *STOPPED, quotes=quotes, decided="2024-02-13 00:30", complaint={"waived": True}
    )
    expect(verdict, "upheld", "9.24(a)", credit("600.00", price="1.10100"))


@under(uk="9.24(a)", a2020="5.22(b)", grand="18.10.2")
def test_a_position_that_would_have_been_stopped_since_is_not_simply_reopened(terms, clauses):
    verdict = judge(terms, "executed_wrongly", *STOPPED, quotes=f"{SPIKE_DOWN}, 10:12 1.09490", decided="10:15")
    expect(verdict, "needs_review", clauses)


@under(uk="9.37(b)", direct="8.20", a2020="2.9(b)", grand="8.6 18.10.2")
def test_the_clients_own_close_at_a_spike_is_undone(terms, clauses):
    verdict = judge(terms, "wrong_price", LONG, "10:05 close #101 @1.09200", quotes=SPIKE_DOWN, decided="10:15")
    expect(verdict, "upheld", clauses, remedy("void" if "direct" in terms else "reopen", "810.00", price="1.10010"))


@under(uk="9.36(c)", direct="8.21", grand="8.6 18.10.3")
def test_an_opening_a_large_move_from_the_flow_is_a_manifest_error(terms, clauses):
    due = credit("490.00", price="1.10010") if "direct" in terms else remedy("void", "0")
    expect(judge(terms, "wrong_price", "10:05 open #101 buy 1 @1.10500"), "upheld", clauses, due)


@under(uk="9.37(c)", direct="8.21", grand="8.6 18.10.2")
def test_a_close_a_large_move_from_the_flow_is_a_manifest_error(terms, clauses):
    due = of(terms, uk=credit("540.00"), direct=credit("500.00"), grand=remedy("reopen", "510.00"))
    expect(
        judge(terms, "wrong_price", LONG, "10:05 close #101 @1.09500", quotes="10:20 1.10040"), "upheld", clauses, due
    )


def test_an_opening_at_fridays_price_before_sundays_first_quote_is_voided():
    verdict = judge(
        UK, "wrong_price", "sun 23:00:10 open #101 sell 1 @1.10000", quotes=CLOSED_WEEKEND, at="sun 23:00:10", **WEEKEND
    )
    expect(verdict, "upheld", "9.36(a)", remedy("void", "0"))


def test_a_close_at_fridays_price_before_sundays_first_quote_is_paid_the_best_quote():
    rows = f"fri {LONG}", "sun 23:00:10 close #101 @1.10000"
    verdict = judge(UK, "wrong_price", *rows, quotes=CLOSED_WEEKEND, at="sun 23:00:10", **WEEKEND)
    expect(verdict, "upheld", "9.37(a)", credit("40.00", price="1.10040"))


@under(uk="6.7 9.37(d)", direct="8.10", a2020="6.7 6.8", grand="17.8", retail="T21")
def test_a_close_forced_by_the_dealer_goes_to_an_officer(terms, clauses):
    expect(judge(terms, "executed_wrongly", LONG, "10:05 close #101 @1.10000 dealer"), "needs_review", clauses)


@pytest.mark.parametrize(
    ("quotes", "incidents"),
    [
        pytest.param("10:05 1.09200, 10:06:01 1.10000", [], id="it came back too late"),
        pytest.param("10:05 1.09200, 10:05:02 1.09700", [], id="it came back only part of the way"),
        pytest.param(f"10:02 1.10300, 10:03:30 1.10000, {SPIKE_DOWN}", [], id="the market was not calm before"),
        pytest.param(SPIKE_DOWN, incident("news"), id="there was news"),
        pytest.param(SPIKE_DOWN, incident("valid_quote"), id="an officer ruled it valid"),
    ],
)
def test_a_jump_that_fails_any_condition_of_a_spike_is_a_valid_quote(quotes, incidents):
    rows = STOPPED[0], "10:05 close #101 @1.09200 stop_loss"
    expect(judge(UK, "executed_wrongly", *rows, quotes=quotes, incidents=incidents), "rejected", "5.23(b) 5.28")


def test_an_officer_may_rule_a_small_move_an_error_quote():
    rows, quotes = (
        (f"{LONG} stop_loss=1.09950", "10:05 close #101 @1.09950 stop_loss"),
        "10:05 1.09940, 10:05:02 1.10000",
    )
    expect(judge(UK, "executed_wrongly", *rows, quotes=quotes), "rejected", "5.23(b)")
    verdict = judge(
        UK, "executed_wrongly", *rows, quotes=quotes, incidents=incident("error_quote", "10:05", "10:05:01")
    )
    expect(verdict, "upheld", "9.24(a)", credit("50.00"))


@under(uk="8.16", direct="8.16", grand="18.17")
def test_no_complaint_lies_about_a_deal_afforded_only_by_a_voided_profit(terms, clauses):
    rows = (
        "10:05 open #100 buy 1 @1.09210",
        "10:06 close #100 @1.10000",
        "10:10 open #101 buy 1 @1.10030",
        "10:20 void #100",
    )
    facts = {"quotes": SPIKE_DOWN, "at": "10:10"}
    expect(judge(terms, "wrong_price", *rows, account={"balance": "1100"}, **facts), "rejected", clauses)
    expect(judge(terms, "wrong_price", *rows, account={"balance": "1200"}, **facts), "upheld", "", credit("20.00"))


@pytest.mark.parametrize(("paid", "left"), [("200.00", [credit("380.00")]), ("580.00", []), ("600.00", [])])
def test_what_was_already_paid_for_the_loss_is_deducted(paid, left):
    prior = [{"kind": "credit", "ticket": "101", "amount": paid, "occurred_at": when("10:05")}]
    expect(judge(UK, "executed_wrongly", *STOPPED, quotes=RECOVERY, prior_remedies=prior), "upheld", "9.24(a)", *left)


def test_a_correction_in_the_log_is_deducted_and_counts_once_with_its_posted_remedy():
    rows = *STOPPED, "10:25 correction #101 amount=200"
    prior = [{"kind": "credit", "ticket": "101", "amount": "200.00", "occurred_at": when("10:05")}]
    for posted in ([], prior):
        verdict = judge(UK, "executed_wrongly", *rows, quotes=RECOVERY, prior_remedies=posted)
        expect(verdict, "upheld", "9.24(a)", credit("380.00", already_paid="200.00"))


def test_a_payment_for_another_loss_on_the_ticket_is_not_deducted():
    prior = [{"kind": "credit", "ticket": "101", "amount": "200.00", "occurred_at": when("10:00:30")}]
    verdict = judge(UK, "executed_wrongly", *STOPPED, quotes=RECOVERY, prior_remedies=prior)
    expect(verdict, "upheld", "9.24(a)", credit("580.00"))


@under(uk="9.24(a)", a2020="5.22(b)", grand="18.10.2")
def test_a_position_that_the_platform_has_reopened_is_owed_nothing_more(terms, clauses):
    expect(judge(terms, "executed_wrongly", *STOPPED, "10:12 reopen #101", quotes=RECOVERY), "upheld", clauses)


def test_each_of_several_tickets_gets_its_own_remedy():
    rows = (
        STOPPED[0],
        "10:01 open #102 buy 2 @1.10010 stop_loss=1.09600",
        "10:02 open #103 buy 1 @1.10010",
        STOPPED[1],
        "10:05 close #102 @1.09600 stop_loss",
    )
    verdict = judge(UK, "executed_wrongly", *rows, quotes=RECOVERY, tickets="101 102 103")
    expect(verdict, "upheld", "9.24(a)", credit("580.00"), credit("960.00", ticket="102"))


def test_a_voided_position_is_not_also_paid_for_its_wrong_close():
    rows = BUY_STOP, "10:05 open #101 buy 1 @1.10050", "10:10 close #101 @1.09980"
    expect(judge(UK, "executed_wrongly", *rows), "upheld", "9.11", remedy("void", "70.00"))


@under(uk="9.36(b)", grand="4.9")
def test_a_loss_that_was_made_good_on_the_platform_is_not_paid_again_by_a_void(terms, clauses):
    rows = "10:05 open #101 buy 1 @1.10810", "10:10 close #101 @1.10000", "10:20 correction #101 amount=810"
    expect(judge(terms, "wrong_price", *rows, quotes=SPIKE_UP), "upheld", clauses, remedy("void", "0"))


@under(uk="9.36(b)", grand="4.9")
def test_a_void_never_debits_a_client_who_was_paid_more_than_the_loss(terms, clauses):
    rows = "10:05 open #101 buy 1 @1.10810", "10:20 correction #101 amount=800"
    expect(judge(terms, "wrong_price", *rows, quotes=SPIKE_UP), "needs_review", clauses)
