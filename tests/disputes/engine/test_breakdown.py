"""A position's booked result, in parts that add up to the cent."""

from pathlib import Path

import pytest

from disputes.engine import adjudicate
from disputes.engine.files.case_reader import load_case
from tests.disputes.engine.clauses.cases import A2020, LONG, SPIKE_DOWN, UK, judge

CASES = sorted((Path(__file__).parents[2] / "cases").glob("*.toml"))


def parts(verdict):
    [breakdown] = verdict.breakdowns
    return str(breakdown.total), {"+".join(each.causes): str(each.amount) for each in breakdown.parts}


def test_a_slipped_stop_loss_with_charges():
    rows = (
        f"{LONG} stop_loss=1.09950 commission=-7",
        "23:59:50 swap #101 amount=-6.50",
        "wed 00:05 close #101 @1.09930 stop_loss",
    )
    verdict = judge(
        UK, "wrong_price", *rows, quotes="10:00 1.10000, wed 00:05 1.09950", at="wed 00:05", decided="wed 00:40"
    )
    wanted = {"market": "-50.00", "spread": "-10.00", "slippage": "-20.00", "swap": "-6.50", "commission": "-7.00"}
    assert parts(verdict) == ("-93.50", wanted)


def test_a_spike_is_no_move_of_the_market():
    verdict = judge(
        UK, "wrong_price", f"{LONG} stop_loss=1.09500", "10:05 close #101 @1.09500 stop_loss", quotes=SPIKE_DOWN
    )
    assert parts(verdict) == ("-510.00", {"market": "0.00", "spread": "-10.00", "slippage": "-500.00"})


@pytest.mark.parametrize(
    ("booked", "rest"), [("999.96", {"conversion": "-0.04"}), ("900.00", {"unexplained": "-100.00"})]
)
def test_a_rate_between_bid_and_ask_is_conversion_and_any_other_is_unexplained(booked, rest):
    rows = "10:00:30 open #101 buy 10 @0.88010", f"10:05 close #101 @0.88090 amount={booked}"
    verdict = judge(A2020, "wrong_price", *rows, symbol="EURGBP", quotes="10:04 0.88090", other_quotes={"GBPUSD": ""})
    assert parts(verdict) == (booked, {"market": "1125.00", "spread": "-125.00", **rest})


def test_what_the_evidence_cannot_part_is_shown_as_one():
    verdict = judge(UK, "wrong_price", "09:00 open #101 buy 1 @1.10050", "10:05 close #101 @1.10000")
    assert parts(verdict) == ("-50.00", {"market+spread+slippage": "-50.00"})


def test_a_debit_is_unexplained_and_a_payment_is_a_correction():
    rows = f"{LONG} stop_loss=1.09950", "10:05 close #101 @1.09930 stop_loss"
    entries = "10:20 correction #101 amount=20", "10:30 balance amount=-35 comment=fee+#101"
    total, found = parts(judge(UK, "wrong_price", *rows, *entries, quotes="10:05 1.09950"))
    assert (total, found["correction"], found["unexplained"]) == ("-95.00", "20.00", "-35.00")


def test_a_netted_position_counts_the_spread_of_each_deal_once():
    rows = LONG, "10:02 open #102 buy 2 @1.10010", "10:05 open #103 sell 1 @1.10000"
    assert parts(judge(UK, "wrong_price", *rows, account={"netting": True})) == (
        "-10.00",
        {"market": "0.00", "spread": "-10.00"},
    )


def test_the_parts_add_up_in_every_worked_case():
    breakdowns = [each for path in CASES for each in adjudicate(load_case(path), with_timeline=False).breakdowns]
    assert len(breakdowns) > 100
    assert [each for each in breakdowns if sum(part.amount for part in each.parts) != each.total] == []
