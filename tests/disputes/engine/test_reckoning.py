"""Faults that meet are paid once and in full: the remedy is the required account less the booked one."""

import pytest

from disputes.engine import adjudicate, examination
from disputes.engine.files.case_reader import parse_case
from disputes.engine.inquiry import Inquiry
from tests.disputes.engine.clauses.cases import (
    A2020,
    DIRECT,
    GRAND,
    LONG,
    SPIKE_DOWN,
    UK,
    case_text,
    credit,
    expect,
    expect_proposal,
    judge,
    remedy,
    when,
)

FALL = "10:05 1.09950"
SLIPPED = (f"{LONG} stop_loss=1.09950", "10:05 close #101 @1.09930 stop_loss")
SPIKED = (f"{LONG} stop_loss=1.09500", "10:05 close #101 @1.09500 stop_loss")
NETTING = {"netting": True}


def prior(amount, at="10:05", **details):
    return {"kind": "credit", "ticket": "101", "amount": amount, "occurred_at": when(at), **details}


def test_a_result_booked_short_is_paid_beside_a_difference_and_not_beside_a_reopening():
    rows = SPIKED[0], f"{SPIKED[1]} amount=-600"
    verdict = judge(UK, "executed_wrongly", *rows, quotes=SPIKE_DOWN)
    expect_proposal(verdict, "settings_right", credit("500.00"), credit("90.00"))
    expect(judge(GRAND, "executed_wrongly", *rows, quotes=SPIKE_DOWN), "upheld", "18.10.2", remedy("reopen", "600.00"))


def test_commission_that_a_reopening_gives_back_is_not_refunded_again():
    rows = f"{SPIKED[0]} commission=-7", f"{SPIKED[1]} commission=-10"
    verdict = judge(GRAND, "executed_wrongly", *rows, quotes=SPIKE_DOWN, instrument={"commission": 7})
    expect(verdict, "upheld", "18.10.2", remedy("reopen", "520.00"))


def test_volume_nobody_asked_for_is_void_and_only_the_rest_is_paid_for_a_slip():
    rows = (
        "10:00:29 request open buy 1 stop_loss=1.09950",
        "10:00:30 open #101 buy 3 @1.10010 stop_loss=1.09950",
        SLIPPED[1],
    )
    expect(
        judge(UK, "wrong_price", *rows, quotes=FALL),
        "upheld",
        "9.29",
        remedy("void", "160.00", volume="2"),
        credit("20.00"),
    )


def test_more_closed_than_was_asked_is_reopened_and_less_is_closed():
    opened = "10:00:30 open #101 buy 2 @1.10010"
    too_much = judge(GRAND, "executed_wrongly", opened, "10:05 request close #101 0.5", "10:05 close #101 @1.10000")
    expect(too_much, "upheld", "18.10.2", remedy("reopen", "15.00", volume="1.5"))
    too_little = judge(GRAND, "instruction", opened, "10:05 request close #101", "10:05 close #101 0.5 @1.10000")
    expect(too_little, "upheld", "4.3", remedy("close", "-15.00", volume="1.5"))


def test_an_order_placed_too_large_or_at_another_level_is_put_right():
    asked = "10:05 request place buy limit 1 @1.09900"
    expect(
        judge(UK, "instruction", asked, "10:05 place #101 buy limit 5 @1.09900"),
        "upheld",
        "9.6",
        remedy("modify", volume="1"),
    )
    misplaced = "10:05 place #101 buy limit 1 @1.09990"
    expect(judge(UK, "instruction", asked, misplaced), "upheld", "9.6", remedy("modify", price="1.09900"))
    filled = judge(UK, "instruction", asked, misplaced, "10:10 open #101 buy 1 @1.09990", quotes="10:10 1.09980")
    expect_proposal(filled, "undo_execution", remedy("void", "0.00"))


def test_a_deal_on_the_other_side_than_was_asked_is_asked_about():
    verdict = judge(UK, "executed_wrongly", "10:05 request open sell 1", "10:05:01 open #101 buy 1 @1.10010")
    expect_proposal(verdict, "not_asked_for", remedy("void", "0.00"))


def test_a_level_that_was_ignored_and_has_since_been_reached_closes_the_position():
    rows = LONG, "10:01 request modify #101 stop_loss=1.09950"
    expect(judge(UK, "instruction", *rows, at="10:01", quotes=FALL), "upheld", "9.22", remedy("close", "-60.00"))


def test_a_level_that_should_have_been_moved_was_not_missed():
    rows = SLIPPED[0], "10:01 request modify #101 stop_loss=1.09000"
    expect(
        judge(UK, "instruction", *rows, at="10:01", quotes=FALL),
        "upheld",
        "9.22",
        remedy("modify", stop_loss="1.09000"),
    )


def test_a_reopening_restores_the_level_that_was_asked_for():
    rows = SLIPPED[0], "10:01 request modify #101 stop_loss=1.09000", "10:05 close #101 @1.09950 stop_loss"
    verdict = judge(GRAND, "instruction", *rows, at="10:01", quotes=FALL)
    expect(verdict, "upheld", "4.3 18.10.2", remedy("reopen", "60.00", stop_loss="1.09000"))


def test_a_missed_stop_loss_covers_the_slip_of_the_opposite_deal_that_closed_it():
    rows = SLIPPED[0], "10:20 open #102 sell 1 @1.09890"
    verdict = judge(GRAND, "not_executed", *rows, quotes=f"{FALL}, 10:10 1.09900", account=NETTING)
    expect(verdict, "upheld", "18.10.1", credit("60.00"))


