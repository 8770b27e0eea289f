"""Margin, results and swaps in each of the platform's modes, by the settings of their own moment."""

from decimal import Decimal

import pytest

from brokerage.market.errors import InputError
from disputes.engine import adjudicate
from disputes.engine.files.case_reader import load_case, parse_case
from disputes.engine.files.case_writer import CASE_FILE, case_files
from tests.disputes.engine.clauses.cases import (
    A2020,
    DIRECT,
    GRAND,
    LONG,
    RETAIL,
    SHORT,
    UK,
    case_text,
    credit,
    expect,
    expect_finding,
    expect_proposal,
    judge,
    remedy,
    when,
)

GOLD = "10:00:30 open #101 buy 2 @2000.30"
HELD = "10:00:30 open #101 buy 2 @50.02"
NIGHT = "23:59:45"


def margin(*rows, symbol="XAUUSD", account=None, other_quotes=None, **given):
    verdict = judge(
        A2020, "wrong_price", *rows, symbol=symbol, instrument=given, account=account, other_quotes=other_quotes
    )
    return verdict.timeline[-1].margin


@pytest.mark.parametrize(
    ("given", "amount"),
    [
        ({}, "4000.60"),
        ({"margin_mode": "cfd_leverage", "margin_rate": 2}, "8001.20"),
        ({"margin_mode": "forex"}, "4000.60"),
        ({"margin_mode": "forex_no_leverage"}, "400060.00"),
        ({"margin_mode": "cfd", "margin_rate": "0.05"}, "20003.00"),
        ({"margin_mode": "cfd_index", "tick_value": "0.001", "tick_size": "0.01"}, "40006.00"),
        ({"margin_mode": "futures", "margin_per_lot": 1500}, "3000.00"),
        ({"margin_mode": "cfd", "margin_per_lot": 1500}, "3000.00"),
        ({"margin_mode": "cfd_leverage", "margin_per_lot": 1500}, "30.00"),
        ({"margin_rate": 0}, "0.00"),
    ],
)
def test_two_lots_of_gold_take_the_margin_of_their_mode(given, amount):
    assert margin(GOLD, **given) == Decimal(amount)


def test_a_margin_in_the_base_currency_needs_no_rate_where_that_is_the_accounts():
    row = "10:00:30 open #101 buy 1 @0.88010"
    assert margin(row, symbol="EURGBP", account={"currency": "EUR"}, margin_mode="forex") == 1000
    assert margin(row, symbol="EURGBP", other_quotes={"EURUSD": ""}, margin_mode="forex") == Decimal("1100.05")


@pytest.mark.parametrize(
    ("hedged", "amount"), [(0, "2000.30"), ("0.5", "4000.45"), (1, "6000.60"), ("Larger leg", "4000.60")]
)
def test_hedged_volume_takes_its_share(hedged, amount):
    rows = "10:00:20 open #100 sell 1 @2000.00", GOLD
    assert margin(*rows, hedged_margin=hedged) == Decimal(amount)


def test_an_unknown_hedged_share_blocks_nothing_if_both_extremes_agree():
    rows = "10:00:20 open #100 sell 0.1 @1.10000", LONG, "10:05 close #101 @1.10000 stop_out"
    verdict = judge(A2020, "stop_out", *rows, account={"balance": "5000"})
    expect(verdict, "upheld", "6.1", remedy("reopen", "10.00"))


def test_a_futures_result_and_remedy_go_by_its_tick_value():
    future = {"margin_mode": "futures", "margin_per_lot": 500, "tick_value": "12.5", "tick_size": "0.25"}
    rows = HELD, "10:05 close #101 @49.98 client amount=-4.00"
    verdict = judge(UK, "wrong_price", *rows, symbol="ACME", instrument=future)
    expect(verdict, "upheld", "", credit("2.00"))
    assert verdict.remedies[0].working["contract_size"] == 50


def test_a_lot_keeps_the_size_that_it_was_opened_with():
    rows = LONG, "10:05 close #101 @1.10000 client amount=-10.00"
    changes = [{"at": when("10:02"), "contract_size": 1000}]
    expect(judge(UK, "wrong_price", *rows, instrument={"changes": changes}), "rejected", "")


