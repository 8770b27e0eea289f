"""Limits, formal grounds, and what a client may not claim."""

from dataclasses import replace
from datetime import date

import pytest

from disputes.engine import adjudicate
from disputes.engine.files.case_reader import parse_case
from disputes.engine.files.rulebooks import built_in, parse_rulebook
from tests.disputes.engine.clauses.cases import (
    A2020,
    COMPANY,
    DIRECT,
    DIRECT_2010,
    GRAND,
    UK,
    case_text,
    credit,
    expect,
    expect_finding,
    judge,
    of,
    remedy,
    under,
)

# A breach worth 20.00 under each of the terms that have a procedure.
OVERCHARGED = "10:05 open #101 buy 1 @1.10030"
PAID = credit("20.00")


def on_friday(terms, lodged, **facts):
    return judge(
        terms, "wrong_price", f"fri {OVERCHARGED}", at="fri 10:05", decided=lodged, quotes="fri 10:30 silence", **facts
    )


@under(uk="8.1", direct="8.2", grand="18.1")
def test_a_friday_event_may_be_complained_of_until_tuesday_ends(terms, clauses):
    expect(on_friday(terms, "2024-02-13 23:59:59"), "upheld", "", PAID)
    late = on_friday(terms, "2024-02-14 00:00")
    expect(late, "refused", clauses)
    assert late.clauses == (clauses,)
    assert (late.merits.outcome, [str(each.amount) for each in late.merits.remedies]) == ("upheld", ["20.00"])


def test_a_holiday_extends_the_limit_and_an_officer_may_waive_it():
    expect(on_friday(UK, "2024-02-14 12:00", holidays=[date(2024, 2, 12)]), "upheld", "", PAID)
    expect(on_friday(UK, "2024-02-14 12:00", complaint={"waived": True}), "upheld", "", PAID)


def test_terms_with_no_limit_refuse_nothing_as_late():
    verdict = judge(
        A2020, "wrong_price", "10:05 open #101 buy 1 @1.10010", decided="2024-03-29 12:00", quotes="10:30 silence"
    )
    expect(verdict, "rejected", "2.9(a)")
    assert verdict.as_json()["deadlines"] == {"lodge_by": None, "decide_by": None, "act_by": None}


def test_the_limit_runs_from_the_logs_time_for_the_event_and_not_the_clients():
    verdict = judge(UK, "wrong_price", OVERCHARGED, at="thu 10:05", decided="fri 10:00", quotes="10:30 silence")
    expect(verdict, "refused", "8.1")


def test_a_breach_older_than_the_limit_is_shown_and_does_not_decide():
    rows = OVERCHARGED, "fri 10:05 close #101 @1.10000"
    verdict = judge(UK, "wrong_price", *rows, at="fri 10:05", decided="fri 10:40")
    expect(verdict, "rejected", "2.10(b)")
    assert [each.set_aside for each in verdict.findings if each.code == "price_worse"] == ["too_old"]


def test_any_proven_breach_upholds_whatever_kind_of_complaint_was_chosen():
    expect(judge(UK, "stop_out", OVERCHARGED, "10:20 close #101 @1.10000", at="10:20"), "upheld", "2.10(a)", PAID)


@pytest.mark.parametrize(
    ("terms", "extended", "decide_by", "act_by"),
    [
        (UK, False, "2024-02-09", "2024-02-12"),
        (UK, True, "2024-02-09", "2024-02-12"),
        (DIRECT, False, "2024-02-09", "2024-02-12"),
        (DIRECT_2010, False, "2024-02-09", "2024-02-12"),
        (GRAND, False, "2024-02-14", None),
        (GRAND, True, "2024-03-06", None),
    ],
)
def test_the_limits_to_decide_and_to_act_count_business_days(terms, extended, decide_by, act_by):
    facts = {"lodged": "wed 09:00", "decided": "fri 09:00", "quotes": "10:30 silence"}
    verdict = judge(terms, "wrong_price", OVERCHARGED, complaint={"extended": extended}, **facts)
    expect(verdict, "upheld", "", PAID)
    assert verdict.as_json()["deadlines"] == {"lodge_by": "2024-02-08", "decide_by": decide_by, "act_by": act_by}


