"""Swaps, commission, dividend adjustments, the fee on a frozen account, and the offset of a negative balance."""

import pytest

from tests.disputes.engine.clauses.cases import (
    A2020,
    COMPANY,
    DIRECT,
    DIRECT_2010,
    GRAND,
    LONG,
    RETAIL,
    SHORT,
    UK,
    credit,
    expect,
    judge,
    remedy,
    under,
    when,
)

SWAPS = {"swap_long": "-6.5", "swap_short": "1.2"}
# 17:00 in New York is 01:00 of the next day in Moscow.
ROLLOVER = {UK: "23:59:45", A2020: "23:59:45", GRAND: "23:59:45", DIRECT: "wed 01:00", DIRECT_2010: "wed 01:00"}
ROLLOVER[RETAIL] = ROLLOVER[A2020]


def overnight(terms, amount, position=LONG, **facts):
    rows = position, f"{ROLLOVER[terms]} swap #101 amount={amount}"
    return judge(terms, "swap", *rows, at=ROLLOVER[terms], decided="wed 10:00", **{"instrument": SWAPS, **facts})


@under(uk="2.11", direct="3.1", a2020="2.10", grand="5.1")
def test_a_swap_is_the_instruments_points_for_the_side_held(terms, clauses):
    expect(overnight(terms, "-6.50"), "rejected", clauses)
    expect(overnight(terms, "1.20", SHORT), "rejected", clauses)


@under(uk="2.11 8.8(a)", direct="3.1 8.9(a)", a2020="2.10", grand="5.1 18.10.1", retail="T16 T7")
def test_a_wrong_swap_is_paid_the_difference(terms, clauses):
    expect(overnight(terms, "-9.00"), "upheld", clauses, credit("2.50"))


@under(uk="2.11 8.8(a)", direct="3.1 8.9(a)", grand="5.1 18.10.1")
def test_a_swap_in_the_clients_favour_is_debited_only_in_the_companys_dispute(terms, clauses):
    expect(overnight(terms, "-4.00"), "rejected", "")
    expect(overnight(terms, "-4.00", complaint=COMPANY), "upheld", clauses, remedy("debit", "-2.50"))


def test_a_swap_is_not_checked_without_swap_points():
    expect(overnight(UK, "-9.00", instrument={}), "needs_review", "2.11")


@under(direct="3.1")
def test_a_position_closed_before_17_in_new_york_owes_no_swap(terms, clauses):
    rows = LONG, "wed 00:00 swap #101 amount=-6.50", "wed 00:30 close #101 @1.10000"
    verdict = judge(terms, "swap", *rows, at="wed 00:00", decided="wed 10:00", instrument=SWAPS)
    expect(verdict, "upheld", clauses, credit("6.50"))


@pytest.mark.parametrize("rows", [[], ["23:59:55 swap #101 amount=-6.50"]], ids=["not rolled over", "rolled over"])
@under(uk="2.11", a2020="2.10")
def test_a_position_opened_during_the_rollover_may_or_may_not_be_charged(terms, clauses, rows):
    facts = {"at": "23:59:55", "decided": "wed 10:00", "instrument": SWAPS}
    expect(judge(terms, "swap", "23:59:50 open #101 buy 1 @1.10010", *rows, **facts), "rejected", clauses)


def test_the_swap_is_tripled_on_wednesday_night_and_no_other():
    rows = f"wed {LONG}", "wed 23:59:45 swap #101 amount=-19.50"
    expect(judge(GRAND, "swap", *rows, at="wed 23:59:45", decided="thu 10:00", instrument=SWAPS), "rejected", "5.2")
    expect(overnight(GRAND, "-19.50"), "upheld", "5.2 18.10.1", credit("13.00"))


def test_an_instrument_may_have_its_own_triple_night():
    expect(overnight(UK, "-19.50", instrument=SWAPS | {"triple_swap_day": "tuesday"}), "rejected", "2.11")


def test_no_swap_is_due_on_saturday_night():
    rows = f"fri {LONG}", "fri 23:59:45 swap #101 amount=-6.50", "sat 23:59:45 swap #101 amount=-6.50"
    verdict = judge(
        GRAND, "swap", *rows, at="sat 23:59:45", decided="sun 12:00", instrument=SWAPS, quotes="fri 23:59 silence"
    )
    expect(verdict, "upheld", "5.2", credit("6.50"))