def test_a_margin_rate_reaches_an_open_position_from_its_own_moment():
    def raised_at(moment):
        rows, changes = (LONG, "10:05 close #101 @1.10000 stop_out"), [{"at": when(moment), "margin_rate": 10}]
        return judge(A2020, "stop_out", *rows, account={"balance": "1000"}, instrument={"changes": changes})

    expect(raised_at("10:04:30"), "rejected", "6.1")
    expect(raised_at("10:06"), "upheld", "6.1", remedy("reopen", "10.00"))


def test_a_stop_out_level_is_that_of_its_moment():
    def lowered_at(moment):
        account = {"balance": "500", "stop_out_level": 50, "changes": [{"at": when(moment), "stop_out_level": 20}]}
        return judge(A2020, "stop_out", LONG, "10:05 close #101 @1.10000 stop_out", account=account)

    expect(lowered_at("10:30"), "rejected", "6.1")
    expect(lowered_at("09:00"), "upheld", "6.1", remedy("reopen", "10.00"))


def test_a_mark_up_holds_from_its_own_moment_and_a_spike_is_one_for_every_group():
    marked = {"changes": [{"at": when("10:01"), "bid_markup": 20, "ask_markup": 300}]}
    expect(
        judge(UK, "wrong_price", LONG, "10:05 close #101 @1.09980 client", instrument=marked, quotes="10:04 1.10000"),
        "rejected",
        "",
    )
    expect(judge(UK, "wrong_price", LONG, "10:05 close #101 @1.09980 client"), "upheld", "", credit("20.00"))
    rows = f"{LONG} stop_loss=1.09500", "10:05 close #101 @1.09500 stop_loss"
    spiked = judge(UK, "executed_wrongly", *rows, instrument=marked, quotes="10:05 1.09200, 10:05:02 1.10000")
    expect(spiked, "upheld", "9.24(a)", credit("480.00", price="1.09980"))


def test_a_mark_up_that_was_learned_later_proves_no_breach():
    marked = {"bid_markup": 5, "learned_at": {"bid_markup": when("wed 09:00")}}
    verdict = judge(UK, "wrong_price", LONG, "10:05 close #101 @1.09980 client", instrument=marked)
    expect_proposal(verdict, "settings_right", credit("15.00"))


class TestGreatestSpread:
    ROWS = f"{SHORT} stop_loss=1.10150", "10:05:01 close #101 @1.10150 stop_loss"
    WIDE = "10:05 1.09805/1.10205, 10:05:03 1.10000"

    def stopped(self, terms, **instrument):
        return judge(terms, "executed_wrongly", *self.ROWS, quotes=self.WIDE, instrument=instrument)

    def test_it_settles_a_wide_spread_either_way(self):
        expect_proposal(self.stopped(A2020), "spread_unjustified", remedy("reopen", "150.00"))
        expect(self.stopped(A2020, max_spread=50), "upheld", "2.13(b)", remedy("reopen", "150.00"))
        expect(self.stopped(A2020, max_spread=400), "rejected", "")
        expect(self.stopped(A2020, max_spread=300), "rejected", "")

    def test_under_terms_that_do_not_promise_it_an_officer_judges(self):
        assert {self.stopped(each).outcome for each in (GRAND, DIRECT)} == {"rejected"}
        expect_proposal(self.stopped(GRAND, max_spread=50), "spread_unjustified", remedy("reopen", "150.00"))
        expect(self.stopped(RETAIL, max_spread=50), "upheld", "T4", remedy("reopen", "150.00"))

    def test_a_stop_that_only_a_wider_one_reached_was_rightly_left(self):
        verdict = judge(A2020, "not_executed", self.ROWS[0], quotes=self.WIDE, instrument={"max_spread": 50})
        expect(verdict, "rejected", "2.13(b)")

    def test_a_stop_out_that_only_a_wider_one_brought_about_is_undone(self):
        rows, facts = (SHORT, "10:05:01 close #101 @1.10205 stop_out"), {"account": {"balance": "400"}}
        verdict = judge(A2020, "stop_out", *rows, quotes=self.WIDE, instrument={"max_spread": 50}, **facts)
        expect(verdict, "upheld", "2.13(b)", remedy("reopen", "205.00"))

    def test_a_market_deal_at_a_wider_one_is_put_to_an_officer(self):
        rows = SHORT, "10:05:01 close #101 @1.10205 client"
        verdict = judge(A2020, "wrong_price", *rows, quotes=self.WIDE, instrument={"max_spread": 50})
        expect_proposal(verdict, "spread_unjustified", credit("175.00"))


