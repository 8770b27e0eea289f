"""Whatever bears on a dispute and is explained by no rule goes to an officer, and is named."""

from dataclasses import replace
from enum import StrEnum

import pytest

from brokerage.market.incidents import Incident
from disputes.engine import adjudicate
from disputes.engine.files.case_reader import parse_case
from tests.disputes.engine.clauses.cases import (
    A2020,
    DIRECT,
    GRAND,
    LONG,
    SPIKE_UP,
    UK,
    case_text,
    credit,
    expect,
    expect_finding,
    expect_proposal,
    incident,
    judge,
    remedy,
    when,
)

CLOSED = "10:05 close #101 @1.10000"
KINDS = ("executed_wrongly", "wrong_price", "not_executed", "instruction", "stop_out", "charge")
SLIPPED = (f"{LONG} stop_loss=1.09950", "10:05 close #101 @1.09930 stop_loss")
FALL = "10:05 1.09950"


def open_points(verdict):
    return [(each.code, [line.line for line in each.lines]) for each in verdict.findings if each.is_open]


class NextYears(StrEnum):
    LEVY = "levy"


@pytest.mark.parametrize("kind", KINDS[:-1])
def test_a_rejection_lists_what_was_tested_and_what_was_not(kind):
    verdict = judge(UK, kind, LONG, f"{CLOSED} amount=-10 commission=-7")
    assert verdict.outcome == "rejected"
    assert [each.subject for each in verdict.tested] == ["opening", "closing", "result"]
    assert [each.subject for each in verdict.untested] == ["commission"]


def test_a_kind_of_row_that_no_rule_knows_is_named_with_its_line():
    case = parse_case(case_text(UK, "wrong_price", LONG, CLOSED))
    [log] = case.logs
    levy = replace(log.events[-1], kind=NextYears.LEVY, price=None, line=9)
    verdict = adjudicate(replace(case, logs=(replace(log, events=(*log.events, levy)),)))
    assert (verdict.outcome, open_points(verdict)) == ("needs_review", [("unexplained_row", [9])])


def test_a_kind_of_incident_that_no_rule_knows_is_named():
    case = parse_case(case_text(UK, "wrong_price", LONG, CLOSED))
    at = case.complaint.occurred_at
    verdict = adjudicate(replace(case, incidents=(Incident(kind=NextYears.LEVY, start=at, end=at),)))
    assert (verdict.outcome, open_points(verdict)) == ("needs_review", [("unexplained_incident", [])])


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    "row",
    [
        "10:30 balance #101 amount=-40",
        "10:30 correction #101 amount=-40",
        "10:30 balance #900 amount=-40 comment=fee+for+order+101",
        "10:30 correction amount=-40 comment=adj101",
        "10:30 balance amount=-40 comment=Withdrawal+#101",
        "10:06 balance amount=-40 comment=Withdrawal+fee",
    ],
)
def test_a_debit_that_names_the_ticket_or_falls_at_the_time_is_asked_about(kind, row):
    verdict = judge(UK, kind, LONG, CLOSED, row)
    assert [each.amount for each in verdict.proposal.remedies] == [40]
    assert open_points(verdict) == [("unknown_charge", [4])]


@pytest.mark.parametrize(
    "row",
    [
        "10:06 balance amount=-40 comment=Withdrawal+to+card",
        "10:06 balance amount=101 comment=Deposit+101",
        "10:30 balance amount=-40 comment=fee+#1010",
        "10:30 balance amount=-40 comment=fee+of+101.50",
        "10:30 credit amount=-40",
    ],
)
def test_money_that_explains_itself_or_is_for_something_else_leaves_the_rejection(row):
    expect(judge(UK, "wrong_price", LONG, CLOSED, row), "rejected", "")


@pytest.mark.parametrize(
    ("row", "code"),
    [
        ("10:06 credit amount=-40", "credit_removed"),
        ("10:30 correction #101 amount=15", "unexplained_payment"),
        ("10:30 close #101 1 @1.09000", "unexplained_row"),
        ("10:30 reopen #101", "unexplained_row"),
        ("10:03 modify #101 take_profit=1.20000 commission=-3", "unexplained_row"),
    ],
)
def test_a_row_with_no_price_to_it_still_goes_to_an_officer(row, code):
    verdict = judge(UK, "wrong_price", *sorted([LONG, CLOSED, row]))
    assert verdict.outcome == "needs_review" and code in dict(open_points(verdict))


@pytest.mark.parametrize("rest", ["1 @1.10050", "0.5 @1.10010"])
def test_a_renumbered_rest_must_keep_its_price_and_its_volume(rest):
    rows = "10:00:30 open #101 buy 2 @1.10010", "10:05 close #101 1 @1.10000"
    expect(judge(UK, "wrong_price", *rows, "10:05 open #102 buy 1 @1.10010 continues=101"), "rejected", "")
    expect(judge(UK, "wrong_price", *rows, f"10:05 open #102 buy {rest} continues=101"), "needs_review", "")