def test_a_missed_stop_loss_is_paid_whether_or_not_the_later_stop_out_can_be_judged():
    rows = SLIPPED[0], "10:20 close #101 @1.09900 stop_out"
    verdict = judge(UK, "stop_out", *rows, at="10:20", quotes=f"{FALL}, 10:10 1.09900", account={"balance": None})
    expect(verdict, "upheld", "9.25", credit("50.00"))


@pytest.mark.parametrize(
    ("fault", "quotes"),
    [
        (("09:55 open #102 buy 1 @1.10010 stop_loss=1.09990", "09:58 close #102 @1.09900 stop_loss"), "09:58 1.09990"),
        (("09:55 open #102 buy 1 @1.10010 stop_loss=1.09990",), "09:58 1.09990"),
        (("09:55 open #102 buy 1 @1.10010", "09:59 request close #102"), "09:58 1.09990"),
    ],
    ids=["a slip", "a missed stop loss", "an ignored close"],
)
def test_another_tickets_fault_that_brings_a_stop_out_on_makes_it_wrongful(fault, quotes):
    # Required: 600 - 20 - 110 = 470, over 40% of 1,100.10. Booked: 380, under it.
    rows = sorted(["09:54 open #101 buy 1 @1.10010", *fault, "10:05 close #101 @1.09900 stop_out"])
    verdict = judge(GRAND, "stop_out", *rows, quotes=f"{quotes}, 10:05 1.09900", account={"balance": "600"})
    expect(verdict, "upheld", "17.1", remedy("reopen", "110.00"))


def test_a_stop_out_that_only_an_unproven_slip_brought_on_is_a_question():
    rows = "09:54 open #101 buy 1 @1.10100", "10:05 close #101 @1.09900 stop_out"
    verdict = judge(A2020, "stop_out", *rows, quotes="10:05 1.09900", account={"balance": "400"})
    expect_proposal(verdict, "no_hedge_record stop_out_followed", credit("90.00"), remedy("reopen", "200.00"))


def test_a_waiting_order_in_a_snapshot_is_still_an_order_when_it_fills():
    order = {"ticket": "101", "symbol": "EURUSD", "side": "sell", "volume": 1, "price": "1.09500", "order_type": "stop"}
    account = {"snapshot_at": when("09:55"), "holdings": [order | {"opened_at": when("08:00")}]}
    verdict = judge(
        UK, "wrong_price", "10:05 open #101 sell 1 @1.09500", quotes=SPIKE_DOWN, account=account, log_from="09:55"
    )
    expect(verdict, "upheld", "9.11(a)", remedy("void", "0.00"))


def test_two_losses_of_one_moment_that_were_both_paid_are_not_paid_again():
    rows = SLIPPED[0], f"{SLIPPED[1]} amount=-100"
    paid = [prior("20.00", original_ticket="101"), prior("20.00", original_ticket="101")]
    expect_proposal(judge(UK, "wrong_price", *rows, quotes=FALL, prior_remedies=paid), "settings_right")


def test_a_debit_that_was_returned_is_not_proposed_again():
    rows = LONG, "10:05 balance amount=-40 comment=#101"
    expect_proposal(judge(UK, "charge", *rows, prior_remedies=[prior("40.00")]), "not_entitled")
    expect_proposal(
        judge(UK, "charge", *rows, "10:30 balance amount=30 comment=fee+refund+#101"), "not_entitled", credit("10.00")
    )


def test_a_payment_for_two_tickets_is_not_shared_out_by_guesswork():
    rows = *SLIPPED, "10:10 open #102 buy 1 @1.09960", "10:20 correction amount=20 comment=#101+#102"
    expect_proposal(judge(UK, "wrong_price", *rows, quotes=FALL), "", credit("20.00"))


def test_a_void_that_is_given_back_does_not_swallow_the_positions_other_loss():
    rows = f"{LONG} take_profit=1.10090", "10:05 close #101 @1.10070 take_profit", "10:20 void #101"
    verdict = judge(UK, "wrong_price", *rows, quotes="10:05 1.10090")
    expect_proposal(verdict, "not_entitled", credit("20.00"), credit("60.00"))


def test_each_answer_gives_its_own_sum():
    rows = *SLIPPED, "10:20 balance amount=-40 comment=#101", "10:30 balance amount=-5 comment=#101"
    case = parse_case(case_text(UK, "wrong_price", *rows, quotes=FALL))
    first, second = (each.key for each in adjudicate(case).proposal.questions)

    def sums(**answers):
        return [
            each.amount for each in adjudicate(case, answers={first: True, second: True} | answers).proposal.remedies
        ]

    assert (sums(), sums(**{first: False}), sums(**{first: False, second: False})) == ([20, 40, 5], [20, 5], [20])


def test_a_question_answered_no_with_nothing_proven_is_a_rejection():
    case = parse_case(case_text(DIRECT, "not_executed", SLIPPED[0], quotes=FALL))
    [question] = adjudicate(case).proposal.questions
    proposal = adjudicate(case, answers={question.key: False}).proposal
    assert (proposal.outcome, proposal.remedies) == ("rejected", ())


def test_a_rule_called_by_itself_still_prices_its_own_breach():
    inquiry = Inquiry(parse_case(case_text(UK, "wrong_price", *SLIPPED, quotes=FALL)))
    findings = examination.examine(inquiry, *examination.subjects(inquiry))
    assert [remedy.amount for each in findings for remedy in each.remedies] == [20]