def swapped(*rows, position=HELD, symbol="ACME", at=NIGHT, decided="wed 10:00", facts=None, **given):
    return judge(A2020, "swap", position, *rows, symbol=symbol, at=at, decided=decided, instrument=given, **facts or {})


@pytest.mark.parametrize(
    ("given", "due"),
    [
        ({"swap_long": -3}, "-6.00"),
        ({"swap_long": -3, "swap_mode": "money"}, "-6.00"),
        ({"swap_long": -3, "swap_mode": "money", "swap_currency": "EUR"}, "-6.60"),
        ({"swap_long": "-7.2", "swap_mode": "percent"}, "-2.00"),
        ({"swap_long": -3, "swap_days": [1, "2.5", 1, 1, 1, 0, 0]}, "-15.00"),
        ({"swap_long": -3, "swap_days": [1, 0, 1, 1, 1, 0, 0]}, "0.00"),
        ({"swap_long": -1, "changes": [{"at": when("12:00"), "swap_long": -4}]}, "-8.00"),
    ],
)
def test_a_night_costs_what_its_mode_gives(given, due):
    def charged(amount):
        facts = {"other_quotes": {"EURUSD": ""}}
        return swapped(f"{NIGHT} swap #101 amount={amount}", facts=facts, **{"triple_swap_day": "friday", **given})

    expect(charged(due), "rejected", "2.10")
    expect(charged(Decimal(due) - 25), "upheld", "2.10", credit("25.00"))


def test_a_point_value_that_was_rounded_first_is_right():
    def charged(amount):
        position, row = "10:00:30 open #101 buy 0.01 @150.010", f"{NIGHT} swap #101 amount={amount}"
        return swapped(row, position=position, symbol="USDJPY", swap_long=-20, triple_swap_day="friday")

    assert [charged(each).outcome for each in ("-0.13", "-0.20", "-0.21")] == ["rejected", "rejected", "upheld"]


def test_a_night_from_before_the_rate_was_known_holds_up_no_later_one():
    rows = f"{NIGHT} swap #101 amount=-10", f"wed {NIGHT} swap #101 amount=-9"
    verdict = swapped(*rows, decided="thu 10:00", swap_long=-3, triple_swap_day="friday", known_from=when("wed 12:00"))
    expect_proposal(verdict, "settings_right", credit("4.00"), credit("3.00"))
    assert [each.amount for each in verdict.proposal.proven] == [3]


def test_an_earlier_swap_that_is_better_than_a_later_rate_is_not_called_right():
    verdict = swapped(
        f"{NIGHT} swap #101 amount=-1", swap_long=-3, triple_swap_day="friday", known_from=when("wed 09:00")
    )
    expect(verdict, "needs_review", "2.10")


def test_what_trades_at_weekends_is_not_refunded_a_saturday_on_a_guess():
    rows, facts = ["sat 23:59:45 swap #101 amount=-6"], {"log_from": "sat 00:00"}
    position, always = "sat 10:00:30 open #101 buy 2 @50.02", "Mon-Sun 00:00-24:00"
    verdict = swapped(
        *rows, position=position, at=f"sat {NIGHT}", decided="sun 10:00", facts=facts, swap_long=-3, sessions=always
    )
    expect_finding(verdict, "swap_days_unknown", "2.10")