@pytest.mark.parametrize(
    ("terms", "last_day"), [(UK, "2024-02-12"), (DIRECT, "2024-02-13"), (DIRECT_2010, "2024-02-13"), (GRAND, None)]
)
def test_the_companys_own_dispute_is_never_late_and_its_limit_counts_from_the_event(terms, last_day):
    verdict = on_friday(terms, "2024-02-20 12:00", complaint=COMPANY)
    expect(verdict, "upheld", "", PAID)
    assert verdict.as_json()["deadlines"] == {"lodge_by": None, "decide_by": last_day, "act_by": last_day}


@pytest.mark.parametrize("channel", ["personal_area", "email", "phone", "post"])
@under(uk="8.2", direct="8.3", grand="")
def test_a_complaint_must_come_by_a_channel_that_the_terms_allow(terms, clauses, channel):
    allowed = channel in of(terms, uk=["personal_area", "email"], direct=["personal_area"], grand=[channel])
    verdict = judge(terms, "wrong_price", OVERCHARGED, complaint={"channel": channel})
    expect(verdict, *(("upheld", "", PAID) if allowed else ("refused", clauses)))


@pytest.mark.parametrize("field", ["name", "login", "time", "tickets", "description", "clause"])
@under(uk="8.3", direct="8.4", grand="18.3")
def test_an_incomplete_complaint_is_refused(terms, clauses, field):
    expect(judge(terms, "wrong_price", OVERCHARGED, complaint={"missing_fields": [field]}), "refused", clauses)


@under(uk="8.4", direct="8.5", grand="18.4")
def test_abusive_wording_is_flagged_and_refuses_nothing(terms, clauses):
    verdict = judge(terms, "wrong_price", OVERCHARGED, complaint={"abusive": True})
    expect(verdict, "upheld", "", PAID)
    expect_finding(verdict, "abusive", clauses)


@pytest.mark.parametrize(
    ("claim", "uk", "direct", "grand"),
    [
        ("lost_profit", "8.9", "8.11", "18.12"),
        ("indirect_loss", "8.10", "8.12", "18.12"),
        ("other_quotes", "8.17", "8.17", "18.18"),
    ],
)
@pytest.mark.parametrize("terms", [UK, DIRECT, DIRECT_2010, GRAND])
def test_an_excluded_claim_adds_nothing_and_the_verdict_says_why(terms, claim, uk, direct, grand):
    verdict = judge(terms, "wrong_price", OVERCHARGED, complaint={"claims": [claim]})
    expect(verdict, "upheld", "", PAID)
    expect_finding(verdict, f"claim_{claim}", of(terms, uk=uk, direct=direct, grand=grand))


@under(uk="8.14", grand="18.15")
def test_no_complaint_lies_that_a_cfd_was_priced_unlike_its_underlying(terms, clauses):
    facts = {"symbol": "ACME", "complaint": {"claims": ["underlying_price"]}}
    expect(judge(terms, "wrong_price", "10:05 open #101 buy 1 @50.02", **facts), "rejected", clauses)


@under(uk="8.8", direct="8.10", a2020="", grand="18.11")
def test_a_complaint_that_is_not_about_trading_goes_to_an_officer(terms, clauses):
    expect(judge(terms, "other", tickets=""), "needs_review", clauses)


def test_the_terms_name_the_correcting_entry_and_the_body_of_appeal():
    assert built_in(GRAND).procedure.credit_comment == "Indemnification"
    assert built_in(DIRECT).procedure.appeal_to == built_in(DIRECT_2010).procedure.appeal_to == "KROUFR"


@under(uk="9.36(c)", direct="8.21")
def test_some_remedies_need_the_companys_dispute_unless_house_policy_supplies_it(terms, clauses):
    case = parse_case(case_text(terms, "wrong_price", "10:05 open #101 buy 1 @1.10500"))
    by_the_letter = f'extends = "{terms}"\n[procedure]\nclient_complaint_opens_dispute = false'
    expect(adjudicate(case), "upheld", clauses, remedy("void", "0") if terms == UK else credit("490.00"))
    expect(adjudicate(replace(case, rulebook=parse_rulebook(by_the_letter, file="strict"))), "needs_review", clauses)