@under(uk="8.8(a)", direct="8.9(a)", grand="6.3 18.10.1", retail="T17 T7")
def test_commission_above_the_instruments_rate_is_paid_back(terms, clauses):
    def charged(amount):
        rows = "10:00:30 open #101 buy 2 @1.10010 commission=-7", f"10:05 close #101 @1.10000 commission={amount}"
        return judge(terms, "charge", *rows, instrument={"commission": 7})

    expect(charged(-7), "rejected", "")
    expect(charged(-12), "upheld", clauses, credit("5.00"))


def dividend(*rows, terms=A2020):
    instrument = {"sessions": "Mon-Fri 09:00-18:00", "dividends": [{"ex_date": "2024-02-07", "amount": "0.25"}]}
    facts = {"at": "wed 08:00", "decided": "thu 10:00", "quotes": "18:00 silence"}
    return judge(terms, "charge", *rows, symbol="ACME", instrument=instrument, **facts)


def test_a_long_held_at_the_close_before_the_ex_date_is_owed_the_dividend():
    position = "10:00:30 open #101 buy 2 @50.02"
    expect(dividend(position, "wed 08:00 balance amount=50 comment=Dividend+ACME"), "rejected", "7.3")
    expect(dividend(position), "upheld", "7.3", credit("50.00"))
    expect(dividend(position, terms=RETAIL), "upheld", "T18", credit("50.00"))


def test_a_short_closed_before_then_is_not_charged_the_dividend():
    position, charge = "10:00:30 open #101 sell 2 @50.00", "wed 08:00 balance amount=-50 comment=Dividend+ACME"
    expect(dividend(position, charge), "rejected", "7.3")
    expect(dividend(position, "17:59 close #101 @50.02", charge), "upheld", "7.3", credit("50.00"))


@pytest.mark.parametrize(
    ("balance", "frozen_from", "fees", "overcharged"),
    [
        pytest.param("100", "2024-01-15 00:00", [5], None, id="the month's fee"),
        pytest.param("100", "2024-01-15 00:00", [8], "3.00", id="more than the fee"),
        pytest.param("100", "2024-01-15 00:00", [5, 5], "5.00", id="twice in a month"),
        pytest.param("3.50", "2024-01-15 00:00", [5], "1.50", id="more than the balance"),
        pytest.param("100", "10:30", [5], "5.00", id="before it was frozen"),
    ],
)
def test_a_frozen_account_pays_five_dollars_a_month_or_its_balance_if_less(balance, frozen_from, fees, overcharged):
    rows = [f"10:05:0{at} balance amount=-{fee} comment=Frozen+account+fee" for at, fee in enumerate(fees)]
    account = {"balance": balance, "freezes": [{"start": when(frozen_from)}]}
    verdict = judge(A2020, "charge", *rows, tickets="", account=account)
    expect(verdict, *(("upheld", "9.1", credit(overcharged, ticket=None)) if overcharged else ("rejected", "9.1")))


@under(a2020="6.5", grand="17.4")
def test_no_more_is_taken_for_another_accounts_negative_balance_than_it_lacks(terms, clauses):
    def taken(amount, deficits):
        row = f"10:05 balance amount=-{amount} comment=Negative+balance+of+5002"
        return judge(terms, "charge", row, tickets="", account={"deficits": deficits})

    lacking = [{"login": "5002", "at": when("09:00"), "amount": "120"}]
    expect(taken(120, lacking), "rejected", clauses)
    expect(taken(150, lacking), "upheld", clauses, credit("30.00", ticket=None))
    expect(taken(120, []), "needs_review", clauses)


@under(uk="8.8", direct="8.10", grand="18.11", retail="T22")
def test_a_charge_that_the_terms_do_not_describe_goes_to_an_officer(terms, clauses):
    expect(judge(terms, "charge", "10:05 balance amount=-25 comment=Service", tickets=""), "needs_review", clauses)


@under(direct="3.1")
def test_the_rollover_in_new_york_takes_exactly_the_positions_open_at_17(terms, clauses):
    swap, facts = (
        "wed 01:00:20 swap #101 amount=-6.50",
        {"at": "wed 01:00", "decided": "wed 10:00", "instrument": SWAPS},
    )
    expect(judge(terms, "swap", LONG, swap, "wed 01:30 close #101 @1.10000", **facts), "rejected", clauses)
    verdict = judge(terms, "swap", "wed 01:00:05 open #101 buy 1 @1.10010", swap, quotes="23:00 1.10000", **facts)
    expect(verdict, "upheld", clauses, credit("6.50"))