class TestStatementOnBars:
    """Three nights of 6% on 100 shares, at bids from 49.00 to 51.00: from 0.82 to 0.85 each."""

    def total(self, amount):
        days = ("2024-02-06", "2024-02-07", "2024-02-08", "2024-02-09")
        bars = "".join(f"{day} {hour:02}:00:00,50.00,51.00,49.00,50.00\n" for day in days for hour in range(24))
        rows = "10:00:30 open #101 buy 1 @50.02", f"fri 10:05 close #101 @50.00 client amount=-2 swap={amount}"
        given = {"swap_mode": "percent", "swap_long": -6, "triple_swap_day": "friday"}
        facts = {"at": f"wed {NIGHT}", "decided": "fri 12:00", "quotes": f"time,open,high,low,close\n{bars}"}
        return judge(A2020, "swap", *rows, symbol="ACME", instrument=given, **facts)

    @pytest.mark.parametrize("amount", ["-2.46", "-2.55"])
    def test_a_total_within_the_range_is_right(self, amount):
        expect(self.total(amount), "rejected", "2.10")

    def test_one_outside_it_is_paid_only_to_the_nearest_end(self):
        expect(self.total("-3.00"), "upheld", "2.10", credit("0.45"))


class TestRolls:
    ROLL = {"rolls": [{"at": when(NIGHT), "gap": "1.50"}], "triple_swap_day": "friday"}
    RATES = {"swap_long": -3, "swap_short": -1}

    def test_a_short_that_was_not_paid_its_roll_is(self):
        short = "10:00:30 open #101 sell 2 @50.00"
        verdict = swapped(f"{NIGHT} swap #101 amount=-2", position=short, **self.ROLL, **self.RATES)
        expect(verdict, "upheld", "2.10", credit("300.00"))

    @pytest.mark.parametrize("rows", [[], ["23:59:50 swap #101 amount=-2"]])
    def test_a_stop_out_that_an_unpaid_one_brought_on_is_undone(self, rows):
        rows = "10:00:30 open #101 sell 2 @50.00", *rows, "wed 00:01 close #101 @51.52 stop_out"
        facts = {"quotes": "10:00 50.00, 23:59:46 51.50", "at": "wed 00:01", "decided": "wed 00:10"}
        given = {"instrument": {**self.ROLL, **self.RATES}, "account": {"balance": "310"}, "symbol": "ACME"}
        verdict = judge(A2020, "stop_out", *rows, **facts, **given)
        assert [each.kind for each in verdict.remedies] == ["credit", "reopen"]

    def test_it_may_be_booked_as_an_entry_that_names_the_ticket(self):
        rows = f"{NIGHT} swap #101 amount=-6", "wed 00:10 balance amount=-300 comment=Rollover+#101"
        expect(swapped(*rows, **self.ROLL, **self.RATES), "rejected", "2.10")

    def test_with_no_swap_rate_only_a_row_of_its_own_proves_it_wrong(self):
        own = f"{NIGHT} swap #101 amount=-350 comment=roll"
        expect(swapped(own, **self.ROLL), "upheld", "2.10", credit("50.00"))
        expect_proposal(swapped(f"{NIGHT} swap #101 amount=-306", **self.ROLL), "not_entitled", credit("6.00"))

    def test_no_best_quote_is_taken_from_the_next_contract(self):
        rows = f"{HELD} stop_loss=49.00", "10:05 close #101 @49.00 stop_loss"
        facts = {"quotes": "10:05 45.00, 10:05:02 50.00, wed 00:05 51.50", "decided": "wed 10:00"}
        verdict = judge(UK, "executed_wrongly", *rows, symbol="ACME", instrument=self.ROLL, **facts)
        expect(verdict, "needs_review", "9.24(a)")
        expect_finding(verdict, "roll_since", "9.24(a)")


def test_a_split_leaves_open_another_tickets_stop_out():
    rows = "10:00:10 open #100 buy 1 ACME @50.02", LONG, "10:05 close #101 @1.10000 stop_out"
    text = case_text(A2020, "stop_out", *rows, other_quotes={"ACME": "10:02 5.00"}, account={"balance": "4600"})
    text = text.replace("[instruments.ACME]", f"[instruments.ACME]\nsplits = [{{ at = {when('10:02')}, ratio = 10 }}]")
    expect_finding(adjudicate(parse_case(text)), "split_unadjusted", "6.1")


@pytest.mark.parametrize(
    ("amount", "outcome"), [("-9.27", "rejected"), ("-9.09", "rejected"), ("-9.40", "needs_review")]
)
def test_a_converted_loss_may_bear_the_agreed_fee_and_no_more(amount, outcome):
    rows, account = (
        (LONG, f"10:05 close #101 @1.10000 client amount={amount}"),
        {"currency": "EUR", "conversion_fee": 2},
    )
    verdict = judge(UK, "wrong_price", *rows, account=account)
    assert verdict.outcome == outcome
    assert sum(each.amount for each in verdict.breakdowns[0].parts) == Decimal(amount)