def test_a_void_days_later_is_dated_by_its_own_row_and_not_refused_as_late():
    rows = LONG, "10:05 close #101 @1.10090", "mon 09:00 void #101"
    verdict = judge(
        UK, "executed_wrongly", *rows, quotes="10:04 1.10090, 10:10 silence", at="mon 09:00", decided="mon 10:00"
    )
    expect_proposal(verdict, "not_entitled", credit("80.00"))


def test_a_void_on_a_ground_that_the_terms_give_needs_no_officer_unless_it_takes_too_much():
    rows = "10:05 open #101 sell 1 @1.10800", "10:10 close #101 @1.10010"
    expect(judge(UK, "executed_wrongly", *rows, "10:20 void #101 amount=-790", quotes=SPIKE_UP), "upheld", "9.36(b)")
    verdict = judge(UK, "executed_wrongly", *rows, "10:20 void #101 amount=-900", quotes=SPIKE_UP)
    expect_proposal(verdict, "not_entitled", credit("110.00"))


def test_a_small_remedy_does_not_close_a_complaint_that_has_more_to_it():
    verdict = judge(UK, "wrong_price", *SLIPPED, "10:30 balance amount=-500 comment=#101", quotes=FALL)
    expect_proposal(verdict, "not_entitled", credit("20.00"), credit("500.00"))
    assert [each.amount for each in verdict.proposal.proven] == [20]


def test_an_outage_blocks_a_rejection_unless_a_clause_bars_the_claim_and_never_a_proven_breach():
    down = {"incidents": incident("outage")}
    expect(judge(GRAND, "instruction", LONG, **down), "needs_review", "")
    expect(judge(UK, "instruction", LONG, **down), "rejected", "9.32")
    expect(judge(DIRECT, "instruction", LONG, **down), "rejected", "8.18")
    expect(judge(UK, "wrong_price", LONG, CLOSED, **down), "needs_review", "")
    expect(judge(UK, "wrong_price", *SLIPPED, quotes=FALL, **down), "upheld", "9.29", credit("20.00"))


def test_another_refusal_of_the_time_is_asked_about_and_a_proper_one_explains_itself():
    refused = "10:04 request open sell 1", "10:04:01 reject open off_quotes"
    verdict = judge(UK, "wrong_price", LONG, *refused, CLOSED)
    expect_proposal(verdict, "part_of_complaint", remedy("open", ticket=None, price="1.10000"))
    expect(judge(UK, "wrong_price", LONG, *refused, CLOSED, incidents=incident("news")), "rejected", "")


def test_a_stop_out_left_undone_until_the_account_is_in_debt_goes_to_an_officer():
    def stop_out(at):
        rows = LONG, f"{at} close #101 @1.09000 stop_out"
        quotes = "10:02 1.09700, 10:05 1.09400, 10:07 1.09200, 10:09 1.09000"
        return judge(UK, "stop_out", *rows, quotes=quotes, at=at, account={"balance": "600", "leverage": 500})

    expect(stop_out("10:10"), "needs_review", "6.4")
    rows, crash = (LONG, "10:05:01 close #101 @1.09000 stop_out"), "10:05 1.09000"
    expect(judge(UK, "stop_out", *rows, quotes=crash, account={"balance": "600", "leverage": 500}), "rejected", "6.1")


def test_an_unread_line_that_names_the_ticket_bears_however_much_later():
    text = case_text(UK, "wrong_price", LONG, CLOSED, decided="18:00")
    unread = "[[log]]\nunread = [{text = 'order #101 restated', time = 2024-02-06T17:00:00}]\n"
    expect_finding(adjudicate(parse_case(text.replace("[[log]]\n", unread))), "line_unread", "8.6")


def test_a_statements_debit_that_the_server_log_lacks_is_a_doubt():
    statement = (
        '[[log]]\nkind = "statement"\ntext = "time,event,amount,comment\\n2024-02-06 10:30:00,balance,-40,fee #101"'
    )
    verdict = adjudicate(parse_case(f"{case_text(UK, 'wrong_price', LONG, CLOSED)}\n{statement}"))
    expect_finding(verdict, "sources_disagree", "8.6")


def test_a_result_is_right_at_any_rate_from_the_bid_to_the_ask():
    def booked(amount):
        rows = "10:00:30 open #101 buy 10 @0.88010", f"10:05 close #101 @0.88090 amount={amount}"
        return judge(A2020, "wrong_price", *rows, symbol="EURGBP", quotes="10:04 0.88090", other_quotes={"GBPUSD": ""})

    expect(booked("999.96"), "rejected", "")
    expect(booked("1000.04"), "rejected", "")
    expect_proposal(booked("999.90"), "settings_right", credit("0.10"))
    expect_proposal(booked("10000.00"), "settings_right", outcome="rejected")