def test_a_server_may_count_the_fee_in_the_equity():
    def stopped(**fee):
        rows, account = (LONG, "10:05 close #101 @1.09000 stop_out"), {"currency": "EUR", "balance": "1130", **fee}
        return judge(A2020, "stop_out", *rows, quotes="10:05 1.09000", account=account).outcome

    assert (stopped(), stopped(conversion_fee=1)) == ("upheld", "rejected")


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"margin_mode": "futures"}, r"EURUSD.margin_per_lot: the margin_mode futures needs margin_per_lot"),
        ({"margin_mode": "cfd_index", "tick_value": 1}, r"EURUSD.tick_size: the margin_mode cfd_index needs tick_size"),
        ({"margin_mode": "exchange"}, r"EURUSD.margin_mode: expected 'forex'"),
        ({"margin_rate": -1}, r"EURUSD.margin_rate: margin_rate must be zero or more"),
        ({"tick_size": 0, "tick_value": 1}, r"EURUSD.tick_size: tick_size must be above zero"),
        ({"hedged_margin": "largest"}, r"EURUSD.hedged_margin: expected a share from 0 to 1, or 'larger_leg'"),
        ({"hedged_margin": 2}, r"EURUSD.hedged_margin"),
        ({"swap_days": [1, 1, 3]}, r"EURUSD.swap_days: swap_days takes seven"),
        ({"swap_currency": "EUR"}, r"EURUSD.swap_currency: swap_currency is only for the swap_mode money"),
        ({"splits": [{"at": when("10:00"), "ratio": 0}]}, r"EURUSD.splits: a ratio of 0 is no split"),
        ({"changes": [{"at": when("10:00")}]}, r"EURUSD.changes\[1\]: it names no setting"),
        ({"changes": [{"at": when("10:00"), "digits": 4}]}, r"changes\[1\].digits: unknown key"),
        ({"changes": [{"at": when("10:00"), "margin_mode": "futures"}]}, r"needs margin_per_lot \(as it stands from"),
        (
            {"changes": [{"at": when("11:00"), "swap_long": 1}, {"at": when("10:00"), "swap_long": 2}]},
            r"EURUSD.changes: they are out of order",
        ),
    ],
)
def test_a_setting_that_makes_no_sense_is_refused_by_name(given, message):
    with pytest.raises(InputError, match=message):
        parse_case(case_text(UK, "swap", instrument=given))


def test_every_setting_comes_back_from_an_evidence_file(tmp_path):
    later = {
        "at": when("wed 10:00"),
        "hedged_margin": "larger_leg",
        "sessions": "Mon-Fri 09:00-17:00",
        "cleared": "commission",
    }
    instrument = {
        "margin_mode": "cfd_index",
        "margin_per_lot": 5,
        "margin_rate": "0.5",
        "tick_value": 1,
        "tick_size": "0.5",
        "swap_mode": "money",
        "swap_currency": "EUR",
        "swap_days": [1, 1, "2.5", 1, 1, 0, 0],
        "commission": 7,
        "bid_markup": 1,
        "ask_markup": -2,
        "max_spread": 30,
        "retail_class": "index",
        "known_from": when("09:00"),
        "rolls": [{"at": when("11:00"), "gap": "-0.5"}],
        "splits": [{"at": when("12:00"), "ratio": 2}],
        "learned_at": {"max_spread": when("09:30")},
        "changes": [later, {"at": when("thu 10:00"), "triple_swap_day": "monday"}],
    }
    account = {
        "protection": "fca",
        "conversion_fee": "0.5",
        "changes": [{"at": when("wed 10:00"), "protection": "none"}],
        "printed": [{"at": when("10:30"), "balance": "5", "margin": "1"}],
    }
    case = parse_case(case_text(UK, "swap", instrument=instrument, account=account))
    for name, content in case_files(case).items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_bytes(content)
    again = load_case(tmp_path / CASE_FILE)
    assert again.instruments["EURUSD"].versions == case.instruments["EURUSD"].versions
    assert again.account == case.account