def test_a_debit_that_brought_a_stop_out_on_is_asked_about_with_the_stop_out():
    def stop_out(comment):
        rows = (
            "09:55 open #101 buy 1 @1.10010",
            f"09:56 balance amount=-300 comment={comment}",
            "10:05 close #101 @1.09900 stop_out",
        )
        return judge(GRAND, "stop_out", *rows, quotes="10:05 1.09900", account={"balance": "800"})

    expect_proposal(
        stop_out("fee"), "not_entitled stop_out_followed", credit("300.00", ticket=None), remedy("reopen", "110.00")
    )
    expect(stop_out("Withdrawal"), "rejected", "17.1")


@pytest.mark.parametrize("as_bars", [False, True])
def test_on_a_clock_that_is_an_hour_out_nothing_is_found_breached_or_proper(as_bars):
    minutes = range(8 * 60, 12 * 60)
    bids = {f"2024-02-06 {each // 60:02}:{each % 60:02}:00": 10_000 + (each - 9 * 60) * 20 for each in minutes}
    header, row = (
        ("open,high,low,close", "1.{0:05},1.{1:05},1.{0:05},1.{1:05}") if as_bars else ("bid,ask", "1.{:05},1.{:05}")
    )
    quotes = f"time,{header}\n" + "".join(f"{at},{row.format(bid, bid + 10)}\n" for at, bid in bids.items())
    rows = ("10:00:30 open #101 sell 1 @1.10000 stop_loss=1.10100", "10:05:10 close #101 @1.10110 stop_loss")

    verdict = judge(UK, "executed_wrongly", *rows, quotes=quotes)

    assert (verdict.outcome, verdict.proposal, verdict.tested, verdict.breakdowns) == ("needs_review", None, (), ())
    assert verdict.findings[0].obstacle.figures == {"hours": -1}
    assert not [each for each in verdict.findings if each.remedies or each.standing in ("breach", "proper")]


@pytest.mark.parametrize(
    ("accrued", "outcome"), [("-6.50", "rejected"), ("-13.50", "rejected"), ("-20", "needs_review")]
)
def test_a_swap_from_before_the_snapshot_is_tested_against_its_total(accrued, outcome):
    held = {"ticket": "101", "symbol": "EURUSD", "side": "buy", "volume": 1, "price": "1.10010", "accrued": accrued}
    account = {"snapshot_at": when("09:55"), "holdings": [held | {"opened_at": when("2024-02-05 12:00")}]}
    rates = {"swap_long": "-6.5", "swap_short": "1", "commission": "7"}
    assert judge(UK, "swap", CLOSED, account=account, instrument=rates, log_from="09:55").outcome == outcome


def test_the_timeline_shows_a_debit_that_names_the_ticket():
    last = judge(UK, "charge", LONG, CLOSED, "10:30 balance #900 amount=-40 comment=fee+for+order+101").timeline[-1]
    assert (last.logged.amount, last.state, last.balance) == (-40, "closed", 99950)


def test_a_complaint_of_a_charge_does_not_hide_an_ignored_opening():
    verdict = judge(UK, "charge", "10:05 request open buy 1", tickets="")
    assert (verdict.outcome, [each.kind for each in verdict.proposal.remedies]) == ("needs_review", ["open"])


@pytest.mark.parametrize(("answer", "outcome"), [((), "needs_review"), (("10:05:01 reject #101 modify",), "rejected")])
def test_a_level_that_could_be_declined_still_needs_its_answer(answer, outcome):
    asked = "10:05 request #101 modify stop_loss=1.09995"
    assert judge(UK, "instruction", LONG, asked, *answer, instrument={"stop_level": 20}).outcome == outcome


@pytest.mark.parametrize(
    ("order", "standing"),
    [
        ("sell 1 limit @1.10040", "proper"),
        ("sell 1 limit @1.10039", "missing_evidence"),
        ("buy 1 limit @1.09970", "proper"),
        ("buy 1 stop @1.20000", "missing_evidence"),
    ],
)
def test_bars_prove_a_level_far_enough_only_from_their_whole_range(order, standing):
    quotes = "time,open,high,low,close\n"
    quotes += "".join(f"2024-02-06 10:{each:02}:00,1.10000,1.10020,1.09990,1.10010\n" for each in range(41))
    verdict = judge(UK, "executed_wrongly", f"10:05 place #101 {order}", quotes=quotes, instrument={"stop_level": 20})
    assert [each.standing for each in verdict.findings if each.topic == "placing"] == [standing]
